"""Recorded arrivals and departures as migration for the step: the joint model's rates, or the user's own future."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.net.ages import YEARS, ratio
from rcbayes_core.population.chance import Chance
from rcbayes_core.population.flow_table import RATES, FlowCube
from rcbayes_core.population.moves import FLOWS, INWARD, OUTWARD, Factors, Migration
from rcbayes_core.rates.central import CentralRates
from rcbayes_core.rates.learning import chunks
from rcbayes_core.rates.posterior import FlowPosterior
from rcbayes_core.rates.running import dealing, fit_migration
from rcbayes_core.rates.summary import flow_seed
from rcbayes_core.types import Array, Progress, silent

_POOLED = 0.5
"""Where moves also cross the outer border, the part of the arrivals that follows the areas' own departures."""
_HALF_LIFE = 2.0
"""In years back, of the weights in a recent mean."""
_CLOSED = 0.02
"""Arrivals and departures are the same moves if they differ by less than this share, over the years and ages."""
_DRAWS, _KNOTS = 250, (0, 14, 20, 27, 40, 62, 90)
_USUAL_CORRELATION, _CORRELATION_YEARS = 0.5, 3


@dataclass(frozen=True, eq=False)
class FlowFit:
    """By flow, the joint model of the areas' past."""

    areas: tuple[str, ...]
    posteriors: Mapping[str, FlowPosterior]
    converged: bool


@dataclass(frozen=True, eq=False)
class Forecast:
    """By flow: ``central`` annual numbers and rates, each by step, area, sex and single age.

    ``strays`` are draws of how far their log lies from that, at a few ages, by draw, step and area.
    """

    areas: tuple[str, ...]
    central: Mapping[str, Array]
    strays: Mapping[str, Array]
    converged: bool = True


def fit_flows(cube: FlowCube, seed: int, progress: Progress = silent, **where: Any) -> FlowFit:
    """Of the flows that are not given. One in which no one ever moved is left out."""
    posteriors, converged = {}, True
    with dealing(len(cube.areas), **where) as run:
        for name in (name for name in cube.fitted if cube.past(name).observed()[0].any()):
            try:
                curve, posteriors[name] = fit_migration(cube.past(name), seed, progress, run)
            except InputError as error:
                raise InputError(f"In the flows, for column {name} added over the areas and years: {error}") from None
            converged &= bool(curve.converged and posteriors[name].settled)
    return FlowFit(cube.areas, posteriors, converged)


def forecast(fit: FlowFit, years: tuple[int, ...], draws: bool, seed: int, **where: Any) -> Forecast:
    """For the steps between these ``years``."""
    central, strays = {}, {}
    with dealing(len(fit.areas), **where) as run:
        for name, posterior in fit.posteriors.items():
            task = partial(_forecast, name, years, _DRAWS * draws, seed)
            parts = list(run([partial(task, posterior.of_areas(part)) for part in chunks(len(fit.areas))]))
            central[name] = np.concatenate([each for each, _ in parts], axis=2)
            strays[name] = np.concatenate([each for _, each in parts], axis=2)
    for inward, outward in zip(INWARD, OUTWARD, strict=True):
        if inward in strays and outward in strays and draws:
            together = _correlation(*(fit.posteriors[name] for name in (inward, outward)))
            sizes = [np.sqrt(np.square(strays[name], dtype=np.float32).mean(axis=0)) for name in (inward, outward)]
            shared = strays[inward] * ratio(sizes[1], sizes[0])
            strays[outward] = (together * shared + (1 - together**2) ** 0.5 * strays[outward]).astype(np.float16)
    return Forecast(fit.areas, central, strays, fit.converged)


@one_blas_thread()
def _forecast(
    name: str, years: tuple[int, ...], draws: int, seed: int, posterior: FlowPosterior
) -> tuple[Array, Array]:
    """The rates are halfway between the forecast and the recent mean, and the numbers are for the recent people."""
    flow, step, steps = posterior.flow, years[1] - years[0], len(years) - 1
    later = np.arange(years[0], years[-1])
    median, sampler = CentralRates(posterior, [*flow.years, *later]), posterior.sampler(later, flow_seed(seed, name))
    weights = 0.5 ** ((flow.years[-1] - flow.years) / _HALF_LIFE)
    people, (counts, exposure) = flow.people(flow.years), flow.observed()
    grouping, ages = flow.grouping, flow.grouping.ages.astype(int)
    lines = _lines(grouping.weights @ grouping.ages)
    central = np.zeros((2, steps, len(people), 2, len(YEARS)))
    strays = np.zeros((draws, steps, len(people), len(_KNOTS)), np.float16)
    for area in range(len(people)):
        groups, single = median.of(area)
        past, ahead = np.split(np.exp(single), [len(flow.years)], axis=1)
        # A median lies below the mean, and by more in one flow than in another, which would bias their difference.
        level = (counts[area].sum() + 10) / ((exposure[area] * np.exp(groups[:, : len(flow.years)])).sum() + 10)
        usual = np.average(past, axis=1, weights=weights)[:, None]
        rates = level * (ahead.reshape(len(ahead), steps, step, -1).mean(axis=2) + usual).swapaxes(0, 1) / 2
        present = np.average(people[area], axis=1, weights=weights)
        central[0, :, area, :, ages[0] : ages[-1] + 1] = rates * (present @ grouping.weights) * len(present) / 2
        central[1, :, area] = rates[..., np.clip(YEARS - ages[0], 0, len(ages) - 1)]
        if draws:
            logs = (sampler.log_rates(area, range(draws)) - groups[:, len(flow.years) :].astype(np.float32)).mean(
                axis=1
            )
            moves = (present * np.exp(groups[:, -1])).sum(axis=0) + 1e-9
            weighted = lines * (moves / moves.sum() + 1e-3 / len(moves))
            onto = np.linalg.solve(weighted @ lines.T + 1e-6 * np.eye(len(lines)), weighted)
            strays[:, :, area] = np.clip(logs.reshape(draws, steps, step, -1).mean(axis=2) @ onto.T, -3, 3)
    return central, strays


