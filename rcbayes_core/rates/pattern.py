"""`AgePattern`: what is believed of the whole's rates by age, before areas, sexes and years are told apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.fitting.departures import WIDENING
from rcbayes_core.fitting.estimate import Estimate
from rcbayes_core.model.forms import is_age
from rcbayes_core.rates.flow import Flow
from rcbayes_core.types import Array

_KEPT_DRAWS = 200
_LOWEST_SHARE = 1e-6
_AGE_SPREAD, _SPREAD = 0.15, 0.5


@dataclass(frozen=True, eq=False)
class AgePattern:
    """Log rates at the single ages of a flow's grouping.

    The whole may depart smoothly from ``mean``, and by ``covariance`` besides. ``draws``, a row each, give the course
    of the rates within an age group. ``variety`` is how curves of this kind tend to differ from place to place.
    """

    mean: Array
    covariance: Array
    draws: Array
    variety: Array | None = None

    @classmethod
    def of_fit(cls, fit: Estimate, ages: Array) -> AgePattern:
        """A Rogers-Castro curve, with its uncertainty."""
        floor = _LOWEST_SHARE * fit.model.level
        curves, rates = (np.log(np.fmax(each.rates.at(ages), floor)) for each in (fit.curve_alone, fit))
        kept = rates[:: max(len(rates) // _KEPT_DRAWS, 1)].astype(np.float32)
        variety = _variety(fit, ages) if fit.model.by_peak else None
        return cls(curves.mean(axis=0), WIDENING**2 * np.atleast_2d(np.cov(curves.T)), kept, variety)

    @classmethod
    def of_rates(cls, rates: Array) -> AgePattern:
        """Any standard, such as a life table's death rates. Its level does not matter."""
        logs = np.log(np.fmax(rates, _LOWEST_SHARE * np.mean(rates)))
        return cls(logs, np.zeros((len(logs), len(logs))), logs[None].astype(np.float32))


def curve_spreads(names: Sequence[str]) -> Array:
    """How far the logarithm of each of a curve's quantities may be expected to lie from the whole's."""
    return np.array([_AGE_SPREAD if is_age(name) else _SPREAD for name in names])


def _variety(fit: Estimate, ages: Array) -> Array:
    names = [name for name in fit.model.names if name not in fit.model.noise_names]
    nudges = np.exp(1e-3 * np.eye(len(names), len(names) + 1, 1) * curve_spreads(names)[:, None] / 3)
    curves = fit.model.curves(
        {name: np.median(fit.sampled[name]) * row for name, row in zip(names, nudges, strict=True)}
    )
    logs = np.log(np.fmax(curves.at(ages), _LOWEST_SHARE * fit.model.level))
    slopes = (logs[1:] - logs[0]) / 1e-3
    return np.asarray(slopes.T @ slopes)


def whole_schedule(flow: Flow, name: str = "") -> Schedule:
    """The flow added over its areas, sexes and years."""
    counts, exposure = (each.sum(axis=(0, 1, 2)) for each in flow.observed())
    counts, exposure = (np.where(exposure > 0, each, np.nan) for each in (counts, exposure))
    return Schedule(flow.age_from, flow.age_to, counts, exposure, name=name)
