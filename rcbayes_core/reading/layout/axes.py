"""Which columns or rows of a sheet hold ages."""

from dataclasses import dataclass

import numpy as np

from rcbayes_core.reading.cells.age_labels import parse_age
from rcbayes_core.reading.cells.grid import HEADING, LABEL, PLAIN, TEXT, Box, Grid, as_text
from rcbayes_core.reading.vocabulary import MEASURES, bound_of, fold, role_of
from rcbayes_core.types import Array

SURE = 3
_LINES_TRIED = 200


@dataclass(frozen=True)
class Axis:
    """A column or row that may hold ages. ``strength`` is `SURE` or more if a heading or the labels say so."""

    index: int
    strength: float
    distinct: int


def age_columns(grid: Grid, box: Box) -> list[Axis]:
    """From left to right."""
    inside = np.s_[box.top : box.bottom, box.left : box.right]
    return _axes(grid, grid.codes[inside].T, grid.ages[inside].T, grid.kinds[inside].T, box.left, box.right)


def age_rows(grid: Grid, box: Box) -> list[Axis]:
    """From top to bottom."""
    inside = np.s_[box.top : box.bottom, box.left : box.right]
    found = _axes(grid, grid.codes[inside], grid.ages[inside], grid.kinds[inside], box.top, _LINES_TRIED)
    return [axis for axis in found if axis.distinct >= 3]


def _axes(grid: Grid, codes: Array, ages: Array, kinds: Array, offset: int, most: int) -> list[Axis]:
    labels, plain = (ages == LABEL).sum(axis=1), (ages == PLAIN).sum(axis=1)
    headed = (ages == HEADING).any(axis=1) & (labels + plain >= 1)
    likely = np.flatnonzero(headed | (labels >= 3))[: 20 * most]
    lines = np.union1d(likely, np.flatnonzero(plain + labels >= 4)[:most])
    axes = (_judge(grid, codes[line], ages[line], kinds[line], offset + int(line)) for line in lines)
    return [axis for axis in axes if axis.strength]


def _judge(grid: Grid, codes: Array, ages: Array, kinds: Array, index: int) -> Axis:
    is_age = (ages == PLAIN) | (ages == LABEL)
    distinct, counts = np.unique(codes[is_age], return_counts=True)
    first = int(np.argmax(is_age))
    above = [as_text(grid.cells[code]) for code in codes[:first][kinds[:first] == TEXT][-2:]]
    if above and (
        bound_of(above[-1]) == "end" or (bound_of(above[-1]) and len(distinct) <= 5 and not (ages == LABEL).any())
    ):
        return Axis(index, 0, 0)
    named = bool((ages[: np.flatnonzero(is_age)[-1]] == HEADING).any())
    labels = len(np.unique(codes[(ages == LABEL) & (kinds == TEXT)]))
    labelled = labels >= 3 and labels >= 0.3 * len(distinct)
    if not (named or labelled) and (
        len(distinct) > 300 or is_age.sum() < 0.7 * np.count_nonzero(codes[first:] * (kinds[first:] != TEXT))
    ):
        return Axis(index, 0, 0)
    starts = np.unique([age.low for code in distinct[:1000] if (age := parse_age(grid.cells[code]))])
    steps = np.diff(starts)
    even = len(steps) >= 3 and max(np.mean(steps == 1), np.mean(steps % 5 == 0), np.mean(steps == steps[-1])) >= 0.75
    regular = even and counts.max() <= 2 * np.median(counts) and _in_order(grid, codes[is_age], counts)
    short_name = bool(above) and fold(above[-1]) == "x"
    if not (named or labelled) and (not regular or (above and role_of(above[-1]) in MEASURES)):
        return Axis(index, 0, 0)
    strength = SURE * named + SURE * labelled + regular * (1 + (starts[0] == 0) / 2 + 2 * (labels > 0 or short_name))
    return Axis(index, strength, len(distinct))


def _in_order(grid: Grid, codes: Array, counts: Array) -> bool:
    """Small counts can cover 0, 1, 2 and so on as ages do, but they neither run in order nor recur equally often."""
    if len(counts) >= 8 and counts.min() == counts.max():
        return True
    steps = np.sign(np.diff([age.low for code in codes[:500] if (age := parse_age(grid.cells[code]))]))
    return bool(abs(steps.sum()) >= 0.6 * np.count_nonzero(steps))
