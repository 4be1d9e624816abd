"""The curve being drawn by hand: its values, its link, and the ranges that its sliders and its axis need."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from ipaddress import ip_address
from string import digits
from urllib.parse import urlsplit

import numpy as np
import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.model.components import BASELINE, COMPONENTS
from rcbayes_core.model.curve import component_curves, curve
from rcbayes_core.model.parameters import PARAMETERS, check_values, components_in, names_of, parameter_names

MAX_AGES = (80, 120)
USUAL_MAX_AGE = 100

Range = tuple[float, float, float]

_LEVELS = {names_of(component)[0] for component in (*COMPONENTS, BASELINE.name)}
_USUAL_PEAK = 0.04
_LARGEST = 1e12
_PINNED = "pin_"
_STEMS = {name.rstrip(digits) for name in (*PARAMETERS, "max_age")}
_AFTER_A_LINK = ".,;:!?)]}>'\"”’ "


@dataclass(frozen=True)
class Sketch:
    """A curve. ``settings`` has every parameter, so that a component that is switched off keeps its values."""

    settings: Mapping[str, float]
    components: tuple[str, ...]
    ranges: Mapping[str, Range]
    max_age: int = USUAL_MAX_AGE

    @classmethod
    def of(cls, values: Mapping[str, float], max_age: int = USUAL_MAX_AGE) -> Sketch:
        """A sketch of exactly these values, with sliders to suit their scale."""
        values = {"c": 0.0, **check_values(values)}
        peak = _checked_peak(values)
        usual = peak < 1 / _LARGEST or _USUAL_PEAK / 8 < peak < _USUAL_PEAK * 8
        level = 1.0 if usual else 10.0 ** round(math.log10(peak / _USUAL_PEAK))
        settings, ranges = {}, {}
        for name, parameter in PARAMETERS.items():
            scale = level if name in _LEVELS else 1.0
            low, high, step = (_tidy(end * scale) for end in parameter.slider)
            settings[name] = values.get(name, _tidy(parameter.example * scale))
            ranges[name] = _reaching((low, high, step), settings[name], name in _LEVELS)
        return cls(settings, components_in(values), ranges, max_age)

    @property
    def values(self) -> dict[str, float]:
        """The parameters of the components that are on."""
        return {name: self.settings[name] for name in parameter_names(self.components)}

    def with_value(self, name: str, value: float) -> Sketch:
        """The sketch with one parameter changed. A slider widens only if it must, so it never shifts under the hand."""
        settings = {**self.settings, **check_values({**self.settings, name: value})}
        _checked_peak(settings)
        low, high, _ = self.ranges[name]
        span = self.ranges[name] if low <= value <= high else _reaching(self.ranges[name], value, False)
        return replace(self, settings=settings, ranges={**self.ranges, name: span})

    def changed(self, settings: Mapping[str, float], components: Collection[str]) -> Sketch:
        """The sketch with these parameters and ``max_age``, and with just these components on."""
        sketch = replace(self, components=tuple(name for name in COMPONENTS if name in components))
        for name, value in settings.items():
            if name == "max_age":
                sketch = replace(sketch, max_age=_max_age(str(value)))
            elif value != self.settings.get(name):
                sketch = sketch.with_value(name, value)
        return sketch

    def to_query(self, pinned: Mapping[str, float] | None = None) -> dict[str, str]:
        """The sketch, after any ``pinned`` curve, as the query of an address, to full precision."""
        query = {"max_age": str(self.max_age)} if self.max_age != USUAL_MAX_AGE else {}
        values = {_PINNED + name: value for name, value in (pinned or {}).items()} | self.values
        return query | {name: repr(value).removesuffix(".0") for name, value in values.items()}

    @classmethod
    def from_query(cls, query: Mapping[str, str]) -> Sketch | None:
        """The sketch in an address; None if it holds no curve. Raises `InputError` if it is mangled.

        What other sites add to a link is passed over, and so is the punctuation of a sentence that ends with it.
        """
        given = {name: text.rstrip(_AFTER_A_LINK) for name, text in query.items() if _is_ours(name)}
        if not given:
            return None
        max_age = _max_age(given.pop("max_age", str(USUAL_MAX_AGE)))
        values = check_values({name: x for name, x in given.items() if not name.startswith(_PINNED)})  # type: ignore[misc]
        if "c" not in values:  # it comes last in a link, so this one has lost its end
            raise InputError("It stops before its last parameter, c. Copy the whole address.")
        return cls.of(values, max_age)

    def equation(self) -> str:
        """The formula in LaTeX, with only the active terms, each in its component's colour."""
        parts = [*(COMPONENTS[name] for name in self.components), BASELINE]
        terms = [rf"\textcolor{{{part.colour}}}{{\boldsymbol{{{part.latex}}}}}" for part in parts]
        return "m(x) = " + " + ".join(terms)

    def rates(self) -> pd.DataFrame:
        """The rate at each single age, and each component's part of it."""
        ages = np.arange(self.max_age + 1)
        return pd.DataFrame({"age": ages, "rate": curve(ages, self.values), **component_curves(ages, self.values)})

    def parameters(self) -> pd.DataFrame:
        """The active parameters, by name and in plain words."""
        rows = [(name, value, PARAMETERS[name].label) for name, value in self.values.items()]
        return pd.DataFrame(rows, columns=["name", "value", "label"])


