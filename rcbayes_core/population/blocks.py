"""A table's areas as arrays. Those with the same years, sexes and ages make one block, and are checked once."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rcbayes_core.data.cube import Cube, cube_of, numbers
from rcbayes_core.data.labelled import AGES, SEXES, combined, split_by
from rcbayes_core.errors import InputError
from rcbayes_core.population.tables import ByYear, Input
from rcbayes_core.types import Array

_DIMENSIONS = {"year": None, "trajectory": None, "sex": SEXES}


@dataclass(frozen=True, eq=False)
class Block(ByYear):
    """Its ``values`` have a first axis for the ``labels``: those of its areas, or "" if the table names none."""

    labels: tuple[str, ...]
    columns: dict[str, Array]
    """Each cell's ``row`` and ``span``, and any other measures. All are NaN where there is no row."""


def place(table: Input, label: str) -> str:
    """The start of a message about one area's rows."""
    return f"{label}, in the {table.what}" if label else f"In the {table.what}"


def blocks_of(
    table: Input, labels: Collection[str] | None = None, has_gaps: bool = False
) -> tuple[list[Block], dict[str, str]]:
    """The blocks of these areas, the largest first; and each bad area's message. Counts may have gaps."""
    frame = table.frame
    frame = frame[frame["area"].isin(labels)] if labels is not None and "area" in frame else frame
    if frame.empty:
        return [], {}
    codes, names = pd.factorize(frame["area"]) if "area" in frame else (np.zeros(len(frame), int), np.array([""]))
    cells = combined([pd.factorize(frame[key])[0] + 1 for key in (*_DIMENSIONS, *AGES) if key in frame], len(frame))
    values = frame[list(table.table.measures)].to_numpy(float)
    is_odd = ((values < 0) | (values > 1e12)).any(axis=1) | (np.isnan(values[:, 0]) & (not has_gaps))
    is_odd |= pd.Series(codes * (cells.max() + 1) + cells).duplicated().to_numpy()
    is_bad, rows_of, errors = np.bincount(codes, is_odd) > 0, split_by(codes), {}
    marks = np.bincount(codes, np.random.default_rng(0).integers(2**32, size=cells.max() + 1)[cells])
    kinds = [own[~is_bad[own]] for own in split_by(pd.factorize(marks)[0])]
    blocks = []

    def add(areas: Array) -> None:
        rows = np.concatenate([rows_of[area] for area in areas])
        firsts = rows[np.unique(cells[rows], return_index=True)[1]]
        cube, places = _cube("", frame.iloc[firsts], has_gaps), np.zeros(cells.max() + 1, int)
        places[cells[firsts]] = cube.cells
        at = np.repeat(np.arange(len(areas)), [len(rows_of[area]) for area in areas]), places[cells[rows]]
        columns = {}
        for name in (name for name in (*table.table.measures, "row", "span") if name in frame):
            columns[name] = np.full((len(areas), *cube.shape), np.nan)
            columns[name].reshape(len(areas), -1)[at] = frame[name].to_numpy(float)[rows]
        own = tuple(names[areas].tolist())
        blocks.append(Block(columns.pop("value"), cube.labels["year"], cube.age_from, cube.age_to, own, columns))

    if has_gaps and not is_bad.all():
        with suppress(InputError):
            add(np.flatnonzero(~is_bad))
            kinds = []
    for areas in sorted(filter(len, kinds), key=len, reverse=True):
        try:
            add(areas)
        except InputError:
            is_bad[areas] = True
    for area in np.flatnonzero(is_bad):
        errors[names[area]] = _fault(table, names[area], frame.iloc[rows_of[area]], has_gaps)
    return blocks, errors


def _cube(where: str, rows: pd.DataFrame, has_gaps: bool) -> Cube:
    for sex in (sex for sex in SEXES if "sex" in rows and not (rows["sex"] == sex).any()):
        raise InputError(f"{where}: there are no {sex} rows. Add its rows.")
    return cube_of(where, rows, _DIMENSIONS, has_gaps)


def _fault(table: Input, label: str, rows: pd.DataFrame, has_gaps: bool) -> str:
    where = place(table, label)
    try:
        for name, measure in table.table.measures.items():
            heading = measure.heading or name
            own = {"row": rows["row"].to_numpy(), heading: rows[name].to_numpy()}
            numbers(where, own, heading, needed=name == "value" and not has_gaps)
        _cube(where, rows, has_gaps)
    except InputError as error:
        return str(error)
    return f"{where}: its rows do not make a whole table. Give one for each year, sex and age."
