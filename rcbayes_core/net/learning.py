"""Learning the departures' memory and size from how well they would have forecast the past, over all areas at once.

Each of the last few periods is forecast from curves fitted to the periods before it, since residuals from curves that
have seen a period understate its error. This is evaluation on a rolling origin (Tashman 2000,
doi:10.1016/S0169-2070(00)00065-0). Each age's departure is a local level under a Kalman filter (Durbin and Koopman
2012, Time Series Analysis by State Space Methods, chapter 2), so a large area forgets faster than a small one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, gammaln

from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.net.departures import DEPENDENT_CELLS, Departures, Flows, Scatter, age_correlation, error_scale
from rcbayes_core.net.history import History
from rcbayes_core.net.patterns import Pattern
from rcbayes_core.net.recent import recent_rates
from rcbayes_core.types import Array

Priors = Mapping[str, tuple[float, float, Callable[[float], float]]]
"""Each quantity is a function of a normal variable: that variable's mean and standard deviation, and the function."""

_MEMORY: Priors = {
    # Variances of a rate, as multiples of what a very large population's varies by from one period to the next.
    "first": (np.log(3), 1, np.exp),
    "drift_a_year": (np.log(0.2), 1, np.exp),
    # The turnover of a cell in which chance adds as much again.
    "few_moves": (np.log(100), 1.5, np.exp),
    "curve_weight": (0, 1.5, expit),
    "flow_weight": (0, 1.5, expit),
}
_SIZE: Priors = {
    "chance": (0, 1.5, np.exp),
    "shift": (np.log(0.03), 1.2, np.exp),
    "power": (0, 1, expit),
    "change_sd": (np.log(0.4), 0.6, np.exp),
    "own": (np.log(0.15), 1, np.exp),
    "degrees_of_freedom": (np.log(3), 0.7, lambda z: 3 + np.exp(z)),
    # How the shift falls with an area's population, and how many periods of its own errors the other areas' are worth.
    "with_size": (-0.15, 0.1, float),
    "pooling": (np.log(2), 1, np.exp),
}
_FADING = 0.7
"""The weight of a forecast, beside that of one made five years later."""
_CELLS_A_MISS = DEPENDENT_CELLS**2
"""Areas share their changes over time too, so it takes more cells to tell one memory from another."""
_MOST_CELLS = 6000
"""In a period. An even sample of the areas with so many cells settles the few quantities that they share."""


@dataclass(frozen=True, eq=False)
class Past:
    """One area's fitted periods, with ``curves`` by the number of periods that each pair has seen."""

    history: History
    total_in: Array
    curves: Mapping[int, Pattern]


@dataclass(frozen=True, eq=False)
class _Origin:
    """Every area's curves from the first ``seen`` periods, with the data by period, area and age."""

    seen: int
    past: Flows
    coming: Flows
    net: Array

    @cached_property
    def _steady_rates(self) -> Array:
        return self.past.balanced.sum(axis=0) / self.past.population.sum(axis=0)

    @cached_property
    def _moves(self) -> Array:
        people = self.past.population
        return people * self.past.turnover.sum(axis=-1, keepdims=True) / people.sum(axis=-1, keepdims=True)

    def filtered(self, memory: Mapping[str, float], spacing: float) -> tuple[Departures, Array]:
        """The departures as they stood after each period seen, and the filter's last gain."""
        weight = memory["curve_weight"]
        steady = Departures((1 - weight) * self._steady_rates, weight, memory["flow_weight"])
        residuals = (self.net[: self.seen] - steady.net(self.past)) / self.past.population
        levels, level, variance = [], 0.0, memory["first"]
        for residual, noise in zip(residuals, 1 + memory["few_moves"] / self._moves, strict=True):
            gain = variance / (variance + noise)
            levels.append(level := level + gain * (residual - level))
            variance = variance * (1 - gain) + memory["drift_a_year"] * spacing
        return replace(steady, rates=steady.rates + np.array(levels)), variance / (variance + noise)

    def forecast(self, memory: Mapping[str, float], spacing: float) -> Array:
        """Of the first period not seen."""
        departures = self.filtered(memory, spacing)[0]
        return replace(departures, rates=departures.rates[-1]).net(self.coming)

    @cached_property
    def usual_rate(self) -> Array:
        """Each area's recent net rate over all ages."""
        return recent_rates(self.past.total_net, self.past.population.sum(axis=-1, keepdims=True))


