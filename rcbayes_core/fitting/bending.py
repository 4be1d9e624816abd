"""A standard schedule, bent to any age groups (Rogers, Little and Raymer 2010, doi:10.1007/978-90-481-8915-1).

The rates come from a prior around the standard, in `departures`. The Rogers-Castro curve, under priors around the
standard's own, only sums them up.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rcbayes_core.data.groups import MODAL_AGE_AT_DEATH, SENESCENCE, Grouping, gives_shares, grouping_of
from rcbayes_core.data.observations import Observations, observations_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.curve import curve
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.forms import is_age, is_height, to_peaks
from rcbayes_core.model.parameters import FAMILIES, components_in, parameter_names
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.model.prior_sets import PriorSet
from rcbayes_core.model.priors import Prior
from rcbayes_core.model.spec import Model
from rcbayes_core.model.standards import AGES, NEAREST, Standard, bundled_standards
from rcbayes_core.text import join_words
from rcbayes_core.types import Array

_FEATURES = {
    "peak": ("the age and height of the young adults' peak", 15, 34),
    "low": ("the low point in childhood", 5, 19),
    "retirement": ("any peak at retirement", 55, 74),
}
"""Each feature's words, and the ages at which the data must be in groups of at most `_NARROW` years to show it."""
_NARROW = 5
_SCATTER = {name: Prior("lognormal", 0.1, 0.3) for name in ("dispersion", "noise")}
"""Of the data around the curve. A few groups cannot show it, and a vague prior would make a funnel."""
_POOR_MATCH = 0.2
_SUREST_DOUBT = 3.0
_HEIGHT_SHAPE, _LEAST_HEIGHT, _AGE_SD, _SLOPE_SD, _LEAST_SLOPE = 8, 0.02, 2.0, 0.25, 0.005


def needs_standard(schedule: Schedule) -> bool:
    """Whether it has fewer age groups with data than the basic curve has parameters."""
    return int(schedule.observed.sum()) < len(parameter_names(FAMILIES[7]))


def summarised(rates: CurveDraws, schedule: Schedule, name: str) -> Standard:
    """The standard that these draws of a schedule's rates make. Doubt about their level is left out."""
    log_rates = np.log(np.clip(rates.at(AGES), 1e-20, 1e20))
    middle, held = np.median(log_rates, axis=0), np.isin(AGES, grouping_of(schedule).ages)
    shapes = log_rates - np.log(np.exp(log_rates[:, held]).sum(axis=1, keepdims=True))
    doubt = np.minimum(np.diff(np.quantile(shapes, [0.16, 0.84], axis=0), axis=0)[0] / 2, _SUREST_DOUBT)
    curves = CurveDraws(rates.parameters).at(AGES)
    typical = ((curves - np.median(curves, axis=0)) ** 2).sum(axis=1).argmin()
    parameters = {key: float(f"{draws[typical]:.5g}") for key, draws in rates.parameters.items()}
    rounded = (tuple(values.round(3).tolist()) for values in (middle, doubt))
    return Standard(name, parameters, next(rounded), next(rounded), gives_shares(schedule))


def suited(standard: Standard, schedule: Schedule) -> Standard:
    """The standard on the schedule's own footing. Rates become shares in a population that thins with age."""
    if standard.of_shares == gives_shares(schedule):
        return standard
    if standard.of_shares:
        raise InputError(
            f"The standard {standard.name} was fitted without a population, so it has no rates to lend. Choose a "
            "standard of rates, or read this table without its population."
        )
    thinned = np.array(standard.log_rates) - np.exp(SENESCENCE * (AGES - MODAL_AGE_AT_DEATH))
    return replace(standard, log_rates=tuple(thinned.round(4).tolist()), of_shares=True)


def _weights(data: Observations) -> Array:
    return np.where(np.isnan(data.exposure), data.grouping.years, data.exposure)[data.seen]


def _scaled(standard: Standard, data: Observations) -> tuple[Array, float]:
    """The standard's rate in each observed group once it gives as many migrants as the data, and that multiplier."""
    rates = data.grouping.average(standard.rates(data.grouping.ages))[data.seen]
    factor = float(data.rate[data.seen] @ _weights(data) / (rates @ _weights(data)))
    return rates * factor, factor


def distance(standard: Standard, data: Observations) -> float:
    """The index of dissimilarity: the share of the migrants that the standard puts in another of the data's groups."""
    rates, weights = data.rate[data.seen], _weights(data)
    return float(np.abs(rates - _scaled(standard, data)[0]) @ weights / (2 * rates @ weights))


