"""Flows that two censuses imply: a cohort's loss is a rate on itself, and its gain a share of all who leave."""

import numpy as np

from rcbayes_core.net.ages import ratio
from rcbayes_core.population.cohorts import NEWBORN_SHARES, aged, births_of
from rcbayes_core.population.intercensal import Intercensal, near_ages
from rcbayes_core.population.moves import Migration, readiness
from rcbayes_core.types import Array

_TURNOVER = 0.03
"""Those who leave in a year at the most mobile age and are replaced, beside the net change."""
_FEW, _FEW_NEAR = 30.0, 30.0
"""A cohort's own change counts for as much as its neighbours' at so many people, and theirs as the whole's."""
_OWN_GROWTH = 0.75
"""The part of the gap between an area's net migration and the whole's that is expected to go on."""
_SHORT_PAST = 1.25
"""The years of past at which half of that is believed."""
_FEW_BIRTHS, _RECENT_BIRTHS = 100.0, 5
"""The children at which an area's own fertility counts as much as the whole's, and the years of births that show it."""


def implied_flows(
    past: Intercensal, log_survival: Array, birth_rates: Array, knows_births: bool
) -> tuple[Migration, Array]:
    """The flows; and by area, the factor on the birth rates that gives the children who were found.

    The rates are those between the censuses, by area and step. Where the past's births are known, half of what they
    leave unexplained is migration. Otherwise none is, or migrants would make up for any fertility that was assumed.
    """
    expected = past.survivors(log_survival)
    changes = past.by_step(past.with_children(_shrunk(past, expected), expected))
    fertility = _fertility_level(past, changes, log_survival, birth_rates)
    unexplained = np.sqrt(fertility.clip(0.5, 2)) if knows_births else np.ones(len(fertility))
    changes[..., 0] += np.log(unexplained)[:, None]
    present = _replayed(past, changes, log_survival, birth_rates * (fertility / unexplained)[:, None, None])[0]
    shift = _damping(past, present, changes)
    net = np.expm1(changes + shift)
    turnover = -np.expm1(-_TURNOVER * past.groups.widths[0] * readiness(past.groups))
    leaving = 1 - np.minimum(1 + net, 1) * (1 - turnover)
    arrivals = present * (net + leaving)
    pool, arrived = ((each).sum(axis=1, keepdims=True) for each in (present * leaving, arrivals))
    shares = ratio(arrivals, np.maximum(pool, arrived)) * (len(past.after) > 1)
    rates = {"out_migrants": leaving, "in_migrants": shares}
    return Migration({"in_migrants": arrivals - shares * pool}, rates, is_midway=True), fertility


def _shrunk(past: Intercensal, expected: Array) -> Array:
    """Each cohort's log change by migration. One of few people borrows from near ages, and they from the whole."""
    found, groups = past.after * (past.groups.age_from >= past.years), past.groups
    after, before = near_ages(groups, found), near_ages(groups, expected)
    whole = (after.sum(axis=0) + _FEW_NEAR) / (before.sum(axis=0) + _FEW_NEAR)
    level = (found.sum(axis=(1, 2)) + _FEW_NEAR) / ((expected * whole).sum(axis=(1, 2)) + _FEW_NEAR)
    near = (after + _FEW_NEAR * whole * level[:, None, None]) / (before + _FEW_NEAR)
    return np.asarray(np.log((found + _FEW * near) / (expected + _FEW)))


def _damping(past: Intercensal, present: Array, changes: Array) -> Array:
    """What to add to each step's log change, at migrants' ages, so that a spell of growth or decline does not last."""
    movers = readiness(past.groups)
    net, exposed = ((present * each).sum(axis=(0, 2, 3)) for each in (np.expm1(changes), movers * np.exp(changes)))
    own, whole, belief = ratio(net, exposed), ratio(net.sum(), exposed.sum()), 1 - 0.5 ** (past.years / _SHORT_PAST)
    return np.asarray((belief * (whole + _OWN_GROWTH * (own - whole)) - own).clip(-0.5, 0.5)[:, None, None] * movers)


def _replayed(past: Intercensal, changes: Array, log_survival: Array, birth_rates: Array) -> tuple[Array, Array]:
    """The people halfway through each step, before they move; and those at the end of the last."""
    people, found = past.before, []
    for step, change in enumerate(changes):
        half = np.exp(log_survival[:, step] / 2)
        present = aged(people) * half
        women = people[:, 0] + (present * np.exp(change) * half)[:, 0]
        births = births_of(past.groups.widths[0] * birth_rates[:, step], women)
        present[..., 0] = births[:, None] * NEWBORN_SHARES * half[..., 0]
        people = present * np.exp(change) * half
        found.append(present)
    return np.array(found), people


def _fertility_level(past: Intercensal, changes: Array, log_survival: Array, birth_rates: Array) -> Array:
    young = past.groups.age_from < min(_RECENT_BIRTHS, past.years)
    replayed = _replayed(past, changes, log_survival, birth_rates)[1]
    found, expected = (each[..., young].sum(axis=(1, 2)) for each in (past.after, replayed))
    whole = found.sum() / expected.sum() if expected.sum() > 0 else 1.0
    return np.asarray((found + _FEW_BIRTHS) / (expected + _FEW_BIRTHS / max(whole, 1e-9)))
