"""Log survival ratios from deaths, death rates or a life table; from a life expectancy; or from both."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from rcbayes_core.data.labelled import SEXES
from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import YEARS, AgeGroups, ratio, unit
from rcbayes_core.population import course, events, levels, life_table, old_ages
from rcbayes_core.population.ages import lifelong_groups
from rcbayes_core.population.course import DEATHS, Course
from rcbayes_core.population.events import Found, Request, Work
from rcbayes_core.population.improvement import usual_pace
from rcbayes_core.population.life_columns import rates_in
from rcbayes_core.population.life_table import SINGLE_AGES
from rcbayes_core.population.smoothing import History
from rcbayes_core.population.tables import LEVEL, TOTAL, Input
from rcbayes_core.text import listed
from rcbayes_core.types import Array

EXPECTANCIES, USUAL_EXPECTANCY = (20, 105), 80
SEX_GAP = 4.5
"""The years by which women outlive men, where one life expectancy is given for both."""
_GAPS = np.array([SEX_GAP, -SEX_GAP]) / 2
_MODELS, _LOG_FACTORS = (20, 92), np.linspace(3, -3, 41)
_STAYS = "stays the same, which tends to leave too few old people. To let it go on falling, choose to improve mortality"
_FALLS = "improves at a usual pace"


def log_survival(tables: Mapping[str, Input], request: Request) -> tuple[Found, Array | None]:
    """By area, step, sex and age; and any trajectories, as factors. A table by age gives a level its pattern."""
    by_age = next((table for kind, table in tables.items() if kind not in (LEVEL, TOTAL)), None)
    if LEVEL in tables:
        wanted = events.by_area(tables[LEVEL], request, _expectancies)
        middle = np.median(wanted.values, axis=2)
        pattern = _pattern(by_age, request) if by_age else _model(middle, request)
        factors = life_table.factors_for(pattern.values, middle, request.step)
        found = events.times(pattern, replace(wanted, values=factors))
        return found, _trajectories(found.values, wanted.values, request.step) if wanted.values.shape[2] > 1 else None
    if TOTAL in tables:
        expected = partial(_expected, by_age, request)
        totals = levels.factors_of_totals(tables[TOTAL], request, DEATHS, expected, by_age is None)
        return events.times(_pattern(by_age, request, is_alone=True), totals), None
    return _pattern(by_age, request, is_alone=True), None


def _pattern(table: Input | None, request: Request, is_alone: bool = False) -> Found:
    if table is None:
        return _model(np.tile(USUAL_EXPECTANCY + _GAPS, (1, len(request.starts), 1)), request)
    are_counts = table.kind == "deaths"
    return events.by_area(
        table, request, partial(_of_deaths if are_counts else _of_rates, is_said=is_alone), are_counts
    )


@cache
def _model_rates(expectancy: float) -> Array:
    return life_table.model_rates(expectancy, 0)


def _model(expectancies: Array, request: Request) -> Found:
    """Between the model life tables of the whole years on either side."""
    distinct, places = np.unique(np.floor(expectancies).clip(*_MODELS), return_inverse=True)
    rates = np.array([[_model_rates(each + more) for each in distinct] for more in (0, 1)])
    below, above = np.log(life_table.survival_ratios(SINGLE_AGES, rates, 0, request.groups))[:, places]
    values = below + (expectancies % 1)[..., None] * (above - below)
    return Found(values, notices=["Death rates by age come from a model life table."])


def _expectancies(work: Work) -> Array:
    values, request = levels.checked_levels(work, "the life expectancy", *EXPECTANCIES), work.request
    years, spans = course.periods_of(work.block, request.base)
    is_past = course.is_past(years, request.base)
    improves = is_past if request.improve is None else request.improve
    found = levels.course_of_levels(work, values, DEATHS, improves)
    if is_past:
        then = f"goes on rising, by {-found.pace * values[:, -1].mean():.2f} a year at first" if improves else "stays"
        work.notices.append(f"Life expectancy starts from that of {events.span_of(years, spans)}, and {then}.")
    else:
        stays = "stays the same" if request.improve is False else _STAYS.replace("falling", "rising")
        work.notices.append(levels.said_as_given(work, "Life expectancy", _FALLS if improves else stays))
    if values.shape[-1] == 1:
        work.notices.append(f"Women are taken to outlive men by {SEX_GAP:g} years.")
    return np.asarray(np.minimum(work.follow(found), EXPECTANCIES[1]) + _GAPS * (values.shape[-1] == 1))


def _trajectories(central: Array, wanted: Array, step: int) -> Array:
    """Factors on ``central``, interpolated between those of a grid."""
    reached = [life_table.life_expectancy(np.exp(central * np.exp(each)), step) for each in _LOG_FACTORS]
    wanted, width = np.moveaxis(wanted, 2, 0), _LOG_FACTORS[1] - _LOG_FACTORS[0]
    passed = sum(ratio(wanted - low, high - low).clip(0, 1) for low, high in pairwise(reached))
    return np.asarray(np.exp(_LOG_FACTORS[0] + width * passed))


def _expected(table: Input | None, request: Request, times: Array) -> Array:
    """The yearly deaths of each area, time and sex at the pattern's rates. The open group is as in its life table."""
    at_risk = request.at_risk
    areas, last = list(at_risk.population.areas), int(min(at_risk.open_age, 100))
    logs = _pattern(table, replace(request, areas=areas, groups=SINGLE_AGES, starts=times.astype(int))).values
    rates = -(logs * (1 + (YEARS == 0)) + logs[..., np.minimum(YEARS + 1, YEARS[-1])]) / 2
    rates[..., last] = (rates[..., last:] * unit(np.exp(np.cumsum(logs, axis=-1))[..., last:])).sum(axis=-1)
    people = at_risk.at([[area] for area in areas], times, AgeGroups(YEARS[: last + 1] * 1.0, np.r_[:last, np.nan]))
    return np.asarray((people * rates[..., : last + 1]).sum(axis=-1))


