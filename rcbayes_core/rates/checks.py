"""How well the joint model predicts counts that it has not seen, and which areas it fits badly."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from rcbayes_core.fitting.summary import interval
from rcbayes_core.rates.flow import Flow
from rcbayes_core.rates.laplace import NOISE, by_sex
from rcbayes_core.rates.learning import learning_sample, settle
from rcbayes_core.rates.posterior import FlowPosterior
from rcbayes_core.rates.rules import simple_estimates, simple_forecasts
from rcbayes_core.types import Array

JOINT = "The joint model"
HELD_OUT, FORECAST = "held-out cells", "forecast"
COLUMNS = ["test", "year", "method", "error", "coverage", "cells", "moves"]
_DRAWS = 100
_HELD_SHARE, _FEWEST_HELD = 0.1, 10
_BAD_SCATTER, _FEWEST_EXPECTED = 1.5, 0.5


def predicted(posterior: FlowPosterior, flow: Flow, cells: Array, seed: int) -> pd.DataFrame:
    """median, lower, upper of the count in each of the ``cells`` that are marked, in a flow of the same areas."""
    sampler, rng, parts = posterior.sampler(flow.years, seed, own=True), np.random.default_rng(seed), []
    for area in np.flatnonzero(cells.any(axis=(1, 2, 3))).tolist():
        expected = np.exp(sampler.log_rates(area, range(_DRAWS))[:, cells[area]]) * flow.exposure[area][cells[area]]
        middle = np.exp(np.log(expected).mean(axis=0))
        chance = posterior.cell_noise(area, middle)[1]
        counts = chance * rng.poisson(np.minimum(expected / chance, 1e15))
        ends = np.quantile(counts, [0.025, 0.975], axis=0, method="weibull")
        parts.append(np.array([middle, np.floor(ends[0] + 0.5), np.floor(ends[1] + 0.5)]))
    return pd.DataFrame(np.hstack(parts).T, columns=list(interval(np.zeros(1))))


def _scores(test: str, year: float, counts: Array, joint: pd.DataFrame, rules: dict[str, Array]) -> list[tuple]:
    if not counts.sum() > 0:
        return []
    held = float(np.mean((counts >= joint["lower"]) & (counts <= joint["upper"])))
    estimates = {JOINT: joint["median"].to_numpy(), **rules}
    errors = {name: np.abs(each - counts).sum() / counts.sum() for name, each in estimates.items()}
    return [
        (test, year, name, error, held if name == JOINT else np.nan, len(counts), counts.sum())
        for name, error in errors.items()
    ]


def held_out(posterior: FlowPosterior, seed: int) -> list[tuple]:
    """Rows of `COLUMNS`. A tenth of the cells are hidden, and the rates fitted again with the same variances."""
    sample = learning_sample(posterior.flow)
    flow = posterior.flow.of_areas(sample)
    hidden = flow.seen & (np.random.default_rng([seed, 1]).random(flow.counts.shape) < _HELD_SHARE)
    if hidden.sum() < _FEWEST_HELD:
        return []
    rest = replace(flow, counts=np.where(hidden, np.nan, flow.counts))
    again = settle(posterior.shared, posterior.whole_prior, rest, posterior.areas.take(sample), posterior.pattern)
    rules = {name: (rates * flow.exposure)[hidden] for name, rates in simple_estimates(rest).items()}
    return _scores(HELD_OUT, np.nan, flow.counts[hidden], predicted(again, flow, hidden, seed), rules)


def forecast_test(posterior: FlowPosterior, later: Flow, seed: int) -> list[tuple]:
    """Rows of `COLUMNS` for each of the ``later`` years, given its population."""
    cells = later.seen & np.isin(np.arange(len(later.counts)), learning_sample(posterior.flow))[:, None, None, None]
    if not cells.any():
        return []
    joint, counts, years = (
        predicted(posterior, later, cells, seed),
        later.counts[cells],
        later.years[cells.nonzero()[2]],
    )
    rules = {name: (rates * later.exposure)[cells] for name, rates in simple_forecasts(posterior.flow).items()}
    rows = []
    for year in later.years:
        own = years == year
        rows += _scores(FORECAST, year, counts[own], joint[own], {name: each[own] for name, each in rules.items()})
    return rows


def misfits(posterior: FlowPosterior) -> pd.DataFrame:
    """A row for each area: its counts' ``scatter`` around the smooth rates, over what is usual; whether that
    ``is_bad``; and the place of the cell that is furthest out, with its ``observed`` and ``expected`` count."""
    flow, shared, areas = posterior.flow, posterior.shared, posterior.areas
    (counts, exposure), sexes = flow.observed(), flow.counts.shape[1]
    variances = by_sex(areas.variances, sexes)
    expected = exposure * np.exp(by_sex(areas.log_rates, sexes) + variances / 2)
    usual, own = (
        1 + shared.clustering + shared.noise * scale * expected
        for scale in (1, areas.scales[:, NOISE, None, None, None])
    )
    room = np.maximum(1 - expected / own * variances, 0.05)
    squares = ((counts - expected) ** 2 / (np.maximum(expected, _FEWEST_EXPECTED) * usual * room)).reshape(
        len(counts), -1
    )
    cells = np.maximum(np.minimum(expected / _FEWEST_EXPECTED, 1).sum(axis=(1, 2, 3)), 1)
    scatter = np.sqrt(squares.sum(axis=1) / cells)
    is_bad = (scatter > _BAD_SCATTER) & (chdtrc(cells / 2, squares.sum(axis=1) / 2) < 0.05 / len(counts))
    worst = np.arange(len(counts)), *np.unravel_index(squares.argmax(axis=1), counts.shape[1:])
    return pd.DataFrame({
        "scatter": scatter, "is_bad": is_bad, "sex": worst[1], "year": flow.years[worst[2]],
        "age_from": flow.age_from[worst[3]], "age_to": flow.age_to[worst[3]],
        "observed": counts[worst], "expected": expected[worst],
    })  # fmt: skip
