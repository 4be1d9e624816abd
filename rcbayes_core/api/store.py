"""A folder that takes each group's fit as it finishes, so that a stopped run can go on.

Beside each saved fit lies a ``.json`` with its summary and a digest of the data, the settings and both files'
contents. A fit is reused only if that digest still holds.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rcbayes_core.api.fit import Fit, open_fit
from rcbayes_core.areas.common_shape import CommonShape
from rcbayes_core.areas.results import GroupResults
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.export.areas import COMMON_FILES, FITS, fit_file, table_files
from rcbayes_core.export.files import PathLike, check_folder, write_file, write_files
from rcbayes_core.export.record import describe_standard
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.fitting.summary import plain
from rcbayes_core.model.draws import CurveDraws

_COMMON = f"{FITS}/common.npz"
_FITTED_BY = ("rcbayes", "1.1.0")
"""The earliest release whose fits a batch may reuse."""


def inputs_key(schedules: Iterable[Schedule], settings: FitSettings) -> str:
    """A digest of all that a result depends on: one schedule, or all those that are pooled, and the settings."""
    chosen = replace(settings, sampler=replace(settings.sampler, threads=None))
    ordered = sorted(schedules, key=lambda one: (one.name, one.fingerprint))
    text = ascii(([(one.name, one.fingerprint) for one in ordered], replace(chosen, standard=None), _FITTED_BY))
    text = text.replace(", standard=None", "")  # so that a batch with no standard has the key that it always had
    if settings.standard is not None:
        text += ascii((plain(describe_standard(settings.standard)), [one.finer_population for one in ordered]))
    return hashlib.sha256(text.encode()).hexdigest()


def _seal(key: str, saved: bytes, record: Mapping[str, Any]) -> str:
    return hashlib.sha256(key.encode() + saved + json.dumps(record).encode()).hexdigest()


@dataclass(frozen=True)
class Stored:
    """An `Entry` on disk, which is read each time it is wanted."""

    path: Path
    seal: str

    @property
    def fit(self) -> Fit:
        self._contents()
        return open_fit(self.path)

    @property
    def record(self) -> Mapping[str, Any]:
        return self._contents()["record"]

    def _contents(self) -> dict[str, Any]:
        contents = _read_json(self.path.with_suffix(".json"))
        if contents.get("seal") != self.seal:
            raise InputError(f"{self.path} has been changed or removed since this run. Run the fits again.")
        return contents


def _read_json(path: Path) -> dict[str, Any]:
    try:
        contents = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return contents if isinstance(contents, dict) else {}


class Store:
    """The results in one folder."""

    def __init__(self, folder: PathLike) -> None:
        check_folder(folder)
        self._folder = Path(folder).expanduser().absolute()

    def find(self, group: str, key: str) -> Stored | None:
        """The group's fit, if it is whole and was made from the inputs that ``key`` stands for."""
        path = self._folder / fit_file(group)
        contents = _read_json(path.with_suffix(".json"))
        try:
            seal = _seal(key, path.read_bytes(), contents.get("record", {}))
        except OSError:
            return None
        return Stored(path, seal) if contents.get("seal") == seal else None

    def put(self, group: str, key: str, saved: bytes, record: Mapping[str, Any]) -> Stored:
        """Keep a fit, as from `fit_to_bytes`."""
        path, seal = self._folder / fit_file(group), _seal(key, saved, record)
        marker = json.dumps({"seal": seal, "record": record})
        write_files(path.parent, {path.name: saved, path.with_suffix(".json").name: marker.encode()})
        return Stored(path, seal)

    def find_common(self, key: str) -> CommonShape | None:
        """As `find`, for a pooled fit's common shape."""
        try:
            with np.load(self._folder / _COMMON, allow_pickle=False) as arrays:
                if arrays["key"] != key:
                    return None
                central, unseen = (
                    CurveDraws(
                        dict(zip(arrays["names"].tolist(), arrays[k], strict=True)), arrays.get(f"{k}_departures")
                    )
                    for k in ("typical", "unseen")
                )
                return CommonShape(central, unseen, tuple(arrays["age_range"].tolist()), bool(arrays["converged"]))
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
            return None

    def put_common(self, key: str, common: CommonShape) -> None:
        """Keep a pooled fit's common shape."""
        departures = {"typical_departures": common.central.departures, "unseen_departures": common.unseen.departures}
        kept: dict[str, Any] = {name: draws for name, draws in departures.items() if draws is not None}
        np.savez(
            buffer := io.BytesIO(),
            key=key,
            names=list(common.central.parameters),
            typical=np.array(list(common.central.parameters.values())),
            unseen=np.array(list(common.unseen.parameters.values())),
            age_range=common.age_range,
            converged=common.converged,
            **kept,
        )
        write_file(self._folder / _COMMON, buffer.getvalue())

    def finish(self, fits: GroupResults) -> None:
        """Write the tables. Those of an earlier pooled fit go, since they would pass for part of this result."""
        write_files(self._folder, table_files(fits))
        if fits.common is None and (self._folder / _COMMON).is_file():
            for name in (*COMMON_FILES, _COMMON):
                (self._folder / name).unlink(missing_ok=True)
