"""The cohort-change method of Hamilton and Perry (1962), as migration for the step. doi:10.2307/2573607"""

from collections.abc import Iterator

import numpy as np

from rcbayes_core.net.ages import ratio
from rcbayes_core.population.cohorts import aged, survived
from rcbayes_core.population.intercensal import Intercensal, near_ages
from rcbayes_core.population.moves import Migration
from rcbayes_core.types import Array

_FEW = 10
"""A cohort's own ratio counts for as much as its neighbours' when it has so many people."""
_MOTHERS = (15, 50)
"""Their ages when their children are under five."""
_MOST = 1e12


def cohort_change(past: Intercensal, log_survival: Array, birth_rates: Array) -> Migration:
    """The net rates that give Hamilton and Perry's people under these rates, by area and step.

    Other rates then give other people, so the method follows every assumption.
    """
    start, rates, numbers = past.after, [], []
    for step, end in zip(range(log_survival.shape[1]), _people(past), strict=False):
        present = survived(start, log_survival[:, step], past.groups.widths[0] * birth_rates[:, step])[0]
        is_empty = present < 1e-6
        rates.append(np.where(is_empty, 0, 1 - ratio(end, present)))
        numbers.append(np.where(is_empty, end, 0))
        start = end
    return Migration({"in_migrants": np.array(numbers)}, {"out_migrants": np.array(rates)})


def _people(past: Intercensal) -> Iterator[Array]:
    """Each step's end. Every cohort changes as the one before it did, and children keep their ratio to women."""
    groups, steps, people = past.groups, past.steps, past.after
    cohorts = aged(past.before, steps)
    before, after = (near_ages(groups, each * (groups.age_from >= past.years)) for each in (cohorts, people))
    ratios = (people + _FEW * np.where(before > 0, ratio(after, before), 1)) / (cohorts + _FEW)
    since = groups.middles[:steps, None]
    mothers = (groups.middles >= _MOTHERS[0] + since - 2) & (groups.middles < _MOTHERS[1] + since - 2)
    per_mother = ratio(people[..., :steps], people[:, :1] @ mothers.T)
    changes = past.by_step(past.with_children(np.log(np.maximum(ratios, 1e-3)), cohorts))
    while True:
        end = aged(people, steps) * ratios
        end[..., :steps] = per_mother * (end[:, :1] @ mothers.T)
        yield from past.traced(people, people := np.minimum(end, _MOST), changes)
