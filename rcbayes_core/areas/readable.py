"""Many groups' results as people read them, on the page and in the terminal."""

from __future__ import annotations

import math
from collections.abc import Sequence

import pandas as pd

from rcbayes_core.areas.results import CONVERGED, FAILED, NOT_CONVERGED, GroupFits
from rcbayes_core.data.ages import name_ages
from rcbayes_core.model.indices import INDICES

HEADLINE = ("peak_age", "peak_rate", "gmr")
_VERDICTS = {CONVERGED: "Converged", NOT_CONVERGED: "NOT CONVERGED", FAILED: "Not fitted"}


def tally(fits: GroupFits, noun: str = "group") -> str:
    """How the run went, in plain words."""
    counts, total = fits.summary["verdict"].value_counts(), len(fits.names)
    how = "fitted separately" if fits.common is None else "pooled"
    if counts.get(CONVERGED) == total:
        return f"All {total:,} {noun}s converged ({how})." if total > 1 else f"The one {noun} converged."
    sentences = [f"{counts.get(CONVERGED, 0):,} of {total:,} {noun}s converged ({how})."]
    if NOT_CONVERGED in counts:
        sentences.append(f"{counts[NOT_CONVERGED]:,} did not: do not rely on those results.")
    if FAILED in counts:
        sentences.append(f"{counts[FAILED]:,} could not be fitted.")
    return " ".join(sentences)


def index_label(fits: GroupFits, name: str) -> str:
    """An index's heading, which for age profiles speaks of shares."""
    labels = fits.table("indices", list(fits)[:1]).set_index("name")["label"]
    return str(labels.get(name, INDICES[name].label))


def index_table(fits: GroupFits, names: Sequence[str] = HEADLINE, intervals: bool = True) -> pd.DataFrame:
    """A row for every group: its verdict, then each of these indices, with the ends of its interval."""
    summary, found = fits.summary, fits.table("indices")
    table = pd.DataFrame({"Group": summary["group"], "Verdict": summary["verdict"].map(_VERDICTS)})
    for name in names:
        rows, label = found[found["name"] == name].set_index("group").reindex(summary["group"]), index_label(fits, name)
        table[label] = rows["median"].to_numpy()
        if intervals:
            table[f"{label}, from"], table[f"{label}, to"] = rows["lower"].to_numpy(), rows["upper"].to_numpy()
    return table


def decimals(values: pd.Series) -> int:
    """The decimal places that show a column's typical value to three figures."""
    typical = values.abs().median()
    return max(2 - math.floor(math.log10(typical)), 0) if 0 < typical < math.inf else 2


def describe_difference(table: pd.DataFrame, first: str, second: str) -> str:
    """Where a table from `GroupFits.difference` shows a clear difference."""
    sentences = []
    for name, clear in ((first, table["lower"] > 0), (second, table["upper"] < 0)):
        if len(ages := table["age"][clear].to_numpy(dtype=float)):
            sentences.append(f"{name} is clearly higher at {name_ages(ages, ages)}.")
    return " ".join(sentences) or "The data show no clear difference at any age."


def describe_pooling(name: str, separate: GroupFits, pooled: GroupFits) -> str:
    """How much pooling changed the width of an area's band. Empty unless both fits converged."""
    tables = [fits.table("single_years", name) for fits in (separate, pooled)]
    if not all(table["converged"].all() for table in tables):
        return ""
    before, after = ((table["upper"] - table["lower"]).mean() for table in tables)
    change = after / before - 1
    if abs(change) < 0.05:
        return "Pooling hardly changes the width of this area's band."
    return f"Pooling makes this area's band {abs(change):.0%} {'narrower' if change < 0 else 'wider'} on average."
