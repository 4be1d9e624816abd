"""A population projection in sentences and display tables, as plain text. Its figure is the mean, which adds up."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.data.schedule import age_label
from rcbayes_core.net.settings import METHODS as NET_METHODS
from rcbayes_core.population import settings
from rcbayes_core.population.ages import BROAD, broad_groups
from rcbayes_core.population.outcomes import STATISTICS
from rcbayes_core.population.result import Projections
from rcbayes_core.population.variants import MAIN
from rcbayes_core.text import counted, format_interval, format_number
from rcbayes_core.types import Array
from rcbayes_core.wording import projection_rounding as rounded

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
COMPONENTS = {
    "start": "People at the start",
    "births": "Births",
    "deaths": "Deaths",
    "in_migrants": "In-migrants",
    "out_migrants": "Out-migrants",
    "immigrants": "Immigrants",
    "emigrants": "Emigrants",
    "net_migrants": "Net migrants",
    "adjustment": "Adjustment to control totals",
    "end": "People at the end",
}
LEVELS = {"Children a woman": 2, "Life expectancy, women": 1, "Life expectancy, men": 1, "Net migrants a year": 0}
"""The assumptions, with their decimal places."""
MEANS = "Figures are means, rounded so that they add up. Bands do not add up."
_BROAD = ("All ages", "School ages", "Working ages", "Older ages")
_LAST_DECADE = 8


def about(people: float, digits: int = 3) -> str:
    """To three figures, since a projection knows no more."""
    return f"{float(f'{people:.{digits}g}'):,.0f}"


def _whole(people: float) -> str:
    return f"{people + 0:,.0f}" if abs(people) > 0.5 else "0"


def places(result: Projections) -> list[str]:
    """The whole, the regions, and then the areas. One area is its own whole."""
    return [*result.regions, *result.areas] if len(result.areas) > 1 else list(result.areas)


def is_sound(result: Projections, place: str) -> bool:
    """Whether every fit behind it converged."""
    return not result.unconverged or set(result.unconverged).isdisjoint(result.members.get(place, [place]))


def is_even(grid: AgeGrid) -> bool:
    """Whether its groups hold everyone once, and are of one width."""
    return rounded.covers_all_ages(grid) and len(set(np.diff(grid.age_from))) == 1


def steps(result: Projections) -> list[str]:
    """Each step's label."""
    return [f"{start}–{end}" for start, end in zip(result.years, result.years[1:], strict=False)]


def lead(result: Projections, place: str, year: int | None = None) -> str:
    """How many people, how sure, and which ages change most."""
    first, year = result.years[0], year or result.years[-1]
    totals, at = result.place(place).totals[:, 0], result.years.index(year)
    after = dict(zip(STATISTICS, totals[at], strict=True))
    change = after["mean"] / totals[0, 0] - 1 if totals[0, 0] else 0
    size = "about as many as" if abs(change) < 0.005 else f"{abs(change):.0%} {'more' if change > 0 else 'fewer'} than"
    subject = _subject(result, place)
    variant = f" in variant {result.variant}" * (result.variant != MAIN)
    against = f", {size} in {first}" if totals[0, 0] else ""
    sentences = [f"{subject} projected{variant} to have about {about(after['mean'])} people in {year}{against}."]
    if result.trajectories and after["upper_95"] - after["lower_95"] < 0.5:
        sentences.append("That figure is fixed by your tables.")
    elif result.trajectories:
        sentences.append(f"There is an 80% chance of {format_interval(after['lower_80'], after['upper_80'], about)}.")
    if not is_sound(result, place):
        sentences.insert(0, "NOT CONVERGED: do not rely on this projection.")
    both = result.by_age[place][:, 2, :, 0]
    return " ".join([*sentences, *_largest_changes(result.grid, both[at] - both[0])])


def _subject(result: Projections, place: str) -> str:
    """A sum says so if it lacks some of its areas."""
    if place in result.areas:
        return f"{result.area_names[place]} is"
    is_whole = place == next(iter(result.regions))
    asked = result.errors if is_whole else result.inputs.regions.get(place, ()) if result.inputs else ()
    if lacking := len(result.errors.keys() & asked):
        return f"{place}, apart from {counted(lacking, 'area')} left out, {'are' if is_whole else 'is'}"
    return f"{place} together are" if is_whole else f"{place} is"


