"""One pass through the joint draws, which leaves what the tables need of each area and of their sum."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model.turning_points import PEAK_AGES
from rcbayes_core.rates.changes import line_through
from rcbayes_core.rates.learning import Run, chunks
from rcbayes_core.rates.posterior import FlowPosterior, RateSampler
from rcbayes_core.rates.tables import FLOWS
from rcbayes_core.types import Array, Progress

DRAWS = range(400)
TRENDS = ("gmr", "peak_age", "mean_age")
SHARES = {"child_share": (0, 14), "young_share": (15, 24), "older_share": (60, 74)}
"""The share of the gross migraproduction rate at these ages."""
TRAITS = (*TRENDS, *SHARES)
NET = "net"
Z = 1.959964
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class Summary:
    """By area, with their sum last where there are several; and by sex, with both last where there are two.

    ``cells``: the log rate's mean and standard deviation, by sex, year and age. ``trends``: median, lower and upper,
    by `TRENDS` and then the number of moves, sex and year. ``lines``: `line_through` each of `TRENDS`. ``traits``:
    median, lower, upper and standard deviation of each of `TRAITS` over all the fitted years.
    """

    cells: Array
    trends: Array
    lines: Array
    traits: Array


def flow_seed(seed: int, name: str) -> tuple[int, int]:
    """The flows' draws are independent."""
    return seed, list(FLOWS).index(name)


def weighted(rates: Array, people: Array, axis: int) -> Array:
    """The mean over an axis that both end with. Where there is nobody, all count alike."""
    weights = people + 1e-9
    return np.asarray((rates * (weights / weights.sum(axis=axis, keepdims=True)).astype(rates.dtype)).sum(axis=axis))


class _Describer:
    """Summarises draws of one flow's rates, which are by draw, sex, year and age group."""

    def __init__(self, sampler: RateSampler, has_data: Array) -> None:
        self._sampler, self._has_data, grouping = sampler, has_data, sampler.posterior.flow.grouping
        ages, rates = grouping.ages, np.exp(sampler.posterior.pattern.draws.mean(axis=0))
        sums = [np.ones(len(ages)), ages, *((ages >= low) & (ages <= high) for low, high in SHARES.values())]
        parts = (grouping.weights > 0) * rates / (grouping.weights @ rates)[:, None]
        self._sums = (parts @ np.array(sums).T).astype(np.float32)
        self._window = (ages >= PEAK_AGES[0]) & (ages <= PEAK_AGES[1])
        self._ages = ages[self._window]

    def __call__(self, rates: Array, people: Array, area: int) -> tuple[Summary, Array]:
        """Also the draws of the number of moves, by draw, sex and year."""
        if len(people) > 1:
            rates = np.concatenate([rates, weighted(rates, people, -3)[:, None]], axis=1)
            people = np.concatenate([people, people.sum(axis=0, keepdims=True)])
        logs, moves = np.log(rates + _TINY), np.einsum("dsyg,syg->dsy", rates, people.astype(np.float32))
        mean = logs.mean(axis=0)
        yearly = self._traits(rates, logs, area)[: len(TRENDS)]
        lasting = rates[:, -1, self._has_data].mean(axis=1)
        traits = self._traits(lasting, np.log(lasting + _TINY), area).T
        series = yearly[:, :, -1, self._has_data]
        found = Summary(
            np.array([mean, (logs - mean).std(axis=0)]),
            np.array(list(interval(np.concatenate([yearly, moves[None]]).swapaxes(0, 1)).values())),
            line_through(self._sampler.years[self._has_data], np.array([np.log(series[0]), *series[1:]], dtype=float)),
            np.array([*interval(traits).values(), traits.std(axis=0)]),
        )
        if len(self._ages):  # a highest rate at the window's end is no peak
            for table, is_peak in ((found.trends, found.trends[0, 1]), (found.traits, found.traits[0, 1])):
                table[:, 1] = np.where((is_peak > self._ages[0]) & (is_peak < self._ages[-1]), table[:, 1], np.nan)
        found.lines[:, 1] = np.where(np.isnan(found.traits[0, 1]), np.nan, found.lines[:, 1])
        return found, moves

    def _traits(self, rates: Array, logs: Array, area: int) -> Array:
        gmr, *others = np.moveaxis(
            (rates.reshape(-1, len(self._sums)) @ self._sums).reshape(*rates.shape[:-1], -1), -1, 0
        )
        peak = np.full(gmr.shape, np.nan, dtype=np.float32)
        if len(self._ages) > 2:
            near = self._sampler.bent(logs, area, DRAWS, self._window).reshape(-1, len(self._ages))
            top = near.argmax(axis=1)
            inner, rows = np.clip(top, 1, len(self._ages) - 2), np.arange(len(near))
            before, here, after = (near[rows, inner + step] for step in (-1, 0, 1))
            shift = (after - before) / np.maximum(2 * (2 * here - before - after), 1e-9)
            peak[:] = (self._ages[top] + np.where(top == inner, shift, 0)).reshape(peak.shape)
        return np.array([gmr, peak, *(each / gmr for each in others)])


