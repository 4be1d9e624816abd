"""The two sets of quantities that priors are put on, and the way from either to the Rogers-Castro parameters.

The ``published`` form samples the Rogers-Castro parameters themselves. The ``peak`` form samples what the data show:
heights as multiples of the mean observed rate, and each hump by the age of its peak.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np

from rcbayes_core.model.parameters import COMPONENTS, PARAMETERS, names_of, parameter_names
from rcbayes_core.types import Array

Form = Literal["published", "peak"]

GROWTH_AGE = 85
"""In the peak form, the age at which the height of the late-life slope is given."""

NOISE_LABELS = {
    "dispersion": "Extra scatter, as a share of the rate",
    "sigma": "Scatter of the rates",
    "noise": "Scatter at the mean rate, as a share of that rate",
    "noise_power": "How scatter grows with the rate",
}


def sampled_name(parameter: str, form: Form) -> str:
    """What stands in for a Rogers-Castro parameter: in the peak form ``height2`` for ``a2``, ``peak2`` for ``mu2``."""
    if form == "published":
        return parameter
    stem, number = parameter[:-1], parameter[-1]
    return "floor" if parameter == "c" else {"a": "height", "mu": "peak"}.get(stem, stem) + number


def sampled_names(components: Iterable[str], form: Form) -> tuple[str, ...]:
    """The curve's sampled quantities, in the order that Stan takes them."""
    return tuple(sampled_name(name, form) for name in parameter_names(components))


def is_height(name: str) -> bool:
    """True for a quantity that the curve is linear in."""
    return name in ("c", "floor") or name[:-1] in ("a", "height")


def is_age(name: str) -> bool:
    """True for a hump's position."""
    return name[:-1] in ("mu", "peak")


def label_of(name: str) -> str:
    """Any parameter or sampled quantity, in plain words."""
    if name in PARAMETERS:
        return PARAMETERS[name].label
    if name in NOISE_LABELS:
        return NOISE_LABELS[name]
    if name == "floor":
        return "Baseline, over the mean rate"
    component = COMPONENTS[PARAMETERS[f"a{name[-1]}"].component]
    if is_age(name):
        return f"{component.label}: age of the peak"
    where = {"decay": "at age 0", "hump": "of the peak", "growth": f"at age {GROWTH_AGE}"}[component.shape]
    return f"{component.label}: height {where}, over the mean rate"


def from_peaks(sampled: Mapping[str, Array], components: Iterable[str], level: float) -> dict[str, Array]:
    """The Rogers-Castro parameters for quantities in the peak form, where the mean observed rate is ``level``."""
    values: dict[str, Array] = {}
    for component in components:
        names = names_of(component)
        height, *rest = (sampled[sampled_name(name, "peak")] for name in names)
        if COMPONENTS[component].shape == "hump":
            alpha, peak, lam = rest
            ratio = alpha / lam
            height, rest = height * np.exp(ratio * (1 - np.log(ratio))), [alpha, peak + np.log(ratio) / lam, lam]
        elif COMPONENTS[component].shape == "growth":
            height = height * np.exp(-rest[0] * GROWTH_AGE)
        values.update(zip(names, (height * level, *rest), strict=True))
    return {**values, "c": sampled["floor"] * level}
