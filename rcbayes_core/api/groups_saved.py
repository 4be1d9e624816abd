"""The fits of many areas as one file, `formats.AREAS`: a saved fit for each, and a pooled fit's common shape.

``docs/saved-fits.md`` defines it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from rcbayes_core.api.fit import Fit
from rcbayes_core.api.groups import Batch, GroupFits
from rcbayes_core.areas.common_shape import CommonShape
from rcbayes_core.areas.results import Kept
from rcbayes_core.data.schedule import MAX_AGE
from rcbayes_core.export import record
from rcbayes_core.export.container import MOST_BYTES, Saved, Source
from rcbayes_core.export.entries import DamageError, area_names, entry, require, texts
from rcbayes_core.export.formats import AREAS
from rcbayes_core.export.saved import MOST_DRAWS, fit_to_bytes, read_saved
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.types import Array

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
        "names": batch.names,
        "schedules": {name: record.describe_schedule(one) for name, one in batch.schedules.items()},
        "unread": batch.unread,
        "errors": run.fits.errors,
        "settings": record.describe_settings(batch.settings),
    }
    if names := batch.group_names.differing(batch.names):
        contents["area_names"] = names
    arrays: dict[str, Array | None] = {}
    if common is not None:
        curves = {name: _describe(getattr(common, name), name, arrays) for name in _CURVES}
        contents["common"] = {"age_range": common.age_range, "converged": common.converged, **curves}
    fits = (
        (f"fits/{at}.rcfit", fit_to_bytes(run.fits[name])) for at, name in enumerate(batch.names) if name in run.fits
    )
    return AREAS.to_bytes(contents, chain(fits, arrays.items()), batch.settings.engine)


def _describe(curves: CurveDraws, folder: str, arrays: dict[str, Array | None]) -> dict[str, Any]:
    """The curves' entry. Their draws are added to ``arrays``."""
    arrays |= {
        f"{folder}/{name}.f64": np.broadcast_to(draws, curves.shape) for name, draws in curves.parameters.items()
    }
    arrays[f"{folder}/departures.f64"] = curves.departures
    return {"shape": curves.shape, "departure_ages": 0 if curves.departures is None else curves.departures.shape[-1]}


def read_saved_run(source: Source, most_bytes: int = MOST_BYTES, most_draws: int = MOST_DRAWS) -> Run:
    """The reverse of `run_to_bytes`. ``most_draws`` is for each fit."""
    with AREAS.open(source, most_bytes) as saved:
        return _rebuild(saved, most_bytes, most_draws)


def _rebuild(saved: Saved, most_bytes: int, most_draws: int) -> Run:
    contents = saved.record
    names = tuple(entry(contents, "names", list, str))
    schedules = {name: record.schedule_of(one) for name, one in entry(contents, "schedules", dict).items()}
    unread, errors = texts(contents, "unread"), texts(contents, "errors")
    if sorted(names) != sorted({*schedules, *unread}) or not set(unread) <= set(errors) <= set(names):
        raise DamageError("its areas are missing or repeated")
    settings = record.settings_of(entry(contents, "settings", dict))
    batch, fits = Batch(names, schedules, unread, settings, area_names(contents)), {}
    for at, name in enumerate(names):
        if name not in errors:
            fit = Fit.of(read_saved(saved.file(f"fits/{at}.rcfit", most_bytes), most_draws))
            fits[name] = _Opened(fit)
            if (most_bytes := most_bytes - sum(draws.nbytes for draws in fit.sampled.values())) < 0:
                raise DamageError("its fits are too large")
    common = None
    if "common" in contents and fits:
        common = _common(saved, entry(contents, "common", dict), next(iter(fits.values())).fit)
    return Run(batch, batch.gather(fits, errors, common=common))


def _common(saved: Saved, contents: Mapping[str, Any], like: Fit) -> CommonShape:
    def curves(folder: str) -> CurveDraws:
        described = entry(contents, folder, dict)
        shape, ages = entry(described, "shape", list, int), entry(described, "departure_ages", int)
        require(min(shape, default=0) >= 1 and ages >= 0, "its common shape has no draws")
        parameters = {name: saved.array(f"{folder}/{name}.f64", *shape) for name in like.rates.parameters}
        return CurveDraws(parameters, saved.array(f"{folder}/departures.f64", *shape, ages) if ages else None)

    first, last = entry(contents, "age_range", list, int)
    if not 0 <= first <= last <= MAX_AGE:
        raise DamageError("its ages are out of range")
    return CommonShape(curves("central"), curves("unseen"), (first, last), entry(contents, "converged", bool))
