"""The models that a fit is compared with: each differs from it in its components or in its likelihood."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rcbayes_core.analysis.refits import refuse_standard, settings_like
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.estimate import model_for
from rcbayes_core.fitting.selection import supported
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.components import COMPONENTS, OPTIONAL
from rcbayes_core.model.likelihoods import LIKELIHOODS, in_sentence
from rcbayes_core.model.parameters import FAMILIES, parameter_names
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.text import join_words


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


def name_of(fit: ScheduleFit) -> str:
    """A fit's name in a comparison."""
    return model_name(fit.components, fit.likelihood) + (", pooled" if fit.pooled else "")


def candidates(fit: ScheduleFit) -> Candidates:
    """The four families, each other component added or removed, and each other likelihood, as far as the data allow."""
    refuse_standard(fit)
    possible = {*supported(fit.model.observations), *fit.components}
    plans, left_out = {}, []
    if lacking := [part.label.lower() for name, part in COMPONENTS.items() if name not in possible]:
        left_out.append(f"These ages cannot show the {join_words(lacking)} component{'s' if len(lacking) > 1 else ''}.")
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


def _variations(fit: ScheduleFit, has_counts: bool) -> Iterator[tuple[set[str], str]]:
    own = set(fit.components)
    beyond_families = [name for name in OPTIONAL if not any(name in family for family in FAMILIES.values())]
    for family in FAMILIES.values():
        yield {*family, *own.intersection(beyond_families)}, fit.likelihood
    for name in beyond_families:
        yield own ^ {name}, fit.likelihood
    if has_counts:
        yield from ((own, likelihood) for likelihood in LIKELIHOODS)
