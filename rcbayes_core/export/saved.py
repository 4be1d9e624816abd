"""A saved fit: a ZIP archive of ``fit.json`` and plain arrays of draws. ``docs/saved-fits.md`` defines it.

Every later release must open what this one writes. To store more, raise `VERSION` and keep reading the earlier ones.
"""

import io
import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from rcbayes_core.engines.base import STATISTICS
from rcbayes_core.errors import InputError
from rcbayes_core.export import record
from rcbayes_core.export.archives import Kind, opened, read_member, read_record
from rcbayes_core.export.files import PathLike
from rcbayes_core.fitting.departures import Departures
from rcbayes_core.fitting.pooled_area import PooledArea
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.model.departures import departure_ages
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array
from rcbayes_core.versions import versions

FORMAT, VERSION = "rcbayes-fit", 2
SUFFIX = ".rcfit"
MOST_DRAWS = 4_000_000

_RECORD = "fit.json"
_LOG_RATIO = "departures/log_ratio.f32"
_LARGEST_LOG_RATIO = 100
_LARGEST_RECORD = 4 * 2**20
_MADE_WITH = "This fit was saved with "
_NOT_A_FIT = f"This is not a saved fit. Choose a {SUFFIX} file from the Results page, --out or Fit.save."


def fit_to_bytes(fit: ScheduleFit) -> bytes:
    """The contents of a saved fit."""
    chains, draws = fit.statistics["diverging"].shape
    _check_size(chains * draws, MOST_DRAWS, "Fit with fewer draws, or keep them with to_arviz().")
    contents = {
        "format": FORMAT,
        "version": VERSION,
        "software": versions(fit.settings.engine),
        "chains": chains,
        "draws": draws,
        "departure_ages": fit.departures.log_ratio.shape[-1] if fit.departures else 0,
        **record.describe(fit),
    }
    arrays = {"parameters": fit.model.values(fit.sampled), "sampled": fit.sampled, "statistics": fit.statistics}
    if fit.pooled_area:
        contents["common_factor"], arrays["log_prior"] = fit.pooled_area.factor.tolist(), fit.pooled_area.log_prior
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:

        def add(name: str, data: bytes) -> None:
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)

        add(_RECORD, json.dumps(contents, indent=1, allow_nan=False).encode())
        for folder, group in arrays.items():
            for name, values in group.items():
                add(f"{folder}/{name}.f64", np.asarray(values, "<f8").tobytes())
        if fit.departures:
            add("departures/noise.f64", np.asarray(fit.departures.noise, "<f8").tobytes())
            archive.writestr(zipfile.ZipInfo(_LOG_RATIO), np.asarray(fit.departures.log_ratio, "<f4").tobytes())
    return buffer.getvalue()


def read_saved(source: PathLike | IO[bytes]) -> ScheduleFit:
    """The estimate in a saved fit, from a path or an open binary file."""
    if hasattr(source, "read"):
        return fit_from_bytes(source.read())
    try:
        with Path(source).expanduser().open("rb") as file:
            return _open(file, MOST_DRAWS)
    except OSError as error:
        raise InputError(f"Cannot open {source}: {error.strerror}. Check the path.") from None


def fit_from_bytes(data: bytes, most_draws: int = MOST_DRAWS) -> ScheduleFit:
    """The reverse of `fit_to_bytes`. A fit of more than ``most_draws`` is refused before its draws are unpacked."""
    return _open(io.BytesIO(data), most_draws)


def _open(file: IO[bytes], most_draws: int) -> ScheduleFit:
    kind = Kind(FORMAT, VERSION, _RECORD, "fit", _NOT_A_FIT)
    with opened(file, kind) as archive:
        contents = read_record(archive, kind, _LARGEST_RECORD)
        shape = record.entry(contents, "chains", int), record.entry(contents, "draws", int)
        if min(shape) < 1:
            raise record.DamageError("it has no draws")
        _check_size(shape[0] * shape[1], most_draws, "Open it with the library, or fit with fewer draws.")
        contents = _as_current(contents)
        fit = record.rebuild(contents)
        fit = replace(
            fit,
            sampled=_arrays(archive, "sampled", fit.model.names, shape),
            statistics=_arrays(archive, "statistics", STATISTICS, shape),
            departures=_departures(archive, fit, record.entry(contents, "departure_ages", int), shape),
            pooled_area=_pooled_area(archive, fit, contents, shape),
            remarks=(*fit.remarks, *_software_remarks(fit, record.entry(contents, "software", dict))),
        )
        with np.errstate(all="ignore"):
            _check_draws(fit, _arrays(archive, "parameters", fit.values, shape))
        return fit


