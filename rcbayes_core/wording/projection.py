"""A population projection in sentences and display tables. All of it is plain text."""

from functools import partial

import numpy as np
import pandas as pd

from rcbayes_core.data.schedule import age_label
from rcbayes_core.net.settings import METHODS as NET_METHODS
from rcbayes_core.population import settings
from rcbayes_core.population.result import Projections
from rcbayes_core.text import counted, format_interval, format_number

METHODS = {
    settings.FLOWS: "Arrivals and departures",
    settings.IMPLIED: "Implied flows",
    settings.IMPLIED_AND_NET: "Implied flows and past net migration",
    settings.BLEND: "Blend of components and cohort change",
    settings.COHORT_CHANGE: "Cohort change",
    **{
        method: f"Components: {label if method == 'bayesian' else label.lower()}"
        for method, label in NET_METHODS.items()
    },
    settings.GIVEN: "Components: migrants as given",
    settings.MODEL_SCHEDULE: "Components: model schedule",
    settings.NO_MIGRATION: "No migration",
}
_BROAD = {"total": "All ages", "school": "School ages", "working": "Working ages", "older": "Older ages"}
_LAST_DECADE = 8


def about(people: float, digits: int = 3) -> str:
    """To three figures, since a projection knows no more."""
    return f"{float(f'{people:.{digits}g}'):,.0f}"


def lead(result: Projections, area: str, year: int | None = None) -> str:
    """How many people, how sure, and which ages change most."""
    name, first, year = result.area_names[area], result.years[0], year or result.years[-1]
    totals = result.totals_of(area).query("quantity == 'total'").set_index("year")
    before, after = totals["median"][first], totals.loc[year]
    change = after["median"] / before - 1
    size = "about as many as" if abs(change) < 0.005 else f"{abs(change):.0%} {'more' if change > 0 else 'fewer'} than"
    sentences = [f"{name} is projected to have about {about(after['median'])} people in {year}, {size} in {first}."]
    if result.trajectories:
        sentences.append(f"There is an 80% chance of {format_interval(after['lower_80'], after['upper_80'], about)}.")
    if area in result.unconverged:
        sentences.insert(0, "NOT CONVERGED: do not rely on this projection.")
    return " ".join([*sentences, *_largest_changes(result.table_of(area), first, year)])


def _largest_changes(table: pd.DataFrame, first: int, year: int) -> list[str]:
    before, after = (table[(table["year"] == each) & (table["sex"] == "both")].reset_index() for each in (first, year))
    start, end = (before[name].to_numpy(float, na_value=np.nan) for name in ("age_from", "age_to"))
    decade, change = np.minimum(start // 10, _LAST_DECADE), after["mean"] - before["mean"]
    changes, clauses = change.groupby(decade).sum(), []
    for name, word, key in (("gain", "more", changes.idxmax()), ("loss", "fewer", changes.idxmin())):
        if changes[key] * (1 if name == "gain" else -1) >= 1:
            ages = age_label(start[decade == key][0], end[decade == key][-1])
            clauses.append(f"largest {name} is at ages {ages} ({about(abs(changes[key]))} {word})")
    return [f"The {', and the '.join(clauses)}."] if clauses else []


def broad_labels(result: Projections, area: str) -> dict[str, str]:
    """Each broad group's name, with its ages."""
    rows = result.totals_of(area).drop_duplicates("quantity").set_index("quantity").loc[list(_BROAD)]
    ages = map(age_label, *(rows[end].to_numpy(float, na_value=np.nan) for end in ("age_from", "age_to")))
    return {
        key: label if key == "total" else f"{label} ({span})"
        for (key, label), span in zip(_BROAD.items(), ages, strict=True)
    }


def _summary(result: Projections, rows: pd.DataFrame, key: str, title: str) -> pd.DataFrame:
    first, last = (rows[rows["year"] == year].set_index(key) for year in (result.years[0], result.years[-1]))
    table = pd.DataFrame(
        {str(result.years[0]): first["median"].map("{:,.0f}".format), str(result.years[-1]): last["median"].map(about)}
    )
    table["Change"] = (last["median"] / first["median"] - 1).map(lambda x: f"{x:+.0%}" if np.isfinite(x) else "–")
    for level in (80, 95) if result.trajectories else ():
        table[f"{level}% band"] = last[f"lower_{level}"].combine(
            last[f"upper_{level}"], partial(format_interval, style=about)
        )
    return table.rename_axis(title).reset_index()


def area_summary(result: Projections, area: str) -> pd.DataFrame:
    """The broad groups in the first and last years."""
    labels, rows = broad_labels(result, area), result.totals_of(area)
    return _summary(result, rows[rows["quantity"].isin(labels)].replace({"quantity": labels}), "quantity", "People")


def areas_summary(result: Projections) -> pd.DataFrame:
    """Each area's total in the first and last years."""
    table = _summary(result, result.totals.query("quantity == 'total'"), "area", "Area")
    if result.unconverged:
        table["Note"] = np.where(table["Area"].isin(result.unconverged), "NOT CONVERGED", "")
    return table.assign(Area=table["Area"].map(result.area_names.__getitem__))


def checked(result: Projections) -> str:
    """The validation's answer; empty if there is none."""
    if (own := result.validation) is None or (table := result.validation_table()) is None:
        return ""
    best = table[table["year"] == result.checked[-1]].nsmallest(1, "mae").iloc[0]
    text = (
        f"Against the population of {result.checked[-1]} in {counted(len(result.areas), 'area')}, this projection "
        f"misses by {format_number(own['mae'])} people in an average age group."
    )
    if result.trajectories:
        text += f" Its 80% and 95% bands hold {own['coverage_80']:.0f}% and {own['coverage_95']:.0f}% of the groups."
    if best["method"] != result.method:
        text += f" “{METHODS[best['method']]}” misses by less: {format_number(best['mae'])}."
    return text


def display_errors(table: pd.DataFrame) -> pd.DataFrame:
    """The last year of a validation table, by method or by age."""
    table = table[table["year"] == table["year"].max()]
    shown = {"Method": table["method"].map(METHODS)}
    if "age_from" in table:
        shown["Age"] = list(
            map(age_label, *(table[end].to_numpy(float, na_value=np.nan) for end in ("age_from", "age_to")))
        )
    for end, scale in (("", "people"), ("_share", "share")):
        shown |= {f"{name} ({scale})": table[f"{name.lower()}{end}"].map(format_number) for name in ("MAE", "Bias")}
        if table["coverage_80"].notna().any():
            held = (table[f"coverage_{level}{end}"].map("{:.0f}%".format) for level in (80, 95))
            shown[f"In 80% / 95% band ({scale})"] = list(map("{} / {}".format, *held))
    return pd.DataFrame(shown)
