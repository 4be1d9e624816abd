"""Long tables with key columns and named numeric columns, such as panels of net migration."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.errors import AmbiguousInputError


@dataclass(frozen=True, eq=False)
class LongTable:
    """``frame`` holds the keys (text), age_from, age_to, the values (floats) and each row's ``row`` in the file."""

    frame: pd.DataFrame
    name: str = ""
    notices: tuple[str, ...] = ()


def read_long(
    source: Any,
    *,
    keys: Sequence[str] = (),
    values: Sequence[str] = (),
    optional: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    by_age: bool = True,
    **options: Any,
) -> LongTable:
    """Read a tidy table."""
    raw = source.astype(str) if isinstance(source, pd.DataFrame) else pd.read_csv(source, dtype=str)
    raw = raw.rename(columns={header: role for role, header in (columns or {}).items()}).reset_index(drop=True)
    for column, value in dict(options.get("where") or {}).items():
        raw = raw[raw[column] == str(value)]
    for role in [*keys, *values]:
        if role not in raw and role not in optional:
            raise AmbiguousInputError(f"Which column holds {role}?", role, raw.columns)
    present = [key for key in keys if key in raw]
    frame = raw[present].copy()
    if by_age:
        parts = raw["age"].str.extract(r"(\d+)(?:-(\d+))?(\+)?")
        start = parts[0].astype(float)
        step = np.diff(np.unique(start)).min()
        frame["age_from"] = start
        frame["age_to"] = parts[1].astype(float).fillna(start + step - 1).where(parts[2].isna())
    for role in values:
        if role in raw:
            frame[role] = raw[role].astype(float)
    frame["row"] = raw.index + 2
    return LongTable(frame.reset_index(drop=True), Path(source).stem if isinstance(source, str | Path) else "")
