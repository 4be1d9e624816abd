"""`Model`: observations, components, a likelihood and priors, with all that follows from them in NumPy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rcbayes_core.data.observations import Observations
from rcbayes_core.errors import InputError
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.forms import from_peaks, is_age, role_of, sampled_names
from rcbayes_core.model.likelihoods import Counts, Rates, growing_noise
from rcbayes_core.model.parameters import parameter_names
from rcbayes_core.model.prior_sets import PriorSet
from rcbayes_core.model.priors import BoundedPrior
from rcbayes_core.model.standards import Standard
from rcbayes_core.types import Array

Sampled = Mapping[str, Array]
"""Each of a model's `Model.names`, as arrays of one shape."""
_PUBLISHED_BOUNDS = {"height": (0.0, 1.0), "growth": (-math.inf, 0.05)}


@dataclass(frozen=True, eq=False)
class Model:
    """One posterior. ``level`` is the rate that heights in the peak form are multiples of."""

    observations: Observations
    components: tuple[str, ...]
    likelihood: str
    priors: PriorSet
    level: float
    sigma: float | None = None
    standard: Standard | None = None

    @property
    def by_peak(self) -> bool:
        """True in the peak form, and false in the published one."""
        return self.priors.form == "peak"

    @property
    def noise_names(self) -> tuple[str, ...]:
        """The likelihood's own sampled quantities."""
        if self.likelihood == "normal" and self.sigma is None:
            return ("noise", "noise_power") if self.by_peak else ("sigma",)
        return ("dispersion",) if self.likelihood == "negative-binomial" else ()

    @property
    def names(self) -> tuple[str, ...]:
        """Every sampled quantity, in the order that Stan takes them."""
        return sampled_names(self.components, self.priors.form) + self.noise_names

    @cached_property
    def bounded_priors(self) -> dict[str, BoundedPrior]:
        """The prior of each of `names`, as this model uses it."""
        lowest = float(np.nanmin(self.observations.rate)) / (self.level if self.by_peak else 1)
        bounded = {}
        for name in self.names:
            prior, (lower, upper) = self.priors[name], self._bounds(name)
            if prior.from_lowest_rate:
                prior = replace(prior, first=prior.first + lowest, from_lowest_rate=False)
            bounded[name] = BoundedPrior(prior, lower if prior.family == "normal" else max(lower, 0.0), upper)
        return bounded

    def check_priors(self) -> None:
        """Refuse a prior that lies outside its parameter's bounds."""
        for name, bounded in self.bounded_priors.items():
            if self.priors[name].family == "normal" and not bounded.mass > 1e-12:
                raise InputError(
                    f"The prior on {name}, {bounded.prior}, lies outside its range of {bounded.lower:g} to "
                    f"{bounded.upper:g}. Change that prior, leave out its component, or use the default priors."
                )

    def _bounds(self, name: str) -> tuple[float, float]:
        if self.by_peak:
            return (-math.inf if is_age(name) or name == "noise_power" else 0.0), math.inf
        if name == "mu3":
            return 0.0, float(self.observations.grouping.ages.max())
        return _PUBLISHED_BOUNDS.get(role_of(name), (0.0, math.inf))

    def values(self, sampled: Sampled) -> dict[str, Array]:
        """The curve's parameters on the Rogers-Castro scale."""
        if self.by_peak:
            return from_peaks(sampled, self.components, self.level)
        return {name: sampled[name] for name in parameter_names(self.components)}

    def noise(self, sampled: Sampled) -> dict[str, Array]:
        """The likelihood's parameters as they are reported: ``sigma`` is the noise at the mean rate, as a rate."""
        if "noise" not in self.noise_names:
            return {name: sampled[name] for name in self.noise_names}
        sigma = self.level * growing_noise(np.ones(()), sampled["noise"], sampled["noise_power"])
        return {"sigma": sigma, "noise_power": sampled["noise_power"]}

    def curves(self, sampled: Sampled) -> CurveDraws:
        """The Rogers-Castro curve of each draw."""
        return CurveDraws(self.values(sampled))

    def rates(self, sampled: Sampled) -> Array:
        """The curve's rate for every group, observed or not, on a new last axis."""
        return self.curves(sampled).over(self.observations.grouping)

    def scatter(self, sampled: Sampled, rates: Array | None = None) -> Counts | Rates:
        """The distribution of every group's observed rate. Pass `rates` if they are at hand."""
        rates = self.rates(sampled) if rates is None else rates
        noise = [np.asarray(sampled[name])[..., None] for name in self.noise_names]
        if self.likelihood != "normal":
            return Counts(rates, self.observations.exposure, noise[0] if noise else None)
        if len(noise) == 2:
            return Rates(rates, self.level * growing_noise(rates / self.level, noise[0], noise[1]))
        return Rates(rates, np.broadcast_to(noise[0] if noise else np.asarray(self.sigma), rates.shape))

    def log_likelihood(self, sampled: Sampled) -> Array:
        """The log density of each observed group, on a new last axis."""
        return self.scatter(sampled).log_density(self.observations.rate)[..., self.observations.seen]

    def log_prior(self, sampled: Sampled) -> dict[str, Array]:
        """The log prior density of each sampled quantity."""
        return {name: prior.log_density(sampled[name]) for name, prior in self.bounded_priors.items()}

    def prior_draws(self, count: int, rng: np.random.Generator) -> dict[str, Array]:
        """Draws of each sampled quantity from its prior."""
        return {name: prior.quantile(rng.uniform(size=count)) for name, prior in self.bounded_priors.items()}
