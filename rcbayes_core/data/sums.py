"""Which rows of a matrix are sums of others, as a province is of its districts."""

from collections.abc import Iterator, Sequence

import numpy as np

from rcbayes_core.types import Array

LEAST_SUM = 200
"""Smaller counts add up to one another by chance."""
_ROUNDING, _ROUNDING_OF_ALL = 0.001, 0.005
_MOST_TRIED, _MOST_SOLVED, _SKETCH = 2000, 150, 8


def sums_among(counts: Array, codes: Sequence[str] = (), in_any_shape: bool = False) -> dict[int, Array]:
    """Each row that is, in every column, the sum of two or more rows that are no sums; with those rows.

    Rows that are multiples of one pattern add up to one another by chance. Unless they count ``in_any_shape``, they
    are believed only if their ``codes`` nest, or if they lie beside their parts and the last is the sum of all.
    """
    sizes = np.abs(counts).sum(axis=1)
    is_part, found, doubtful = sizes > 0, dict[int, Array](), set()
    sketch = counts @ np.random.default_rng(0).normal(size=(counts.shape[1], _SKETCH))
    stems = np.array([code.rstrip("0") if code.isdigit() else code or "?" for code in codes], dtype=str)
    for whole in np.argsort(sizes, kind="stable")[-_MOST_TRIED:].tolist():
        rest = np.flatnonzero(is_part & (np.arange(len(sizes)) != whole))
        if sizes[whole] <= LEAST_SUM or len(rest) < 2:
            continue
        for parts, how in _candidates(counts, sketch, sizes, stems, whole, rest):
            allowed = sizes[whole] * (_ROUNDING_OF_ALL if how == "all" else _ROUNDING)
            if len(parts) < 2 or np.abs(sketch[parts].sum(axis=0) - sketch[whole]).max() > 5 * allowed:
                continue
            if np.abs(counts[parts].sum(axis=0) - counts[whole]).sum() > allowed:
                continue
            shapes = np.abs(counts[parts] / sizes[parts, None] - counts[whole] / sizes[whole]).sum(axis=1)
            is_shown = how == "code" or np.average(shapes, weights=sizes[parts]) > 5 * _ROUNDING
            if is_shown or how != "far":
                found[whole], is_part[whole] = parts, False
                doubtful |= set() if is_shown else {whole}
                break
    if in_any_shape or any(len(parts) == is_part.sum() > 2 for parts in found.values()):
        return found
    return {whole: parts for whole, parts in found.items() if whole not in doubtful}


def _candidates(
    counts: Array, sketch: Array, sizes: Array, stems: Array, whole: int, rest: Array
) -> Iterator[tuple[Array, str]]:
    """Those under its code; all the others; a run of neighbours; or any that least squares picks."""
    if len(stems):
        yield rest[np.char.startswith(stems[rest], stems[whole])], "code"
    yield rest, "all"
    running = np.r_[0, np.cumsum(sizes[rest])]
    ends = np.searchsorted(running, running[:-1] + sizes[whole] * (1 - _ROUNDING)).clip(max=len(rest))
    if len(starts := np.flatnonzero(np.abs(running[ends] - running[:-1] - sizes[whole]) <= _ROUNDING * sizes[whole])):
        sketched, place = np.vstack([0 * sketch[:1], np.cumsum(sketch[rest], axis=0)]), np.searchsorted(rest, whole)
        yield from ((rest[a : ends[a]], "beside") for a in starts[(starts == place) | (ends[starts] == place)])
        best = starts[np.abs(sketched[ends[starts]] - sketched[starts] - sketch[whole]).sum(axis=1).argmin()]
        yield rest[best : ends[best]], "far"
    smaller = rest[sizes[rest] < sizes[whole]]
    if len(rest) <= _MOST_SOLVED and 2 <= len(smaller) < counts.shape[1]:
        rows = counts[smaller] / sizes[whole]
        gram = rows @ rows.T
        weights = np.linalg.solve(gram + 1e-12 * np.diag(np.diag(gram)), rows @ counts[whole] / sizes[whole])
        yield smaller[weights > 0.5], "far"
