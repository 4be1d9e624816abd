"""One parameter's prior. ``stan/functions/priors.stan`` is its twin."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from rcbayes_core.errors import InputError, unknown
from rcbayes_core.model.distributions import DISTRIBUTIONS, Distribution
from rcbayes_core.types import Array

ARGUMENTS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "log_sd"),
    "gamma": ("mean", "shape"),
    "inverse_gamma": ("shape", "scale"),
}
"""Each family's two arguments. Stan numbers the families in this order."""


@dataclass(frozen=True, repr=False)
class Prior:
    """A prior distribution, cut off at its parameter's bounds.

    Parameters
    ----------
    family, first, second
        ``normal`` (mean, sd), ``lognormal`` (median, sd of the log), ``gamma`` (mean, shape) or
        ``inverse_gamma`` (shape, scale).
    from_lowest_rate
        Add the lowest observed rate to a normal's mean, as the published prior on ``c`` does.

    Examples
    --------
    >>> print(Prior("normal", 25, 1))
    normal(mean 25, sd 1)
    """

    family: str
    first: float
    second: float
    _: KW_ONLY
    from_lowest_rate: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.family, str) or self.family not in ARGUMENTS:
            raise unknown("prior family", self.family, ARGUMENTS)
        for field, name in zip(("first", "second"), ARGUMENTS[self.family], strict=True):
            value = getattr(self, field)
            is_number = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
            if not (is_number and abs(value) < 1e100):
                raise InputError(f"The {name} of a {self.family} prior is {value!r}. Give a finite number.")
            if value <= 0 and (self.family, name) != ("normal", "mean"):
                raise InputError(f"The {name} of a {self.family} prior is {value:g}. Give a number above 0.")
            object.__setattr__(self, field, float(value))
        if self.from_lowest_rate and self.family != "normal":
            raise InputError("Only a normal prior can be centred on the lowest rate. Remove from_lowest_rate.")

    def __repr__(self) -> str:
        shift = ", from_lowest_rate=True" if self.from_lowest_rate else ""
        return f"Prior({self.family!r}, {self.first!r}, {self.second!r}{shift})"

    def __str__(self) -> str:
        one, two = ARGUMENTS[self.family]
        centre = f"{self.first:g}"
        if self.from_lowest_rate:
            centre = "the lowest rate" + (f" {self.first:+g}" if self.first else "")
        return f"{self.family}({one} {centre}, {two} {self.second:g})"

    def widened(self, factor: float) -> Prior:
        """About ``factor`` times as wide around the same centre. A gamma keeps a shape of at least 1."""
        if self.family == "gamma":
            return replace(self, second=max(self.second / factor**2, min(self.second, 1.0)))
        if self.family == "inverse_gamma":
            return replace(self, first=self.first / factor**2, second=self.second / factor**2)
        return replace(self, second=self.second * factor)

    def to_dict(self) -> dict[str, Any]:
        """As it stands in a priors file."""
        entry = {"family": self.family, **dict(zip(ARGUMENTS[self.family], (self.first, self.second), strict=True))}
        return {**entry, "from_lowest_rate": True} if self.from_lowest_rate else entry

    @classmethod
    def from_dict(cls, entry: Mapping[str, Any]) -> Prior:
        """The reverse of `to_dict`."""
        family = entry.get("family")
        if not isinstance(family, str) or family not in ARGUMENTS:
            raise unknown("prior family", family, ARGUMENTS)
        one, two = ARGUMENTS[family]
        if set(entry) - {"family", "from_lowest_rate"} != {one, two}:
            raise InputError(f"A {family} prior takes {one} and {two}. Give both, and nothing else.")
        if not isinstance(shifted := entry.get("from_lowest_rate", False), bool):
            raise InputError(f"from_lowest_rate is {shifted!r}. Give true or false.")
        return cls(family, entry[one], entry[two], from_lowest_rate=shifted)


@dataclass(frozen=True)
class BoundedPrior:
    """A prior as one model uses it: centred on that model's data, and cut off at ``lower`` and ``upper``."""

    prior: Prior
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def _distribution(self) -> Distribution:
        return DISTRIBUTIONS[self.prior.family](self.prior.first, self.prior.second)

    @property
    def mass(self) -> float:
        """The share of the uncut distribution that lies within the bounds."""
        return float(np.ptp(self._distribution.cdf(np.array([self.lower, self.upper]))))

    def log_density(self, values: Any) -> Array:
        """The normalised log density."""
        values = np.asarray(values, dtype=float)
        inside = (values >= self.lower) & (values <= self.upper)
        return np.where(inside, self._distribution.log_density(values) - np.log(self.mass), -np.inf)

    def quantile(self, shares: Any) -> Array:
        """The values below which these shares of the prior lie."""
        start, end = self._distribution.cdf(np.array([self.lower, self.upper]))
        return np.clip(self._distribution.quantile(start + np.asarray(shares) * (end - start)), self.lower, self.upper)
