"""From a schedule to checked draws."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from rcbayes_core.data.groups import are_sampled_rates
from rcbayes_core.data.observations import observations_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.data.transitions import people_by_age
from rcbayes_core.engines import get_engine
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.bending import model_around, nearest_standard, needs_standard, standard_remarks, summarised
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.fitting.departures import Departures, sample_departures, scatter_around
from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.misfit import misfit_remarks
from rcbayes_core.fitting.outliers import outlier_remarks
from rcbayes_core.fitting.pooled_area import PooledArea
from rcbayes_core.fitting.posterior import Sample, sample_model
from rcbayes_core.fitting.remarks import (
    WARNINGS,
    Remark,
    convergence_remarks,
    data_remarks,
    departure_remarks,
    prior_remarks,
    retirement_remarks,
    transition_remarks,
)
from rcbayes_core.fitting.selection import Search, choose_components, support_remarks, supported
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model.components import OPTIONAL
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.likelihoods import Counts, Rates
from rcbayes_core.model.parameters import FAMILIES, parameter_names
from rcbayes_core.model.spec import Model
from rcbayes_core.model.standards import NEAREST, WHOLE, Standard
from rcbayes_core.types import Array, Progress, silent

JOINT = "joint model"
"""In a remark on pooling, these words mark a fit whose curve was found from its rates, and not the reverse."""


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """What a fit keeps. ``sampled`` holds ``model.names``, and ``statistics`` the sampler's, by chain and draw."""

    schedule: Schedule
    settings: FitSettings
    model: Model
    sampled: Mapping[str, Array]
    statistics: Mapping[str, Array]
    diagnostics: Diagnostics
    remarks: tuple[Remark, ...] = ()
    seconds: float = 0.0
    departures: Departures | None = None
    pooled_area: PooledArea | None = None

    @classmethod
    def of(cls, other: Estimate) -> Self:
        """The same estimate, as this class."""
        return other if isinstance(other, cls) else cls(*(getattr(other, field.name) for field in fields(other)))

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "NOT CONVERGED"
        verdict += "; pooled" if self.pooled else ""
        return f"<Fit of {self.schedule.name!r}: {verdict}; {', '.join(self.components)}; {self.likelihood}>"

    @property
    def converged(self) -> bool:
        """On every parameter R-hat is below 1.01 and bulk and tail ESS are at least 400, and nothing diverged."""
        return self.diagnostics.converged

    @property
    def components(self) -> list[str]:
        """The components fitted."""
        return list(self.model.components)

    @property
    def likelihood(self) -> str:
        """The likelihood used."""
        return self.model.likelihood

    @property
    def notices(self) -> list[str]:
        """What the user should know, most pressing first."""
        return [remark.text for remark in self.remarks]

    @property
    def choice(self) -> str:
        """The notice on why ``auto`` chose these components; empty if they were given."""
        return " ".join(remark.text for remark in self.remarks if remark.topic == "choice")

    @property
    def warnings(self) -> list[str]:
        """The notices that call for care even when the fit converged: outliers, rivals, misfit, unsuitable priors."""
        return [remark.text for remark in self.remarks if remark.topic in WARNINGS]

    @property
    def pooled(self) -> bool:
        """True for one area of a pooled fit, whose shape also draws on the other areas."""
        return any(remark.topic == "pooled" for remark in self.remarks)

    @property
    def is_joint(self) -> bool:
        """Whether its rates are the joint model's."""
        return any(remark.topic == "pooled" and JOINT in remark.text for remark in self.remarks)

    @property
    def draws(self) -> dict[str, Array]:
        """Each Rogers-Castro parameter, then the likelihood's own, by chain and draw."""
        return {**self.rates_by_chain.parameters, **self.model.noise(self.sampled)}

    @property
    def values(self) -> dict[str, Array]:
        """The Rogers-Castro parameters alone, with the chains end to end."""
        return {name: draws.ravel() for name, draws in self.rates_by_chain.parameters.items()}

    @property
    def age_range(self) -> tuple[int, int]:
        """The first and last single age at which the schedule's migrants moved. The indices cover this range."""
        ages = self.model.observations.grouping.ages
        return int(ages[0]), int(ages[-1])

    @cached_property
    def as_sampled(self) -> CurveDraws:
        """The rates that the data were fitted with, by chain and draw, before any total of moves sets their level."""
        return CurveDraws(self.model.values(self.sampled), self.departures.log_ratio if self.departures else None)

    @cached_property
    def moves_seen(self) -> Array:
        """The moves in a year that the data alone imply, by chain and draw. It needs a population."""
        ages, people = people_by_age(self.schedule)
        return self.as_sampled.at(ages) @ people

    @property
    def correction(self) -> float:
        """What a total of moves multiplied the rates by; 1 without one."""
        return self.schedule.total_moves / float(np.median(self.moves_seen)) if self.schedule.total_moves else 1.0

    @cached_property
    def rates_by_chain(self) -> CurveDraws:
        """The fitted rates, by chain and draw. Every table, chart and export asks this, or `rates`."""
        total = self.schedule.total_moves
        return self.as_sampled.times(total / self.moves_seen) if total else self.as_sampled

    @cached_property
    def rates(self) -> CurveDraws:
        """The fitted rates, with the chains end to end."""
        return self.rates_by_chain.rearranged(np.ravel)

    @property
    def curve_alone(self) -> Self:
        """The first stage: the Rogers-Castro curve's own posterior, with no departures."""
        return self if self.departures is None else replace(self, departures=None)

    def scatter(self) -> Counts | Rates:
        """The distribution of each group's observed rate, by chain and draw."""
        rates = self.as_sampled.over(self.model.observations.grouping)
        if self.departures is None:
            return self.model.scatter(self.sampled, rates)
        return scatter_around(self.model, rates, self.departures.noise[..., None])

    def sampled_scatter(self) -> Counts | Rates:
        """The likelihood that the curve's parameters were sampled under, by chain and draw."""
        scatter = self.scatter() if self.is_joint else self.model.scatter(self.sampled)
        return self.pooled_area.scaled(scatter) if self.pooled_area else scatter

    def median_scatter(self) -> Counts | Rates:
        """The same, at the median rates and the median noise."""
        rates = interval(self.as_sampled.rearranged(np.ravel).over(self.model.observations.grouping))["median"]
        if self.departures is None:
            return self.model.scatter({name: np.median(self.sampled[name]) for name in self.model.noise_names}, rates)
        return scatter_around(self.model, rates, np.median(self.departures.noise))

    def misfits(self) -> list[Remark]:
        """Where the rates do not describe the data. A standard is bent until they do."""
        if self.model.standard:
            return []
        if self.departures is None:
            return list(misfit_remarks(self.schedule, self.model, self.median_scatter()))
        around_curve, noise = self.curve_alone.median_scatter(), self.departures.noise
        return list(misfit_remarks(self.schedule, self.model, self.median_scatter(), around_curve, noise))

    def suspects(self) -> list[str]:
        """The labels of the age groups that a warning suggests checking, and perhaps setting aside."""
        remarks = [*outlier_remarks(self.schedule), *(self.misfits() if self.converged else ())]
        return list(dict.fromkeys(label for each in remarks if each.topic in WARNINGS for label in each.suspects))


