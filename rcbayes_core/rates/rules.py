"""The estimates that a spreadsheet would make, which the joint model is measured against."""

import numpy as np

from rcbayes_core.rates.flow import Flow
from rcbayes_core.types import Array

OWN_YEARS = "The area's rates over all years, at the year's level"
WHOLE_RATES = "All areas' rates in the year, at the area's level"
NEAR_AGES = "The rates at the neighbouring ages"
LAST_YEAR, RECENT_MEAN = "Last year's rates", "The five-year mean"


def _ratio(top: Array, bottom: Array, otherwise: Array | float) -> Array:
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def _rates(flow: Flow, over: tuple[int, ...], otherwise: Array | float) -> Array:
    counts, exposure = (each.sum(axis=over, keepdims=True) for each in flow.observed())
    return _ratio(counts, exposure, otherwise)


def _by_age(flow: Flow) -> Array:
    return _rates(flow, (0, 1, 2), _rates(flow, (0, 1, 2, 3), 0))


def scaled(flow: Flow, rates: Array, over: tuple[int, ...]) -> Array:
    """So that the moves, added ``over`` these axes, are as observed."""
    counts, exposure = flow.observed()
    observed, expected = (each.sum(axis=over, keepdims=True) for each in (counts, rates * exposure))
    return np.asarray(rates * _ratio(observed, expected, 1))


def simple_estimates(flow: Flow) -> dict[str, Array]:
    """Every cell's rate, by each rule that the table's dimensions allow."""
    areas, _, years, _ = shape = flow.counts.shape
    padded = [np.pad(each, [(0, 0)] * 3 + [(1, 1)]) for each in flow.observed()]
    counts, exposure = (each[..., :-2] + each[..., 1:-1] + each[..., 2:] for each in padded)
    found = {NEAR_AGES: _ratio(counts, exposure, _by_age(flow))}
    if years > 1:
        found[OWN_YEARS] = scaled(flow, _rates(flow, (2,), _by_age(flow)), (0, 1, 3))
    if areas > 1:
        found[WHOLE_RATES] = scaled(flow, _rates(flow, (0,), _by_age(flow)), (1, 2, 3))
    return {name: np.broadcast_to(rates, shape) for name, rates in found.items()}


def simple_forecasts(flow: Flow) -> dict[str, Array]:
    """The rates of any later year. A missing cell takes its mean over more years."""
    recent = _rates(flow.of_years(flow.years > flow.years[-1] - 5), (2,), _rates(flow, (2,), _by_age(flow)))
    return {LAST_YEAR: _rates(flow.of_years(flow.years == flow.years[-1]), (2,), recent), RECENT_MEAN: recent}
