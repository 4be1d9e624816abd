"""A saved fit, `formats.FIT`: ``fit.json`` and plain arrays of draws. ``docs/saved-fits.md`` defines it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rcbayes_core.engines.base import STATISTICS
from rcbayes_core.export import record
from rcbayes_core.export.container import Saved, Source, TooLargeError
from rcbayes_core.export.entries import DamageError, entry
from rcbayes_core.export.formats import FIT
from rcbayes_core.fitting.departures import Departures
from rcbayes_core.fitting.pooled_area import PooledArea
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.model.departures import departure_ages
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array
from rcbayes_core.versions import versions

SUFFIX = FIT.suffix
MOST_DRAWS = 4_000_000

_LOG_RATIO = "departures/log_ratio.f32"
_LARGEST_LOG_RATIO = 100
_MADE_WITH = "This fit was saved with "


def fit_to_bytes(fit: ScheduleFit) -> bytes:
    """The contents of a saved fit."""
    chains, draws = fit.statistics["diverging"].shape
    _check_size(chains * draws, MOST_DRAWS, "Fit with fewer draws, or keep them with to_arviz().")
    contents = {
        "chains": chains,
        "draws": draws,
        "departure_ages": fit.departures.log_ratio.shape[-1] if fit.departures else 0,
        **record.describe(fit),
    }
    arrays = {"parameters": fit.model.values(fit.sampled), "sampled": fit.sampled, "statistics": fit.statistics}
    if fit.pooled_area:
        contents["common_factor"], arrays["log_prior"] = fit.pooled_area.factor.tolist(), fit.pooled_area.log_prior
    members = {f"{folder}/{name}.f64": values for folder, group in arrays.items() for name, values in group.items()}
    if fit.departures:
        members |= {"departures/noise.f64": fit.departures.noise, _LOG_RATIO: fit.departures.log_ratio}
    return FIT.to_bytes(contents, members, fit.settings.engine)


def read_saved(source: Source, most_draws: int = MOST_DRAWS) -> ScheduleFit:
    """The reverse of `fit_to_bytes`. A fit of more than ``most_draws`` is refused before its draws are unpacked."""
    with FIT.open(source) as saved:
        contents = saved.record
        shape = entry(contents, "chains", int), entry(contents, "draws", int)
        if min(shape) < 1:
            raise DamageError("it has no draws")
        _check_size(shape[0] * shape[1], most_draws, "Open it with the library, or fit with fewer draws.")
        contents = _as_current(contents)
        fit = record.rebuild(contents)
        fit = replace(
            fit,
            sampled=_arrays(saved, "sampled", fit.model.names, shape),
            statistics=_arrays(saved, "statistics", STATISTICS, shape),
            departures=_departures(saved, fit, entry(contents, "departure_ages", int), shape),
            pooled_area=_pooled_area(saved, fit, contents, shape),
            remarks=(*fit.remarks, *_software_remarks(fit, entry(contents, "software", dict))),
        )
        with np.errstate(all="ignore"):
            _check_draws(fit, _arrays(saved, "parameters", fit.values, shape))
        return fit


def _as_current(contents: dict[str, Any]) -> dict[str, Any]:
    """Version 1 had no departures."""
    if contents["version"] > 1:
        return contents
    return {
        **contents,
        "departure_ages": 0,
        "settings": {**entry(contents, "settings", dict), "departures": False},
    }


def _departures(saved: Saved, fit: ScheduleFit, ages: int, shape: tuple[int, int]) -> Departures | None:
    if ages != (len(departure_ages(fit.age_range[1])) if fit.settings.uses_departures else 0):
        raise DamageError("its departures do not suit its ages or its settings")
    if not ages:
        return None
    log_ratio = saved.array(_LOG_RATIO, *shape, ages)
    noise = _arrays(saved, "departures", ["noise"], shape)["noise"]
    is_possible = (noise > 0 if fit.model.noise_names else noise == 0) & np.isfinite(noise)
    if not (is_possible.all() and (np.abs(log_ratio) < _LARGEST_LOG_RATIO).all()):
        raise DamageError("its departures are out of range")
    return Departures(log_ratio, noise)


def _pooled_area(
    saved: Saved, fit: ScheduleFit, contents: Mapping[str, Any], shape: tuple[int, int]
) -> PooledArea | None:
    if "common_factor" not in contents:
        return None
    factor = np.array(entry(contents, "common_factor", list, (int, float)), dtype=float)
    if len(factor) != len(fit.schedule) or (factor <= 0).any():
        raise DamageError("its common factor is out of range")
    return PooledArea(_arrays(saved, "log_prior", fit.model.names, shape), factor)


def _check_size(draws: int, most: int, remedy: str) -> None:
    if draws > most:
        raise TooLargeError(f"This fit is too large: it has {draws:,} draws, and the limit is {most:,}. {remedy}")


def _arrays(saved: Saved, folder: str, names: Iterable[str], shape: tuple[int, int]) -> dict[str, Array]:
    return {name: saved.array(f"{folder}/{name}.f64", *shape) for name in names}


def _check_draws(fit: ScheduleFit, parameters: Mapping[str, Array]) -> None:
    for name, prior in fit.model.bounded_priors.items():
        draws = fit.sampled[name]
        if not (np.isfinite(draws) & (draws >= prior.lower - 1e-9) & (draws <= prior.upper + 1e-9)).all():
            raise DamageError(f"the draws of {name} are out of range")
    for name, draws in fit.model.values(fit.sampled).items():
        if not np.allclose(draws, parameters[name], rtol=1e-9, atol=0, equal_nan=True):
            raise DamageError(f"the draws of {name} do not match its model")


def _software_remarks(fit: ScheduleFit, software: Mapping[str, Any]) -> list[Remark]:
    """A report lists the software in use, so a fit that came from other software carries that fact with it."""
    current = versions(fit.settings.engine)
    other = [
        f"{name} {str(software[name])[:40]}" for name in current if software.get(name, "") not in ("", current[name])
    ]
    if not other or any(remark.text.startswith(_MADE_WITH) for remark in fit.remarks):
        return []
    return [Remark("data", f"{_MADE_WITH}{', '.join(other)}. Fitting it again here may give other draws.")]
