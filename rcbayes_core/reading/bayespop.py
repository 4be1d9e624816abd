"""The conventions of bayesPop's and the UN's files: a code for each area, and years across or numbered trajectories."""

import re
from dataclasses import replace
from pathlib import Path

from rcbayes_core.data.labelled import LabelledTable, Measure, Place
from rcbayes_core.errors import blaming
from rcbayes_core.reading.cells.sources import open_source
from rcbayes_core.reading.joining import with_sex_from_name
from rcbayes_core.reading.layout.flat import flat_table
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.views import View

_CODES = ("reg_code", "country_code", "LocID")
_NAMES = ("name", "country")
_HEADINGS = ("Trajectory", "TF", "Migration", "gq")


def code_column(table: Table) -> Column | None:
    """The areas' codes, if the table is in this layout."""
    columns = {column.name: column for column in table.columns}
    has_years = any(re.fullmatch(r"\d{4}(-\d{4})?", name) for name in columns)
    if has_years or not columns.keys().isdisjoint(_HEADINGS):
        return next((columns[name] for name in _CODES if name in columns), None)
    return None


def in_plain_terms(table: LabelledTable, cells: Table, folder: Path | None, view: View) -> LabelledTable:
    """With names for its codes, and with each year as the step that it stands for, unless it is a census."""
    names = _area_names(cells, folder)
    table = replace(table, places={code: Place(code, names.get(code, "")) for code in table.places}, layout="bayesPop")
    table, years = table.relabelled("area", table.area_names), table.labels("period")
    if years and "population" not in view.measures[:1] and all(re.fullmatch(r"\d{4}", year) for year in years):
        # A single year ends an annual step. Years such as 2013 and 2018 are the middles of five-year periods.
        before, after = (3, 2) if len(years) > 1 and all(int(year) % 5 == 3 for year in years) else (1, 0)
        table = table.relabelled("period", {year: f"{int(year) - before}-{int(year) + after}" for year in years}).said(
            f"{table.name or 'The table'} is in bayesPop's layout, where a year stands for the step that ends in it."
        )
    if "rate" in view.totals and "net_migrants" in table.measures and table.frame["net_migrants"].abs().max() < 1:
        table = table.with_measure("rate", Measure("rate"), table.frame["net_migrants"]).without("net_migrants")
        table = table.said("Its net migration is below 1 throughout, and is read as rates.")
    return with_sex_from_name(table)


def _area_names(table: Table, folder: Path | None) -> dict[str, str]:
    """Each code's name: from the file of locations that lies beside the table, or else from the table itself."""
    sources = []
    for path in sorted(folder.glob("*locations*.txt"))[:1] if folder else ():
        with blaming(f"file {path.name}, which names the areas"):
            grid = (document := open_source(path)).grid(document.sheets[0])
            sources.append(flat_table(grid, grid.box()))
    for source in (*sources, table):
        columns = {column.name: column for column in source.columns}
        codes, names = (next((columns[name] for name in each if name in columns), None) for each in (_CODES, _NAMES))
        if codes and names:
            return dict(zip(codes.labels[::-1], names.labels[::-1], strict=True))
    return {}
