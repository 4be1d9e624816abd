"""The workbook of a population projection, with the years across and whole people that add up."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.export.sheets import workbook_bytes
from rcbayes_core.population.outcomes import STATISTICS
from rcbayes_core.population.result import Projections
from rcbayes_core.population.variants import MAIN
from rcbayes_core.wording import projection as wording
from rcbayes_core.wording import projection_rounding as rounded

_MOST_CELLS = 300_000
_Rows = Callable[[Projections, str], Iterator[list[Any]]]


def workbook(result: Projections) -> bytes:
    """Of every variant that the result holds. A sheet that would be too long keeps only its first places."""
    variants = list(result.by_variant.values()) or [result]
    years, steps, places = list(map(str, result.years)), wording.steps(result), wording.places(result)
    layouts: dict[str, tuple[_Rows, list[str]]] = {
        "Population": (_population, years),
        "Broad ages": (_broad, ["Ages", *years]),
        "By age and sex": (_by_age, ["Sex", "Age", *years]),
    }
    if len(result.place(places[0]).accounts):
        layouts |= {
            "Components": (_components, ["Component", *steps]),
            "Assumptions": (_levels, ["Assumption", *steps]),
        }
    if result.trajectories:
        layouts["Bands"] = (_bands, ["Limit", *years])
    about, sheets = _about(result, variants), {}
    for title, (rows, columns) in layouts.items():
        most = max(_MOST_CELLS // (len(list(rows(result, places[0]))) * len(columns) * len(variants)), 1)
        sheets[title] = _sheet(variants, places[:most], rows, columns)
        if most < len(places):
            about.append(("Note", f"“{title}” has only the first {most:,} places. The CSV files have them all."))
    for title, by_age in (("Validation", False), ("Validation by age", True)):
        if result.checked:
            tables = {each.variant: each.validation_table(by_age=by_age) for each in variants}
            table = pd.concat(tables, names=["variant"]).reset_index(level=0).round(3)
            sheets[title] = table[(table["variant"] == result.variant) | (table["method"] == result.method)]
    return workbook_bytes({"About": pd.DataFrame(about, columns=["Item", "Value"]), **sheets})


def _about(result: Projections, variants: Sequence[Projections]) -> list[tuple[str, Any]]:
    first = wording.places(result)[0]
    about: list[tuple[str, Any]] = [("Result", wording.lead(each, first)) for each in variants]
    about += [("Error", text) for text in result.errors.values()]
    said = [("Caution" if at < result.cautions else "Note", text) for at, text in enumerate(result.notices)]
    about += [*said[: result.cautions], ("Figures", wording.MEANS), ("Method", wording.METHODS[result.method])]
    about += [("Trajectories", result.trajectories), ("Seed", result.seed), *said[result.cautions :]]
    if not rounded.covers_all_ages(result.grid):
        about.append(("Note", "The age groups overlap or leave gaps, so they do not add up to the population."))
    for each in variants[1:]:
        about += [(f"Variant {each.variant}", text) for text in each.notices if text not in result.notices]
    return about


def _sheet(variants: Sequence[Projections], places: Sequence[str], rows: _Rows, columns: list[str]) -> pd.DataFrame:
    found = [
        [each.variant, each.area_names[place], place, "Area" if place in each.areas else "Sum", *row]
        for each in variants
        for place in places
        for row in rows(each, place)
    ]
    table, first = pd.DataFrame(found, columns=["Variant", "Area", "Code", "Level", *columns]), variants[0]
    if first.unconverged:
        table["Note"] = ["" if wording.is_sound(first, place) else "NOT CONVERGED" for place in table["Code"]]
    is_idle = {
        "Variant": (table["Variant"] == MAIN).all(),
        "Code": table["Code"].equals(table["Area"]),
        "Level": len(first.areas) == 1 or not first.regions,
    }
    return table.drop(columns=[name for name, idle in is_idle.items() if idle])


def _population(result: Projections, place: str) -> Iterator[list[Any]]:
    yield list(rounded.totals(result, place))


def _broad(result: Projections, place: str) -> Iterator[list[Any]]:
    for label, people in zip(wording.broad_labels(result).values(), rounded.broad(result, place).T, strict=True):
        yield [label, *people]


def _by_age(result: Projections, place: str) -> Iterator[list[Any]]:
    for sex, own in zip(("Female", "Male", "Both"), rounded.by_age(result, place).transpose(1, 2, 0), strict=True):
        yield from ([sex, label, *people] for label, people in zip(result.grid.labels, own, strict=True))


def _components(result: Projections, place: str) -> Iterator[list[Any]]:
    return ([wording.COMPONENTS[name], *values] for name, values in wording.components(result, place).items())


def _levels(result: Projections, place: str) -> Iterator[list[Any]]:
    for (label, digits), values in zip(wording.LEVELS.items(), wording.levels(result, place).T, strict=True):
        yield [label, *values.round(digits)]


def _bands(result: Projections, place: str) -> Iterator[list[Any]]:
    for name in ("lower_95", "lower_80", "upper_80", "upper_95"):
        yield [
            f"{name.replace('_', ' ').capitalize()}%",
            *np.round(result.place(place).totals[:, 0, STATISTICS.index(name)]),
        ]
