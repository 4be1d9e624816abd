"""`Pattern`, which spreads two flows over age, and the two methods that need no sampling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rcbayes_core.model.curve import curve
from rcbayes_core.net.ages import AgeGroups, unit
from rcbayes_core.net.history import History
from rcbayes_core.text import listed
from rcbayes_core.types import Array

MODEL_SCHEDULE = {"a1": 0.01, "alpha1": 0.09, "a2": 0.05, "alpha2": 0.077, "mu2": 16.5, "lambda2": 0.374, "c": 0.0003}
"""Eq. 13."""
LEAST_RATIO = 0.2


@dataclass(frozen=True, eq=False)
class Pattern:
    """The two flows' curves, by draw and age group. Only a Bayesian pattern has ``v``, and more than one draw."""

    groups: AgeGroups
    inflow: Array
    outflow: Array
    v: Array | None = None

    def shares(self, region: Array, population: Array) -> tuple[Array, Array]:
        """Each flow's share by draw and age group. Bayesian curves are rates, and are weighted by population."""
        if self.v is None:
            return unit(self.inflow), unit(self.outflow)
        return unit(self.inflow * region), unit(self.outflow * population)

    def mean(self) -> Pattern:
        """With one draw, the mean of them all."""
        v = None if self.v is None else self.v.mean(keepdims=True)
        return Pattern(self.groups, self.inflow.mean(axis=0)[None], self.outflow.mean(axis=0)[None], v)

    def cycled(self, count: int) -> Pattern:
        """With ``count`` draws, which start again when they run out."""
        rows = np.arange(count) % len(self.inflow)
        return Pattern(self.groups, self.inflow[rows], self.outflow[rows], None if self.v is None else self.v[rows])


def model_pattern(groups: AgeGroups) -> Pattern:
    """The model schedule for both flows, which is the basic method (Eq. 23)."""
    shares = unit(curve(groups.points, MODEL_SCHEDULE) * groups.widths)[None]
    return Pattern(groups, shares, shares)


def typical_pattern(known: AgeGroups) -> Pattern:
    """The model schedule in five-year groups over these ages. Those within an open group are joined."""
    fives = AgeGroups.regular(5, known.age_from[0], known.age_to[-1])
    kept = fives.age_from <= known.age_from[-1] if np.isnan(known.age_to[-1]) else np.ones(len(fives), bool)
    shares = np.add.reduceat(model_pattern(fives).inflow, np.flatnonzero(kept), axis=1)
    return Pattern(AgeGroups(fives.age_from[kept], np.r_[fives.age_to[kept][:-1], known.age_to[-1]]), shares, shares)


def deterministic_pattern(history: History, total_in: Array) -> tuple[Pattern, list[str]]:
    """The model schedule, times and over the ratios of Eq. 15; with a notice if any had to be raised."""
    model = model_pattern(history.groups).inflow
    inflow = total_in[:, None] * model + history.net.mean(axis=0) / 2
    ratios = (inflow / total_in[:, None] / model).mean(axis=0)
    notices = []
    if (low := ratios < LEAST_RATIO).any():
        notices.append(
            f"Net losses at age {listed(np.array(history.groups.labels)[low])} are too large for the model schedule "
            f"(the ratio R falls to {ratios.min():.2f}), so R is held at {LEAST_RATIO} there. Check the fit at those "
            "ages; a larger migration rate m, or the Bayesian method, may suit better."
        )
    ratios = np.maximum(ratios, LEAST_RATIO)
    return Pattern(history.groups, model * ratios, model / ratios), notices


def draw_net(
    inflow: Array, outflow: Array, v: Array | None, rng: np.random.Generator, population: Array | None = None
) -> Array:
    """Net migration by draw and age (Eq. 22).

    With ``population`` it is a projection: the scatter is capped (Eq. 30), and each draw keeps its total (Eq. 31).
    """
    if v is None:
        return inflow - outflow
    scatter = np.sqrt((inflow + outflow) / v[:, None])
    if population is None:
        return inflow - outflow + scatter * rng.standard_normal(scatter.shape)
    scatter = np.minimum(scatter, population / 2)
    noise = scatter * rng.standard_normal(scatter.shape)
    return inflow - outflow + noise - unit(scatter) * noise.sum(axis=1, keepdims=True)


def summarise_net(net: Array, inflow: Array, outflow: Array) -> dict[str, Array]:
    """The columns that describe draws by age. ``net_migrants`` is the mean, so it adds up to the mean total."""
    quantiles = {"median": 0.5, "lower_80": 0.1, "upper_80": 0.9, "lower_95": 0.025, "upper_95": 0.975}
    ends = np.quantile(net, list(quantiles.values()), axis=0)
    if len(net) == 1:
        ends[1:] = np.nan
    flows = {"implied_in": inflow.mean(axis=0), "implied_out": outflow.mean(axis=0)}
    return {
        "net_migrants": flows["implied_in"] - flows["implied_out"],
        **dict(zip(quantiles, ends, strict=True)),
        **flows,
    }