def _is_ours(name: str) -> bool:
    return name.lower().removeprefix(_PINNED).rstrip(digits) in _STEMS


def pinned_in(query: Mapping[str, str]) -> dict[str, float] | None:
    """The pinned curve in an address, if any."""
    pinned = Sketch.from_query({name.removeprefix(_PINNED): x for name, x in query.items() if name.startswith(_PINNED)})
    return pinned.values if pinned else None


def is_local(url: str) -> bool:
    """Whether an address leads each reader to their own computer."""
    host = urlsplit(url).hostname or ""
    try:
        return ip_address(host).is_loopback or ip_address(host).is_unspecified
    except ValueError:
        return host.rpartition(".")[2] == "localhost"


def axis_top(highest: float, previous: float | None = None) -> float:
    """The top of the rate axis. It stays as it was until the curve outgrows it or shrinks to a sliver of it."""
    if previous is not None and (previous / 6 <= highest <= previous * 0.97 or highest <= 0):
        return previous
    return _round_up(highest * (1.2 if previous is None else 1.5)) if highest > 1e-300 else _USUAL_PEAK


def _max_age(text: str) -> int:
    if text not in map(str, range(MAX_AGES[0], MAX_AGES[1] + 1)):
        raise InputError(f"The maximum age is {text!r}. Give a whole age from {MAX_AGES[0]} to {MAX_AGES[1]}.")
    return int(text)


def _checked_peak(values: Mapping[str, float]) -> float:
    """The curve's highest rate before old age, after checking that all of it can be drawn."""
    with np.errstate(all="ignore"):
        rates = curve(np.arange(0, MAX_AGES[1] + 0.1, 0.25), values)
    if not (np.isfinite(rates).all() and max(map(abs, values.values())) < _LARGEST):
        raise InputError("These values make the curve too large to draw. Give smaller ones.")
    return float(rates[: len(rates) // 2].max())


def _tidy(value: float) -> float:
    return float(f"{value:.6g}")


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return _tidy(decade * next(m for m in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12) if m * decade >= value))


def _reaching(usual: Range, value: float, narrow: bool) -> Range:
    """A slider's range, widened to hold ``value``, or with ``narrow`` drawn in on a value below its first steps."""
    low, high, step = usual
    if value > high:
        high = _round_up(value * 1.5)
    elif value < low:
        low = -_round_up(-value * 1.5) if value < 0 else 0.0
    elif narrow and 1e-30 < value < 3 * step:
        high = _round_up(value * 5)
    else:
        return usual
    return low, high, _tidy(10.0 ** math.floor(math.log10((high - low) / 100)))