def distances(schedule: Schedule) -> list[tuple[Standard, float]]:
    """Each bundled standard with its `distance`, the nearest first. One total leaves them in their own order."""
    data = observations_of(schedule, by_population=True)
    found = [(each, round(distance(suited(each, schedule), data), 9)) for each in bundled_standards()]
    return sorted(found, key=lambda pair: pair[1])


def nearest_standard(schedule: Schedule) -> Standard:
    """The first of `distances`."""
    return distances(schedule)[0][0]


def observations_around(standard: Standard, schedule: Schedule) -> Observations:
    """With each group's ages weighted by their people.

    Where rates vary within a group, fewer people move in an interval than its mean rate would give. The standard
    says by how much.
    """
    data = observations_of(schedule, by_population=True)
    if not (years := data.interval) or not (now := data.grouping.labelled):
        return data
    departures = np.log(standard.rates(AGES) * _scaled(standard, data)[1])
    chances = CurveDraws({"c": 1.0}, departures).transitions(now, years)
    factor = -np.log1p(-chances) / years / CurveDraws({"c": 1.0}, departures).over(data.grouping)
    return replace(data, grouping=Grouping(data.grouping.ages, data.grouping.weights * factor[:, None], now))


def model_around(standard: Standard, schedule: Schedule, likelihood: str, sigma: float | None) -> Model:
    """Its ``level`` is the mean rate of the standard, once that is scaled to the data."""
    standard = suited(standard, schedule)
    data, components = observations_around(standard, schedule), components_in(standard.parameters)
    level = _scaled(standard, data)[1] * float(standard.rates(AGES).mean())
    values = {name: np.array(value) for name, value in standard.parameters.items()}
    priors = {**PRESETS["default"].priors, **_SCATTER}
    with np.errstate(all="ignore"):
        centres = to_peaks(values, components, float(curve(AGES, values).mean()))
    for name, found in centres.items():
        centre = float(found)
        if not np.isfinite(centre):
            continue
        if is_height(name):
            priors[name] = Prior("gamma", _short(max(centre, _LEAST_HEIGHT)), _HEIGHT_SHAPE)
        elif is_age(name):
            priors[name] = Prior("normal", _short(centre), min(_AGE_SD, priors[name].second))
        else:
            priors[name] = Prior("lognormal", _short(max(centre, _LEAST_SLOPE)), _SLOPE_SD)
    around = PriorSet("around the standard", "peak", priors)
    return Model(data, tuple(components), likelihood, around, level, sigma, standard)


def _short(value: float) -> float:
    return float(f"{value:.3g}")


def borrowed(schedule: Schedule) -> list[str]:
    """The `_FEATURES` that the age groups are too wide to show."""
    narrow = schedule.observed & (schedule.age_to - schedule.age_from < _NARROW)
    ages = grouping_of(schedule).select(narrow).ages
    return [name for name, (_, first, last) in _FEATURES.items() if not np.isin(range(first, last + 1), ages).all()]


def standard_remarks(schedule: Schedule, settings: FitSettings, model: Model) -> Iterator[Remark]:
    """What comes from the data and what from the standard, and whether that suits them."""
    if not (standard := model.standard):
        return
    groups, lent = int(schedule.observed.sum()), borrowed(schedule)
    own = ["the overall level" if groups == 1 else f"the level in each of the {groups} age groups"]
    own += [words for name, (words, *_) in _FEATURES.items() if name not in lent]
    text = f"The standard “{standard.name}” was bent to the data"
    text += f", as the nearest of {len(bundled_standards())}. " if settings.standard == NEAREST and groups > 1 else ". "
    text += f"From the data: {join_words(own)}. From the standard: "
    if lent:
        shape = "the whole shape" if groups == 1 else "the shape within the groups"
        text += f"{shape}, including {join_words([_FEATURES[name][0] for name in lent])}."
    else:
        text += "whatever detail the counts are too few or too coarse to show."
    yield Remark("method", f"{text} The bands allow for how far real areas stray from a standard.")
    if standard.credit:
        yield Remark("data", f"The standard's source: {standard.credit}")
    if standard.of_shares and standard.credit:
        yield Remark("data", "With no population, the standard's rates were applied to one that thins with age.")
    if (gap := distance(standard, model.observations)) > _POOR_MATCH:
        nearest, least = distances(schedule)[0]
        advice = f"“{nearest.name}” is nearer, at {least:.0%}." if least < 0.75 * gap else "Check the table."
        text = f"The standard suits these data poorly: it puts {gap:.0%} of the migrants in another age group."
        yield Remark("priors", f"{text} {advice}")
    usual = FitSettings()
    if idle := [
        name for name in ("components", "priors", "departures") if getattr(settings, name) != getattr(usual, name)
    ]:
        yield Remark("data", f"The setting for {join_words(idle)} was not used: the standard takes its place.")
