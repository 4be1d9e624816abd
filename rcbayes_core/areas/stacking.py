"""Schedules of any kind and any age groups, side by side as one flow for the joint model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rcbayes_core.data.schedule import MAX_AGE, Schedule
from rcbayes_core.model.spec import Model
from rcbayes_core.rates.flow import Flow
from rcbayes_core.rates.pattern import whole_schedule
from rcbayes_core.types import Array

_MOVES = (20, 1e6)
"""The least and the most that rates without counts are taken to rest on."""


def stacked(schedules: Sequence[Schedule], models: Sequence[Model]) -> tuple[Flow, list[Array]]:
    """A flow with every age group that any area has, and the places of each area's own among them.

    Its rates are multiples of each area's mean rate. Its last area has no data.
    """
    keys = [one.age_from * 1000 + np.nan_to_num(one.age_to, nan=999) for one in schedules]
    groups = np.unique(np.concatenate(keys))
    places = [np.searchsorted(groups, own) for own in keys]
    counts, exposure = np.full((2, len(models) + 1, 1, 1, len(groups)), np.nan)
    for area, (model, own) in enumerate(zip(models, places, strict=True)):
        people = _exposure(model)
        counts[area, 0, 0, own], exposure[area, 0, 0, own] = model.observations.rate * people, model.level * people
    age_from, age_to = np.divmod(groups, 1000)
    return Flow(counts, exposure, np.zeros(1), age_from, np.where(age_to == 999, np.nan, age_to)), places


def _exposure(model: Model) -> Array:
    """For rates without counts, the population in which chance would make them as noisy as they are."""
    data = model.observations
    rates = data.rate[data.seen]
    if model.sigma is not None:
        near = np.convolve(np.pad(rates, 2, mode="edge"), np.ones(5) / 5, "valid")
        return np.interp(np.arange(len(data.rate)), np.flatnonzero(data.seen), near + model.level / 20) / model.sigma**2
    if not np.isnan(data.exposure).any():
        return data.exposure
    # The square root of a count has variance 1/4 at every age, and its third differences, which lose the curve, 5.
    jumps = np.abs(np.diff(np.sqrt(rates), 3))
    people = 5 / (1.4826 * np.median(jumps[jumps > 0])) ** 2 if jumps.any() else np.inf
    return np.full(len(data.rate), np.clip(people * rates.sum(), *_MOVES) / rates.sum())


def added_up(flow: Flow) -> Schedule:
    """The areas together, in the narrowest of their groups that do not overlap."""
    ends, kept = np.nan_to_num(flow.age_to, nan=MAX_AGE), np.zeros(len(flow.age_from), dtype=bool)
    for group in np.lexsort((ends - flow.age_from, ~flow.seen.any(axis=(0, 1, 2)))):
        kept[group] = not (kept & (flow.age_from <= ends[group]) & (ends >= flow.age_from[group])).any()
    parts = {name: getattr(flow, name)[..., kept] for name in ("counts", "exposure", "age_from", "age_to")}
    return whole_schedule(replace(flow, **parts))
