"""From the sampler's unconstrained scale to a parameter's own. ``stan/functions/links.stan`` is its twin.

A link changes how easily the sampler moves, and never the posterior.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcbayes_core.types import Array

LINEAR, EXPONENTIAL, SOFT, CLAMPED = 1, 2, 3, 4
_MARGIN = 1e-6


@dataclass(frozen=True)
class Link:
    """``origin + scale * g(z)``, where ``kind`` chooses ``g``."""

    kind: int
    origin: float = 0.0
    scale: float = 1.0
    span: float = 0.0

    def value(self, z: Any) -> Array:
        """The parameter at ``z``."""
        if self.kind == LINEAR:
            unit = z
        elif self.kind == EXPONENTIAL:
            unit = np.exp(z)
        else:
            unit = np.logaddexp(0, z) - (np.logaddexp(0, z - self.span) if self.kind == CLAMPED else 0)
        return np.asarray(self.origin + self.scale * unit)

    def position(self, value: Any) -> Array:
        """The ``z`` that gives ``value``, which is first moved inside the bounds."""
        unit = (np.asarray(value, dtype=float) - self.origin) / self.scale
        if self.kind == LINEAR:
            return unit
        unit = np.maximum(unit, _MARGIN)
        if self.kind == EXPONENTIAL:
            return np.log(unit)
        if self.kind == SOFT:
            return unit + np.log(-np.expm1(-unit))
        unit = np.minimum(unit, self.span * (1 - _MARGIN))
        return unit + np.log(-np.expm1(-unit)) - np.log(-np.expm1(unit - self.span))


def soft_link(lower: float, upper: float, knee: float) -> Link:
    """Linear between the bounds, and bending away within about ``knee`` of each that is finite."""
    if math.isinf(upper):
        return Link(LINEAR, scale=knee) if math.isinf(lower) else Link(SOFT, lower, knee)
    return Link(SOFT, upper, -knee) if math.isinf(lower) else Link(CLAMPED, lower, knee, (upper - lower) / knee)
