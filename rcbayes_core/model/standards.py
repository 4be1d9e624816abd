"""Standard schedules: the published ones, and those that ``benchmarks/standards.py`` fits to public data."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rcbayes_core.data.groups import LAST_AGE
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.model.curve import curve
from rcbayes_core.model.departures import matern
from rcbayes_core.model.parameters import FAMILIES, components_in, parameter_names
from rcbayes_core.model.straying import FROM_ELSEWHERE, FROM_THE_WHOLE, Straying
from rcbayes_core.types import Array

FITTED = Path(__file__).with_name("standards.json")
AGES = np.arange(LAST_AGE + 1.0)
NEAREST, WHOLE = "nearest", "whole"
_DOUBT_YEARS = 8
_LARGEST_LOG = 50

_SEVEN = {
    "Fundamental": (0.02, 0.1, 0.06, 0.1, 20, 0.4, 0.003),
    "Western standard, male": (0.0215, 0.105, 0.0694, 0.112, 20.04, 0.391, 0.0028),
    "Western standard, female": (0.0233, 0.107, 0.0766, 0.1436, 20.632, 0.4003, 0.0036),
    "Low dependency, male": (0.0128, 0.105, 0.0804, 0.112, 20.04, 0.391, 0.0028),
    "High dependency, male": (0.0303, 0.105, 0.0582, 0.112, 20.04, 0.391, 0.0028),
    "Young labour entry, male": (0.0215, 0.105, 0.0691, 0.112, 16.09, 0.391, 0.0028),
    "Old labour entry, male": (0.0215, 0.105, 0.0691, 0.112, 23.99, 0.391, 0.0028),
}
_R_EXPLORER = (0.09, 0.1, 0.2, 0.1, 21, 0.4, 0.02, 0.25, 67, 0.6, 0.01, 0, 0.01)


def _named(count: int, values: tuple[float, ...]) -> dict[str, float]:
    return dict(zip(parameter_names(FAMILIES[count]), map(float, values), strict=True))


STANDARD_SCHEDULES = {name: _named(7, values) for name, values in _SEVEN.items()}
STANDARD_SCHEDULES["Opening curve of R's explorer"] = _named(13, _R_EXPLORER)


@dataclass(frozen=True, repr=False)
class Standard:
    """An age pattern: ``log_rates`` at the `AGES`, each with the standard deviation of its own ``doubt``.

    ``parameters`` are those of the Rogers-Castro curve beneath it. Only a bundled standard has a ``credit``.
    """

    name: str
    parameters: Mapping[str, float] = field(hash=False)
    log_rates: tuple[float, ...]
    doubt: tuple[float, ...] = (0.0,) * len(AGES)
    of_shares: bool = False
    credit: str = ""

    def __repr__(self) -> str:
        return f"<Standard {self.name!r}>"

    @property
    def straying(self) -> Straying:
        """How far an area is expected to lie from it."""
        return FROM_ELSEWHERE if self.credit else FROM_THE_WHOLE

    @property
    def _quirks(self) -> Array:
        """What sets a bundled standard apart from the rest. Wide groups can match it where the area lacks them all."""
        if not self.credit or self.of_shares:
            return np.zeros(len(AGES))
        gaps = np.array(self.log_rates) - np.mean([each.log_rates for each in bundled_standards()], axis=0)
        return np.asarray(gaps - np.median(gaps))

    def rates(self, ages: ArrayLike) -> Array:
        """At any ages. They are held level after the last of the `AGES`."""
        return np.asarray(np.exp(np.interp(np.asarray(ages, dtype=float), AGES, self.log_rates)))

    def covariance(self, ages: Array, size: float = 1.0) -> Array:
        """Of the log rates of an area that strays ``size`` times as far as is usual."""
        doubt = np.interp(ages, AGES, self.doubt)
        quirks = np.interp(ages, AGES, self._quirks)
        return np.asarray(
            size**2 * self.straying.covariance(ages)
            + np.outer(quirks, quirks)
            + np.outer(doubt, doubt) * matern(ages, _DOUBT_YEARS)
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain values, which `from_dict` takes."""
        return {name: list(value) if isinstance(value, tuple) else value for name, value in vars(self).items()}

    @classmethod
    def from_dict(cls, contents: Mapping[str, Any]) -> Standard:
        """Checked, since it may come from a file."""
        try:
            given = {str(name): float(value) for name, value in contents["parameters"].items()}
            parameters = {name: given[name] for name in parameter_names(components_in(given))}
            numbers = np.array([contents["log_rates"], contents["doubt"]], dtype=float)
            is_sound = numbers.shape == (2, len(AGES)) and (np.abs(numbers) < _LARGEST_LOG).all()
            if is_sound and np.isfinite(list(parameters.values())).all():
                log_rates, doubt = map(tuple, numbers.tolist())
                of_shares, credit = bool(contents["of_shares"]), str(contents["credit"])
                return cls(str(contents["name"]), parameters, log_rates, doubt, of_shares, credit)
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            pass
        raise InputError("This is not a standard schedule. Give the name of a bundled one, a fit or a saved fit.")


@cache
def bundled_standards() -> tuple[Standard, ...]:
    """The published ones, the fundamental schedule first, and then the fitted ones."""
    published = []
    for name in _SEVEN:
        credit = "Rogers and Castro (1981)." if name == "Fundamental" else "United Nations (1992), from migest for R."
        values = STANDARD_SCHEDULES[name]
        published.append(Standard(name, values, tuple(np.log(curve(AGES, values)).round(4).tolist()), credit=credit))
    return (*published, *map(Standard.from_dict, json.loads(FITTED.read_text(encoding="utf-8"))))


def bundled_standard(name: str) -> Standard:
    """By its name, in any case and with any punctuation; or by the start of it, if that is enough.

    Examples
    --------
    >>> bundled_standard("student-town-arrivals"), bundled_standard("retirement area")
    (<Standard 'Student town, arrivals'>, <Standard 'Retirement area, arrivals'>)
    """

    def words(text: str) -> list[str]:
        return re.findall(r"[^\W_]+", text.casefold())

    wanted = words(name)
    found = [each for each in bundled_standards() if wanted and words(each.name)[: len(wanted)] == wanted]
    if len(found) != 1:
        raise unknown("standard", name, [f"“{each.name}”" for each in found or bundled_standards()])
    return found[0]
