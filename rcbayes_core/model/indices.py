"""The indices that demographers read off a curve (Rogers and Castro, 1981), computed on every draw."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.model.turning_points import rough_turning_points
from rcbayes_core.types import Array


@dataclass(frozen=True)
class Index:
    """One index. ``unit`` says whether it is an age, a span of years, on the scale of the rates, or a pure ratio."""

    name: str
    label: str
    unit: Literal["age", "years", "rate", "ratio"]
    meaning: str


# fmt: off
INDICES = {index.name: index for index in (
    Index("peak_age", "Peak age", "age", "The age at which young adults move most."),
    Index("peak_rate", "Rate at the peak", "rate", "How much young adults move at that age."),
    Index("low_age", "Low-point age", "age", "The age at which children move least, from early childhood to the peak."),
    Index("low_rate", "Rate at the low point", "rate", "How much children move at that age."),
    Index("retirement_age", "Retirement peak age", "age", "The age of a second peak around retirement, if any."),
    Index("labour_force_shift", "Labour force shift", "years", "The years from the low point to the peak."),
    Index("jump", "Jump", "rate", "How far the rate climbs from the low point to the peak."),
    Index("parental_shift", "Parental shift", "years",
          "The mean age gap between children and the adults who move as much as they do: about one generation."),
    Index("gmr", "Gross migraproduction rate", "rate",
          "The sum of the single-year rates. For one-year rates per person, the moves made in a full lifetime."),
    Index("child_dependency", "Child dependency", "ratio", "a₁ / a₂. High where families with children move."),
    Index("labour_dominance", "Labour dominance", "ratio", "a₂ / a₁. High where young adults move on their own."),
    Index("labour_asymmetry", "Labour asymmetry", "ratio",
          "λ₂ / α₂. How much steeper the rise to the peak is than the fall after it."),
    Index("regularity", "Regularity", "ratio",
          "α₁ / α₂. Near 1 where children's moves fall off as fast as their parents' do."),
)}
# fmt: on

_RATIOS = {
    "child_dependency": ("a1", "a2"),
    "labour_dominance": ("a2", "a1"),
    "labour_asymmetry": ("lambda2", "alpha2"),
    "regularity": ("alpha1", "alpha2"),
}
_STEP = 0.5
_ZOOMS = 5


Rates = Callable[[Array], Array]


def compute_indices(
    rates_at: Rates, draws: Mapping[str, Array], first_age: float, last_age: float, rough: bool
) -> dict[str, Array]:
    """Each of `INDICES` for each draw, from its rates at any ages and its Rogers-Castro parameters.

    Peaks and the low point are turning points of the rates, strictly between ``first_age`` and ``last_age``.
    The gross migraproduction rate sums the single ages of that range, both ends included.
    ``rough`` rates have departures, and so many small turns that mean nothing.
    """
    if last_age < first_age:
        raise InputError(f"The last age, {last_age:g}, is below the first, {first_age:g}. Give a rising range.")
    grid = np.arange(first_age, last_age + _STEP / 2, _STEP)
    with np.errstate(all="ignore"):
        rates = rates_at(grid)
        peak, low, retirement = (
            rough_turning_points(grid, rates, "mu3" in draws) if rough else _turning_points(grid, rates, draws)
        )
        peak_age, peak_rate = _refine(peak, rates_at, +1)
        low_age, low_rate = _refine(low, rates_at, -1)
        found = {
            "peak_age": peak_age,
            "peak_rate": peak_rate,
            "low_age": low_age,
            "low_rate": low_rate,
            "retirement_age": _refine(retirement, rates_at, +1)[0],
            "labour_force_shift": peak_age - low_age,
            "jump": peak_rate - low_rate,
            "parental_shift": _parental_shift(grid, rates, peak, retirement, low_age),
            "gmr": rates[:, :: round(1 / _STEP)].sum(axis=1),
        }
        absent = np.full(len(rates), np.nan)
        for name, (top, bottom) in _RATIOS.items():
            found[name] = draws.get(top, absent) / draws.get(bottom, absent)
    return {name: np.where(np.isfinite(found[name]), found[name], np.nan) for name in INDICES}


def _turning_points(grid: Array, rates: Array, draws: Mapping[str, Array]) -> tuple[Array, Array, Array]:
    """The grid ages of the high peak, the low point and the retirement peak."""
    is_top = np.zeros(rates.shape, dtype=bool)
    is_top[:, 1:-1] = (rates[:, 1:-1] >= rates[:, :-2]) & (rates[:, 1:-1] > rates[:, 2:])
    is_top[:, 1:-1] &= rates[:, 1:-1] > np.minimum.accumulate(rates, axis=1)[:, :-2]  # not the end of a flat start
    # A peak belongs to the hump that it is nearer to.
    young = draws.get("mu2", draws.get("mu5", -np.inf))
    is_late = grid > np.reshape((young + draws["mu3"]) / 2 if "mu3" in draws else np.inf, (-1, 1))

    def highest(wanted: Array) -> Array:
        return np.where(wanted.any(axis=1), grid[np.where(wanted, rates, -np.inf).argmax(axis=1)], np.nan)

    peak = highest(is_top & ~is_late)
    lowest = np.where(grid < peak[:, None], rates, np.inf).argmin(axis=1)
    has_low = (lowest > 0) & ("a1" in draws or "a4" in draws)
    return peak, np.where(has_low, grid[lowest], np.nan), highest(is_top & is_late)


def _refine(ages: Array, rates_at: Rates, sign: int) -> tuple[Array, Array]:
    """The exact age and rate of the maximum (``sign`` +1) or minimum (-1) within one grid step of ``ages``."""
    if np.isnan(ages).all():
        return ages, ages
    step = _STEP
    for _ in range(_ZOOMS):
        step /= 2
        ages = ages + step * ((sign * rates_at(ages[:, None] + [-step, 0, step])).argmax(axis=1) - 1)
    before, here, after = rates_at(ages[:, None] + [-step, 0, step]).T
    vertex = np.nan_to_num((before - after) / (2 * (before - 2 * here + after)))
    ages = ages + step * np.clip(vertex, -1, 1)
    return ages, np.where(np.isnan(ages), np.nan, rates_at(ages[:, None])[:, 0])


def _parental_shift(grid: Array, rates: Array, peak: Array, retirement: Array, low_age: Array) -> Array:
    """The mean gap from each whole age up to the low point to the first age past the peak with the same rate.

    A child's rate that the falling side of the peak never reaches has no such age, and is left out of the mean.
    Ages beyond a retirement peak are no parents', and do not count.
    """
    rows = np.arange(len(rates))
    falling = (grid >= peak[:, None]) & ~(grid > retirement[:, None])
    descent = np.minimum.accumulate(np.where(falling, rates, np.inf), axis=1)
    total, count = np.zeros(len(rates)), np.zeros(len(rates))
    for column in np.flatnonzero(grid <= np.nan_to_num(low_age, nan=-1).max())[:: round(1 / _STEP)]:
        child = rates[:, column]
        crossing = (descent <= child[:, None]).argmax(axis=1)
        above, below = descent[rows, crossing - 1], descent[rows, crossing]
        matched = (grid[column] <= low_age) & (crossing > 0) & np.isfinite(above)
        gap = grid[crossing] - _STEP * (child - below) / (above - below) - grid[column]
        total += np.where(matched, gap, 0)
        count += matched
    return total / count
