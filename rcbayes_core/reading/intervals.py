"""Whether a table counts moves, or people who lived elsewhere some years before."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rcbayes_core.data.ages import name_ages
from rcbayes_core.data.groups import kept_whole
from rcbayes_core.data.schedule import COLUMNS, LONGEST_INTERVAL, Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.reading.options import NONE, Dialogue, positive, shorten
from rcbayes_core.text import years_before

_NUMBERS = {"a": 1, "one": 1, "two": 2, "five": 5, "ten": 10, "un": 1, "cinq": 5, "cinco": 5, "einem": 1, "fünf": 5}
_NUMBER = rf"(\d\d?|{'|'.join(_NUMBERS)})"
_AGO = re.compile(
    rf"\b{_NUMBER} ?(?:years?|yrs?) (?:ago|earlier|before|previously)\b|\b{_NUMBER} year transitions?\b"
    rf"|\b(?:il y a|hace|vor) {_NUMBER} (?:ans?|años?|jahren?)\b"
    rf"|\b{_NUMBER} (?:ans? (?:auparavant|plus tôt)|años? antes)"
)
_RESIDENCE = re.compile(r"resid|résid|\bliv|address|elsewhere|different|abroad|transition|wohn|viv[ií]|habit|domicil")
_USUAL = (1, 5)


def stated_interval(text: str) -> int | None:
    """The years that a heading about an earlier residence looks back.

    Examples
    --------
    >>> [stated_interval(text) for text in ("Lived elsewhere five years ago", "residence_1_year_ago", "5 years")]
    [5, 1, None]
    """
    words = re.sub(r"[\W_]+", " ", text.casefold())
    found = {each for match in _AGO.findall(words) for each in match if each}
    years = {int(_NUMBERS.get(each, each)) for each in found}
    return min(years) if len(years) == 1 and _RESIDENCE.search(words) and 0 < min(years) <= LONGEST_INTERVAL else None


def given_interval(value: object) -> int | None:
    """An option's value as whole years; None for moves."""
    if value is None or str(value) in (NONE, "0"):
        return None
    if not re.fullmatch(r"\d\d?(\.0)?", str(value)) or not 0 < float(str(value)) <= LONGEST_INTERVAL:
        raise InputError(
            f"The interval is {shorten(value)!r}. Give the whole years that the question looks back, from 1 to "
            f"{LONGEST_INTERVAL}, or none for a count of moves."
        )
    return int(float(str(value)))


def settle_interval(headings: Iterable[str], dialogue: Dialogue) -> int | None:
    """The user's answer, else what the first heading that speaks of it says."""
    interval = given_interval(dialogue.options.interval)
    if dialogue.options.interval is None and (text := next(filter(stated_interval, headings), None)):
        interval = stated_interval(text)
        dialogue.say(
            f"From “{shorten(text)}”, the numbers were taken as people who lived elsewhere "
            f"{years_before(interval or 0)}. If they count moves, set the interval to none."
        )
    choices = [NONE, *map(str, sorted({*_USUAL, 2, 10, interval or 1}))]
    dialogue.offer("interval", choices, interval or NONE)
    return interval


def with_interval(schedule: Schedule, interval: int | None, dialogue: Dialogue) -> Schedule:
    """The schedule as transitions, without the ages that cannot be asked; or as it is, with any suggestion."""
    if interval is None:
        first = schedule.age_from[np.nan_to_num(np.fmax(schedule.migrants, schedule.rate)).astype(bool).argmax()]
        if dialogue.suspect_zeros or first == schedule.age_from[schedule.observed][0]:
            suggest_interval(int(first), dialogue)
        return replace(schedule, notices=tuple(dialogue.notices))
    kept = ~(schedule.age_to < interval)
    if not schedule.observed[kept].any():
        raise InputError(f"Nobody under {interval} can say where they lived {years_before(interval)}. Give older ages.")
    columns = {name: getattr(schedule, name)[kept] for name in COLUMNS}
    if np.isnan(schedule.population).all():
        name = "rate" if schedule.kind == "rates" else "migrants"
        columns[name] = kept_whole(getattr(schedule, name), columns[name])
    if not kept.all():
        ages = name_ages(schedule.age_from[~kept], schedule.age_to[~kept])
        dialogue.say(f"Left out {ages}: nobody so young was alive {years_before(interval)}. The fit estimates them.")
    if columns["age_from"][0] < interval:
        dialogue.say(
            f"The group {np.array(schedule.labels)[kept][0]} was taken to start at age {interval}, since nobody "
            f"younger was alive {years_before(interval)}. Any population for it should leave them out too."
        )
        columns["age_from"] = np.maximum(columns["age_from"], interval)
    dialogue.notices[:] = [notice for notice in dialogue.notices if not notice.startswith("Nobody moves at age")]
    dialogue.suspect_zeros, total = "", dialogue.options.total_moves
    dialogue.applied.add("total_moves")
    return Schedule(
        **columns,
        name=schedule.name,
        notices=tuple(dialogue.notices),
        finer_population=schedule.finer_population,
        interval=interval,
        total_moves=None if total is None else positive(total, "total of moves"),
    )


def suggest_interval(first: int, dialogue: Dialogue) -> None:
    """For a table that is read as moves, and has no migrants under the age ``first``."""
    if dialogue.options.interval is None and not dialogue.options.missing_ages and first in _USUAL:
        dialogue.suspect_interval = first
        dialogue.say(
            f"The migrants start at age {first}, as when a census asks where people lived {years_before(first)}. They "
            f"were read as moves. If they answer such a question, set the interval to {first}, for annual rates by age "
            "at the move."
        )