class _Backtest:
    """Forecasts of some areas' latest periods. ``spacing`` is the years from one period to the next."""

    def __init__(self, areas: Sequence[Past], spacing: float) -> None:
        self.spacing = spacing
        *self.origins, self.whole = (_origin(areas, seen) for seen in sorted(areas[0].curves))
        self.people = self.whole.past.population.sum(axis=-1, keepdims=True)
        self._rounding = np.array([[area.history.rounding] for area in areas])
        self._correlation = age_correlation(areas[0].history.groups)
        self._weights = [_FADING ** ((self.whole.seen - 1 - origin.seen) * spacing / 5) for origin in self.origins]

    def memory_cost(self, memory: Mapping[str, float]) -> float:
        """Minus the log likelihood of Laplace errors, whose scale grows with the root of the population."""
        misses, cells = 0.0, 0
        for origin, weight in zip(self.origins, self._weights, strict=True):
            error = origin.net[origin.seen] - origin.forecast(memory, self.spacing)
            misses += weight * np.sqrt((error**2 + self._rounding) / self.people[origin.seen]).sum()
            cells += error.size
        return float(cells * np.log(misses) / _CELLS_A_MISS)

    def scatter(self, size: Mapping[str, float], origin: _Origin, typical: float) -> Scatter:
        """For every area at once, before its own errors are heeded. ``typical`` is an area's usual population."""
        shift = size["shift"] * (self.people[origin.seen - 1] / typical) ** size["with_size"]
        same = {name: size[name] for name in ("chance", "power", "change_sd", "own", "degrees_of_freedom")}
        return Scatter(**same, rounding=self._rounding, shift=shift, usual_rate=origin.usual_rate, gain=np.empty(0))

    def size_cost(
        self, size: Mapping[str, float], forecasts: Sequence[Array], flow_weight: float, typical: float
    ) -> tuple[float, Array]:
        """Minus the log likelihood of the errors; and each area's variance, as a multiple of the common one."""
        cost, df, pooling = 0.0, size["degrees_of_freedom"], size["pooling"]
        constant = gammaln(df / 2) - gammaln((df + 1) / 2) + np.log(df) / 2
        multiple, squares, periods = np.ones_like(self._rounding), 0.0, 0.0
        for origin, weight, net in zip(self.origins, self._weights, forecasts, strict=True):
            sizes = self.scatter(size, origin, typical).sizes(origin.coming, net, origin.coming.response(flow_weight))
            # A forecast from few periods errs more, as a mean of few values does.
            variance = (1 + 1 / origin.seen) / (1 + 1 / self.whole.seen) * multiple
            variance = variance * error_scale(*sizes, self._correlation) ** 2
            square = (origin.net[origin.seen] - net) ** 2 / variance
            cost += weight * (constant + np.log(variance) / 2 + (df + 1) / 2 * np.log1p(square / df)).sum()
            robust = multiple * ((df + 1) * square / (df + square)).mean(axis=-1, keepdims=True)
            squares, periods = _FADING * squares + robust, _FADING * periods + 1
            multiple = (pooling + squares) / (pooling + periods)
        return cost / DEPENDENT_CELLS, multiple


@one_blas_thread()
def learn_departures(areas: Sequence[Past], spacing: float) -> list[Departures]:
    """Each area's departures, with ``rates`` as they stood after each period. There must be two periods or more."""
    every = _Backtest(areas, spacing)
    step = -(-len(areas) * len(areas[0].history.groups) // _MOST_CELLS)
    sample = every if step == 1 else _Backtest(areas[::step], spacing)
    memory = _most_probable(_MEMORY, sample.memory_cost)
    common = memory["flow_weight"], float(np.exp(np.log(every.people).mean()))
    forecasts = [origin.forecast(memory, spacing) for origin in sample.origins]
    size = _most_probable(_SIZE, lambda values: sample.size_cost(values, forecasts, *common)[0])

    multiples = every.size_cost(size, [origin.forecast(memory, spacing) for origin in every.origins], *common)[1]
    departures, gains = every.whole.filtered(memory, spacing)
    scatter, found = every.scatter(size, every.whole, common[1]), []
    for index, (area, multiple) in enumerate(zip(areas, multiples.ravel().tolist(), strict=True)):
        own = replace(
            scatter,
            chance=size["chance"] * multiple,
            rounding=area.history.rounding * multiple,
            shift=float(np.ravel(scatter.shift)[index]) * multiple**0.5,
            change_sd=size["change_sd"] * multiple**0.5,
            own=size["own"] * multiple**0.5,
            usual_rate=float(every.whole.usual_rate[index, 0]),
            gain=gains[index],
        )
        found.append(replace(departures, rates=departures.rates[:, index], scatter=own))
    return found


def _origin(areas: Sequence[Past], seen: int) -> _Origin:
    net, people, region = (
        np.stack([getattr(area.history, name) for area in areas], axis=1) for name in ("net", "population", "region")
    )
    people = np.maximum(people, people[people > 0].min() / 2)  # an empty cell has no rate
    groups, curves = areas[0].history.groups, [area.curves[seen] for area in areas]
    inflow, outflow = (np.vstack([getattr(each, side) for each in curves]) for side in ("inflow", "outflow"))
    shares = Pattern(groups, inflow, outflow, v=np.ones(len(areas))).shares(region, people)
    total_in = np.stack([area.total_in for area in areas], axis=1)[..., None]
    arrays = people, *shares, total_in, net.sum(axis=-1, keepdims=True)
    coming = min(seen, len(net) - 1)
    return _Origin(seen, Flows(groups, *(x[:seen] for x in arrays)), Flows(groups, *(x[coming] for x in arrays)), net)


def _most_probable(priors: Priors, cost: Callable[[Mapping[str, float]], float]) -> dict[str, float]:
    def values(z: Array) -> dict[str, float]:
        return {name: float(to(mean + sd * at)) for (name, (mean, sd, to)), at in zip(priors.items(), z, strict=True)}

    start, bounds = np.zeros(len(priors)), [(-8, 8)] * len(priors)
    return values(minimize(lambda z: cost(values(z)) + z @ z / 2, start, bounds=bounds, options={"ftol": 1e-7}).x)
