"""What to try when a fit has not converged, or does not describe its data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from rcbayes_core.analysis.convergence import worst_first
from rcbayes_core.analysis.refits import settings_like
from rcbayes_core.analysis.residuals import scatter_ratio
from rcbayes_core.fitting.selection import supported
from rcbayes_core.fitting.settings import FitSettings, Sampler
from rcbayes_core.model.components import COMPONENTS, OPTIONAL
from rcbayes_core.model.parameters import COMPONENT_OF
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.summaries.schedule import ScheduleFit

_NEARLY_THERE = 1.05
"""Below this R-hat the chains are slow rather than apart, and a longer run can be expected to help."""
_LONGEST_RUN = 16_000
_OVERDISPERSED = 1.2
_STUDENT_AGES = (17, 20)


@dataclass(frozen=True)
class Remedy:
    """One thing to try: ``fit(schedule, **remedy.settings.as_arguments())``."""

    label: str
    reason: str
    settings: FitSettings


def for_the_sampler(fit: ScheduleFit, parameters: pd.DataFrame) -> Iterator[Remedy]:
    """For a fit that did not converge, the most promising first."""
    sampler, standard = fit.settings.sampler, Sampler()
    if sampler.starts != standard.starts or not sampler.ladder or sampler.chains < 2 or sampler.draws < standard.draws:
        yield Remedy(
            "Use the standard sampler settings",
            "They start four chains near the best curves, and try again more carefully if a check fails.",
            settings_like(fit, sampler=replace(standard, draws=max(standard.draws, sampler.draws))),
        )
        return  # until that has been tried, nothing speaks against the model
    yield from _more_scatter(fit)
    yield from _default_priors(fit, "They are easier to sample, and suit rates on any scale.")
    last = [*_longer_run(fit), *_fewer_components(fit, parameters)]
    yield from last if fit.diagnostics.max_rhat < _NEARLY_THERE else reversed(last)


def for_the_curve(fit: ScheduleFit, residuals: pd.DataFrame) -> Iterator[Remedy]:
    """For a converged curve that misses its data."""
    possible = supported(fit.model.observations)
    spike = residuals["outside"] & (residuals["residual"] > 0) & residuals["age_from"].between(*_STUDENT_AGES)
    if spike.any() and "student" in possible and "student" not in fit.components:
        yield Remedy(
            "Add a student peak",
            "The data rise above the band at the ages when people leave for college.",
            settings_like(fit, components=[*fit.components, "student"]),
        )
    if fit.departures is None:
        yield Remedy(
            "Allow departures from the curve",
            "The fit then follows the data where they are strong, and keeps to the curve where they are thin.",
            settings_like(fit, departures=True),
        )
    if not fit.choice and set(possible) - set(fit.components):
        yield Remedy(
            "Let the data choose the components",
            "A part of the curve may be missing.",
            settings_like(fit, components="auto"),
        )
    yield from _more_scatter(fit)
    yield from _default_priors(fit, "The present ones may be holding the curve away from the data.")


def for_the_priors(fit: ScheduleFit) -> Iterator[Remedy]:
    """For a fit whose priors do not suit its data, or are all that shapes a component."""
    possible = supported(fit.model.observations)
    kept = [name for name in fit.components if name in possible]
    if kept and kept != fit.components:
        yield Remedy(
            "Drop what these ages cannot show",
            "The curve then rests on the data.",
            settings_like(fit, components=kept),
        )
    else:
        yield from _default_priors(fit, "They suit rates on any scale.")


def _more_scatter(fit: ScheduleFit) -> Iterator[Remedy]:
    if fit.model.noise_names or not scatter_ratio(fit) > _OVERDISPERSED:
        return
    if fit.likelihood == "poisson":
        reason = "The negative binomial lets counts scatter more than chance alone would, as real ones do."
        yield Remedy("Allow overdispersion", reason, settings_like(fit, likelihood="negative-binomial"))
    else:
        reason = "The data scatter more than the given sigma allows."
        yield Remedy("Estimate the noise", reason, settings_like(fit, sigma=None))


def _default_priors(fit: ScheduleFit, reason: str) -> Iterator[Remedy]:
    if fit.settings.priors != PRESETS["default"]:
        yield Remedy("Use the default priors", reason, settings_like(fit, priors="default"))


def _longer_run(fit: ScheduleFit) -> Iterator[Remedy]:
    sampler, last = fit.settings.sampler, fit.diagnostics.history[-1]
    if (draws := min(max(2 * last.draws, Sampler().draws), _LONGEST_RUN)) > last.draws:
        care = max(last.adapt_delta, 0.99) if last.divergences else sampler.adapt_delta
        longer = replace(sampler, draws=draws, warmup=max(sampler.warmup, 1000), adapt_delta=care)
        reason = f"Take {draws:,} draws a chain in place of {last.draws:,}, after a full warm-up."
        yield Remedy("Run longer", reason, settings_like(fit, sampler=longer))


def _fewer_components(fit: ScheduleFit, parameters: pd.DataFrame) -> Iterator[Remedy]:
    ranked = (COMPONENT_OF[name].name for name in worst_first(parameters) if name in COMPONENT_OF)
    hardest = next((component for component in ranked if component in OPTIONAL), None)
    if hardest and len(fit.components) > 1:
        yield Remedy(
            f"Drop the {COMPONENTS[hardest].label.lower()} component",
            "Of the optional parts it has the worst checks. A part that the data barely show is hard to sample.",
            settings_like(fit, components=[name for name in fit.components if name != hardest]),
        )
