"""Origin-destination tables: which two keys are the ends of a move, and which rows stay within one area."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from rcbayes_core.reading.layout.selection import go_together, is_coded
from rcbayes_core.reading.layout.table import EMPTY, Column, Table, gather
from rcbayes_core.reading.options import CHOICES, Dialogue, listing
from rcbayes_core.reading.vocabulary import end_of_move, fold, names_stayers, row_meaning
from rcbayes_core.types import Array

_MOST_AREAS = 50_000


def area_labels(labels: Sequence[str]) -> list[str]:
    """The labels without a word that they all start with, as in ``To Norvale``."""
    starts = {fold(label).partition(" ")[0] for label in labels if not row_meaning(label)}
    start = starts.pop() if len(starts) == 1 else ""
    return [re.sub(rf"(?i)^{start}[\W_]+", "", label) if end_of_move(start) else label for label in labels]


def _areas(labels: Sequence[str]) -> list[str]:
    """For comparing. A total is no area."""
    return ["" if label == EMPTY or row_meaning(label) else fold(label) for label in area_labels(labels)]


def _end(key: Column) -> str:
    return end_of_move(key.name) or end_of_move(key.factor[1][-1].partition(" ")[0])


def _shared(first: Sequence[str], second: Sequence[str]) -> int:
    """How many areas both have, if that is most of the fewer."""
    one, other = (set(_areas(labels)) - {""} for labels in (first, second))
    return len(one & other) if 2 * len(one & other) >= min(len(one), len(other)) else 0


def _pairs_of_places(keys: Sequence[Column], whole: Sequence[Column] = ()) -> Iterator[tuple[Column, Column, bool]]:
    """Two keys that name the same areas in the ``whole`` table, and whether the first is surely the origin."""
    labels = {key.name: key.factor[1][:_MOST_AREAS] for key in (*keys, *whole)}
    ends = {key: _end(key) for key in keys if key.role != "period"}
    for first, second in combinations([key for key, end in ends.items() if end != "trait"], 2):
        named = {ends[first], ends[second]} - {""}
        are_small_codes = all(
            re.fullmatch(r"\d{1,2}", label) for label in labels[first.name]
        )  # any two keys' may agree
        if ends[first] == ends[second] != "" or first.name == second.name or (are_small_codes and len(named) < 2):
            continue
        if _shared(labels[first.name], labels[second.name]) >= (1 if named else 2):
            is_reversed = ends[first] == "destination" or ends[second] == "origin"
            yield (second, first, True) if is_reversed else (first, second, bool(named))


def ends_of_moves(keys: Sequence[Column]) -> list[Column]:
    """The origin and the destination, if two keys name the same areas and at least one says which it is."""
    for first, second, is_certain in _pairs_of_places(keys):
        if is_certain and ((_end(first) and _end(second)) or not is_coded(first)):
            return [first, second]
    return []


def with_matrix_gathered(table: Table, whole: Table) -> Table:
    """Where the columns are the same areas as a key's labels in the ``whole`` table, they become the other end."""
    areas = [each for each in table.values if each.role not in ("population", "margin")]
    for key in whole.keys if len(areas) > 1 else ():
        if key.role != "period" and _shared(key.factor[1][:_MOST_AREAS], [each.name for each in areas]) > 1:
            name = {"origin": "destination", "destination": "origin"}.get(_end(key), "Area")
            people = {each.name: [each] * len(areas) for each in table.values if each.role == "population"}
            return gather(table, {name: [each.name for each in areas]}, {"Value": areas, **people})
    return table


def without_non_movers(table: Table, added: Sequence[Column], dialogue: Dialogue) -> Array | None:
    """The rows that are left without any added label that counts people who did not move; None if all are."""
    moves = [column for column in table.values if column.role not in ("population", "margin", "sample", "other")]
    stays = np.zeros(len(table), dtype=bool)
    for key in added:
        codes, labels = key.factor
        places = [place for place, label in enumerate(labels[:_MOST_AREAS]) if names_stayers(label)]
        if not 0 < len(places) < len(labels):
            continue
        own = np.isin(codes, places)
        cells = (cell for column in moves for cell in column.take(np.flatnonzero(own)).distinct())
        if any(re.search("[1-9]", str(cell)) for cell in cells) and dialogue.settle("stayers", "drop") == "drop":
            names = listing(labels[at] for at in places)
            dialogue.say(f"Left out, as not having moved: {names} in column {key.name}.")
            stays |= own
    return np.flatnonzero(~stays) if stays.any() else None


def without_stayers(whole: Table, table: Table, added: Sequence[Column], dialogue: Dialogue) -> Array | None:
    """The same without the rows whose two ends are one area, when origins or destinations are added up."""
    added = [key for key in added if len(key.factor[1]) > 1]
    for *pair, is_certain in _pairs_of_places(table.keys, whole.keys) if added else ():
        places = {area: at for at, area in enumerate(_areas(pair[1].factor[1])) if area}
        within = np.array([places.get(area, -1) for area in _areas(pair[0].factor[1])])[pair[0].factor[0]]
        within = within == pair[1].factor[0]
        is_added = any(go_together(key, part) for key in pair if len(key.factor[1]) > 1 for part in added)
        if not within.any() or within.all() or not is_added:
            continue
        names = f"{pair[0].name} and {pair[1].name}"
        if not (is_certain or dialogue.options.stayers):
            question = f"Columns {names} name the same areas. Drop the rows where they agree, as moves within an area?"
            raise dialogue.ask(question, "stayers", CHOICES["stayers"])
        if dialogue.settle("stayers", "drop") == "keep":
            return None
        areas = listing(dict.fromkeys(pair[0].factor[1][code] for code in pair[0].factor[0][within]), 3)
        dialogue.say(f"Left out, as staying within one area: the rows in which {names} are both {areas}.")
        return np.flatnonzero(~within)
    return None
