"""bayesPop's files as long tables: a row for each area's code, with years across or with numbered trajectories."""

import io
import re
from pathlib import Path
from typing import Any

import pandas as pd

from rcbayes_core.errors import InputError

_CODES = ("reg_code", "country_code", "LocID")
_HEADER = re.compile(rb'(?:\xef\xbb\xbf)?"?(?:%s)"?([\t,])' % "|".join(_CODES).encode())
_VALUES = {"TF": "tfr", "e0": "life_expectancy", "Migration": "net_migrants", "gq": "population"}
_SEX_IN_NAME = re.compile(r"(?<=[a-z0])([FM])(?![a-z])")


def long_form(source: Any) -> tuple[pd.DataFrame, list[str]] | None:
    """The table, with each period labelled by its start, and what was assumed; None for any other kind of source."""
    if not isinstance(source, str | Path) or not (path := Path(source).expanduser()).is_file():
        return None
    with path.open("rb") as file:
        if not (header := _HEADER.match(file.read(40))):
            return None
    frame, notices = _read(path, header[1].decode()), []
    code = next(name for name in _CODES if name in frame)
    frame = frame.rename(columns={code: "area", "Trajectory": "trajectory", "Age": "age", **_VALUES})
    frame = frame.drop(columns=[name for name in (*_CODES, "name", "country") if name in frame])
    years = [name for name in frame if re.fullmatch(r"\d{4}(-\d{4})?", name)]
    if years:
        frame = frame.melt([name for name in frame if name not in years], years, "Year", "value")
    if "Year" in frame:
        is_census = path.name.casefold().startswith("pop")
        frame = frame.assign(period=frame["Year"] if is_census else _starts(frame["Year"])).drop(columns="Year")
        if not is_census:
            notices.append(f"{path.name} is in bayesPop's layout, where a year stands for the step that ends in it.")
    if (sex := _SEX_IN_NAME.search(path.stem)) and "sex" not in frame:
        frame["sex"] = {"F": "female", "M": "male"}[sex[1]]
    if names := _names(path.parent):
        frame["area"] = frame["area"].map(lambda code: names.get(code, code))
    return frame, notices


def _read(path: Path, separator: str) -> pd.DataFrame:
    try:
        text = path.read_bytes().decode("utf-8-sig", errors="replace")
        return pd.read_csv(io.StringIO(text), sep=separator, dtype=str, keep_default_na=False)
    except ValueError as error:
        raise InputError(f"{path.name} cannot be read ({error}). Give every row the same columns.") from None


def _starts(labels: pd.Series) -> pd.Series:
    """A single year ends an annual step. Years such as 2013 and 2018 are the middles of five-year periods."""
    if not labels.str.fullmatch(r"\d{4}").all():
        return labels
    years = labels.astype(int)
    if years.nunique() > 1 and (years % 5 == 3).all():
        return (years - 3).astype(str) + "-" + (years + 2).astype(str)
    return (years - 1).astype(str) + "-" + years.astype(str)


def _names(folder: Path) -> dict[str, str]:
    """The names in the file of locations that lies beside the others."""
    for path in sorted(folder.glob("*locations*.txt")):
        table = _read(path, "\t")
        if "name" in table and (code := next((name for name in _CODES if name in table), None)):
            return dict(zip(table[code], table["name"], strict=True)) if table["name"].is_unique else {}
    return {}
