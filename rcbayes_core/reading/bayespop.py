"""The conventions of bayesPop's and the UN's files: a code for each area, and years across or numbered trajectories."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.sources import open_source
from rcbayes_core.reading.layout.flat import flat_table
from rcbayes_core.reading.layout.table import Column, Table

_CODES = ("reg_code", "country_code", "LocID")
_NAMES = ("name", "country")
_VALUES = {"TF": "tfr", "Migration": "net_migrants", "gq": "population"}


def code_column(table: Table) -> Column | None:
    """The areas' codes, if the table is in this layout."""
    columns = {column.name: column for column in table.columns}
    has_years = any(re.fullmatch(r"\d{4}(-\d{4})?", name) for name in columns)
    if has_years or not columns.keys().isdisjoint(["Trajectory", *_VALUES]):
        return next((columns[name] for name in _CODES if name in columns), None)
    return None


def with_usual_headings(table: Table) -> Table:
    """With this library's names for the values."""
    return replace(table, values=tuple(replace(each, name=_VALUES.get(each.name, each.name)) for each in table.values))


def area_names(table: Table, folder: Path | None) -> dict[str, str]:
    """Each code's name: from the file of locations that lies beside the table, or else from the table itself."""
    sources = []
    for path in sorted(folder.glob("*locations*.txt"))[:1] if folder else ():
        try:
            grid = (document := open_source(path)).grid(document.sheets[0])
            sources.append(flat_table(grid, grid.box()))
        except InputError as error:
            raise InputError(f"In {path.name}, which names the areas: {error}") from None
    for source in (*sources, table):
        columns = {column.name: column for column in source.columns}
        pair = [next((columns[name] for name in names if name in columns), None) for names in (_CODES, _NAMES)]
        if pair[0] and pair[1]:
            found = pd.Series(pair[1].labels, pair[0].labels)
            found = found[~found.index.duplicated()]
            return {
                str(code): f"{name} ({code})" if twice else name
                for (code, name), twice in zip(found.items(), found.duplicated(keep=False), strict=True)
            }
    return {}


def steps(years: pd.Series) -> pd.Series:
    """A single year ends an annual step. Years such as 2013 and 2018 are the middles of five-year periods."""
    labels = years.unique()
    if not all(re.fullmatch(r"\d{4}", label) for label in labels):
        return years
    before, after = (3, 2) if len(labels) > 1 and all(int(label) % 5 == 3 for label in labels) else (1, 0)
    return years.map({label: f"{int(label) - before}-{int(label) + after}" for label in labels})
