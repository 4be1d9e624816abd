"""The one step of every method, for all areas together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rcbayes_core.net.ages import AgeGroups, ratio
from rcbayes_core.net.possible import within_population
from rcbayes_core.population.chance import Chance
from rcbayes_core.population.cohorts import NEWBORN_SHARES, aged, births_of
from rcbayes_core.population.moves import FLOWS, INWARD, Factors, Migration, cancelled, readiness
from rcbayes_core.population.raking import Raking
from rcbayes_core.population.totals import NetTargets, Totals, targets_of
from rcbayes_core.population.variability import BLOCK_YEARS
from rcbayes_core.population.vital import Rates
from rcbayes_core.types import Array

ACCOUNTS = ("start", "births", "deaths", "net_migrants", "adjustment", "end", *FLOWS)


@dataclass(frozen=True, eq=False)
class Scenario:
    """All that a run needs. ``people`` are those of the first year, apart from the people in group ``quarters``."""

    groups: AgeGroups
    years: tuple[int, ...]
    people: Array
    quarters: Array
    mortality: Rates
    fertility: Rates
    migration: Migration
    totals: Sequence[Totals] = ()
    """Each area's, if the user gave any."""
    raking: Raking | None = None
    usual: Migration | None = None
    """That which the totals are for, where a variant has changed it. The difference comes on top of them."""

    @property
    def step(self) -> int:
        """In years."""
        return self.years[1] - self.years[0]

    @property
    def steps(self) -> int:
        """How many there are."""
        return len(self.years) - 1


@dataclass(frozen=True, eq=False)
class State:
    """The ``people`` at a step's end. Its `ACCOUNTS` are by trajectory and area, as are the next two.

    ``capped`` marks where a loss was held to the people present at some age, and ``emptied`` at all ages.
    """

    people: Array
    accounts: Mapping[str, Array]
    capped: Array
    emptied: Array


def run(scenario: Scenario, chance: Chance = Chance(), targets: NetTargets | None = None) -> Iterator[State]:  # noqa: B008
    """Each step's end. ``targets`` take the place of the user's net totals."""
    draws = scenario.migration.draws
    factors = draws.of(chance) if draws and chance.is_on else lambda step: {}
    deaths, births = (_levels(scenario, name, chance) for name in ("mortality", "fertility"))
    if targets is not None:
        scenario = replace(scenario, usual=None)
    elif scenario.totals:
        targets = targets_of(scenario.totals, chance, scenario.steps, scenario.step)
    people = np.repeat(scenario.people[None], chance.count, axis=0)
    for step in range(scenario.steps):
        state = advance(
            scenario, people, step, (deaths[:, :, step], births[:, :, step]), factors(step), targets, chance
        )
        people = state.people
        yield replace(state, people=people + scenario.quarters) if scenario.quarters.any() else state