def _as_current(contents: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had no departures."""
    if contents["version"] > 1:
        return contents
    return {
        **contents,
        "departure_ages": 0,
        "settings": {**record.entry(contents, "settings", dict), "departures": False},
    }


def _departures(archive: zipfile.ZipFile, fit: ScheduleFit, ages: int, shape: tuple[int, int]) -> Departures | None:
    if ages != (len(departure_ages(fit.age_range[1])) if fit.settings.uses_departures else 0):
        raise record.DamageError("its departures do not suit its ages or its settings")
    if not ages:
        return None
    data = read_member(archive, _LOG_RATIO, size := 4 * shape[0] * shape[1] * ages)
    if len(data) != size:
        raise record.DamageError(f"{_LOG_RATIO} is cut short")
    log_ratio = np.frombuffer(data, "<f4").reshape(*shape, ages).astype(np.float32)
    noise = _arrays(archive, "departures", ["noise"], shape)["noise"]
    is_possible = (noise > 0 if fit.model.noise_names else noise == 0) & np.isfinite(noise)
    if not (is_possible.all() and (np.abs(log_ratio) < _LARGEST_LOG_RATIO).all()):
        raise record.DamageError("its departures are out of range")
    return Departures(log_ratio, noise)


def _pooled_area(
    archive: zipfile.ZipFile, fit: ScheduleFit, contents: Mapping[str, Any], shape: tuple[int, int]
) -> PooledArea | None:
    if "common_factor" not in contents:
        return None
    factor = np.array(record.entry(contents, "common_factor", list, (int, float)), dtype=float)
    if len(factor) != len(fit.schedule) or (factor <= 0).any():
        raise record.DamageError("its common factor is out of range")
    return PooledArea(_arrays(archive, "log_prior", fit.model.names, shape), factor)


def _check_size(draws: int, most: int, remedy: str) -> None:
    if draws > most:
        raise InputError(f"This fit is too large: it has {draws:,} draws, and the limit is {most:,}. {remedy}")


def _arrays(archive: zipfile.ZipFile, folder: str, names: Iterable[str], shape: tuple[int, int]) -> dict[str, Array]:
    arrays, size = {}, 8 * shape[0] * shape[1]
    for name in names:
        data = read_member(archive, path := f"{folder}/{name}.f64", size)
        if len(data) != size:
            raise record.DamageError(f"{path} is cut short")
        arrays[name] = np.frombuffer(data, "<f8").reshape(shape).astype(float)
    return arrays


def _check_draws(fit: ScheduleFit, parameters: Mapping[str, Array]) -> None:
    for name, prior in fit.model.bounded_priors.items():
        draws = fit.sampled[name]
        if not (np.isfinite(draws) & (draws >= prior.lower - 1e-9) & (draws <= prior.upper + 1e-9)).all():
            raise record.DamageError(f"the draws of {name} are out of range")
    for name, draws in fit.model.values(fit.sampled).items():
        if not np.allclose(draws, parameters[name], rtol=1e-9, atol=0, equal_nan=True):
            raise record.DamageError(f"the draws of {name} do not match its model")


def _software_remarks(fit: ScheduleFit, software: Mapping[str, Any]) -> list[Remark]:
    """A report lists the software in use, so a fit that came from other software carries that fact with it."""
    current = versions(fit.settings.engine)
    other = [
        f"{name} {str(software[name])[:40]}" for name in current if software.get(name, "") not in ("", current[name])
    ]
    if not other or any(remark.text.startswith(_MADE_WITH) for remark in fit.remarks):
        return []
    return [Remark("data", f"{_MADE_WITH}{', '.join(other)}. Fitting it again here may give other draws.")]
