"""The fits of many areas as one file: ``areas.json``, a saved fit for each, and a pooled fit's common shape.

``docs/saved-fits.md`` defines it. Every later release must open what this one writes.
"""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from rcbayes_core.api.fit import Fit
from rcbayes_core.api.groups import Batch, GroupFits
from rcbayes_core.areas.common_shape import CommonShape
from rcbayes_core.areas.results import Kept
from rcbayes_core.data.schedule import MAX_AGE
from rcbayes_core.export import record
from rcbayes_core.export.archives import Kind, add_member, read_archive, read_member
from rcbayes_core.export.record import DamageError, entries, entry
from rcbayes_core.export.saved import fit_from_bytes, fit_to_bytes
from rcbayes_core.fitting.summary import plain
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.types import Array

KIND = Kind("rcbayes-areas", 1, "areas.json", "fit of many areas", "This is not a saved fit of many areas.")
_CURVES = ("central", "unseen")


@dataclass(frozen=True)
class Run:
    """What was asked for, and what came of it."""

    batch: Batch
    fits: GroupFits

    def changes(self, batch: Batch | None) -> str:
        """What differs in ``batch``: ``data``, ``settings``, both, or nothing (empty)."""
        same_data = batch is not None and (batch.schedules, batch.unread) == (self.batch.schedules, self.batch.unread)
        changed = {"data": not same_data, "settings": batch is not None and batch.settings != self.batch.settings}
        return " and ".join(name for name, differs in changed.items() if differs)


@dataclass(frozen=True, eq=False)
class _Opened:
    """An `Entry` that is summarised only when a page shows it."""

    fit: Fit

    @cached_property
    def record(self) -> Mapping[str, Any]:
        return Kept.of(self.fit).record


def run_to_bytes(run: Run) -> bytes:
    """The contents of the file."""
    batch, common = run.batch, run.fits.common
    contents: dict[str, Any] = {
        "format": KIND.format,
        "version": KIND.version,
        "names": batch.names,
        "schedules": {name: record.describe_schedule(one) for name, one in batch.schedules.items()},
        "unread": batch.unread,
        "errors": run.fits.errors,
        "settings": record.describe_settings(batch.settings),
    }
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for at, name in enumerate(batch.names):
            if name in run.fits:
                archive.writestr(zipfile.ZipInfo(f"fits/{at}.rcfit"), fit_to_bytes(run.fits[name]))
        if common is not None:
            curves = {name: _add_curves(archive, name, getattr(common, name)) for name in _CURVES}
            contents["common"] = {"age_range": common.age_range, "converged": common.converged, **curves}
        add_member(archive, KIND.record, json.dumps(plain(contents)).encode())
    return buffer.getvalue()


def _add_curves(archive: zipfile.ZipFile, folder: str, curves: CurveDraws) -> dict[str, Any]:
    arrays = {name: np.broadcast_to(draws, curves.shape) for name, draws in curves.parameters.items()}
    if curves.departures is not None:
        arrays["departures"] = curves.departures
    for name, values in arrays.items():
        archive.writestr(zipfile.ZipInfo(f"{folder}/{name}.f64"), np.asarray(values, "<f8").tobytes())
    return {"shape": curves.shape, "departure_ages": 0 if curves.departures is None else curves.departures.shape[-1]}


def run_from_bytes(data: bytes, most_bytes: int, most_draws: int) -> Run:
    """The reverse of `run_to_bytes`. ``most_draws`` is for each fit."""
    return read_archive(io.BytesIO(data), KIND, most_bytes, partial(_rebuild, most_bytes, most_draws))


def _rebuild(most_bytes: int, most_draws: int, archive: zipfile.ZipFile, contents: Mapping[str, Any]) -> Run:
    names = tuple(entry(contents, "names", list, str))
    schedules = {name: record.schedule_of(one) for name, one in entry(contents, "schedules", dict).items()}
    unread, errors = (entry(contents, name, dict) for name in ("unread", "errors"))
    unread, errors = (entries(texts, dict.fromkeys(texts, str)) for texts in (unread, errors))
    if sorted(names) != sorted({*schedules, *unread}) or not set(unread) <= set(errors) <= set(names):
        raise DamageError("its areas are missing or repeated")
    batch, fits = Batch(names, schedules, unread, record.settings_of(entry(contents, "settings", dict))), {}
    for at, name in enumerate(names):
        if name not in errors:
            fit = Fit.of(fit_from_bytes(read_member(archive, f"fits/{at}.rcfit", most_bytes), most_draws))
            fits[name] = _Opened(fit)
            if (most_bytes := most_bytes - sum(draws.nbytes for draws in fit.sampled.values())) < 0:
                raise DamageError("its fits are too large")
    common = None
    if "common" in contents and fits:
        common = _common(archive, entry(contents, "common", dict), next(iter(fits.values())).fit)
    return Run(batch, batch.gather(fits, errors, common=common))


def _common(archive: zipfile.ZipFile, contents: Mapping[str, Any], like: Fit) -> CommonShape:
    def array(name: str, *shape: int) -> Array:
        data = read_member(archive, f"{name}.f64", length := 8 * math.prod(shape))
        if len(data) != length or min(shape, default=0) < 1:
            raise DamageError(f"{name}.f64 is cut short")
        return np.frombuffer(data, "<f8").reshape(shape).astype(float)

    def curves(folder: str) -> CurveDraws:
        described = entry(contents, folder, dict)
        shape, ages = entry(described, "shape", list, int), entry(described, "departure_ages", int)
        parameters = {name: array(f"{folder}/{name}", *shape) for name in like.rates.parameters}
        return CurveDraws(parameters, array(f"{folder}/departures", *shape, ages) if ages else None)

    first, last = entry(contents, "age_range", list, int)
    if not 0 <= first <= last <= MAX_AGE:
        raise DamageError("its ages are out of range")
    return CommonShape(curves("central"), curves("unseen"), (first, last), entry(contents, "converged", bool))
