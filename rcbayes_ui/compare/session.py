"""Which two fits the Compare page shows, and the job that makes two from one table."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy, deepcopy
from typing import TYPE_CHECKING

from rcbayes_core.data.groups import measure_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_core.reading.options import Menu, several
from rcbayes_core.reading.schedules import understand_schedule
from rcbayes_core.reading.vocabulary import sex_of
from rcbayes_ui import jobs, state, workspace
from rcbayes_ui.reading import population
from rcbayes_ui.upload import Outcome, Upload
from rcbayes_ui.workspace import Result, Workspace

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

JOB = SLOT = "compare"
SOURCE, FITS, TABLE = "compare_source", "Two of your fits", "Two parts of one table"
PLACES = ("compare/first", "compare/second")


def chosen() -> tuple[Result, Result] | None:
    """The two that were chosen. For one that is missing, the latest fit of the same kind, or of any."""
    space = workspace.current()
    if len(fits := space.of_kind("fit")) < 2:
        return None
    first, second = (space.showing(place) for place in PLACES)
    first = first or _partner(second or fits[-1], fits)
    return first, second if second and second is not first else _partner(first, fits)


def _partner(one: Result, fits: Sequence[Result]) -> Result:
    others = [other for other in fits if other is not one]
    alike = [other for other in others if measure_of(other.value.schedule) == measure_of(one.value.schedule)]
    return (alike or others)[-1]


def choose(space: Workspace, first: Result, second: Result | None) -> None:
    """Show these two."""
    space.shown[PLACES[0]] = first.id
    space.shown.pop(PLACES[1], None)
    if second:
        space.shown[PLACES[1]] = second.id
    space.choose(SOURCE, FITS)


def read(upload: Upload) -> Outcome:
    """The table as one schedule."""
    return population.read(upload, lambda document, dialogue, _: understand_schedule(document, dialogue))


def answer(upload: Upload, menu: Menu, choice: str) -> None:
    """Change one of the reader's menus. A column of population for one sex is left for the reader to find again."""
    if not menu.column and any(map(sex_of, map(str, several(upload.answers.get("population"))))):
        upload.answer("population", None)
    upload.answer("migrants" if menu.option == "rate" else menu.option, choice, menu.column)


def read_with(upload: Upload, menu: Menu, choice: str) -> Outcome:
    """What the table would give with this choice. The ``upload`` stays as it is."""
    other = copy(upload)
    other.answers, other.asked = deepcopy(upload.answers), []
    answer(other, menu, choice)
    return read(other)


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
        space.choose(SOURCE, FITS)


def _fitted(space: Workspace, done: jobs.Finished) -> None:
    kept, names = done.context
    fits: dict[int, Fit] = {**kept, **done.results}
    results = [space.keep("fit", fits[place], names[place] or "Your data") for place in sorted(fits)]
    if len(results) < 2:
        causes = [f"{names[place]} could not be fitted. {error}" for place, error in done.errors.items()]
        raise InputError(" ".join(causes) or "The comparison was stopped before both were fitted.")
    choose(space, *results)


def example() -> list[Schedule]:
    """Simulated counts around the Western standard schedules, with men's peak made two years later."""
    men, women = (STANDARD_SCHEDULES[f"Western standard, {sex}"] for sex in ("male", "female"))
    curves = {"Men (simulated)": {**men, "mu2": men["mu2"] + 2}, "Women (simulated)": women}
    return [
        simulate_schedule(values, 800_000, seed=seed, last_age=79, name=name)
        for seed, (name, values) in enumerate(curves.items(), start=1)
    ]
