"""The files of many groups' results, for a folder or one download."""

import codecs
from collections.abc import Iterator, Mapping

import pandas as pd

from rcbayes_core.areas.results import TABLES, GroupResults
from rcbayes_core.export.names import stable_name
from rcbayes_core.export.saved import SUFFIX, fit_to_bytes
from rcbayes_core.export.sheets import csv_bytes, readable, workbook_bytes, zip_bytes

FITS = "fits"
COMMON_FILES = ("common-curve.csv", "common-parameters.csv", "new-area.csv")
TABLE_FILES = {name: f"{name.replace('_', '-')}.csv" for name in ("summary", *TABLES)}
_GROUPS_AT_ONCE = 25


def fit_file(group: str) -> str:
    """Where a group's saved fit lies, within the folder."""
    return f"{FITS}/{stable_name(group)}{SUFFIX}"


def table_files(fits: GroupResults) -> Iterator[tuple[str, bytes]]:
    """Each table as CSV, by file name."""
    yield TABLE_FILES["summary"], csv_bytes(_summary(fits))
    for name in TABLES:
        yield TABLE_FILES[name], _stacked_csv(fits, name)
    for file, table in _common_tables(fits).items():
        yield file, csv_bytes(table)


def all_files(fits: GroupResults) -> Iterator[tuple[str, bytes]]:
    """The tables, and each group's saved fit."""
    yield from table_files(fits)
    for group, fit in fits.items():
        yield fit_file(group), fit_to_bytes(fit)


def download(results: Mapping[str, GroupResults]) -> bytes:
    """A ``.zip`` with a folder for each of ``results``, which holds `all_files` and the tables as a workbook."""
    files = {}
    for folder, fits in results.items():
        tables = {TABLE_FILES["summary"]: _summary(fits), **{TABLE_FILES[name]: fits.table(name) for name in TABLES}}
        sheets = {file[:-4].replace("-", " ").capitalize(): t for file, t in (tables | _common_tables(fits)).items()}
        files[f"{folder}/tables.xlsx"] = workbook_bytes({name: readable(table) for name, table in sheets.items()})
        files |= {f"{folder}/{name}": contents for name, contents in all_files(fits)}
    return zip_bytes(files)


def _summary(fits: GroupResults) -> pd.DataFrame:
    return fits.summary.assign(file=[fit_file(name) if name in fits else "" for name in fits.names])


def _common_tables(fits: GroupResults) -> dict[str, pd.DataFrame]:
    if fits.common is None:
        return {}
    tables = (fits.common.curve(), fits.common.parameters, fits.common.new_area())
    return {file: t.assign(converged=fits.common.converged) for file, t in zip(COMMON_FILES, tables, strict=True)}


def _stacked_csv(fits: GroupResults, name: str) -> bytes:
    """A few groups at a time: as Python objects, thousands of groups' rows would fill the memory."""
    groups = list(fits)
    parts = [csv_bytes(fits.table(name, []))]
    for start in range(0, len(groups), _GROUPS_AT_ONCE):
        parts.append(csv_bytes(fits.table(name, groups[start : start + _GROUPS_AT_ONCE])).partition(b"\n")[2])
    return b"".join(parts if all(part.isascii() for part in parts) else [codecs.BOM_UTF8, *parts])
