"""Which two fits the Compare page shows, and the job that makes two from one table."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy, deepcopy
from typing import TYPE_CHECKING

from rcbayes_core.analysis.comparable import shared_groups, shared_measure
from rcbayes_core.api.contrast import short_names
from rcbayes_core.data.groups import measure_of
from rcbayes_core.data.labelled import SEXES
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_core.reading.options import Menu
from rcbayes_core.reading.schedules import understand_schedule
from rcbayes_core.reading.vocabulary import plain_sex, sex_of
from rcbayes_ui import jobs, state, workspace
from rcbayes_ui.reading import population
from rcbayes_ui.upload import Outcome, Upload
from rcbayes_ui.workspace import Result, Workspace

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

JOB = SLOT = "compare"
SOURCE, FITS, TABLE = "compare_source", "Two of your fits", "Two parts of one table"
_PAIR = "compare_pair"


def chosen() -> tuple[Result | None, Result | None]:
    """The two on show. One that is gone, or was never fitted, is not replaced; one left open gets the latest fit."""
    space = workspace.current()
    fits, ids = space.of_kind("fit"), _ids(space)
    pair = [next((fit for fit in fits if fit.id == each), None) for each in ids]
    if None in ids and len(fits) > 1:
        for place in (1, 0):
            if ids[place] is None:
                pair[place] = _partner(pair[1 - place], fits)
        space.choose(_PAIR, [each.id if each else "" for each in pair])
    return pair[0], pair[1]


def _ids(space: Workspace) -> list[str | None]:
    ids = space.choices.get(_PAIR)
    return ids if isinstance(ids, list) and len(ids) == 2 else [None, None]


def _partner(one: Result | None, fits: Sequence[Result]) -> Result:
    def suits(other: Result) -> tuple[bool, bool]:
        alike = one is None or measure_of(other.value.schedule) == measure_of(one.value.schedule)
        return other.source != state.PRIOR_TEST, alike

    return max((other for other in reversed(fits) if other is not one), key=suits)


def choose(space: Workspace, first: str | None, second: str | None) -> None:
    """Show the fits with these ids. None leaves a place open, and an empty id leaves it empty."""
    space.choose(_PAIR, [first, second])
    space.choose(SOURCE, FITS)


def set_second(space: Workspace, result: Result) -> None:
    """Keep the first, if there is one."""
    first = _ids(space)[0]
    choose(space, first if first in space.results and first != result.id else None, result.id)


def read(upload: Upload) -> Outcome:
    """The table as one schedule."""
    return population.read(upload, lambda document, dialogue, _: understand_schedule(document, dialogue))


def answer(upload: Upload, menu: Menu, choice: str) -> None:
    """Change one of the reader's menus. A choice of one sex's population is left for the reader to make again."""
    if plain_sex(choice) in SEXES or sex_of(choice):
        population.leave_sex_open(upload)
    upload.answer("migrants" if menu.option == "rate" else menu.option, choice, menu.column)


def read_with(upload: Upload, menu: Menu, choice: str) -> Outcome:
    """What the table would give with this choice. The ``upload`` stays as it is."""
    other = copy(upload)
    other.answers, other.asked = deepcopy(upload.answers), []
    answer(other, menu, choice)
    return read(other)


def check(schedules: Sequence[Schedule]) -> None:
    """Raise `InputError` for two that could not be compared once they were fitted."""
    first, second = schedules
    names, _ = short_names(first.name, second.name)
    shared_measure((first, second), names)
    shared_groups((first, second), names)


def start(schedules: Sequence[Schedule]) -> None:
    """Fit both in the background, with the current settings, and then show them. A fit already made is used again."""
    space, settings = workspace.current(), state.current_settings()
    made = {(fit.schedule, fit.schedule.name): fit for fit in state.fits().values() if fit.settings == settings}
    kept = {place: made[key] for place, one in enumerate(schedules) if (key := (one, one.name)) in made}
    tasks = {place: state.fit_task(one, settings) for place, one in enumerate(schedules) if place not in kept}
    context = kept, [one.name for one in schedules]
    if not tasks:
        jobs.forget(JOB)
        _fitted(space, jobs.Finished({}, {}, context, False))
    elif jobs.start_many(JOB, tasks, label="Fitting both", context=context, keep=_fitted):
        choose(space, "", "")


def _fitted(space: Workspace, done: jobs.Finished) -> None:
    kept, names = done.context
    fits: dict[int, Fit] = {**kept, **done.results}
    ids = [space.keep("fit", fits[at], names[at] or "Your data").id if at in fits else "" for at in range(2)]
    choose(space, *ids)
    if not all(ids):
        causes = [f"{names[place]} could not be fitted. {error}" for place, error in done.errors.items()]
        raise InputError(" ".join(causes) or "The comparison was stopped before both were fitted.")


def example() -> list[Schedule]:
    """Simulated counts around the Western standard schedules, with men's peak made two years later."""
    men, women = (STANDARD_SCHEDULES[f"Western standard, {sex}"] for sex in ("male", "female"))
    curves = {"Men (simulated)": {**men, "mu2": men["mu2"] + 2}, "Women (simulated)": women}
    return [
        simulate_schedule(values, 800_000, seed=seed, last_age=79, name=name)
        for seed, (name, values) in enumerate(curves.items(), start=1)
    ]