def _groups(work: Work, is_open: bool = False) -> AgeGroups:
    """A last group that is closed stays so, unless it is from 100 or is the population's last too."""
    block, people = work.block, work.request.at_risk.population
    groups = lifelong_groups("", block)
    is_alike = block.age_from[-1] == people.oldest_age and people.frame["age_to"].max() == block.age_to[-1]
    is_open = is_open or is_alike or block.age_from[-1] >= old_ages.OPEN_AGE
    return groups if is_open else AgeGroups(block.age_from, block.age_to)


def _people(work: Work, groups: AgeGroups, sexes: int, times: Array) -> Array:
    people = work.people(groups, times)
    return people if sexes > 1 else people.sum(axis=2, keepdims=True)


def ages_of(groups: AgeGroups) -> Array:
    """Where each group's rate lies. An open one's deaths are mostly past 80."""
    return np.where(np.isnan(groups.age_to), np.maximum(groups.age_from + 4, 84), groups.age_from + groups.widths / 2)


def usual_rates(groups: AgeGroups, sexes: int) -> Array:
    """The model life table's, by sex and age."""
    rates = np.array([_model_rates(USUAL_EXPECTANCY + gap) for gap in (_GAPS if sexes > 1 else [0])])
    lived = life_table.person_years(SINGLE_AGES, rates, 0)
    return ratio(groups.gather(lived * rates), groups.gather(lived))


def _of_deaths(work: Work, is_said: bool) -> Array:
    groups, deaths, request = _groups(work), events.filled_counts(work, "deaths"), work.request
    own = work.block.columns["population"][:, :, 0] if "population" in work.block.columns else None
    if own is None and groups.age_from[-1] >= (oldest := request.at_risk.open_age):
        starts = groups.age_from[groups.age_from <= oldest]
        groups, deaths = (
            AgeGroups(starts, np.r_[starts[1:] - 1, np.nan]),
            np.add.reduceat(deaths, range(len(starts)), 3),
        )
    model, people = usual_rates(groups, deaths.shape[2]), partial(_people, work, groups, deaths.shape[2])
    history, has_trend = events.history_of_counts(work, DEATHS, deaths, own, people, model, ages_of(groups))
    improves = len(work.block.years) > 1 if request.improve is None else request.improve
    found = course.learned(history, DEATHS, model, improves, has_trend)
    work.notices += _said(work, history, found, "deaths", has_trend) * is_said
    return _ratios(work, groups, work.follow(found))


