"""One entry for each component of the curve (Rogers and Castro 1981). All that the project knows of it is here.

The student peak is that of Wilson (2010, doi:10.4054/DemRes.2010.23.8).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rcbayes_core.data.groups import Grouping
from rcbayes_core.model.priors import Prior
from rcbayes_core.model.shapes import CONSTANT, DECAY, GROWTH, HUMP, Shape

Role = Literal["height", "slope", "position", "growth"]
"""The curve is linear in a height. A slope is above zero; a position is an age; growth may have either sign."""

_LATEX = str.maketrans({"α": r"\alpha", "λ": r"\lambda", "μ": r"\mu"} | {chr(0x2080 + n): f"_{n}" for n in range(10)})


@dataclass(frozen=True)
class Parameter:
    """One Rogers-Castro parameter, for which ``peak_name`` stands in the peak form.

    ``default`` is the prior on that stand-in, and ``published`` the parameter's own in the ``rcbayes`` priors.
    ``slider`` is (lowest, highest, step), and starts at ``example``. The search for modes also tries the ``starts``.
    """

    name: str
    symbol: str
    role: Role
    peak_name: str
    default: Prior
    published: Prior
    slider: tuple[float, float, float]
    example: float
    label: str
    meaning: str
    starts: tuple[float, ...] = ()


@dataclass(frozen=True)
class Component:
    """One term of the curve. ``colour`` is from Okabe and Ito's colour-blind-safe set; ``noun`` stands in a sentence.

    ``is_supported`` says whether age groups with data can show it, and ``needs`` says the same in words. ``auto``
    chooses among those that are ``optional``. One with a ``source`` of its own is not part of the published model.
    """

    name: str
    label: str
    noun: str
    shape: Shape
    colour: str
    parameters: tuple[Parameter, ...]
    needs: str = ""
    is_supported: Callable[[Grouping], object] = lambda groups: True
    optional: bool = False
    source: str = ""

    @property
    def formula(self) -> str:
        """The term as plain text."""
        return self.shape.text.format(*(parameter.symbol for parameter in self.parameters))

    @property
    def latex(self) -> str:
        """The term in LaTeX."""
        return self.shape.latex.format(*(parameter.symbol.translate(_LATEX) for parameter in self.parameters))


def _normal(mean: float, sd: float) -> Prior:
    return Prior("normal", mean, sd)


# Rival modes mostly differ in what a minor hump is used for, so its position starts well beyond its prior too.
# fmt: off
COMPONENTS = {component.name: component for component in (
    Component("pre_working", "Childhood", "the childhood slope", DECAY, "#009E73", (
        Parameter("a1", "a₁", "height", "height1", Prior("gamma", 1.0, 3), _normal(0, 0.1), (0, 0.2, 0.001), 0.02,
                  "Childhood level", "How much the youngest children move, with their parents."),
        Parameter("alpha1", "α₁", "slope", "alpha1", Prior("lognormal", 0.1, 0.5), _normal(0, 1), (0, 1, 0.005), 0.1,
                  "Childhood decline", "How fast moving falls off as children grow."),
    ), "ages under 15", lambda groups: (groups.starts < 15).any()),
    Component("working", "Working age", "the working-age hump", HUMP, "#E69F00", (
        Parameter("a2", "a₂", "height", "height2", Prior("gamma", 2.2, 3), _normal(0, 0.1), (0, 0.4, 0.001), 0.06,
                  "Working-age level", "The size of the young-adult hump."),
        Parameter("alpha2", "α₂", "slope", "alpha2", Prior("lognormal", 0.115, 0.5), _normal(0, 1), (0, 1, 0.005), 0.1,
                  "Working-age decline", "How fast moving falls off after the young-adult peak."),
        Parameter("mu2", "μ₂", "position", "peak2", _normal(24, 4), _normal(25, 1), (10, 45, 0.1), 20,
                  "Working-age position",
                  "Slides the hump along the ages. The peak itself usually comes a few years later."),
        Parameter("lambda2", "λ₂", "slope", "lambda2", Prior("lognormal", 0.38, 0.65), _normal(0, 1), (0, 2, 0.005),
                  0.4, "Working-age rise", "How steeply moving rises as young people leave home."),
    ), "ages from 15 to 49", lambda groups: (groups.starts < 50).any() and groups.ages.max() >= 15),
    Component("student", "Student peak", "a student peak", HUMP, "#CC79A7", (
        Parameter("a5", "a₅", "height", "height5", Prior("gamma", 1.0, 3), _normal(0, 0.1), (0, 0.4, 0.001), 0.05,
                  "Student level", "The size of the spike of moves to college or university."),
        Parameter("alpha5", "α₅", "slope", "alpha5", Prior("lognormal", 1.0, 0.36), _normal(1, 0.4), (0, 4, 0.01), 1.0,
                  "Student decline", "How fast the student spike falls away."),
        Parameter("mu5", "μ₅", "position", "peak5", _normal(18.7, 0.8), _normal(18.4, 0.8), (15, 24, 0.1), 18.3,
                  "Student position", "Slides the student spike along the ages.", (18.7, 18, 20, 19, 22, 17)),
        Parameter("lambda5", "λ₅", "slope", "lambda5", Prior("lognormal", 1.5, 0.36), _normal(1.5, 0.6), (0, 5, 0.01),
                  1.6, "Student rise", "How steeply the student spike rises."),
    ), "single years of age from 16 to 22",
        lambda groups: np.isin(groups.starts[groups.years == 1], range(16, 23)).sum() >= 5,
        optional=True, source="Wilson 2010"),
    Component("retirement", "Retirement", "a retirement hump", HUMP, "#56B4E9", (
        Parameter("a3", "a₃", "height", "height3", Prior("gamma", 0.33, 3), _normal(0, 0.1), (0, 0.1, 0.001), 0.01,
                  "Retirement level", "The size of the hump of moves around retirement."),
        Parameter("alpha3", "α₃", "slope", "alpha3", Prior("lognormal", 0.2, 0.45), _normal(0, 1), (0, 1, 0.005), 0.25,
                  "Retirement decline", "How fast moving falls off after the retirement peak."),
        Parameter("mu3", "μ₃", "position", "peak3", _normal(64, 4), _normal(65, 1), (50, 85, 0.1), 65,
                  "Retirement position", "Slides the retirement hump along the ages.",
                  (64, 72, 55, 84, 46, 60, 78, 38)),
        Parameter("lambda3", "λ₃", "slope", "lambda3", Prior("lognormal", 0.3, 0.45), _normal(0, 1), (0, 2, 0.005), 0.4,
                  "Retirement rise", "How steeply moving rises towards retirement."),
    ), "three age groups from 50 to 79, one of them from 65",
        lambda groups: np.isin(groups.starts, range(50, 80)).sum() >= 3 and (groups.starts >= 65).any(), optional=True),
    Component("post_retirement", "Old age", "a rise in old age", GROWTH, "#D55E00", (
        Parameter("a4", "a₄", "height", "height4", Prior("gamma", 0.4, 3), _normal(0, 0.05), (0, 0.02, 0.00001), 0.0001,
                  "Old-age level", "The size of the late-life slope, traced back to age 0."),
        Parameter("lambda4", "λ₄", "growth", "lambda4", Prior("lognormal", 0.08, 0.4), _normal(0, 0.01),
                  (-0.02, 0.1, 0.001), 0.05, "Old-age rise",
                  "How fast moving grows late in life, towards family or care."),
    ), "two age groups from 70, one of them from 75",
        lambda groups: (groups.starts >= 70).sum() >= 2 and (groups.starts >= 75).any(), optional=True),
)}
BASELINE = Component("baseline", "Baseline", "the baseline", CONSTANT, "#8C8C8C", (
    Parameter("c", "c", "height", "floor", Prior("gamma", 0.4, 1.5), Prior("normal", 0, 0.1, from_lowest_rate=True),
              (0, 0.05, 0.0005), 0.003, "Baseline", "The level of moving that every age shares."),
))
# fmt: on

TERMS = {**COMPONENTS, BASELINE.name: BASELINE}
OPTIONAL = tuple(name for name, component in COMPONENTS.items() if component.optional)
