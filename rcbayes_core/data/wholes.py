"""The whole of a table's groups, as one schedule."""

from collections.abc import Iterable

import numpy as np

from rcbayes_core.data.groups import grouping_of, observed_rates
from rcbayes_core.data.schedule import Schedule

NAME = "the whole table"


def whole_of(schedules: Iterable[Schedule]) -> Schedule:
    """The sum of the schedules that have the most age groups. Rates without counts are averaged.

    An age that one of them lacks takes the rate of the rest.
    """
    layouts: dict[tuple[object, ...], list[Schedule]] = {}
    for one in schedules:
        layouts.setdefault((*one.labels, one.kind, one.interval), []).append(one)
    alike = max(layouts.values(), key=lambda some: (np.any([one.observed for one in some], axis=0).sum(), len(some)))
    first, rates = alike[0], np.array([observed_rates(one) for one in alike])
    people = np.array([one.population for one in alike])
    if first.kind == "profile":
        people = np.array([np.full(len(one), np.nansum(one.migrants)) for one in alike])
    elif np.isnan(people).all(axis=1).any():
        people = np.ones(rates.shape)
    seen = np.where(np.isnan(rates), 0, np.nan_to_num(people))
    total = np.where(seen.any(axis=0), seen.sum(axis=0), np.nan)
    rate, ages = np.nansum(seen * rates, axis=0) / total, (first.age_from, first.age_to)
    weight = np.nan_to_num(np.array([one.weight for one in alike]), nan=1).mean(axis=0)
    if first.kind == "rates":
        return Schedule(*ages, rate=rate, name=NAME, interval=first.interval)
    if first.kind == "counts":
        return Schedule(*ages, (rate * total).round(6), total, weight=weight, name=NAME, interval=first.interval)
    migrants = rate * np.nanmax(total) * grouping_of(first).years
    return Schedule(*ages, migrants.round(6), weight=weight, name=NAME, interval=first.interval)