def advance(
    scenario: Scenario,
    start: Array,
    step: int,
    levels: tuple[Array, Array],
    factors: Factors,
    targets: NetTargets | None,
    chance: Chance,
) -> State:
    """The balancing equation: end = start + births - deaths + net migrants + the adjustment to any control totals."""
    migration, groups = scenario.migration, scenario.groups
    birth_rates, fertility = scenario.step * scenario.fertility.central[:, step], levels[1][..., 0]
    cohorts, log_survival = aged(start), scenario.mortality.central[:, step]
    dying = np.einsum("tasx,asx->tas", cohorts, -np.expm1(log_survival))
    level = levels[0] * _by_chance(dying, chance, "deaths", step) / (2 if migration.is_midway else 1)
    survival = np.exp(level.astype(np.float32)[..., None] * log_survival.astype(np.float32))

    # Each cohort survives until the migrants move, and the newborn join them.
    present = np.multiply(cohorts, survival, out=cohorts)
    women = present[:, :, 0] * survival[:, :, 0] if migration.is_midway else present[:, :, 0]
    births = fertility * births_of(birth_rates, start[:, :, 0] + women)
    births *= _by_chance(births, chance, "births", step)
    present[..., 0] = births[..., None] * NEWBORN_SHARES * survival[..., 0]
    deaths = _sum(start) + births - _sum(present)

    # They move.
    flows = migration.flows(present, step, factors)
    net = np.zeros(present.shape)
    for name, flow in flows.items():
        (np.add if name in INWARD else np.subtract)(net, flow, out=net)
    if migration.errors and chance.is_on:
        error = migration.errors.drawn(np.add(present, net, dtype=np.float32).clip(0), groups, step, chance)
        net += cancelled(error.astype(float)) if migration.is_closed else error
    if targets:
        movers = (present + 1e-9) * readiness(groups)
        own = _sum(net)
        if scenario.usual:
            own += _balance(scenario.usual.flows(present, step, factors)) - _balance(flows)
        net += ratio(targets.missing(step, own, _sum(present)), _sum(movers))[..., None, None] * movers
    end, capped, emptied = _within(net, present)
    moved = _sum(end) - _sum(present)

    # The rest of the step, in which migrants give birth and die too.
    if migration.is_midway:
        before = _sum(end)
        end *= survival
        born = np.maximum(fertility * births_of(birth_rates, end[:, :, 0] - women), -births)
        kept = NEWBORN_SHARES * survival[..., 0] ** 2
        born = np.maximum(born, -ratio(end[..., 0], kept).min(axis=-1))
        end[..., 0] = np.maximum(end[..., 0] + born[..., None] * kept, 0)
        births, deaths = births + born, deaths + before + born - _sum(end)

    free = _sum(end)
    end = scenario.raking.adjusted(end, step) if scenario.raking else end
    held, total = _sum(scenario.quarters), _sum(end) if scenario.raking else free
    accounts = dict(
        zip(ACCOUNTS, (_sum(start) + held, births, deaths, moved, total - free, total + held), strict=False)
    )
    return State(end, accounts | (_gross(flows, moved) if migration.is_recorded else {}), capped, emptied)


def _sum(people: Array) -> Array:
    return np.asarray(people.sum(axis=(-2, -1)))


def _balance(flows: Mapping[str, Array]) -> Array:
    return sum((_sum(flow) * (1 if name in INWARD else -1) for name, flow in flows.items()), np.zeros(()))


def _by_chance(expected: Array, chance: Chance, *labels: object) -> Array:
    """A factor on a number of events. It has the same bound on both sides, so that small numbers keep their mean."""
    return np.asarray(1 + np.clip(chance.normal(expected.shape[1:], *labels) / np.sqrt(expected + 1e-9), -1, 1))


def _levels(scenario: Scenario, name: str, chance: Chance) -> Array:
    """By trajectory, area, step and sex (or one for both), the factor on the central rates."""
    rates: Rates = getattr(scenario, name)
    if rates.given is not None and chance.is_on:
        given = chance.pick(rates.given)[:, :, : scenario.steps]
        return given.reshape(*given.shape[:3], -1).astype(np.float32)
    middles = (BLOCK_YEARS + scenario.step) / 2 + scenario.step * np.arange(scenario.steps)
    common, own = chance.walk(1, name, middles), chance.walk(len(scenario.people), f"own {name}", middles)
    return np.exp(rates.common_sd * common + rates.own_sd * own, dtype=np.float32)[..., None]


def _within(net: Array, present: Array) -> tuple[Array, Array, Array]:
    """The people after the moves. Those who cannot leave from one age leave from the area's others."""
    end = present + net
    least, emptied = end.min(axis=(2, 3)), np.zeros(end.shape[:2], bool)
    if (short := least < 0).any():
        emptied[short] = _sum(end[short]) < -1e-6
        wanted, people = (each[short].reshape(short.sum(), -1) for each in (net, present))
        held = within_population(wanted, people, np.ones((people.shape[1], 1)))
        end[short] = np.maximum(people + held, 0).reshape(-1, *end.shape[2:])
    return end, least < -1, emptied


def _gross(flows: Mapping[str, Array], moved: Array) -> dict[str, Array]:
    """Each flow's total. What chance and any net totals added goes into the first inward one, or the first outward."""
    totals = {name: np.broadcast_to(_sum(flows[name]), moved.shape) for name in FLOWS if name in flows}
    rest = moved - _balance(flows)
    inward, outward = (next(name for name in totals if (name in INWARD) == side) for side in (True, False))
    arrivals = totals[inward] + rest
    return totals | {inward: np.maximum(arrivals, 0), outward: totals[outward] - np.minimum(arrivals, 0)}
