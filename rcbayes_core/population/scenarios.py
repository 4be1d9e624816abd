"""A variant's changes, made to the main scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import ratio, unit
from rcbayes_core.population.chance import Chance
from rcbayes_core.population.moves import INWARD, OUTWARD, Migration
from rcbayes_core.population.step import Scenario, run
from rcbayes_core.population.totals import NetTargets
from rcbayes_core.population.variants import Change
from rcbayes_core.population.vital import EXPECTANCIES, MOST_CHILDREN, Rates
from rcbayes_core.types import Array

_SIDES = {"in_migration": INWARD, "out_migration": OUTWARD}


@dataclass(frozen=True, eq=False)
class Variant:
    """Its ``scenario``; and any ``net`` changes, each with its areas marked, to that scenario's own net totals."""

    scenario: Scenario
    net: Sequence[tuple[Change, Array]] = ()

    def part(self, chance: Chance) -> "Variant":
        """Without the other chunks' draws."""
        if not (chance.is_on and (draws := (migration := self.scenario.migration).draws)):
            return self
        return replace(self, scenario=replace(self.scenario, migration=replace(migration, draws=draws.part(chance))))

    def targets(self, chance: Chance) -> NetTargets | None:
        """A number of migrants is for its areas together, and is shared among them by their size."""
        if not self.net:
            return None
        scenario, years = self.scenario, _years(self.scenario)
        states = run(replace(scenario, raking=None), chance)
        annual = np.stack([state.accounts["net_migrants"] for state in states], axis=-1) / scenario.step
        part = np.zeros(annual.shape)
        for change, marked in self.net:
            own = annual[:, marked]
            if change.how == "%" or not change.amount:
                annual[:, marked] = _mean(change, own, years)
            else:
                together, sizes = own.sum(axis=1, keepdims=True), scenario.people[marked].sum(axis=(1, 2))
                annual[:, marked] += (_mean(change, together, years) - together) * unit(sizes)[:, None]
            part[:, marked] = 1
        is_given = np.array([[each.is_given] for each in scenario.totals]) if scenario.totals else False
        part = np.maximum(part, is_given)
        return NetTargets(annual * scenario.step * part, 0 * part, part)


def variant_of(main: Scenario, areas: Sequence[str], changes: Sequence[Change]) -> Variant:
    """With no controls: the caller adds them."""
    scenario, net = main, []
    for change in changes:
        marked = np.isin(areas, areas if change.areas is None else change.areas)
        if not marked.any():
            continue
        if change.assumption == "fertility":
            scenario = replace(scenario, fertility=_at_level(scenario, scenario.fertility, change, marked))
        elif change.assumption == "life_expectancy":
            scenario = replace(scenario, mortality=_at_level(scenario, scenario.mortality, change, marked))
        elif change.assumption in _SIDES:
            usual = main.migration if main.totals else None
            scenario = replace(scenario, migration=_with_flows(scenario, change, marked), usual=usual)
        else:
            net.append((change, marked))
    return Variant(scenario, net)


def _years(scenario: Scenario) -> Array:
    """By step, the calendar years in it."""
    return np.arange(scenario.years[0], scenario.years[-1]).reshape(-1, scenario.step)


def _mean(change: Change, values: Array, years: Array) -> Array:
    """Values whose last axis is the step, after the change in each of its years."""
    return np.asarray(change.applied(values[..., None], years).mean(axis=-1))


def _at_level(scenario: Scenario, rates: Rates, change: Change, marked: Array) -> Rates:
    """A life expectancy that is set is the mean of the sexes', which keep their gap."""
    levels, is_by_sex = rates.levels.copy(), rates.levels.ndim == 3
    both = levels[marked].mean(axis=-1) if is_by_sex else levels[marked]
    added = _mean(change, both, _years(scenario)) - both
    levels[marked] += added[..., None] if is_by_sex else added
    least, most = (EXPECTANCIES[0], EXPECTANCIES[1] + 5) if is_by_sex else (0, MOST_CHILDREN)
    if (is_out := ((levels < least) | (levels > most)) & (levels != rates.levels)).any():
        raise InputError(
            f"In the variants: row {change.row}, column change: it takes the {change.assumption.replace('_', ' ')} to "
            f"{levels[is_out][0]:.1f}. Give a change that keeps it from {least:g} to {most:g}."
        )
    return rates.with_levels(levels)


def _with_flows(scenario: Scenario, change: Change, marked: Array) -> Migration:
    """A number is turned into the factor that gives it in the central run."""
    migration, names, years = scenario.migration, _SIDES[change.assumption], _years(scenario)
    factors = np.ones((scenario.steps, len(marked), 1, 1))
    if change.how == "%":
        factors[:, marked] = _mean(change, np.ones(scenario.steps), years)[:, None, None, None]
    elif not migration.is_recorded:
        raise InputError(
            f"In the variants: row {change.row}, column change: without a table of flows, the numbers who arrive and "
            "leave are not known. Give a change in per cent, or change net_migrants."
        )
    else:
        states = run(replace(scenario, raking=None))
        annual = np.array(
            [sum(each.accounts[name][0, marked].sum() for name in names if name in each.accounts) for each in states]
        )
        annual /= scenario.step
        factors[:, marked] = ratio(np.maximum(_mean(change, annual, years), 0), annual)[:, None, None, None]

    def scaled(name: str, values: Array) -> Array:
        return values[np.arange(scenario.steps) % len(values)] * factors if name in names else values

    if not migration.is_recorded:
        migration = _parted(migration)
    numbers, rates = (
        {name: scaled(name, each) for name, each in part.items()} for part in (migration.numbers, migration.rates)
    )
    if not migration.are_hazards and (leaving := [name for name in OUTWARD if name in rates]):
        excess = np.maximum(sum((rates[name] for name in leaving), np.zeros(())), 1)
        rates |= {name: rates[name] / excess for name in leaving}
    return replace(migration, numbers=numbers, rates=rates)


def _parted(migration: Migration) -> Migration:
    """Net migration with its gains as arrivals and its losses as departures, so that each can be changed alone."""
    numbers, rates = dict(migration.numbers), dict(migration.rates)
    if "in_migrants" in numbers and numbers["in_migrants"].min() < 0:
        net = numbers["in_migrants"]
        numbers |= {"in_migrants": np.maximum(net, 0), "out_migrants": np.maximum(-net, 0)}
    if "out_migrants" in rates and rates["out_migrants"].min() < 0:
        net = rates["out_migrants"]
        rates |= {"out_migrants": np.maximum(net, 0), "immigrants": np.maximum(-net, 0)}
    return replace(migration, numbers=numbers, rates=rates)
