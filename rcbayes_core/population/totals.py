"""One area's future net migration in all: as the user gives it, or else learned from its past."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import ratio
from rcbayes_core.population.chance import Chance
from rcbayes_core.population.tables import Input, by_year
from rcbayes_core.population.variability import Past
from rcbayes_core.types import Array

_LARGEST_RATE = 0.5
NOT_MIGRANTS = "To hold the projection to future populations, give them as control totals."


@dataclass(frozen=True, eq=False)
class Totals:
    """``given`` is by trajectory and year from the base: counts, or else rates, with NaN where there is none.

    Those years are left to the method, which may follow the ``past``.
    """

    given: Array = field(default_factory=lambda: np.empty((1, 0)))
    are_rates: bool = False
    past: Past | None = None

    @property
    def is_given(self) -> bool:
        """Whether the user set any future year."""
        return bool(np.isfinite(self.given).any())


@dataclass(frozen=True, eq=False)
class NetTargets:
    """By trajectory, area and step: a count, and a rate on the people, for the ``part`` of the step that they cover."""

    counts: Array
    rates: Array
    part: Array

    def missing(self, step: int, net: Array, people: Array) -> Array:
        """What must be added to the method's own ``net`` migrants."""
        return np.asarray(self.counts[..., step] + self.rates[..., step] * people - self.part[..., step] * net)


def targets_of(totals: Sequence[Totals], chance: Chance, steps: int, step: int) -> NetTargets:
    """Every area's."""
    given = np.full((chance.count, len(totals), steps * step), np.nan)
    for at, own in enumerate(totals):
        given[:, at, : own.given.shape[1]] = chance.pick(own.given[:, : steps * step])
    by_step, are_rates = given.reshape(chance.count, -1, steps, step), np.array([[own.are_rates] for own in totals])
    sums = np.nansum(by_step, axis=-1)
    return NetTargets(sums * ~are_rates, sums * are_rates, np.isfinite(by_step).mean(axis=-1))


def past_rates(net: Array, people: Array, years: float, spacing: float) -> Past:
    """Periods' net totals as annual rates of growth."""
    return Past(np.log1p(np.clip(ratio(net, people), -0.9, None)) / years, spacing)


def periods_of(rows: pd.DataFrame, step: int) -> Array:
    """The years that each period covers: as its label states; or up to the next, and the last as the one before."""
    stated = rows.groupby("year")["span"].first()
    gaps = np.diff(stated.index)
    return np.where(stated.isna(), np.r_[gaps, gaps[-1] if len(gaps) else step], stated).astype(int)


def totals_of(table: Input, area: str, censuses: dict[int, float], years: tuple[int, ...], past: Past | None) -> Totals:
    """From the user's table. Its rows before the base year are a past to learn from, if there is no other."""
    where, rows, base = f"{area}, in the net totals", table.of(area), years[0]
    if "sex" in rows:
        raise InputError(f"{where}: the totals are by sex. Add the sexes together.")
    cube, are_rates = by_year(where, rows, signed=True), table.kind == "rate"
    values, horizon = cube.values[..., 0, 0], 2 * (years[-1] - base) + 100
    if are_rates and np.abs(values).max() > _LARGEST_RATE:
        raise InputError(
            f"{where}: an annual rate is {values.flat[np.abs(values).argmax()]:g}. If they are rates per 1,000, divide "
            "them by 1,000. If they are counts, head the column net_migrants."
        )
    if not are_rates and 0 < np.abs(values).max() < _LARGEST_RATE:
        raise InputError(f"{where}: every total is under half a person. If they are rates, head the column rate.")
    if not are_rates and values.min() > max(censuses[base] / 2, 100):
        raise InputError(
            f"{where}: the least is {values.min():,.0f}, beside {censuses[base]:,.0f} people, so they look like "
            f"populations and not like net migrants. {NOT_MIGRANTS}"
        )
    if not len(cube.years):
        return Totals(np.repeat(values.T, horizon, axis=1), are_rates, past)
    spans = periods_of(rows, years[1] - base)
    for at in np.flatnonzero(np.diff(cube.years) != spans[:-1]):
        raise InputError(
            f"{where}: one period ends in {cube.years[at] + spans[at]}, and the next starts in {cube.years[at + 1]}. "
            "Give each year one total, with zero for no migration."
        )
    annual = np.repeat(values if are_rates else values / spans[:, None], spans, axis=0).T
    calendar = np.arange(cube.years[0], cube.years[0] + spans.sum())
    if past is None and (earlier := calendar < base).any():
        people = 1 if are_rates else np.interp(calendar[earlier], list(censuses), list(censuses.values()))
        size = int(spans[0]) if earlier.sum() % spans[0] == 0 else 1
        rates = (annual.mean(axis=0)[earlier] / people).reshape(-1, size).mean(axis=1)
        past = past_rates(rates, np.ones(1), 1, size)
    if past is None and calendar[0] > base:
        raise InputError(
            f"{where}: they start in {calendar[0]}, after the base year, {base}. Label each total by its first year."
        )
    wanted = base + np.arange(horizon)
    given = annual[:, np.clip(wanted - calendar[0], 0, len(calendar) - 1)]
    return Totals(given if past is None else np.where(np.isin(wanted, calendar), given, np.nan), are_rates, past)