def _net(moves: Mapping[str, Array]) -> Array:
    return np.array(list(interval(np.sum([FLOWS[name] * each for name, each in moves.items()], axis=0)).values()))


def _describers(
    posteriors: Mapping[str, FlowPosterior], years: Array, has_data: Mapping[str, Array], seed: int
) -> tuple[dict[str, RateSampler], dict[str, _Describer]]:
    samplers = {name: each.sampler(years, flow_seed(seed, name), own=True) for name, each in posteriors.items()}
    return samplers, {name: _Describer(sampler, has_data[name]) for name, sampler in samplers.items()}


@one_blas_thread()
def _of_some(
    posteriors: Mapping[str, FlowPosterior], people: Array, years: Array, has_data: Mapping[str, Array], seed: int
) -> tuple[dict[str, list[Summary]], list[Array], dict[str, Array]]:
    """Each area's summaries and net moves, and each flow's draws of the moves in all these areas."""
    samplers, describers = _describers(posteriors, years, has_data, seed)
    summaries: dict[str, list[Summary]] = {name: [] for name in samplers}
    sums = {name: np.zeros((len(DRAWS), *people.shape[1:]), dtype=np.float32) for name in samplers}
    nets = []
    for area, own in enumerate(people):
        moves = {}
        for name, sampler in samplers.items():
            rates = np.exp(sampler.log_rates(area, DRAWS))
            sums[name] += rates * (own + 1e-9).astype(np.float32)
            summary, moves[name] = describers[name](rates, own, area)
            summaries[name].append(summary)
        nets.append(_net(moves))
    return summaries, nets, sums


def summarise(
    posteriors: Mapping[str, FlowPosterior], people: Array, years: Array, seed: int, progress: Progress, run: Run
) -> tuple[dict[str, Summary], Array]:
    """Each flow's summary; and median, lower and upper of the net moves, by area, sex and year."""
    has_data = {
        name: np.isin(years, each.flow.years[each.flow.seen.any(axis=(0, 1, 3))]) for name, each in posteriors.items()
    }
    tasks = [
        partial(
            _of_some,
            {name: each.of_areas(part) for name, each in posteriors.items()},
            people[part],
            years,
            has_data,
            seed,
        )
        for part in chunks(len(people), 10 if len(people) <= 100 else None)
    ]
    summaries: dict[str, list[Summary]] = {name: [] for name in posteriors}
    nets, sums = [], dict.fromkeys(posteriors, np.zeros((), dtype=np.float32))
    for done, (some, net, moved) in enumerate(run(tasks), start=1):
        nets += net
        for name in posteriors:
            summaries[name] += some[name]
            sums[name] = sums[name] + moved[name]
        progress(done / len(tasks), "Making the tables")
    if len(people) > 1:
        describers, moves = _describers(posteriors, years, has_data, seed)[1], {}
        for name, describe in describers.items():
            rates = (sums[name] / (people + 1e-9).sum(axis=0)).astype(np.float32)
            summary, moves[name] = describe(rates, people.sum(axis=0), len(people))
            summaries[name].append(summary)
        nets.append(_net(moves))
    stacked = {
        name: Summary(
            *(np.array([getattr(one, part) for one in each]) for part in ("cells", "trends", "lines", "traits"))
        )
        for name, each in summaries.items()
    }
    return stacked, np.array(nets)
