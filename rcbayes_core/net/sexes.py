"""A panel with a column of sexes, as one row for each area, period and age: for both together, and for each."""

import pandas as pd

from rcbayes_core.net.rows import WHOLE
from rcbayes_core.text import join_words, listed

SEXES = ("female", "male")
SEX_LABELS = {
    **dict.fromkeys(("f", "female", "females", "women", "woman", "w", "girls"), "female"),
    **dict.fromkeys(("m", "male", "males", "men", "man", "boys"), "male"),
    **dict.fromkeys(WHOLE, "both"),
}
_CELL = ["area", "period", "age_from", "age_to"]
_ROUNDING = 0.005
_LEAST_PART = 0.05
"""Beside a tiny third category, one of two equally large sexes would pass for the total."""


def sexes_together(frame: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Each cell's row for both sexes if it has one, or else their sum; and a notice that names the labels used.

    A sum is empty where a sex is missing or repeated.
    """
    is_whole = frame["sex"].str.casefold().isin(WHOLE) | (frame["sex"] == _total_label(frame))
    has_whole = is_whole.groupby([frame[key] for key in _CELL], dropna=False).transform("any")
    wholes, parts = frame[is_whole], frame[~has_whole]
    uses, tables = [], []
    if len(wholes):
        uses.append(f"the rows marked {_labels(wholes)} are used")
        tables.append(wholes.drop(columns="sex"))
    if len(parts):
        uses.append(f"the rows marked {_labels(parts)} are added up")
        tables.append(_sums(parts, sexes=max(frame["sex"][~is_whole].nunique(), 2)))
    notice = f"For both sexes together, {join_words(uses)}."
    return pd.concat(tables).sort_values("row", kind="stable", ignore_index=True), notice


def only_sex(frame: pd.DataFrame) -> str:
    """The one of `SEXES` that every row is of; empty if there is none."""
    found = {SEX_LABELS.get(label.casefold()) for label in frame["sex"].unique()} if "sex" in frame else set()
    return next((sex for sex in SEXES if found == {sex}), "")


def rows_by_sex(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of each of `SEXES`; none unless both are known by their labels."""
    sexes = frame["sex"].str.casefold().map(SEX_LABELS)
    found = {sex: frame[sexes == sex].drop(columns="sex") for sex in SEXES}
    return found if all(len(rows) for rows in found.values()) else {}


def _labels(rows: pd.DataFrame) -> str:
    return listed(f"“{label}”" for label in rows["sex"].unique())


def _total_label(frame: pd.DataFrame) -> str | None:
    """The label, in whatever language, whose population is the sum of two or more others' in the same cells."""
    people = frame.groupby([*_CELL, "sex"], dropna=False)["population"].sum(min_count=1).unstack()
    full = people[people.count(axis=1) > 2]
    for label in full:
        own, others = full[label].dropna(), full.drop(columns=label)
        has_two_parts = (others.sum() > _LEAST_PART * own.sum()).sum() >= 2
        if has_two_parts and (own - others.sum(axis=1)).abs().sum() < _ROUNDING * own.sum():
            return str(label)
    return None


def _sums(rows: pd.DataFrame, sexes: int) -> pd.DataFrame:
    cells = rows.groupby(_CELL, sort=False, dropna=False)
    values = [column for column in rows if column not in (*_CELL, "sex", "row")]
    complete = (cells["sex"].nunique() == sexes) & (cells.size() == sexes)
    return cells[values].sum(min_count=sexes).where(complete, axis=0).assign(row=cells["row"].min()).reset_index()