class TooFewGroupsError(InputError):
    """There are fewer age groups than the curve has parameters, so it takes a standard."""


def estimate(schedule: Schedule, settings: FitSettings, progress: Progress = silent) -> Estimate:
    """Choose the components if that is asked for, sample, and check."""
    started = time.perf_counter()
    get_engine(settings.engine)
    model = model_for(schedule, settings)
    remarks: list[Remark] = []
    if settings.components == "auto" and not model.standard:
        choice = choose_components(model, progress, settings.uses_departures)
        model, remarks = replace(model, components=choice.components), [choice.remark]
    sample = sample_model(model, settings.sampler, settings.engine, settings.seed, progress)
    result = assemble(schedule, settings, model, replace(sample, remarks=(*sample.remarks, *remarks)))
    return replace(result, seconds=time.perf_counter() - started)


def model_for(schedule: Schedule, settings: FitSettings) -> Model:
    """The model that these settings ask for, or an `InputError`. For ``auto`` it has no optional component yet."""
    observations = observations_of(schedule)
    column = "rate" if schedule.kind == "rates" else "migrants"
    if not np.nansum(getattr(schedule, column)) > 0:
        raise InputError(f"Every row of column {column} is zero, so there is no curve to fit. Choose another column.")

    likelihood = settings.likelihood
    if likelihood == "auto":
        for_counts = "negative-binomial" if settings.priors.form == "peak" else "poisson"
        is_uncounted = schedule.kind == "rates" and not are_sampled_rates(schedule)
        likelihood = "normal" if is_uncounted or settings.sigma else for_counts
    if likelihood != "normal" and np.isnan(observations.exposure).any():
        raise InputError(
            f"The {likelihood} likelihood needs counts, and this table has rates alone. "
            "Choose the normal likelihood, or give columns of migrants and population."
        )

    sigma = settings.sigma and settings.sigma / (observations.interval or 1)
    if settings.standard is not None:
        return model_around(_standard_for(schedule, settings.standard), schedule, likelihood, sigma)

    components = settings.components
    rows, needed = (
        int(observations.seen.sum()),
        len(parameter_names(FAMILIES[7] if components == "auto" else components)),
    )
    if components == "auto":
        components = tuple(name for name in supported(observations) if name not in OPTIONAL)
    if rows < needed:
        raise TooFewGroupsError(
            f"Column {column} has values in {rows} row{'s' if rows > 1 else ''}, fewer than the curve's {needed} "
            f"parameters. Bend a standard schedule to them, such as the nearest, or give at least {needed} age groups"
            + ("." if needs_standard(schedule) else ", or choose fewer components.")
        )
    model = Model(observations, components, likelihood, settings.priors, observations.mean_rate, sigma)
    model.check_priors()
    return model


