"""How observations scatter around the curve. ``stan/functions/likelihood.stan`` is its twin."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, xlogy

from rcbayes_core.types import Array

LIKELIHOODS = {"poisson": "Poisson", "negative-binomial": "Negative binomial", "normal": "Normal"}
"""Each likelihood's name and label."""

_LARGEST_COUNT = 1e18


def in_sentence(likelihood: str) -> str:
    """A likelihood's label as it stands in the middle of a sentence."""
    return LIKELIHOODS[likelihood].lower().replace("poisson", "Poisson")


def growing_noise(rate: Array, noise: Array, power: Array) -> Array:
    """The standard deviation of a rate, where rates are multiples of their mean.

    The small constant lets a curve with no noise at all be fitted; the larger keeps the noise alive at rates near 0.
    """
    return np.asarray(1e-4 + noise * (rate + 0.05) ** power)


@dataclass(frozen=True, eq=False)
class Counts:
    """Poisson counts around ``rate * exposure``; negative binomial with a ``dispersion`` (one over root phi)."""

    rate: Array
    exposure: Array
    dispersion: Array | None = None

    @property
    def sd(self) -> Array:
        """The standard deviation of an observed rate."""
        extra = 0 if self.dispersion is None else (self.dispersion * self.rate) ** 2
        return np.asarray(np.sqrt(self.rate / self.exposure + extra))

    def residuals(self, observed: Array) -> Array:
        """Misses in standard deviations, on Anscombe's scale, where even small counts are near normal."""
        return np.asarray(1.5 * ((observed / self.rate) ** (2 / 3) - 1) * self.rate / self.sd)

    def log_density(self, observed: Array) -> Array:
        """The log probability of the counts behind these observed rates."""
        counts, expected = observed * self.exposure, self.rate * self.exposure
        shared = xlogy(counts, expected) - gammaln(counts + 1)
        if self.dispersion is None:
            return np.asarray(shared - expected)
        phi = 1 / (self.dispersion**2 + 1e-8)
        rising = gammaln(counts + phi) - gammaln(phi) - counts * np.log(phi)
        return np.asarray(shared + rising - (counts + phi) * np.log1p(expected / phi))

    def simulate(self, rng: np.random.Generator) -> Array:
        """One observed rate for each true one."""
        expected = self.rate * self.exposure
        if self.dispersion is not None:
            expected = rng.gamma(self.dispersion**-2.0, expected * self.dispersion**2)
        return np.asarray(rng.poisson(np.minimum(expected, _LARGEST_COUNT)) / self.exposure)


@dataclass(frozen=True, eq=False)
class Rates:
    """Normal rates around ``rate``, with standard deviation ``sd``."""

    rate: Array
    sd: Array

    def residuals(self, observed: Array) -> Array:
        """Misses in standard deviations."""
        return np.asarray((observed - self.rate) / self.sd)

    def log_density(self, observed: Array) -> Array:
        """The log density of these observed rates."""
        return np.asarray(-0.5 * ((observed - self.rate) / self.sd) ** 2 - np.log(self.sd * np.sqrt(2 * np.pi)))

    def simulate(self, rng: np.random.Generator) -> Array:
        """One observed rate for each true one. As the model has it, that can be negative."""
        return np.asarray(self.rate + self.sd * rng.standard_normal(self.rate.shape))
