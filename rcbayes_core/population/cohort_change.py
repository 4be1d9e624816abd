"""The cohort-change method of Hamilton and Perry (1962), which needs two censuses and nothing else."""

from collections.abc import Iterator

import numpy as np

from rcbayes_core.net.ages import AgeGroups, ratio
from rcbayes_core.population.area import Area
from rcbayes_core.population.cohorts import State, aged, by_age, timing
from rcbayes_core.population.variability import BLOCK_YEARS, USUAL_VOLATILITY, Chance
from rcbayes_core.types import Array

_FEW = 10
"""A cohort's own ratio counts for as much as its neighbours' when it has so many people."""
_MOTHERS = (15, 50)
"""Their ages when their children are under five."""


def run_cohort_change(area: Area, chance: Chance) -> Iterator[State]:
    """Each step's end. Every cohort changes as the one before it did, and children keep their ratio to women."""
    assert area.earlier is not None
    groups, years = area.groups, area.years[0] - area.earlier
    steps, people = years // area.step, area.households(area.years[0])
    ratios = _cohort_ratios(groups, aged(area.households(area.earlier), steps), people)
    since = groups.middles[:steps, None]
    mothers = (groups.middles >= _MOTHERS[0] + since - 2) & (groups.middles < _MOTHERS[1] + since - 2)
    per_mother = ratio(people[:, :steps], mothers @ people[0])
    change = np.log(np.maximum(ratios, 1e-3))
    change[:, :steps] = change[:, steps, None] * (np.arange(steps) + 0.5) / steps
    periods = -(-area.steps // steps)
    fertility = USUAL_VOLATILITY * chance.walk("fertility", BLOCK_YEARS / 2 + years * (np.arange(periods) + 0.5))
    people = np.repeat(people[None], chance.count, axis=0)
    for period in range(periods):
        end = aged(people, steps) * ratios
        end[..., :steps] = per_mother * (end[:, 0] @ mothers.T)[:, None]
        error = chance.cohort_errors(groups, end.mean(axis=0), change, years, period * years, as_logs=True)
        error += years * area.growth_error * chance.lasting((), "total", period)[:, None, None]
        error[..., :steps] += fertility[:, period, None, None]
        end *= np.exp(error)
        between = _between(people, end, change + error, steps, area.step)
        for _, state in zip(range(area.steps - period * steps), between, strict=False):
            yield State(state + area.quarters)
        people = end


def _cohort_ratios(groups: AgeGroups, before: Array, after: Array) -> Array:
    near = (np.abs(np.subtract.outer(groups.middles, groups.middles)) <= 2) & (before.sum(axis=0) > 0)
    near[-1, :-1] = near[:-1, -1] = False
    usual = np.where(near @ before.sum(axis=0) > 0, ratio(near @ after.sum(axis=0), near @ before.sum(axis=0)), 1)
    return np.asarray((after + _FEW * usual) / (before + _FEW))


def _between(start: Array, end: Array, change: Array, steps: int, years: int) -> Iterator[Array]:
    """The steps of one period, traced back along each cohort. The oldest, who merge, are interpolated by age."""
    groups = end.shape[-1]
    later = np.zeros((steps, groups, groups))
    for step in reversed(range(steps - 1)):
        later[step, :, :-1] = (later[step + 1] + timing(groups, steps, years)[step + 1])[:, 1:]
    for step in range(steps):
        ahead = steps - 1 - step
        people, traced = end + (start - end) * ahead / steps, groups - 1 - ahead
        people[..., :traced] = end[..., ahead:-1] * np.exp(-by_age(change, later[step])[..., :traced])
        yield people
