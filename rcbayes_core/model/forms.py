"""The two sets of quantities that priors are put on, and the way from either to the Rogers-Castro parameters.

The ``published`` form samples the Rogers-Castro parameters themselves. The ``peak`` form samples what the data show:
heights as multiples of the mean observed rate, and each hump by the age of its peak.
"""

from collections.abc import Iterable, Mapping
from typing import Literal

from rcbayes_core.model.components import BASELINE, TERMS
from rcbayes_core.model.parameters import COMPONENT_OF, PARAMETERS, names_of, parameter_names
from rcbayes_core.types import Array

Form = Literal["published", "peak"]


NOISE_LABELS = {
    "dispersion": "Extra scatter, as a share of the rate",
    "sigma": "Scatter of the rates",
    "noise": "Scatter at the mean rate, as a share of that rate",
    "noise_power": "How scatter grows with the rate",
}


_BY_EITHER_NAME = {**{parameter.peak_name: parameter for parameter in PARAMETERS.values()}, **PARAMETERS}


def sampled_names(components: Iterable[str], form: Form) -> tuple[str, ...]:
    """The curve's sampled quantities, in the order that Stan takes them."""
    return tuple(name if form == "published" else PARAMETERS[name].peak_name for name in parameter_names(components))


def role_of(name: str) -> str:
    """The role of a sampled quantity in either form; ``noise`` for the likelihood's own."""
    return _BY_EITHER_NAME[name].role if name in _BY_EITHER_NAME else "noise"


def is_height(name: str) -> bool:
    """True for a quantity that the curve is linear in."""
    return role_of(name) == "height"


def is_age(name: str) -> bool:
    """True for a hump's position."""
    return role_of(name) == "position"


def label_of(name: str) -> str:
    """Any parameter or sampled quantity, in plain words."""
    if name in PARAMETERS:
        return PARAMETERS[name].label
    if name in NOISE_LABELS:
        return NOISE_LABELS[name]
    component = COMPONENT_OF[_BY_EITHER_NAME[name].name]
    if component is BASELINE:
        return "Baseline, over the mean rate"
    if is_age(name):
        return f"{component.label}: age of the peak"
    return f"{component.label}: height {component.shape.height_at}, over the mean rate"


def from_peaks(sampled: Mapping[str, Array], components: Iterable[str], level: float) -> dict[str, Array]:
    """The Rogers-Castro parameters for quantities in the peak form, where the mean observed rate is ``level``."""
    values: dict[str, Array] = {}
    for name in (*components, BASELINE.name):
        term = TERMS[name]
        height, *rest = term.shape.from_peak(*(sampled[parameter.peak_name] for parameter in term.parameters))
        values.update(zip(names_of(name), (height * level, *rest), strict=True))
    return values


def to_peaks(values: Mapping[str, Array], components: Iterable[str], level: float) -> dict[str, Array]:
    """The reverse of `from_peaks`."""
    sampled: dict[str, Array] = {}
    for name in (*components, BASELINE.name):
        term = TERMS[name]
        height, *rest = term.shape.to_peak(*(values[parameter.name] for parameter in term.parameters))
        sampled.update(zip((p.peak_name for p in term.parameters), (height / level, *rest), strict=True))
    return sampled
