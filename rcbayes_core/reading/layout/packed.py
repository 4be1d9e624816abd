"""Ages within longer labels, such as ``Males 0-4`` or ``Estimate!!Moved!!5 to 17 years``.

The age is the part of a label that varies while the rest recurs. The rest names a series, and becomes the key `SERIES`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rcbayes_core.reading.cells.age_labels import age_spans, parse_age
from rcbayes_core.reading.cells.grid import TEXT, Box, Grid, as_text
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.options import Dialogue, listing
from rcbayes_core.reading.vocabulary import fold, row_meaning

SERIES = "Label"
_LEAST_AGES = 5
_LINES_TRIED = 200
_MOST_LABELS = 20_000
_MOST_SERIES = 500
Split = dict[str, tuple[str, str]]
"""The age and the rest of each label."""


@dataclass(frozen=True, eq=False)
class Packed:
    """``ages`` is the ``sheet`` with only the age left in each packed label."""

    sheet: Grid
    ages: Grid
    split: Split

    def with_series(self, table: Table, dialogue: Dialogue) -> Table:
        """A table found in ``ages``, with the rest of its labels as its first key."""
        places, codes = pd.factorize(self.sheet.codes.ravel()[table.age.at])
        labels = [as_text(self.sheet.cells[code]) for code in codes]
        rests = [self.split.get(label, ("", ""))[1] for label in labels]
        table = replace(table, keys=(Column.of_labels(SERIES, rests, places), *table.keys))
        loose = np.array([label not in self.split and not parse_age(label) for label in labels])
        if len({rest for _, rest in self.split.values()}) < 2 or not loose.any():
            return table
        names = sorted((label for label, out in zip(labels, loose, strict=True) if out), key=lambda t: not age_spans(t))
        dialogue.say(f"Set aside, because they belong to no series of ages: {listing(map(repr, names), 4)}.")
        return table.take(np.flatnonzero(~loose[places]))


def unpack(grid: Grid, box: Box, rows: Sequence[int] | None, columns: Sequence[int] | None) -> Packed | None:
    """The packed labels along these ``rows`` or down these ``columns``; with None, along any."""
    inside = grid.codes[box.top : box.bottom, box.left : box.right]
    is_text = grid.kinds[box.top : box.bottom, box.left : box.right] == TEXT
    found = []
    for across, given, offset in ((True, rows, box.top), (False, columns, box.left)):
        codes, worded = (inside, is_text) if across else (inside.T, is_text.T)
        likely = np.flatnonzero(worded.sum(axis=1) >= _LEAST_AGES)[:_LINES_TRIED]
        for line in likely if given is None else np.intersect1d(likely, np.array(given) - offset):
            labels = [str(grid.cells[code]) for code in pd.unique(codes[line][worded[line]])[: _MOST_LABELS + 1]]
            if len(labels) <= _MOST_LABELS and (split := split_labels(labels)):
                in_words = not all(age.isdigit() or row_meaning(age) for age, _ in split.values())
                found.append((in_words, len(split), across, offset + line, split))
    if not found:
        return None
    in_words, _, across, *_ = max(found, key=lambda each: each[:2])
    codes, known, merged = grid.codes.copy(), {cell: code for code, cell in enumerate(grid.cells)}, Split()
    for *_, line, split in (each for each in found if (each[0], each[2]) == (in_words, across)):
        swap = np.arange(len(grid.cells))
        for label, (age, _) in split.items():
            swap[known[label]] = known.setdefault(age, len(known))
        where = np.s_[line, box.left : box.right] if across else np.s_[box.top : box.bottom, line]
        codes[where] = swap[codes[where]]
        merged |= split
    return Packed(grid, replace(grid, codes=codes, cells=list(known)), merged)


def split_labels(labels: Sequence[str]) -> Split:
    """Those of one line's labels that belong to a series of ages; none if there is nothing to split."""
    ways: dict[str, dict[str, tuple[str, str]]] = {}
    ages: dict[str, list[str]] = {}
    for label in labels:
        for start, end in age_spans(label):
            rest = _without(label, start, end)
            if (series := fold(rest)) not in ways.setdefault(label, {}):
                ways[label][series] = label[start:end], rest
                ages.setdefault(series, []).append(label[start:end])
    merit = {series: _merit(texts) for series, texts in ages.items() if len(texts) >= _LEAST_AGES}
    split, names = Split(), dict[str, str]()
    for label, its_ways in ways.items():
        if merit.get(series := max(its_ways, key=lambda series: merit.get(series, 0))):
            split[label] = its_ways[series][0], names.setdefault(series, its_ways[series][1])
    if not any(names) or (len(names) == 1 and all(map(parse_age, split))):
        return {}
    if "" in names and "total" not in map(row_meaning, names):  # as age_0_4 is beside age_0_4_male
        split = {label: (age, rest or "Total") for label, (age, rest) in split.items()}
    longest_first = {name: names[name] for name in sorted(filter(None, names), key=len, reverse=True)[:_MOST_SERIES]}
    others = {label: _in_series(label, longest_first) for label in labels if label not in split}
    return split | {label: parts for label, parts in others.items() if parts}


def _without(label: str, start: int, end: int) -> str:
    before, after = label[:start], label[end:].lstrip(" _.,;:!-/|")
    rest = re.sub(r"\(\)|\[\]", "", before + " " * (before[-1:].isalnum() and bool(after)) + after)
    rest = " ".join(rest.split()).strip(" _.,;:!-/|")
    return rest[1:-1] if re.fullmatch(r"\([^()]*\)", rest) else rest


def _merit(texts: list[str]) -> float:
    """How many ages a series has, less if some repeat. Bare numbers from 1 are codes, not ages."""
    ages = {age for text in texts if (age := parse_age(text))}
    starts = {age.low for age in ages}
    in_words = sum(not text.isdigit() for text in texts) >= 3
    is_ages = in_words or (len(starts) >= 8 and (min(starts) == 0 or all(start % 5 == 0 for start in starts)))
    return len(ages) ** 2 / len(texts) if is_ages and len(starts) >= _LEAST_AGES else 0


def _in_series(label: str, names: Mapping[str, str]) -> tuple[str, str] | None:
    """A label that has a series' name and no age: its total, or an age that is not understood."""
    words = f" {fold(label)} "
    for series, name in names.items():
        if words.startswith(f" {series} ") or words.endswith(f" {series} "):
            start = label.find(name)
            left = _without(label, start, start + len(name)) if start >= 0 else words.replace(series, "", 1).strip()
            if not re.search(r"!!|\|", left):
                return left or "Total", name
    return None