def _lines(ages: Array) -> Array:
    """Each knot's weight at these ages."""
    return np.array([np.interp(ages, _KNOTS, row) for row in np.eye(len(_KNOTS))])


def _correlation(one: FlowPosterior, other: FlowPosterior) -> float:
    """Arrivals and departures rise and fall together, which their separate fits do not know."""
    changes = []
    for counts, exposure in (each.flow.observed() for each in (one, other)):
        moves, people = (each.sum(axis=(1, 3)) for each in (counts, exposure))
        logs = np.log((moves + 1) / (people + 1))
        changes.append((logs - logs.mean(axis=1, keepdims=True)) * np.sqrt(moves / (moves + 200)))
    seen = ratio((changes[0] * changes[1]).sum(), np.sqrt((changes[0] ** 2).sum() * (changes[1] ** 2).sum()))
    years = len(one.flow.years) - 1
    return float(
        np.clip(_USUAL_CORRELATION + (seen - _USUAL_CORRELATION) * years / (years + _CORRELATION_YEARS), 0, 0.95)
    )


@dataclass(frozen=True, eq=False)
class _Draws:
    """`Forecast.strays`, with the ``lines`` that carry them to the step's ages. Each draw is used with both signs."""

    strays: Mapping[str, Array]
    lines: Array
    is_part: bool = False

    def part(self, chance: Chance) -> _Draws:
        half = chance.trajectories.start // 2 + np.arange(-(-chance.count // 2))
        return replace(self, strays={name: each[half % len(each)] for name, each in self.strays.items()}, is_part=True)

    def of(self, chance: Chance) -> Callable[[int], Factors]:
        own = self if self.is_part else self.part(chance)

        def factors(step: int) -> Factors:
            halves = {name: each[:, step].astype(np.float32) @ self.lines for name, each in own.strays.items()}
            return {name: np.exp(np.concatenate([x, -x])[: chance.count, :, None]) for name, x in halves.items()}

        return factors


def is_closed(cube: FlowCube) -> bool:
    """Whether every in-migrant is one of the areas' out-migrants."""
    if len(cube.areas) < 2 or not set(FLOWS[:2]) <= set(cube.fitted):
        return False
    arrivals, departures = (np.nansum(cube.values[name], axis=(0, 1)) for name in FLOWS[:2])
    gaps = [np.abs((arrivals - departures).sum(axis=axis)).sum() for axis in (0, 1)]
    return bool(max(gaps) < _CLOSED * departures.sum())


def recorded(cube: FlowCube, past: Forecast, people: Array) -> Migration:
    """For the ``cube``'s areas, which have these ``people`` at first."""
    kept = np.flatnonzero(np.isin(past.areas, cube.areas))
    numbers = {name: cube.as_numbers(each[0][:, kept]) for name, each in past.central.items() if name in INWARD}
    rates = {name: cube.as_hazards(each[1][:, kept]) for name, each in past.central.items() if name in OUTWARD}
    columns = [column for column in cube.given.values() if column in RATES]
    are_hazards = bool(rates) or cube.calendar.step > 1 or not all(each.endswith("probability") for each in columns)
    for name, column in cube.given.items():
        annual = cube.by_step(column)
        if column not in RATES:
            numbers[name] = cube.as_numbers(annual)
        elif are_hazards and column.endswith("probability"):
            rates[name] = cube.as_hazards(-np.log1p(-np.minimum(annual, 0.99)))
        else:
            rates[name] = cube.as_hazards(annual)
    none = np.zeros((1, *people.shape))
    numbers |= {name: none for name in cube.fitted if name not in past.central}
    migration = Migration(numbers, rates, are_hazards, is_midway=True, is_recorded=True)
    if len(people) > 1 and set(FLOWS[:2]) <= set(past.central):
        migration = _pooled(migration, cube.as_numbers(past.central["out_migrants"][0][:, kept]), is_closed(cube))
    if not any(len(each) for each in past.strays.values()):
        return migration
    strays = {name: each[:, :, kept] for name, each in past.strays.items()}
    lines = _lines(cube.calendar.groups.middles - cube.calendar.step / 2).astype(np.float32)
    return replace(migration, draws=_Draws(strays, lines))


def _pooled(migration: Migration, departures: Array, is_closed: bool) -> Migration:
    """Arrivals as shares of the areas' departures: all of them, or a part if moves also cross the outer border."""
    numbers, arrivals = dict(migration.numbers), migration.numbers["in_migrants"]
    arrived = arrivals.sum(axis=1, keepdims=True)
    if is_closed:
        del numbers["in_migrants"]
        shares = ratio(arrivals + 1e-12, arrived + 1e-12 * arrivals.shape[1])
    else:
        pool = departures.sum(axis=1, keepdims=True)
        shares = _POOLED * ratio(arrivals, np.maximum(pool, arrived))
        numbers["in_migrants"] = arrivals - shares * pool
    return replace(migration, numbers=numbers, rates={**migration.rates, "in_migrants": shares}, is_closed=is_closed)
