"""Annual birth rates from births or birth rates; from a total fertility rate; from both; or from the children."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import gammainc

from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import YEARS, AgeGroups, ratio
from rcbayes_core.population import course, events, levels
from rcbayes_core.population.course import BIRTHS
from rcbayes_core.population.events import Found, Request, Work
from rcbayes_core.population.life_table import SINGLE_AGES
from rcbayes_core.population.smoothing import History, towards
from rcbayes_core.population.tables import LEVEL, TOTAL, Input
from rcbayes_core.types import Array

MOST_CHILDREN, MEAN_AGE_OF_MOTHERS = 12, 30
_USUAL_CHILDREN, _CHILD_YEARS, _CHILD_SURVIVAL, _WHOLE_CHILDREN = 1.8, 5, 0.996, 20
_YOUNGEST, _OLDEST = 10, 59
_MODEL = np.diff(gammainc(9, 9 * np.arange(-12, len(YEARS) - 11).clip(0) / (MEAN_AGE_OF_MOTHERS - 12))) * (YEARS < 50)
"""By single age, a gamma density from age 12 to 49."""
_STARTS = "Fertility stays at that of the {}{}, in which the latest years count most."


def birth_rates(tables: Mapping[str, Input], request: Request) -> tuple[Found, Array | None]:
    """By area, step and age; and any trajectories, as factors. A table by age gives a level its pattern."""
    by_age = next((table for kind, table in tables.items() if kind not in (LEVEL, TOTAL)), None)
    found, given = _pattern(by_age, request, is_alone=LEVEL not in tables), None
    children = request.step * found.values.sum(axis=-1)
    if LEVEL in tables:
        wanted = events.by_area(tables[LEVEL], request, _children)
        middle = np.median(wanted.values, axis=2)
        given = np.moveaxis(ratio(wanted.values, middle[..., None]), 2, 0) if wanted.values.shape[2] > 1 else None
        found = events.times(found, replace(wanted, values=ratio(middle, children)))
    elif TOTAL in tables:
        totals = levels.factors_of_totals(tables[TOTAL], request, BIRTHS, partial(_expected, by_age, request), False)
        found = events.times(found, replace(totals, values=totals.values[..., 0]))
    elif not tables:
        found = events.times(found, Found(_of_children(request)[:, None] / children))
    return found, given


def _pattern(table: Input | None, request: Request, is_alone: bool = True) -> Found:
    if table is None:
        rates = np.tile(request.groups.gather(_MODEL) * _USUAL_CHILDREN / request.step, (1, len(request.starts), 1))
        said = f"Births follow a model pattern by age, in which mothers are {MEAN_AGE_OF_MOTHERS} on average."
        return Found(rates, notices=[said])
    are_counts = table.kind == "births"
    return events.by_area(
        table, request, partial(_of_births if are_counts else _of_rates, is_alone=is_alone), are_counts
    )


def _everyone(request: Request, times: Array) -> Array:
    return request.at_risk.at([[area] for area in request.at_risk.population.areas], times, SINGLE_AGES)


def _expected(table: Input | None, request: Request, times: Array) -> Array:
    """The yearly births of each area and time at the pattern's rates."""
    areas = list(request.at_risk.population.areas)
    rates = _pattern(table, replace(request, areas=areas, groups=SINGLE_AGES, starts=times.astype(int))).values
    return np.asarray((_everyone(request, times)[:, :, 0] * rates).sum(axis=-1, keepdims=True))


def _of_children(request: Request) -> Array:
    """The total fertility rate that gives the base year's children under five, drawn to the whole's."""
    people = request.at_risk.at([[area] for area in request.areas], np.array([request.base]), SINGLE_AGES)[:, 0]
    borne = np.convolve(_MODEL, np.r_[0.5, np.ones(_CHILD_YEARS - 1), 0.5])[: len(YEARS)] * _CHILD_SURVIVAL
    children, expected = people[..., :_CHILD_YEARS].sum(axis=(1, 2)), people[:, 0] @ borne
    children = np.minimum(children, MOST_CHILDREN * expected)
    whole = _USUAL_CHILDREN * towards(children.sum(), _USUAL_CHILDREN * expected.sum())
    return np.asarray(whole * towards(children, whole * expected, _WHOLE_CHILDREN))


def _children(work: Work) -> Array:
    values = levels.checked_levels(work, "the total fertility rate", 0, MOST_CHILDREN, slice(1))
    years, spans = course.periods_of(work.block, work.request.base)
    if course.is_past(years, work.request.base):
        work.notices.append(_STARTS.format("total fertility rates of ", events.span_of(years, spans)))
    else:
        work.notices.append(levels.said_as_given(work, "Fertility", "stays the same"))
    return work.follow(levels.course_of_levels(work, values, BIRTHS))[..., 0]


