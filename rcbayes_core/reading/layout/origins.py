"""Origin-destination tables: which two keys are the ends of a move, and which rows stay within one area."""

import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from rcbayes_core.reading.layout.table import EMPTY, Column, Table, combined, gather
from rcbayes_core.reading.options import CHOICES, Dialogue, listing
from rcbayes_core.reading.vocabulary import end_of_move, fold, names_stayers, row_meaning

_MOST_AREAS = 50_000


def _areas(labels: Sequence[str]) -> list[str]:
    """The labels without a word that they all start with, as in ``To Norvale``. A total is no area."""
    names = [fold(label) for label in labels]
    starts = {name.partition(" ")[0] for name in names if not row_meaning(name)}
    if len(starts) == 1 and end_of_move(start := starts.pop()):
        names = [name.removeprefix(f"{start} ") for name in names]
    return ["" if label == EMPTY or row_meaning(label) else name for label, name in zip(labels, names, strict=True)]


def _end(key: Column) -> str:
    return end_of_move(key.name) or end_of_move(key.factor[1][-1].partition(" ")[0])


def _shared(first: Sequence[str], second: Sequence[str]) -> int:
    """How many areas both have, if that is most of the fewer."""
    one, other = (set(_areas(labels)) - {""} for labels in (first, second))
    return len(one & other) if 2 * len(one & other) >= min(len(one), len(other)) else 0


def with_matrix_gathered(table: Table, whole: Table) -> Table:
    """Where the columns are the same areas as a key's labels in the ``whole`` table, they become the other end."""
    areas = [each for each in table.values if each.role not in ("population", "margin")]
    for key in whole.keys if len(areas) > 1 else ():
        if key.role != "period" and _shared(key.factor[1][:_MOST_AREAS], [each.name for each in areas]) > 1:
            name = {"origin": "destination", "destination": "origin"}.get(_end(key), "Area")
            people = {each.name: [each] * len(areas) for each in table.values if each.role == "population"}
            return gather(table, name, {"Value": areas, **people})
    return table


def without_non_movers(table: Table, added: Sequence[Column], dialogue: Dialogue) -> Table:
    """When labels are added up, leave out any that stands for people who did not move, if it counts them as moves."""
    moves = [column for column in table.values if column.role not in ("population", "margin", "sample", "other")]
    for name in (key.name for key in added):
        codes, labels = next(key for key in table.columns if key.name == name).factor
        places = [place for place, label in enumerate(labels[:_MOST_AREAS]) if names_stayers(label)]
        if not 0 < len(places) < len(labels):
            continue
        stay = np.isin(codes, places)
        cells = (cell for column in moves for cell in column.take(np.flatnonzero(stay)).distinct())
        if any(re.search("[1-9]", str(cell)) for cell in cells) and dialogue.settle("stayers", "drop") == "drop":
            dialogue.say(f"Left out, as not having moved: {listing(labels[at] for at in places)} in column {name}.")
            table = table.take(np.flatnonzero(~stay))
    return table


def without_stayers(whole: Table, table: Table, added: Sequence[Column], dialogue: Dialogue) -> Table:
    """When origins or destinations are added up, leave out the rows whose two ends are the same area."""
    added = [key for key in added if len(key.factor[1]) > 1]
    labels = {key.name: key.factor[1] for key in (*table.keys, *whole.keys)} if added else {}
    places = [key for key in table.keys if added and key.role != "period" and _end(key) != "trait"]
    for pair in combinations([key for key in places if len(labels[key.name]) <= _MOST_AREAS], 2):
        ends = set(map(_end, pair))
        are_codes = all(re.fullmatch(r"\d{1,2}", label) for label in labels[pair[0].name])
        is_certain = ends == {"origin", "destination"} or (ends != {""} and len(ends) == 2 and not are_codes)
        if len(ends) == 1 and (ends != {""} or are_codes or pair[0].name == pair[1].name):
            continue
        if _shared(*(labels[key.name] for key in pair)) < 2 - is_certain or (are_codes and not is_certain):
            continue
        first, second = (np.array(_areas(key.factor[1]), dtype=object)[key.factor[0]] for key in pair)
        within = (first == second) & (first != "")
        if not within.any() or within.all() or not any(_go_together(key, part) for key in pair for part in added):
            continue
        names = f"{pair[0].name} and {pair[1].name}"
        if not (is_certain or dialogue.options.stayers):
            question = f"Columns {names} name the same areas. Drop the rows where they agree, as moves within an area?"
            raise dialogue.ask(question, "stayers", CHOICES["stayers"])
        if dialogue.settle("stayers", "drop") == "keep":
            return table
        areas = listing(dict.fromkeys(pair[0].factor[1][code] for code in pair[0].factor[0][within]), 3)
        dialogue.say(f"Left out, as staying within one area: the rows in which {names} are both {areas}.")
        return table.take(np.flatnonzero(~within))
    return table


def _go_together(one: Column, other: Column) -> bool:
    """As an area's code and its name do."""
    pairs = combined([one.factor[0], other.factor[0]], len(one.at)).max() + 1
    return bool(len(one.factor[1]) > 1 and pairs == max(len(one.factor[1]), len(other.factor[1])))
