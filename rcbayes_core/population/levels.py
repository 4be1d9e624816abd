"""Tables that set the level of mortality or fertility: a life expectancy, a total fertility rate, or counts in all."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rcbayes_core.population import course, events
from rcbayes_core.population.course import Course, Event
from rcbayes_core.population.events import Found, Request, Work
from rcbayes_core.population.exposure import added
from rcbayes_core.population.smoothing import History, volatility
from rcbayes_core.population.tables import Input
from rcbayes_core.types import Array

_USUAL_GAIN, _USUAL_YEARS, _YEARS_USED = 0.16, 10, 25
"""Of life expectancy in a year; and the length of a past whose own gain counts as much as that."""


def checked_levels(work: Work, what: str, least: float, most: float, sexes: slice = slice(None)) -> Array:
    """By area, year, trajectory and sex."""
    values, rows = (each[..., sexes, 0] for each in (work.block.values, work.block.columns["row"]))
    is_odd = (values < least) | (values > most)

    def problem(at: int) -> str:
        value, row = values[at][is_odd[at]][0], rows[at][is_odd[at]][0]
        return f"{what} is {value:g} (row {row:.0f}). Give one from {least:g} to {most:g}."

    work.refuse(is_odd.any(axis=(1, 2, 3)), problem)
    return np.asarray(values.clip(least, most))


def course_of_levels(work: Work, values: Array, event: Event, improves: bool = False) -> Course:
    """Several past years are averaged, and the latest count most. Life expectancy may go on rising."""
    years, spans = course.periods_of(work.block, work.request.base)
    found, middles, typical = course.as_given(values, years, spans), years + spans / 2, values.mean(axis=(0, 2, 3))
    gain, is_past = _USUAL_GAIN * improves, course.is_past(years, work.request.base)
    if is_past and improves and (is_used := middles >= middles[-1] - _YEARS_USED).sum() > 1:
        trust = 1 / (1 + (_USUAL_YEARS / np.ptp(middles[is_used])) ** 2)
        gain = max(gain + trust * (np.polyfit(middles[is_used], typical[is_used], 1)[0] - gain), 0)
    if is_past:
        moved = values + gain * (middles[-1] - middles)[:, None, None]
        found = replace(found, latest=np.average(moved, 1, 0.5 ** ((middles[-1] - middles) / event.whole_half_life)))
        # A tenth less mortality adds about a year of life.
        level = 1e9 * (
            np.exp((gain * (middles - middles[-1]) - typical + 80) / 10) if event is course.DEATHS else typical
        )
        common = volatility(level[None], np.full((1, len(level)), 1e9), middles, event.common_sd)
        found = replace(found, volatility=(common, event.own_sd))
    if not improves:
        return found
    return replace(found, pace=np.asarray(-gain / typical[-1]), usual=np.asarray(-0.6 * _USUAL_GAIN / typical[-1]))


def factors_of_totals(
    table: Input, request: Request, event: Event, expected: Callable[[Array], Array], may_improve: bool
) -> Found:
    """By area, step and sex, the ratio of events of all ages to those ``expected`` (by area, time and sex)."""

    def make(work: Work) -> Array:
        counts = events.filled_counts(work, event.name)
        counts = counts.sum(axis=2, keepdims=True) if event is course.BIRTHS else counts

        def due(times: Array) -> Array:
            by_sex = added(expected(times), list(request.at_risk.population.areas), work.parts)[..., None]
            return by_sex if counts.shape[2] > 1 else by_sex.sum(axis=2, keepdims=True)

        ones, ages = np.ones((counts.shape[2], 1)), np.array([80.0])
        history, has_trend = events.history_of_counts(work, event, counts, None, due, ones, ages)
        improves = may_improve and (len(work.block.years) > 1 if request.improve is None else request.improve)
        found = course.learned(history, event, ones, improves, has_trend and may_improve)
        work.notices += [_said(work, history, event, found), *events.said_of_smoothing(history, event)]
        return work.follow(found)[..., 0]

    return events.by_area(table, request, make, are_counts=True)


def _said(work: Work, history: History, event: Event, found: Course) -> str:
    years = f" of {events.span_of(history.years, history.spans)}" * bool(len(work.block.years))
    after = f"Death rates then fall by {found.pace.mean():.1%} a year at first." if found.pace.any() else ""
    return f"The level of the rates is that which gives the {event.name}{years}. {after}".strip()


def said_as_given(work: Work, what: str, after: str) -> str:
    """That a table is used as it stands, and what happens ``after`` its last year."""
    years, spans = course.periods_of(work.block, work.request.base)
    if work.block.values.shape[2] > 1:
        return f"{what} follows your trajectories."
    if not len(work.block.years):
        return f"{what} is as given, and {after}."
    if years[-1] + spans[-1] > work.request.starts[-1]:
        return f"{what} is as given for {events.span_of(years, spans)}."
    return f"{what} is as given for {events.span_of(years, spans)}, and then {after}."
