"""Many groups' results as people read them, on the page and in the terminal."""

import math
from collections.abc import Sequence

import pandas as pd

from rcbayes_core.analysis.comparable import period_in
from rcbayes_core.analysis.splits import heads_sexes
from rcbayes_core.areas.results import GroupResults
from rcbayes_core.model.indices import INDICES
from rcbayes_core.reading.vocabulary import fold, row_meaning, sex_of
from rcbayes_core.text import counted
from rcbayes_core.wording.tally import VERDICTS, count_converged

HEADLINE = ("peak_age", "peak_rate", "gmr")
_NOUNS = ("area", "region", "county", "state", "province", "district", "borough", "municipality", "country", "city")


def group_noun(names: Sequence[str], by: Sequence[str] = ()) -> str:
    """What one of these groups is, from their names and the headings that they were grouped ``by``.

    Examples
    --------
    >>> group_noun(["Kent", "Essex"], ["County name"]), group_noun(["Men", "Women"]), group_noun(["In", "Out"])
    ('county', 'sex', 'group')
    """
    if len(by) > 1:
        return "group"
    if any(map(heads_sexes, by)) or all(
        row_meaning(name) or (sex_of(name) and " " not in fold(name)) for name in names
    ):
        return "sex"
    if known := [word for heading in by for word in fold(heading).split() if word in (*_NOUNS, "year", "period")]:
        return known[-1]
    return "period" if not by and all(period_in(name) == name for name in names) else "group"


def tally(fits: GroupResults, noun: str = "group") -> str:
    """How the run went, in plain words."""
    found, how = fits.tally, "fitted separately" if fits.common is None else "pooled"
    if found.all_converged:
        return (
            f"All {counted(found.total, noun)} converged ({how})." if found.total > 1 else f"The one {noun} converged."
        )
    sentences = [f"{count_converged(found, noun)} ({how})."]
    if found.unconverged:
        sentences.append(f"{len(found.unconverged):,} did not: do not rely on those results.")
    if found.failed:
        sentences.append(f"{len(found.failed):,} could not be fitted.")
    return " ".join(sentences)


def index_label(fits: GroupResults, name: str) -> str:
    """An index's heading, which for age profiles speaks of shares."""
    labels = fits.table("indices", list(fits)[:1]).set_index("name")["label"]
    return str(labels.get(name, INDICES[name].label))


def index_table(fits: GroupResults, names: Sequence[str] = HEADLINE, intervals: bool = True) -> pd.DataFrame:
    """A row for every group: its verdict, then each of these indices, with the ends of its interval."""
    summary, found = fits.summary, fits.table("indices")
    table = pd.DataFrame({"Group": summary["group_name"], "Verdict": summary["verdict"].map(VERDICTS)})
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


def describe_pooling(name: str, separate: GroupResults, pooled: GroupResults) -> str:
    """How much pooling changed the width of a group's band. Empty unless both fits converged."""
    tables = [fits.table("single_years", name) for fits in (separate, pooled)]
    if not all(table["converged"].all() for table in tables):
        return ""
    before, after = ((table["upper"] - table["lower"]).mean() for table in tables)
    change = after / before - 1
    if abs(change) < 0.05:
        return "Pooling hardly changes the width of its band."
    return f"Pooling makes its band {abs(change):.0%} {'narrower' if change < 0 else 'wider'} on average."