def _largest_changes(grid: AgeGrid, change: Array) -> list[str]:
    if not is_even(grid):
        return []
    decade, clauses = np.minimum(grid.age_from // 10, _LAST_DECADE).astype(int), []
    changes = np.bincount(decade, change)
    for name, word, key in (("gain", "more", changes.argmax()), ("loss", "fewer", changes.argmin())):
        if changes[key] * (1 if name == "gain" else -1) >= 1:
            ages = age_label(grid.age_from[decade == key][0], grid.age_to[decade == key][-1])
            clauses.append(f"largest {name} is at ages {ages} ({about(abs(changes[key]))} {word})")
    return [f"The {', and the '.join(clauses)}."] if clauses else []


def broad_labels(result: Projections) -> dict[str, str]:
    """Each broad group's name, with its ages."""
    names = zip(BROAD, _BROAD, broad_groups(result.groups).labels, strict=True)
    return {key: name if key == "total" else f"{name} ({ages})" for key, name, ages in names}


def _summary(result: Projections, title: str, rows: Iterable[tuple[str, Array, Array]]) -> pd.DataFrame:
    """Each row is a label, whole people by year, and the last year's `STATISTICS`."""
    found = []
    for label, people, last in rows:
        row = {title: label, str(result.years[0]): _whole(people[0]), str(result.years[-1]): _whole(people[-1])}
        row["Change"] = f"{people[-1] / people[0] - 1:+z.1%}" if people[0] else "–"
        for level in (80, 95) if result.trajectories else ():
            lower, upper = (last[STATISTICS.index(f"{end}_{level}")] for end in ("lower", "upper"))
            row[f"{level}% band"] = format_interval(lower, upper, about) if upper - lower >= 0.5 else "fixed"
        found.append(row)
    return pd.DataFrame(found)


def area_summary(result: Projections, place: str) -> pd.DataFrame:
    """The broad groups in the first and last years."""
    labels, last = broad_labels(result).values(), result.place(place).totals[-1]
    return _summary(result, "People", zip(labels, rounded.broad(result, place).T, last, strict=False))


def ages_summary(result: Projections, place: str) -> pd.DataFrame:
    """The same for each age group."""
    people, last = rounded.by_age(result, place)[:, 2].T, result.by_age[place][-1, 2]
    return _summary(result, "Age", zip(result.grid.labels, people, last, strict=True))


def _total(result: Projections, place: str) -> tuple[Array, Array]:
    return rounded.totals(result, place), result.place(place).totals[-1, 0]


def areas_summary(result: Projections) -> pd.DataFrame:
    """Each place's total in the first and last years."""
    table = _summary(result, "Area", ((result.area_names[each], *_total(result, each)) for each in places(result)))
    if result.unconverged:
        table["Note"] = ["" if is_sound(result, each) else "NOT CONVERGED" for each in places(result)]
    return table


def variants_summary(variants: Mapping[str, Projections], place: str) -> pd.DataFrame:
    """A place's total in each variant, with its assumptions in the last step."""
    first, *_ = variants.values()
    table = _summary(first, "Variant", ((name, *_total(each, place)) for name, each in variants.items()))
    last = np.array([levels(each, place)[-1] for each in variants.values()]).T
    table = table.drop(columns=[str(first.years[0]), "95% band"], errors="ignore")
    return table.assign(**{name: _fixed(own, LEVELS[name]) for name, own in zip(LEVELS, last, strict=True)})


def _fixed(values: Array, digits: int) -> list[str]:
    return [f"{value:z,.{digits}f}" for value in values]


def levels(result: Projections, place: str) -> Array:
    """`LEVELS` by step."""
    net = rounded.accounts(result, place)["net_migrants"]
    return np.c_[result.place(place).levels, net / (result.years[1] - result.years[0])]


def components(result: Projections, place: str) -> dict[str, Array]:
    """By step, those of `COMPONENTS` that are known. There is no adjustment unless some area has one."""
    found = rounded.accounts(result, place)
    is_controlled = bool(result.inputs and result.inputs.controls) or np.any(found.get("adjustment", 0))
    return {name: found[name] for name in COMPONENTS if name in found and (name != "adjustment" or is_controlled)}


def _spans(result: Projections, most: int) -> tuple[Array, list[str]]:
    """The first step of each of ``most`` spans at most, and their labels."""
    count = len(result.years) - 1
    size = next(size for size in (1, 2, 5, 10, 20, 25, count) if size * most >= count)
    starts = np.arange(0, count, size)
    return starts, [f"{result.years[at]}–{result.years[min(at + size, count)]}" for at in starts.tolist()]


def components_table(result: Projections, place: str, most: int = 6) -> pd.DataFrame:
    """With the years across, in ``most`` spans at most."""
    (starts, labels), rows = _spans(result, most), []
    for name, values in components(result, place).items():
        ends = {"start": values[starts], "end": values[np.r_[starts[1:], len(values)] - 1]}
        rows.append([COMPONENTS[name], *map(_whole, ends.get(name, np.add.reduceat(values, starts)))])
    return pd.DataFrame(rows, columns=["Component", *labels])


def assumptions_table(result: Projections, place: str, most: int = 6) -> pd.DataFrame:
    """The mean of each over the same spans."""
    starts, labels = _spans(result, most)
    means = np.array([each.mean(axis=0) for each in np.split(levels(result, place), starts[1:])]).T
    rows = [[name, *_fixed(own, LEVELS[name])] for name, own in zip(LEVELS, means, strict=True)]
    return pd.DataFrame(rows, columns=["Assumption", *labels])


def why(result: Projections, place: str) -> str:
    """The components of the whole change; empty if they are not known."""
    if not (sums := {name: values.sum() for name, values in components(result, place).items()}):
        return ""
    net, adjusted = sums["net_migrants"], sums.get("adjustment", 0)
    moved = f"{about(abs(net))} more people {'arrive than leave' if net > 0 else 'leave than arrive'}"
    text = (
        f"From {result.years[0]} to {result.years[-1]} there are about {about(sums['births'])} births and "
        f"{about(sums['deaths'])} deaths, and {moved if net else 'no net migration'}."
    )
    if adjusted:
        text += f" Meeting the control totals {'adds' if adjusted > 0 else 'takes away'} {about(abs(adjusted))} people."
    return text


def checked(result: Projections) -> str:
    """The validation's answer; empty if there is none."""
    if (own := result.validation) is None or (table := result.validation_table()) is None:
        return ""
    best = table[table["year"] == result.checked[-1]].nsmallest(1, "mae").iloc[0]
    which, others = ("this projection", "")
    if result.variant != MAIN:
        which, others = f"variant {result.variant}", ", with the main assumptions,"
    text = (
        f"Against the population of {result.checked[-1]} in {counted(len(result.areas), 'area')}, {which} "
        f"misses by {format_number(own['mae'])} people in an average age group."
    )
    if result.trajectories:
        text += f" Its 80% and 95% bands hold {own['coverage_80']:.0f}% and {own['coverage_95']:.0f}% of the groups."
    if best["method"] != result.method:
        text += f" “{METHODS[best['method']]}”{others} misses by less: {format_number(best['mae'])}."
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
