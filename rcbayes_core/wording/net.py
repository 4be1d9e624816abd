"""A net-migration fit and its projection as tables and words for people."""

from collections.abc import Mapping

import pandas as pd

from rcbayes_core.data.ages import age_labels
from rcbayes_core.net.result import NetFit
from rcbayes_core.net.settings import METHODS
from rcbayes_core.net.validation import errors_of
from rcbayes_core.summaries.tally import CONVERGED, NOT_CONVERGED
from rcbayes_core.text import format_number, listed
from rcbayes_core.wording.tally import VERDICTS, count_converged

DEVICE = (
    "The inflow and the outflow are a device for getting the net pattern. They are not estimates of the real flows."
)
HUMPS = {"in": "inflow", "out": "outflow", "none": "none"}
HEADINGS = {"mae": "MAE", "rmse": "RMSE", "bias": "Bias", "coverage_80": "In 80% band", "coverage_95": "In 95% band"}
PLAIN_HEADINGS = HEADINGS | {"mae": "Typical miss (MAE)", "rmse": "Stressing large misses (RMSE)"}


def areas_table(fit: NetFit) -> pd.DataFrame:
    """A row for each area: its verdict, split, checks and errors on counts; or why it could not be fitted."""
    rows = []
    for name, area in fit.areas.items():
        row = {"area": name, "converged": area.converged, **errors_of(area.judged), **vars(area.split)}
        if area.diagnostics is not None:
            checks = {key: value for key, value in area.diagnostics.to_dict().items() if key != "history"}
            row |= {"retirement": area.retirement, **checks}
        rows.append({**row, "message": " ".join(area.notices)})
    rows += [{"area": name, "converged": False, "message": error} for name, error in fit.errors.items()]
    return pd.DataFrame(rows)


def display_errors(table: pd.DataFrame, headings: Mapping[str, str] = HEADINGS) -> pd.DataFrame:
    """A table's error measures as text under headings for people. Coverage is left out if no row has any."""
    table = table.dropna(axis=1, how="all")
    shown = {}
    for name in [name for name in HEADINGS if name in table]:
        if name.startswith("coverage"):
            shown[name] = [f"{value:.1f}%" if pd.notna(value) else "–" for value in table[name]]
        else:
            shown[name] = [format_number(0 if abs(value) < 1e-6 else value) for value in table[name]]
    return table.assign(**shown).rename(columns=lambda name: headings.get(name, name.capitalize()))


def display_areas(fit: NetFit) -> pd.DataFrame:
    """Each fitted area's errors on counts, and for the Bayesian method its verdict and retirement hump."""
    table = areas_table(fit).head(len(fit.areas))
    shown = table[["area", *HEADINGS]].drop(columns="bias")
    if "retirement" in table:
        shown.insert(1, "retirement hump", table["retirement"].map(HUMPS))
        shown.insert(1, "verdict", table["converged"].map({True: VERDICTS[CONVERGED], False: VERDICTS[NOT_CONVERGED]}))
    return display_errors(shown)


def display_projection(table: pd.DataFrame) -> pd.DataFrame:
    """Rows of a projection's table as text."""
    shown = table[["area", "period", "method", "sex"]].rename(columns=str.capitalize)
    shown = shown.assign(**{"Age": age_labels(table), "Net migrants": table["net_migrants"]})
    if table["lower_80"].isna().all():
        return shown
    for level in (80, 95):
        lower, upper = (table[f"{end}_{level}"].map(format_number) for end in ("lower", "upper"))
        shown[f"{level}% interval"] = lower + " to " + upper
    return shown


def verdict(fit: NetFit) -> str:
    """The method, and how many areas it served."""
    method, tally = fit.settings.method, fit.tally
    split = "" if method == "basic" else f", {fit.settings.split} split"
    count = count_converged(tally, "area", "converged" if method == "bayesian" else "fitted")
    text = f"{METHODS[method]} method{split}: {count}."
    return f"{text} NOT CONVERGED, and not to be relied on: {listed(tally.unconverged)}." if tally.unconverged else text


def area_notices(fit: NetFit) -> list[str]:
    """The areas' notices, each after the names of those that share it."""
    names: dict[str, list[str]] = {}
    for name, area in fit.areas.items():
        for notice in area.notices:
            names.setdefault(notice, []).append(name)
    return [f"{listed(areas)}: {notice}" for notice, areas in names.items()]
