"""The one table of components and parameters. Validation, Stan data, sliders and help text all come from it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from rcbayes_core.errors import InputError, unknown


@dataclass(frozen=True)
class Component:
    """One term of the curve. ``colour`` is from Okabe and Ito's colour-blind-safe set; ``term`` is LaTeX."""

    name: str
    label: str
    shape: Literal["decay", "hump", "growth", "constant"]
    colour: str
    term: str


@dataclass(frozen=True)
class Parameter:
    """One Rogers-Castro parameter. ``slider`` is (lowest, highest, step); ``example`` is where a slider starts."""

    name: str
    symbol: str
    component: str
    bounds: tuple[float, float]
    slider: tuple[float, float, float]
    example: float
    label: str
    meaning: str


def _hump_term(n: int) -> str:
    return rf"a_{n}\,e^{{-\alpha_{n}(x-\mu_{n})-e^{{-\lambda_{n}(x-\mu_{n})}}}}"


COMPONENTS = {
    component.name: component
    for component in (
        Component("pre_working", "Childhood", "decay", "#009E73", r"a_1\,e^{-\alpha_1 x}"),
        Component("working", "Working age", "hump", "#E69F00", _hump_term(2)),
        Component("student", "Student peak", "hump", "#CC79A7", _hump_term(5)),
        Component("retirement", "Retirement", "hump", "#56B4E9", _hump_term(3)),
        Component("post_retirement", "Old age", "growth", "#D55E00", r"a_4\,e^{\lambda_4 x}"),
    )
}
BASELINE = Component("baseline", "Baseline", "constant", "#8C8C8C", "c")

_POSITIVE = (0.0, math.inf)
_ANY = (-math.inf, math.inf)

# fmt: off
PARAMETERS = {parameter.name: parameter for parameter in (
    Parameter("a1", "a₁", "pre_working", _POSITIVE, (0, 0.2, 0.001), 0.02, "Childhood level",
              "How much the youngest children move, with their parents."),
    Parameter("alpha1", "α₁", "pre_working", _POSITIVE, (0, 1, 0.005), 0.1, "Childhood decline",
              "How fast moving falls off as children grow."),
    Parameter("a2", "a₂", "working", _POSITIVE, (0, 0.4, 0.001), 0.06, "Working-age level",
              "The size of the young-adult hump."),
    Parameter("alpha2", "α₂", "working", _POSITIVE, (0, 1, 0.005), 0.1, "Working-age decline",
              "How fast moving falls off after the young-adult peak."),
    Parameter("mu2", "μ₂", "working", _ANY, (10, 45, 0.1), 20, "Working-age position",
              "Slides the hump along the ages. The peak itself usually comes a few years later."),
    Parameter("lambda2", "λ₂", "working", _POSITIVE, (0, 2, 0.005), 0.4, "Working-age rise",
              "How steeply moving rises as young people leave home."),
    Parameter("a5", "a₅", "student", _POSITIVE, (0, 0.4, 0.001), 0.05, "Student level",
              "The size of the spike of moves to college or university."),
    Parameter("alpha5", "α₅", "student", _POSITIVE, (0, 4, 0.01), 1.0, "Student decline",
              "How fast the student spike falls away."),
    Parameter("mu5", "μ₅", "student", _ANY, (15, 24, 0.1), 18.3, "Student position",
              "Slides the student spike along the ages."),
    Parameter("lambda5", "λ₅", "student", _POSITIVE, (0, 5, 0.01), 1.6, "Student rise",
              "How steeply the student spike rises."),
    Parameter("a3", "a₃", "retirement", _POSITIVE, (0, 0.1, 0.001), 0.01, "Retirement level",
              "The size of the hump of moves around retirement."),
    Parameter("alpha3", "α₃", "retirement", _POSITIVE, (0, 1, 0.005), 0.25, "Retirement decline",
              "How fast moving falls off after the retirement peak."),
    Parameter("mu3", "μ₃", "retirement", _ANY, (50, 85, 0.1), 65, "Retirement position",
              "Slides the retirement hump along the ages."),
    Parameter("lambda3", "λ₃", "retirement", _POSITIVE, (0, 2, 0.005), 0.4, "Retirement rise",
              "How steeply moving rises towards retirement."),
    Parameter("a4", "a₄", "post_retirement", _POSITIVE, (0, 0.02, 0.00001), 0.0001, "Old-age level",
              "The size of the late-life slope, traced back to age 0."),
    Parameter("lambda4", "λ₄", "post_retirement", _ANY, (-0.02, 0.1, 0.001), 0.05, "Old-age rise",
              "How fast moving grows late in life, towards family or care."),
    Parameter("c", "c", "baseline", _POSITIVE, (0, 0.05, 0.0005), 0.003, "Baseline",
              "The level of moving that every age shares."),
)}
# fmt: on

FAMILIES = {
    7: ("pre_working", "working"),
    9: ("pre_working", "working", "post_retirement"),
    11: ("pre_working", "working", "retirement"),
    13: ("pre_working", "working", "retirement", "post_retirement"),
}


def names_of(component: str) -> tuple[str, ...]:
    """One component's parameters, in the order (a, alpha, mu, lambda)."""
    return tuple(name for name, parameter in PARAMETERS.items() if parameter.component == component)


def parameter_names(components: Iterable[str]) -> tuple[str, ...]:
    """The parameters of a curve with these components, ending with ``c``."""
    wanted = {*components, BASELINE.name}
    return tuple(name for name, parameter in PARAMETERS.items() if parameter.component in wanted)


def parse_components(components: int | str | Iterable[str]) -> tuple[str, ...]:
    """Component names in the table's order, from 7, 9, 11 or 13, from names, or from a comma-separated list."""
    parts = components if isinstance(components, Iterable) and not isinstance(components, str) else [components]
    words = [word.strip() for part in parts for word in str(part).split(",") if word.strip()]
    families = {str(count): names for count, names in FAMILIES.items()}
    chosen: set[str] = set()
    for word in words:
        if word not in families and word not in COMPONENTS:
            raise unknown("component", word, ["auto", *families, *COMPONENTS])
        chosen.update(families.get(word, [word]))
    return tuple(name for name in COMPONENTS if name in chosen)


def components_in(values: Mapping[str, object]) -> tuple[str, ...]:
    """The components that ``values`` describes. Each must be given whole, and every name must be known."""
    for name in values:
        if name not in PARAMETERS:
            raise unknown("parameter", name, PARAMETERS)
    present = tuple(component for component in COMPONENTS if any(name in values for name in names_of(component)))
    for component in present:
        if missing := [name for name in names_of(component) if name not in values]:
            raise InputError(
                f"The {component} component lacks {', '.join(missing)}. "
                f"Give all of {', '.join(names_of(component))}, or none."
            )
    return present


def check_values(values: Mapping[str, float]) -> dict[str, float]:
    """One curve's parameters as floats, after checking names, completeness and bounds."""
    components_in(values)
    checked = {}
    for name, value in values.items():
        try:
            checked[name] = float(value)
        except (TypeError, ValueError):
            raise InputError(f"Parameter {name} is {value!r}. Give a number.") from None
        if not math.isfinite(checked[name]):
            raise InputError(f"Parameter {name} is {value}. Give a finite number.")
        if checked[name] < (lowest := PARAMETERS[name].bounds[0]):
            raise InputError(f"Parameter {name} is {value}. Give a value of at least {lowest:g}.")
    return checked
