"""Errors and coverage, as in the paper's Table 2 and Figure 5."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

SCALES = ("counts", "rates")
"""Rates are net migrants for each 100 people."""


def errors_of(table: pd.DataFrame, scale: str = "counts") -> dict[str, float]:
    """MAE, RMSE, bias (fitted less observed) and coverage in per cent, which is NaN where there are no intervals."""
    if scale == "rates":
        table = table[table["population"] > 0]
    error = (table["net_migrants"] - table["observed"]) * (100 / table["population"] if scale == "rates" else 1)
    found = {"mae": error.abs().mean(), "rmse": np.sqrt((error**2).mean()), "bias": error.mean()}
    for level in (80, 95):
        lower, upper = table[f"lower_{level}"], table[f"upper_{level}"]
        found[f"coverage_{level}"] = 100 * table["observed"].between(lower, upper)[lower.notna()].mean()
    return {name: float(value) for name, value in found.items()}


def validation_table(table: pd.DataFrame, *, by_age: bool = False, scales: Sequence[str] = SCALES) -> pd.DataFrame:
    """A row for each sample (``in sample``, ``held out``) and scale, and with ``by_age`` for each age group too.

    ``recent_mae`` is the baseline: the MAE of the recent-rates method on the same cells.
    """
    keys = ["held_out", *(["age_from", "age_to"] if by_age else [])]
    rows = [
        {
            "sample": "held out" if held_out else "in sample",
            "scale": scale,
            **dict(zip(keys[1:], ages, strict=True)),
            **errors_of(cells, scale),
            "recent_mae": errors_of(cells.assign(net_migrants=cells["recent"]), scale)["mae"],
        }
        for scale in scales
        for (held_out, *ages), cells in table.groupby(keys, dropna=False)
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(keys[1:], "Int64"))


def compare_methods(held_out: pd.DataFrame, scale: str = "counts") -> pd.DataFrame:
    """A row for each ``method`` in these rows, with its errors and whether it converged. The least MAE comes first."""
    rows = [
        {"method": method, **errors_of(cells, scale), "converged": bool(cells["converged"].all())}
        for method, cells in held_out.groupby("method")
    ]
    return pd.DataFrame(rows).sort_values("mae", kind="stable", ignore_index=True)


def flow_errors(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """How far the implied flows lie from the true ones, in per cent of the true flow; empty if those are unknown.

    ``total`` compares each area's total in each period, and ``by_age`` each age group.
    """
    found: dict[str, dict[str, float]] = {}
    if "observed_in" not in table:
        return found
    for side in ("in", "out"):
        known = table.dropna(subset=f"observed_{side}")
        if (true := known[f"observed_{side}"].sum()) > 0:
            error = known[f"implied_{side}"] - known[f"observed_{side}"]
            totals = error.groupby([known["area"], known["period"]]).sum()
            found[side] = {
                "total": float(100 * totals.abs().sum() / true),
                "by_age": float(100 * error.abs().sum() / true),
            }
    return found
