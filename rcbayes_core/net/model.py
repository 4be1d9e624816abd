"""The Bayesian flow-difference model (Eqs. 19 to 22): its priors, and its form for ``stan/net.stan``."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rcbayes_core.engines.base import NO_WARP, Target
from rcbayes_core.model.components import COMPONENTS
from rcbayes_core.model.curve import component_curves, curve
from rcbayes_core.model.forms import from_peaks, is_height
from rcbayes_core.model.links import EXPONENTIAL, LINEAR, Link, soft_link
from rcbayes_core.model.parameters import components_in
from rcbayes_core.model.priors import BoundedPrior, Prior
from rcbayes_core.model.program import parameter_data, rounded
from rcbayes_core.net.history import History
from rcbayes_core.types import Array

SIDES = ("in", "out")
_RETIREMENT = {name for each in COMPONENTS["retirement"].parameters for name in (each.name, each.peak_name)}
Quantity = tuple[BoundedPrior, Link]


def _share(mean: float, shape: float, knee: float, upper: float = 1) -> Quantity:
    return BoundedPrior(Prior("gamma", mean, shape), 0, upper), soft_link(0, upper, knee)


def _positive(family: str, first: float, second: float) -> Quantity:
    return BoundedPrior(Prior(family, first, second), 0), Link(EXPONENTIAL)


def _age(mean: float) -> Quantity:
    return BoundedPrior(Prior("normal", mean, 4)), Link(LINEAR, scale=2.0)


def _normal(mean: float, sd: float, lower: float, upper: float, knee: float) -> Quantity:
    return BoundedPrior(Prior("normal", mean, sd), lower, upper), soft_link(lower, upper, knee)


def _flat(upper: float, knee: float) -> Quantity:
    """For a quantity whose prior is uniform, or is added by ``paper_prior`` in the Stan program."""
    return _normal(0, 1e9, 0, upper, knee)


# Slopes have light right tails: a rise too steep for the age groups to show is a cliff that the sampler cannot cross.
# fmt: off
_DEFAULT = {
    "height1": _share(0.25, 3, 0.02), "alpha1": _positive("gamma", 0.1, 6),
    "alpha2": _positive("lognormal", 0.115, 0.5), "peak2": _age(24), "lambda2": _positive("gamma", 0.3, 8),
    "floor": _share(0.25, 2, 0.02),
    "height3": _share(0.06, 2, 0.006, math.inf), "alpha3": _positive("gamma", 0.2, 6),
    "peak3": _age(64), "lambda3": _positive("gamma", 0.22, 6),
    "v": _positive("lognormal", 0.1, 4),
}
_PAPER = {
    "a1": _flat(1, 0.05), "alpha1": _normal(0, 1, 0, 1, 1),
    "alpha2": _normal(0, 1, 0, 1, 1), "mu2": _normal(25, 2, 0, 55, 2), "lambda2": _flat(1, 1),
    "c": _flat(math.inf, 0.03),
    "a3": _flat(math.inf, 0.05), "alpha3": _normal(0, 1, 0, 1, 1),
    "mu3": _normal(63, 2, 55, 70, 2), "lambda3": _normal(0, 1, 0, 2, 2),
    "v": _flat(1, 1),
}
_PAPER_STARTS = {
    "a1": (0.2, 0.8), "alpha1": (0.05, 0.2), "alpha2": (0.06, 0.25), "mu2": (18, 27), "lambda2": (0.03, 0.25),
    "c": (0.01, 0.1), "a3": (0.05, 0.4), "alpha3": (0.1, 0.3), "mu3": (60, 66), "lambda3": (0.1, 0.4),
}
# fmt: on
PRIORS = {"default": _DEFAULT, "paper": _PAPER}
"""Each sampled quantity's prior and link, in the order of the Stan program. ``paper`` is the paper's Appendix A."""


@dataclass(frozen=True, eq=False)
class NetModel:
    """One area's posterior. ``retirement`` is the side with a retirement hump: ``in``, ``out`` or ``none``."""

    history: History
    total_in: Array
    total_out: Array
    retirement: str
    priors: str = "default"
    weight: float = 1.0

    @cached_property
    def quantities(self) -> dict[tuple[str, str], Quantity]:
        """What is sampled, by side and name."""
        *of_curve, (_, noise) = PRIORS[self.priors].items()
        found = {
            (side, name): quantity
            for side in SIDES
            for name, quantity in of_curve
            if side == self.retirement or name not in _RETIREMENT
        }
        return {**found, ("", "v"): noise}

    @property
    def rounding(self) -> float:
        """The variance that rounding adds to a count. The paper has none.

        Without it, a small area's many zeros are best explained by curves that vanish at those ages.
        """
        return 0.0 if self.priors == "paper" else self.history.rounding

    @property
    def target(self) -> Target:
        """What an engine samples."""
        history = self.history
        priors, links = zip(*self.quantities.values(), strict=True)
        data = {
            "n_ages": len(history.groups),
            "n_periods": len(history.periods),
            "ages": history.groups.points,
            "net": history.net.ravel(),
            "region": history.region.T.copy(),
            "population": history.population.T.copy(),
            "region_shares": self._age_shares("in"),
            "population_shares": self._age_shares("out"),
            "total_in": rounded(self.total_in),
            "total_out": rounded(self.total_out),
            "rounding": self.rounding,
            "weight": self.weight,
            "by_shares": int(self.priors == "default"),
            "K_in": sum(side == "in" for side, _ in self.quantities),
        }
        return Target("net", {**data, **NO_WARP, **parameter_data(links, [bounded.prior for bounded in priors])})

    def starts(self, count: int) -> Array:
        """Varied curves for the search for modes. They do not depend on the seed, so neither do the modes."""
        # The noise starts as wide as the data, so that no start is pulled at once into a narrow valley.
        flow = (self.total_in + self.total_out).mean() / len(self.history.groups)
        columns = []
        for index, ((_, name), (prior, link)) in enumerate(self.quantities.items()):
            shares = np.r_[0.5, np.random.default_rng(index).uniform(0.03, 0.97, count - 1)]
            if name == "v":
                values = np.full(count, min(flow / np.mean(self.history.net**2), 0.9 * prior.upper))
            elif self.priors == "paper":
                values = np.asarray(np.interp(shares, (0, 1), _PAPER_STARTS[name]))
            else:
                values = prior.quantile(shares)
            columns.append(link.position(rounded(values)))
        return np.stack(columns, axis=-1)

    def before(self, period: int) -> "NetModel":
        """The same model of the first so many periods."""
        seen = slice(period)
        return replace(
            self, history=self.history.select(seen), total_in=self.total_in[seen], total_out=self.total_out[seen]
        )

    def sampled(self, z: Array, side: str) -> dict[str, Array]:
        """One side's sampled quantities, for the last axis of ``z``. ``v`` belongs to the side with no name."""
        entries = enumerate(self.quantities.items())
        return {name: link.value(z[..., index]) for index, ((own, name), (_, link)) in entries if own == side}

    def values(self, z: Array, side: str) -> dict[str, Array]:
        """One side's Rogers-Castro parameters, scaled so that its curve's mean over the population at risk is 1."""
        sampled, ages, weights = self.sampled(z, side), self.history.groups.points, self._age_shares(side)
        if self.priors == "paper":
            lambda2 = sampled["alpha2"] + (2 - sampled["alpha2"]) * sampled["lambda2"]
            values = {**sampled, "a2": np.ones_like(lambda2), "lambda2": lambda2}
        else:
            rest, child = 1 - sampled["floor"], sampled["height1"]
            shares = {"a1": rest * child, "a2": rest * (1 - child), "a3": sampled.get("height3")}
            components = ("pre_working", "working", "retirement")[: 2 + (side == self.retirement)]
            values = from_peaks({**sampled, "height1": 1.0, "height2": 1.0, "height3": 1.0}, components, 1.0)  # type: ignore[dict-item]
            curves = component_curves(ages, values)
            for name, component in zip(shares, components_in(values), strict=False):
                values[name] = values[name] * shares[name] / (curves[component] @ weights)
        mean = curve(ages, values) @ weights
        return {name: value / mean if is_height(name) else value for name, value in values.items()}

    def report(self, z: Array) -> dict[str, Array]:
        """Every parameter, as ``in_a1`` and so on, then ``v``."""
        named = {f"{side}_{name}": value for side in SIDES for name, value in self.values(z, side).items()}
        return {**named, **self.sampled(z, "")}

    def _age_shares(self, side: str) -> Array:
        people = (self.history.region if side == "in" else self.history.population).sum(axis=0)
        return np.asarray(people / people.sum())
