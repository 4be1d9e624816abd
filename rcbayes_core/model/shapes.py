"""The shapes that a component can have. ``stan/functions/curve.stan`` is the twin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rcbayes_core.types import Array

GROWTH_AGE = 85
"""In the peak form, the age at which the height of a late-life slope is given."""
_LARGEST_EXPONENT = 700.0


@dataclass(frozen=True)
class Shape:
    """A function of age. ``latex`` and ``text`` are its formula, with a numbered field for each parameter.

    ``code`` is its number in Stan. ``from_peak`` gives its parameters from the peak form's, in which the height is
    that at the place which ``height_at`` names. ``to_peak`` is the reverse.
    """

    code: int
    rates: Callable[..., Array]
    latex: str
    text: str
    height_at: str
    from_peak: Callable[..., tuple[Array, ...]] = lambda *parameters: parameters
    to_peak: Callable[..., tuple[Array, ...]] = lambda *parameters: parameters


def _hump(ages: Array, a: Array, alpha: Array, mu: Array, lam: Array) -> Array:
    since = ages - mu
    return a * np.exp(-alpha * since - np.exp(np.minimum(-lam * since, _LARGEST_EXPONENT)))


def _hump_from_peak(height: Array, alpha: Array, peak: Array, lam: Array) -> tuple[Array, ...]:
    ratio = alpha / lam
    return height * np.exp(ratio * (1 - np.log(ratio))), alpha, peak + np.log(ratio) / lam, lam


def _hump_to_peak(a: Array, alpha: Array, mu: Array, lam: Array) -> tuple[Array, ...]:
    ratio = alpha / lam
    return a * np.exp(-ratio * (1 - np.log(ratio))), alpha, mu - np.log(ratio) / lam, lam


# fmt: off
CONSTANT = Shape(0, lambda ages, c: c + np.zeros_like(ages), "{0}", "{0}", "at every age")
DECAY = Shape(1, lambda ages, a, alpha: a * np.exp(-alpha * ages), r"{0}\,e^{{-{1} x}}", "{0} exp(−{1}x)", "at age 0")
HUMP = Shape(2, _hump, r"{0}\,e^{{-{1}(x-{2})-e^{{-{3}(x-{2})}}}}", "{0} exp(−{1}(x − {2}) − exp(−{3}(x − {2})))",
             "of the peak", _hump_from_peak, _hump_to_peak)
GROWTH = Shape(3, lambda ages, a, lam: a * np.exp(lam * ages), r"{0}\,e^{{{1} x}}", "{0} exp({1}x)",
               f"at age {GROWTH_AGE}", lambda height, lam: (height * np.exp(-lam * GROWTH_AGE), lam),
               lambda a, lam: (a * np.exp(lam * GROWTH_AGE), lam))
# fmt: on