def _mothers(work: Work, values: Array) -> tuple[AgeGroups, Array]:
    """The groups that births are in, and which of the table's those are. Open ends are closed as offices close them."""
    block = work.block
    kept = (np.nan_to_num(block.age_to, nan=np.inf) >= _YOUNGEST) & (block.age_from <= _OLDEST)
    if (values[..., ~kept] > 0).any() or kept.sum() < 2:
        raise InputError(f"births must be by the mother's age, from {_YOUNGEST} to {_OLDEST}. Correct column age.")
    first, last = block.age_from[kept].copy(), block.age_to[kept].copy()
    is_single = (first == last).mean() > 0.5
    if first[0] < _YOUNGEST:
        first[0] = 15 if last[0] >= 15 else last[0] if is_single else _YOUNGEST
        work.notices.append(f"The rate of mothers under {last[0] + 1:g} is applied from age {first[0]:g}.")
    if not last[-1] <= _OLDEST:
        last[-1] = first[-1] if is_single and first[-1] >= 49 else max(first[-1] + 4, 44)
        work.notices.append(f"The rate of mothers of {first[-1]:g} and over is applied up to age {last[-1]:g}.")
    groups = AgeGroups(first, last)
    if (is_odd := groups.members.sum(axis=0)[20:40] != 1).any():
        raise InputError(f"age {20 + is_odd.argmax()} is missing, or lies in two groups. Give each mother's age once.")
    return groups, kept


def _women(work: Work, groups: AgeGroups, times: Array) -> Array:
    return work.people(groups, times)[:, :, :1]


def usual_rates(groups: AgeGroups) -> Array:
    """The model pattern's, with a first axis for the one sex."""
    return np.asarray(np.maximum(_USUAL_CHILDREN * groups.gather(_MODEL) / groups.widths, 1e-5)[None])


def _of_births(work: Work, is_alone: bool) -> Array:
    block, births = work.block, events.filled_counts(work, "births")
    if births.shape[2] > 1:
        work.notices.append("The births of both sexes are added, as girls and boys by their mother's age.")
    (groups, kept), own = _mothers(work, births), None
    if "population" in block.columns:
        own = block.columns["population"][:, :, 0, :1][..., kept]
        for end, beside in ((0, 1), (-1, -2)):  # an open end's women may be all who are younger, or older
            like = own[..., beside] * groups.widths[end] / groups.widths[beside]
            is_open = block.age_from[kept][end] != groups.age_from[end] or block.age_to[kept][end] != groups.age_to[end]
            own[..., end] = like if is_open and np.nansum(own[..., end]) > 2 * np.nansum(like) else own[..., end]
        _check_women(work, groups, own)
    births, model = births.sum(axis=2, keepdims=True)[..., kept], usual_rates(groups)
    history = events.history_of_counts(work, BIRTHS, births, own, partial(_women, work, groups), model, groups.middles)[
        0
    ]
    return _smoothed(work, groups, history, "births", is_alone)


def _check_women(work: Work, groups: AgeGroups, own: Array) -> None:
    years, is_ours = course.periods_of(work.block, work.request.base)[0], np.array(work.block.labels) != ""
    women = _women(work, groups, years[-1:] + 0.5)[is_ours, 0]
    if 1.85 < ratio(np.nansum(own[is_ours, -1] * (women > 0)), women.sum()) < 2.2:
        raise InputError("column population has twice the women that the population has. Give the women alone.")


def _of_rates(work: Work, is_alone: bool) -> Array:
    rates = events.without_trajectories(work.block, "total fertility rate")
    if rates[:, :, 1:].any():
        work.notices.append("The male rows of the fertility are not used. Each rate must count both girls and boys.")
    groups, kept = _mothers(work, rates := rates[:, :, :1])
    rates, (years, spans) = rates[..., kept], course.periods_of(work.block, work.request.base)
    children = (rates @ groups.widths).max(axis=(1, 2))
    work.refuse(
        (children > MOST_CHILDREN) & is_alone,
        lambda at: (
            f"these rates give {children[at]:,.0f} children for each woman. If they are per 1,000, say so in their "
            "heading, or divide them by 1,000. If they are counts, head the column births."
        ),
    )
    if course.is_past(years, work.request.base) and len(work.errors) < len(rates) and rates.any():
        history = events.history_of_rates(work, rates, partial(_women, work, groups), groups.middles)
        return _smoothed(work, groups, history, "rates", is_alone)
    work.notices += [levels.said_as_given(work, "Fertility", "stays the same")] * is_alone
    return _in_steps(work, groups, course.as_given(rates, years, spans))


def _smoothed(work: Work, groups: AgeGroups, history: History, what: str, is_alone: bool) -> Array:
    years = f" of {events.span_of(history.years, history.spans)}" * bool(len(work.block.years))
    said = _STARTS.format(what, years) if len(history.years) > 1 else f"Fertility stays at that of the {what}{years}."
    work.notices += [said, *events.said_of_smoothing(history, BIRTHS)] * is_alone
    return _in_steps(work, groups, course.learned(history, BIRTHS, usual_rates(groups), False))


def _in_steps(work: Work, groups: AgeGroups, found: course.Course) -> Array:
    return np.asarray(
        work.follow(found)[:, :, 0] @ work.request.groups.gather(groups.members * 1.0) / work.request.step
    )
