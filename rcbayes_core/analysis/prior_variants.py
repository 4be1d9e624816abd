"""The sets of priors that a fit is tested against."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace

from rcbayes_core.errors import InputError
from rcbayes_core.model.presets import PRESETS, PriorsLike, get_priors
from rcbayes_core.model.prior_sets import PriorSet
from rcbayes_core.model.priors import BoundedPrior, Prior

_FACTORS = {"wide": (2.0, "twice"), "narrow": (0.5, "half")}


def wider_and_narrower(priors: PriorSet) -> dict[str, PriorSet]:
    """A less and a more informative version of a set, with the same centres."""
    if priors == PRESETS["default"]:
        return {name: PRESETS[name] for name in ("default-wide", "default-narrow")}
    versions = [
        replace(
            priors,
            name=f"{priors.name}-{word}",
            priors={name: prior.widened(factor) for name, prior in priors.priors.items()},
            description=f"The fit's own priors, {times} as wide.",
        )
        for word, (factor, times) in _FACTORS.items()
    ]
    return {version.name: version for version in versions}


def in_family(prior: Prior, family: str) -> Prior:
    """A prior of another family with about the same centre and spread, as a place to start editing from."""
    low, centre, high = BoundedPrior(prior, 0.0).quantile([0.16, 0.5, 0.84])
    if not 0 < low < high < math.inf:
        low, centre, high = 0.5, 1.0, 1.5
    spread = (high - low) / 2
    shape = (centre / spread) ** 2
    arguments = {
        "normal": (centre, spread),
        "lognormal": (centre, math.log(high / low) / 2),
        "gamma": (centre, shape),
        "inverse_gamma": (shape + 2, centre * (shape + 1)),
    }[family]
    first, second = (float(f"{value:.3g}") for value in arguments)
    return Prior(family, first, second)


def named_sets(priors: PriorsLike | Iterable[PriorsLike]) -> dict[str, PriorSet]:
    """One set or several, each under a name of its own."""
    one = isinstance(priors, str | os.PathLike | PriorSet | Mapping) or not isinstance(priors, Iterable)
    sets = [get_priors(each) for each in ([priors] if one else priors)]  # type: ignore[arg-type, union-attr]
    if not sets:
        raise InputError("No priors are given. Give at least one set, or leave priors out.")
    names = [each.name for each in sets]
    return {
        f"{each.name} [{number}]" if names.count(each.name) > 1 else each.name: each
        for number, each in enumerate(sets, start=1)
    }
