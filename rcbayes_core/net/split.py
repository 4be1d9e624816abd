"""Splitting a net total into an inflow and an outflow: the heuristic (Eq. 11), and mixed effects (Eqs. 17 and 18)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rcbayes_core.data.cube import numbers
from rcbayes_core.data.labelled import Place
from rcbayes_core.errors import InputError
from rcbayes_core.net.history import History
from rcbayes_core.net.mixed_model import mixed_line
from rcbayes_core.reading import View
from rcbayes_core.reading.areas import pair_areas, places_in
from rcbayes_core.reading.tables import read_input
from rcbayes_core.text import listed
from rcbayes_core.types import Array

DEFAULT_M = 0.07
_NEEDED = ("b0", "b1", "min_rate")
COEFFICIENTS = View(
    "coefficients (area, b0, b1, min_rate)", ("area",), (), (*_NEEDED, "retirement_in", "retirement_out"), _NEEDED
)


@dataclass(frozen=True)
class Split:
    """The inflow is ``b0 * population + b1 * net``, and neither flow falls below ``min_rate * population``.

    ``b0`` and ``min_rate`` are annual. The heuristic has ``m`` as ``b0``, a ``b1`` of one half, and no floor.
    """

    b0: float
    b1: float = 0.5
    min_rate: float | None = None

    def flows(self, net: ArrayLike, population: ArrayLike, years: float, area: str) -> tuple[Array, Array]:
        """The total inflow and outflow, which differ by ``net``."""
        net, exposure = np.asarray(net, dtype=float), np.asarray(population, dtype=float) * years
        inflow = self.b0 * exposure + self.b1 * net
        if self.min_rate is not None:
            inflow = np.maximum(inflow, self.min_rate * exposure + np.maximum(net, 0))
        elif (least := float(np.max(np.abs(net) / exposure)) / 2) >= self.b0:
            side = "inflow" if inflow.min() <= 0 else "outflow"
            raise InputError(
                f"{area}: the migration rate m of {self.b0:g} a year is too small for its net total, so the {side} "
                f"turns negative. Raise m to {math.floor(least * 1000 + 1) / 1000:g} or more, or check the length of "
                f"a period, which is taken as {years:g} year{'' if years == 1 else 's'}."
            )
        return inflow, inflow - net


ONE_WAY = Split(0.0, 0.0, 0.0)
"""The basic method's split: a gain is all inflow, and a loss all outflow."""


@dataclass(frozen=True)
class Coefficients:
    """An area's mixed-effects split, and the side with a retirement hump if the user has named it."""

    split: Split
    retirement: str | None = None


def read_coefficients(source: Any, areas: Mapping[str, Place]) -> dict[str, Coefficients | InputError]:
    """Each area's row of a table of coefficients. A table with one row and no ``area`` serves them all."""
    table = read_input(source, "coefficients", COEFFICIENTS)
    frame = table.relabelled("area", pair_areas(areas, places_in(table))).frame
    found: dict[str, Coefficients | InputError] = {}
    for area in areas:
        try:
            found[area] = _coefficients(area, frame[frame["area"] == area] if "area" in frame else frame)
        except InputError as error:
            found[area] = error
    return found


def _coefficients(area: str, rows: Any) -> Coefficients:
    if rows.empty:
        raise InputError(
            f"{area} has no coefficients. Add a row for it to the coefficients, or leave them out to use the "
            "heuristic split."
        )
    if len(rows) > 1:
        raise InputError(f"{area} has several rows of coefficients (rows {listed(rows['row'])}). Keep one.")
    where = f"{area}, in the coefficients"
    b0, b1, least = (float(numbers(where, rows, name, signed=name == "b1")[0]) for name in ("b0", "b1", "min_rate"))
    for name, rate in (("b0", b0), ("min_rate", least)):
        if not 0 < rate < 1:
            raise InputError(
                f"{where}: row {rows['row'].iloc[0]}, column {name}: the rate is {rate:g}. "
                "Give moves a year for each person, above 0 and below 1, such as 0.07."
            )
    sides = [numbers(where, rows, f"retirement_{side}", needed=False)[0] for side in ("in", "out")]
    if np.isnan(sides).all():
        return Coefficients(Split(b0, b1, least))
    if (side := {(1, 0): "in", (0, 1): "out", (0, 0): "none"}.get(tuple(np.nan_to_num(sides)))) is None:
        raise InputError(
            f"{where}: row {rows['row'].iloc[0]}: only one flow can have a retirement hump. "
            "Put 1 in at most one of retirement_in and retirement_out, and 0 in the other."
        )
    return Coefficients(Split(b0, b1, least), side)


def has_flows(history: History) -> bool:
    """Whether some period's true inflow is known at every age."""
    return bool((history.inflow.sum(axis=1) > 0).any())


def estimate_splits(areas: Mapping[str, History], years: float) -> tuple[dict[str, Split], list[str]]:
    """Eq. 17, fitted to the periods whose true flows are known, with a notice of what was found."""
    names = sorted(areas)
    rows = [
        (index, inflow / (people * years), net / (people * years))
        for index, area in enumerate(areas[name] for name in names)
        for inflow, net, people in zip(*(x.sum(axis=1) for x in (area.inflow, area.net, area.population)), strict=True)
        if np.isfinite(inflow)
    ]
    group, rate_in, rate_net = np.array(rows).T
    least = float(rate_in[rate_in > 0].min())
    fitted = mixed_line(group.astype(int), rate_net, rate_in)
    if fitted is None:
        slope, rest = 0.5, rate_in - 0.5 * rate_net
        mean, own = float(rest.mean()), {int(index): float(rest[group == index].mean()) for index in set(group)}
        notices = ["The true flows are too few for a mixed-effects model, so b1 is one half and b0 each area's mean."]
    else:
        mean, slope, own = fitted
        notices = []
    notices.append(
        f"The split into flows is estimated from the true flows: b0 {mean:.3g} a year on average, b1 {slope:.3g}, "
        f"min_rate {least:.3g}."
    )
    if lacking := [name for index, name in enumerate(names) if index not in own]:
        notices.append(f"{listed(lacking)}: no period has true flows, so b0 is the other areas' average.")
    return {name: Split(own.get(index, mean), slope, least) for index, name in enumerate(names)}, notices