def _standard_for(schedule: Schedule, asked: Standard | Schedule | str) -> Standard:
    if asked == WHOLE:
        raise InputError("The whole is a standard for the groups of one table. Fit many groups, or choose another.")
    if isinstance(asked, Schedule):
        return _standard_from(asked, asked.name, asked.finer_population)
    return asked if isinstance(asked, Standard) else nearest_standard(schedule)


@lru_cache(maxsize=4)
@one_blas_thread()
def _standard_from(whole: Schedule, name: str, *_: object) -> Standard:
    """From the normal approximation to a fit of ``whole``, which is bent from the nearest standard if it must be."""
    model = model_for(whole, FitSettings(standard=NEAREST if needs_standard(whole) else None))
    if model.standard:
        name += f" (shaped by {model.standard.name})"
    else:
        model = replace(model, components=choose_components(model, silent, True).components)
    return summarised(Search.of(model).rough_rates(), whole, name)


@one_blas_thread()
def assemble(
    schedule: Schedule, settings: FitSettings, model: Model, sample: Sample, departures: Departures | None = None
) -> Estimate:
    """An estimate from a sample of ``model``, with the sample's own remarks among those that every fit gets.

    Any departures are found from the schedule alone, unless they are given.
    """
    if settings.uses_departures and departures is None:
        departures = sample_departures(model, sample.sampled, settings.seed)
    result = Estimate(
        schedule, settings, model, sample.sampled, sample.statistics, sample.diagnostics, departures=departures
    )
    found = [*convergence_remarks(sample.diagnostics)]
    if model.standard:
        found += standard_remarks(schedule, settings, model)
    else:
        found += [*sample.remarks, *prior_remarks(model), *support_remarks(model)]
    if result.converged and not model.standard:
        found += [*result.misfits(), *departure_remarks(schedule, result.rates)]
        found += retirement_remarks(schedule, model, result.rates)
    found += transition_remarks(schedule, result.correction)
    found += [*outlier_remarks(schedule), *data_remarks(schedule, model)]
    return replace(result, remarks=tuple(sorted(found, key=lambda remark: remark.rank)))
