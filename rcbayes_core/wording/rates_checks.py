"""Whether to trust a joint fit: convergence, cells that were held out, the test of its forecast, and misfits."""

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import BOTH
from rcbayes_core.rates.checks import FORECAST, HELD_OUT, JOINT
from rcbayes_core.rates.result import JointRates
from rcbayes_core.text import counted, listed
from rcbayes_core.wording.finding import Finding, Status
from rcbayes_core.wording.rates_tables import movers

UNSOUND = "Not converged: do not rely on this result."
MISS = "Each figure is the sum of the cells' misses, as a share of their moves. Chance alone causes some of it."
_LEAST_COVERAGE, _TIE, _MOST_MISFITS = 0.88, 0.02, 8


def verdict(result: JointRates) -> Finding:
    """Convergence, with the gist of each check."""
    if not result.converged:
        remedy = "Try another seed, and check the table for counts or populations that are far out."
        return Finding("bad", UNSOUND, (remedy,))
    checks = [held_out(result), *([tested] if (tested := forecast_test(result)).status != "unknown" else [])]
    details = [check.answer for check in checks]
    if bad := _badly_fitted(result):
        details.append(f"Badly fitted: {listed(bad)}.")
    status: Status = "good" if not bad and all(check.status == "good" for check in checks) else "caution"
    return Finding(status, "Converged.", (" ".join(details),))


def _scored(rows: pd.DataFrame, what: str, first: str) -> Finding:
    """The model against the best simple rule, over all the ``rows``."""
    misses = (rows["error"] * rows["moves"]).groupby(rows["method"]).sum() / rows.groupby("method")["moves"].sum()
    own, rules, joint = misses[JOINT], misses.drop(JOINT), rows[rows["method"] == JOINT]
    coverage = float(np.average(joint["coverage"], weights=joint["cells"]))
    is_worse, is_narrow = own > (1 + _TIE) * rules.min(), coverage < _LEAST_COVERAGE
    than = "worse than" if is_worse else "better than" if own < (1 - _TIE) * rules.min() else "about as well as"
    answer = f"It predicts {what} {than} the best simple rule, missing by {own:.1%} against {rules.min():.1%}."
    answer += f" Its 95% bands held only {coverage:.0%} of them, so take them as too narrow." * is_narrow
    best = str(rules.idxmin())
    details = (
        first.format(cells=counted(int(joint["cells"].sum()), "count")),
        f"The best rule was {best[0].lower()}{best[1:]}.",
        *[f"The model's 95% predictive bands held {coverage:.0%} of the counts."] * (not is_narrow),
    )
    return Finding("caution" if is_worse or is_narrow else "good", answer, details)


def held_out(result: JointRates) -> Finding:
    """How well cells that were hidden are predicted."""
    if (rows := result.validation[result.validation["test"] == HELD_OUT]).empty:
        return Finding("unknown", "The table is too small to test the fit by hiding some of its counts.")
    return _scored(
        rows, "counts that were hidden from it", "{cells} were hidden at random, and predicted from the rest."
    )


def forecast_test(result: JointRates) -> Finding:
    """How well the years after the last fitted one were forecast."""
    if (rows := result.validation[result.validation["test"] == FORECAST]).empty:
        return Finding("unknown", "The forecast has not been tested on this table.")
    years = "–".join(dict.fromkeys(map(str, (rows["year"].min(), rows["year"].max()))))
    return _scored(rows, f"the counts of {years}", f"{{cells}} were forecast from the years to {result.last_year}.")


def _worst_first(result: JointRates) -> pd.DataFrame:
    return result.misfits[result.misfits["is_bad"]].sort_values("scatter", ascending=False)


def _badly_fitted(result: JointRates) -> list[str]:
    names = result.area_names
    return [names[area] for area in _worst_first(result)["area"].unique()]


def misfits(result: JointRates) -> Finding:
    """The areas whose counts lie far from their rates, each with its worst cell."""
    if (rows := _worst_first(result)).empty:
        return Finding("good", "No area is fitted badly.")
    details = []
    for row in rows[:_MOST_MISFITS].to_dict("records"):
        first, last = row["age_from"], row["age_to"]
        ages = f"{first} and over" if pd.isna(last) else "–".join(dict.fromkeys(map(str, (first, last))))
        cell = f"{row['sex']} " * (row["sex"] != BOTH) + f"{movers(row['flow'])} aged {ages}"
        cell += f" in {row['year']}" * result.data.has_years
        details.append(
            f"{result.area_names[row['area']]}: its counts scatter {row['scatter']:.1f} times as widely as is usual. "
            f"Furthest out are {row['observed']:,.0f} {cell}, "
            f"where {row['expected']:,.0f} were expected."
        )
    details += ["The workbook lists the rest."] * (len(rows) > _MOST_MISFITS)
    count = rows["area"].nunique()
    answer = f"{counted(count, 'area')} {'is' if count == 1 else 'are'} fitted badly."
    return Finding("caution", f"{answer} Look for a one-off event, or a fault in the table.", tuple(details))
