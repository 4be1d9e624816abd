"""The models that a fit is compared with: each differs from it in its components or in its likelihood."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rcbayes_core.analysis.refits import settings_like
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.selection import OPTIONAL, supported
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.likelihoods import LIKELIHOODS, in_sentence
from rcbayes_core.model.parameters import COMPONENTS, FAMILIES, parameter_names
from rcbayes_core.text import join_words

if TYPE_CHECKING:
    from rcbayes_core.fitting.result import Fit


@dataclass(frozen=True)
class Candidates:
    """The settings to fit, by name; and why others are left out, in sentences."""

    plans: dict[str, FitSettings]
    left_out: tuple[str, ...]


def model_name(components: Sequence[str], likelihood: str) -> str:
    """As in ``11 parameters (retirement), Poisson``."""
    parts = [COMPONENTS[name].label.lower() for name in components if name in OPTIONAL]
    parts += [f"no {part.label.lower()}" for name, part in COMPONENTS.items() if name not in (*OPTIONAL, *components)]
    return f"{len(parameter_names(components))} parameters ({', '.join(parts) or 'basic'}), {in_sentence(likelihood)}"


def name_of(fit: Fit) -> str:
    """A fit's name in a comparison."""
    return model_name(fit.components, fit.likelihood) + ", pooled" * fit.pooled


def candidates(fit: Fit) -> Candidates:
    """The four families, the student peak added or removed, and each other likelihood, as far as the data allow."""
    from rcbayes_core.fitting.fit import model_for

    possible = {*supported(fit.model.observations), *fit.components}
    plans, left_out = {}, []
    if lacking := [part.label.lower() for name, part in COMPONENTS.items() if name not in possible]:
        left_out.append(f"These ages cannot show the {join_words(lacking)} component{'s' * (len(lacking) > 1)}.")
    has_counts = not np.isnan(fit.model.observations.exposure).any()
    if not has_counts:
        left_out.append("The Poisson and negative binomial likelihoods need counts, and this table has rates alone.")
    for components, likelihood in _variations(fit, has_counts):
        if not (kept := [name for name in COMPONENTS if name in components and name in possible]):
            continue
        name, settings = model_name(kept, likelihood), settings_like(fit, components=kept, likelihood=likelihood)
        try:
            model_for(fit.schedule, settings)
        except InputError as error:
            left_out.append(f"{name}: {str(error).split('. ')[0].removesuffix('.')}.")
        else:
            plans[name] = settings
    plans.pop(name_of(fit), None)
    return Candidates(plans, tuple(dict.fromkeys(left_out)))


def _variations(fit: Fit, has_counts: bool) -> Iterator[tuple[set[str], str]]:
    own = set(fit.components)
    for family in FAMILIES.values():
        yield {*family, *(own & {"student"})}, fit.likelihood
    yield own ^ {"student"}, fit.likelihood
    for likelihood in LIKELIHOODS if has_counts else ():
        yield own, likelihood