def _of_rates(work: Work, is_said: bool) -> Array:
    request, (years, spans) = work.request, course.periods_of(work.block, work.request.base)
    groups, rates, at_year_end = rates_in(work, partial(_groups, work))
    is_past = course.is_past(years, request.base)
    whole, mended = (groups, rates) if at_year_end else _completed(work, groups, rates, is_said=not is_past)
    expectancy = life_table.person_years(whole, mended, 0).sum(axis=-1)
    typical = life_table.person_years(whole, mended.mean(axis=1), 0).sum(axis=-1)
    least, most = np.minimum(np.where(mended.mean(axis=3) > 1, expectancy, np.inf).min(axis=1), typical), typical
    too_high = (
        "If they are per 1,000, say so in their heading, or divide them by 1,000. If they are counts, head the column "
        "deaths."
    )
    for is_bad, shown, remedy in (
        ((least if is_past else expectancy.min(axis=1)) < EXPECTANCIES[0], expectancy.min(axis=(1, 2)), too_high),
        (most > len(YEARS), most.max(axis=1), "Give annual deaths for each person, at every age."),
    ):
        problem = "these death rates give a life expectancy of {:.1f} years. " + remedy
        work.refuse(is_bad.any(axis=1), lambda at: problem.format(shown[at]))  # noqa: B023
    if len(work.errors) == len(rates):
        raise InputError("no area's rates can be used.")
    if is_past:
        seen = rates if work.table.kind == "rate" else mended[..., : len(groups)]
        history = events.history_of_rates(work, seen, partial(_people, work, groups, rates.shape[2]), ages_of(groups))
        found = course.learned(history, DEATHS, usual_rates(groups, rates.shape[2]), request.improve is not False)
        work.notices += _said(work, history, found, "rates", True) * is_said
        return _ratios(work, groups, work.follow(found), at_year_end)
    found = course.as_given(mended, years, spans)
    after = _FALLS if request.improve else _STAYS if request.improve is None else "stays the same"
    work.notices += [levels.said_as_given(work, "Mortality", after)] * is_said
    found = found.falling(usual_pace(ages_of(whole))) if request.improve else found
    return _ratios(work, whole, work.follow(found), at_year_end)


def _completed(work: Work, groups: AgeGroups, rates: Array, is_said: bool = True) -> tuple[AgeGroups, Array]:
    whole, mended, is_odd = old_ages.completed(groups, rates)
    if whole is not groups and is_said:
        work.notices.append(
            f"The mortality ends at age {groups.age_to[-1]:g}. Older ages follow {old_ages.LAW}, fitted to its last "
            f"25 years of age. If its last group holds all who are older, label it {groups.age_from[-1]:g}+."
        )
    if is_odd.any() and is_said:
        ages = listed(np.array(groups.labels)[is_odd.reshape(-1, len(groups)).any(axis=0)])
        lack = "has no deaths, or far too few," if work.table.kind == "rate" else "does not show the death rate"
        work.notices.append(f"Where the mortality {lack} at age {ages}, the rate follows {old_ages.LAW}.")
    return whole, mended


def _ratios(work: Work, groups: AgeGroups, rates: Array, at_year_end: bool = False) -> Array:
    if rates.shape[2] == 1:
        work.notices.append("Both sexes have the same death rates.")
    if at_year_end:
        return np.log(life_table.cohort_ratios(rates[:, :, [0, -1]], work.request.groups))
    groups, rates = _completed(work, groups, rates)
    by_sex = [
        life_table.survival_ratios(groups, rates[:, :, -sex], sex, work.request.groups) for sex in range(len(SEXES))
    ]
    return np.log(np.stack(by_sex, axis=2))


def _said(work: Work, history: History, found: Course, what: str, has_trend: bool) -> list[str]:
    years = f" of {events.span_of(history.years, history.spans)}" * bool(len(work.block.years))
    if not found.usual.any():
        after = _STAYS if work.request.improve is None else "stays the same"
    elif has_trend and len(history.years) > 1:
        paces = np.broadcast_to(found.pace, history.events.shape[2:]).mean(axis=0)
        at_60, at_80 = np.interp([60, 80], history.ages, paces)
        after = (
            f"goes on falling at their pace, drawn towards a usual one: at first by {at_60:.1%} a year at age 60, and "
            f"{at_80:.1%} at 80"
        )
    else:
        after = _FALLS
    return [f"Mortality starts from the {what}{years}, and {after}.", *events.said_of_smoothing(history, DEATHS)]
