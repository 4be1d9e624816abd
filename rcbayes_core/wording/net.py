"""A net-migration fit and its projection as tables and words for people."""

from collections.abc import Mapping

import pandas as pd

from rcbayes_core.data.ages import age_labels
from rcbayes_core.data.names import AreaNames
from rcbayes_core.fitting.rivals import NO_SINGLE_ANSWER
from rcbayes_core.net.area import AreaFit
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import METHODS, WITHOUT_FLOWS
from rcbayes_core.net.validation import compare_methods, errors_of
from rcbayes_core.summaries.tally import CONVERGED, NOT_CONVERGED
from rcbayes_core.text import counted, format_interval, format_number
from rcbayes_core.wording.tally import VERDICTS, count_converged

DEVICE = (
    "The inflow and the outflow are a device for getting the net pattern. They are not estimates of the real flows."
)
HUMPS = {"in": "inflow", "out": "outflow", "none": "none"}
HEADINGS = {"mae": "MAE", "rmse": "RMSE", "bias": "Bias", "coverage_80": "In 80% band", "coverage_95": "In 95% band"}
HEADINGS |= {"recent_mae": "Recent rates' MAE"}
PLAIN_HEADINGS = HEADINGS | {"mae": "Typical miss (MAE)", "rmse": "Stressing large misses (RMSE)"}
FLATTERING = "Errors on periods that a method has seen flatter the more flexible methods."
_IN_A_SENTENCE = {
    "basic": "the basic method",
    "deterministic": "the deterministic method",
    "recent": "recent rates",
    "bayesian": "the Bayesian method",
}
_CLOSE = 0.02
"""Errors that differ by less than this share are called about the same."""


def areas_table(fit: PanelFit) -> pd.DataFrame:
    """A row for each area: its verdict, split, checks and errors on counts; or why it could not be fitted."""
    rows = []
    for name, area in fit.areas.items():
        row = {"area": name, "converged": area.converged, **errors_of(area.judged), **vars(area.split)}
        if area.diagnostics is not None:
            checks = {key: value for key, value in area.diagnostics.to_dict().items() if key != "history"}
            row |= {"retirement": area.retirement, **checks}
        rows.append({**row, "message": " ".join(area.notices)})
    rows += [{"area": name, "converged": False, "message": error} for name, error in fit.errors.items()]
    return fit.area_names.beside(pd.DataFrame(rows))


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


def display_areas(fit: PanelFit) -> pd.DataFrame:
    """Each area's errors on counts, held out if possible; and for the Bayesian method its verdict and its hump."""
    table = areas_table(fit).head(len(fit.areas))
    rows = fit.table if fit.held_out is None else fit.held_out[fit.held_out["method"] == fit.settings.method]
    errors = {
        name: {**errors_of(own), "recent_mae": errors_of(own.assign(net_migrants=own["recent"]))["mae"]}
        for name, own in rows.groupby("area")
    }
    shown = table[["area"]].join(pd.DataFrame(errors).T.drop(columns="bias"), on="area")
    shown["area"] = table["area_name"]
    if "retirement" in table:
        shown.insert(1, "retirement hump", table["retirement"].map(HUMPS))
        shown.insert(1, "verdict", [area_verdict(area) for area in fit.areas.values()])
    return display_errors(shown)


def judged_on(fit: PanelFit) -> str:
    """What `display_areas` measures."""
    return f"Each area's errors on {'the periods fitted' if fit.held_out is None else 'the last period, held out'}."


def has_rivals(area: AreaFit) -> bool:
    """Whether distinct curves fit the area's data, or those of one sex."""
    return any(NO_SINGLE_ANSWER in notice for notice in area.notices)


def area_verdict(area: AreaFit) -> str:
    """For the Bayesian method."""
    if not area.converged:
        return VERDICTS[NOT_CONVERGED]
    return VERDICTS[CONVERGED] + (", but not on a single answer" if has_rivals(area) else "")


