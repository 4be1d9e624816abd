"""From draws to a median and a 95% equal-tailed interval."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.types import Array

QUANTILES = {"median": 0.5, "lower": 0.025, "upper": 0.975}


def interval(draws: Array) -> dict[str, Array]:
    """``median``, ``lower`` and ``upper`` over the first axis."""
    ordered = np.sort(np.ascontiguousarray(draws.T), axis=-1).T  # quicker than np.quantile's partitions
    below, part = np.divmod(np.array(list(QUANTILES.values())) * (len(draws) - 1), 1)
    ends = [(ordered[int(row)], ordered[min(int(row) + 1, len(draws) - 1)]) for row in below]
    return {name: low + share * (high - low) for name, share, (low, high) in zip(QUANTILES, part, ends, strict=True)}


def summarise(draws: Mapping[str, Array]) -> pd.DataFrame:
    """A row for each entry: name, median, lower, upper. Draws that are NaN are left out."""
    rows = []
    for name, values in draws.items():
        present = values[~np.isnan(values)]
        rows.append({"name": name, **(interval(present) if len(present) else dict.fromkeys(QUANTILES, np.nan))})
    return pd.DataFrame(rows, columns=["name", *QUANTILES])


def plain(value: Any) -> Any:
    """Tables and NumPy values as lists, dicts and numbers that are valid JSON, with None for NaN."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(entry) for entry in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if value is pd.NA or (isinstance(value, float) and not np.isfinite(value)) else value