def display_comparison(comparison: pd.DataFrame, headings: Mapping[str, str] = HEADINGS) -> pd.DataFrame:
    """The rows of `compare_methods` as text."""
    names = [METHODS[row.method] + ("" if row.converged else " (not converged)") for row in comparison.itertuples()]
    return display_errors(comparison.assign(method=names).drop(columns=["converged", "bias"]), headings)


def past_period(rows: pd.DataFrame, name: str, sex: str = "both") -> str:
    """What the data of one area and period show."""
    net, ages, total = rows["observed"].to_numpy(), list(age_labels(rows)), rows["observed"].sum()
    who = {"female": " female", "male": " male"}.get(sex, "")
    change = f"a net{who} {'gain' if total > 0 else 'loss'} of {_people(total)}" if total else f"no net{who} change"
    ends = [
        (word, at) for word, at, sign in (("gain", net.argmax(), 1), ("loss", net.argmin(), -1)) if sign * net[at] > 0
    ]
    largest = " and its largest ".join(f"{word} at age {ages[at]} ({_people(net[at])})" for word, at in ends)
    text = f"In period {rows['period'].iloc[0]}, {name} had {change} from migration"
    return f"{text}, with its largest {largest}." if ends else f"{text}."


def _people(net: float) -> str:
    return f"{abs(net):,.0f}" if abs(net) >= 10 or net == round(net) else format_number(abs(net), 2)


def best_method(held_out: pd.DataFrame, names: AreaNames) -> str:
    """Which method forecast the last period best, from `PanelFit.held_out`."""
    table, areas = compare_methods(held_out), held_out["area"].unique()
    best, errors = table.iloc[0], table.set_index("method")["mae"]
    where = f"over {counted(len(areas), 'area')}" if len(areas) > 1 else f"for {names[areas[0]]}"
    text = (
        f"With the last period ({held_out['period'].iloc[0]}) held out, {_IN_A_SENTENCE[best['method']]} did best "
        f"{where}: a typical miss of {format_number(best['mae'])} net migrants in an age group"
    )
    if len(table) > 1:
        rivals = [method for method in ("recent", "bayesian") if method in errors.index[1:]]
        other = rivals[0] if rivals else errors.index[1]
        text += f", against {format_number(errors[other])} for {_IN_A_SENTENCE[other]}"
        if errors[other] <= (1 + _CLOSE) * best["mae"]:
            text += ", which is about the same"
    if len(areas) == 1:
        text += ". One period of one area is a small test"
    return f"{text}." + ("" if best["converged"] else " But not all of its fits converged, so do not rely on this.")


def display_projection(table: pd.DataFrame) -> pd.DataFrame:
    """Rows of a projection's table as text."""
    shown = table[["area", "period", "method", "sex"]].assign(area=table["area_name"]).rename(columns=str.capitalize)
    shown = shown.assign(**{"Age": age_labels(table), "Net migrants": table["net_migrants"]})
    if table["lower_80"].isna().all():
        return shown
    for level in (80, 95):
        shown[f"{level}% interval"] = list(map(format_interval, table[f"lower_{level}"], table[f"upper_{level}"]))
    return shown


def verdict(fit: PanelFit) -> str:
    """The method, and how many areas it served."""
    method, tally = fit.settings.method, fit.tally
    split = "" if method in WITHOUT_FLOWS else f", {fit.settings.split} split"
    split = f" with departures{split}" if fit.settings.departures else split
    count = count_converged(tally, "area", "converged" if method == "bayesian" else "fitted")
    text = f"{METHODS[method]} method{split}: {count}."
    if rivals := [name for name in tally.converged if has_rivals(fit.areas[name])]:
        text += f" Not on a single answer: {fit.area_names.listed(rivals)}."
    unsound = fit.area_names.listed(tally.unconverged)
    return f"{text} NOT CONVERGED, and not to be relied on: {unsound}." if unsound else text


def area_notices(fit: PanelFit) -> list[str]:
    """The areas' notices, each after the names of those that share it."""
    names: dict[str, list[str]] = {}
    for name, area in fit.areas.items():
        for notice in area.notices:
            names.setdefault(notice, []).append(name)
    return [f"{fit.area_names.listed(areas)}: {notice}" for notice, areas in names.items()]
