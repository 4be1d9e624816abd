"""The files of a population projection."""

import codecs
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.export.files import Contents
from rcbayes_core.export.projection_report import report_html as report_html
from rcbayes_core.export.projection_saved import SUFFIX, projection_pieces
from rcbayes_core.export.projection_workbook import workbook as workbook
from rcbayes_core.export.sheets import csv_bytes
from rcbayes_core.population.outcomes import STATISTICS
from rcbayes_core.population.result import Projections
from rcbayes_core.population.variants import MAIN
from rcbayes_core.wording import projection as wording


def files_of(result: Projections) -> Iterator[tuple[str, Contents]]:
    """Each of `FILES`, made when its turn comes. With nothing to check against, the validation is empty."""
    return ((name, make(result)) for name, make in _MAKERS.items())


def _variants(result: Projections) -> list[Projections]:
    return list(result.by_variant.values()) or [result]


def _is_named(result: Projections) -> bool:
    return bool(result.by_variant) or result.variant != MAIN


def _csv(result: Projections, table: pd.DataFrame) -> bytes:
    if _is_named(result) and "variant" not in table:
        table = table.assign(variant=result.variant)[["variant", *table]]
    return csv_bytes(table.round(3))


def summary_csv(result: Projections) -> bytes:
    """The total of the whole, of each region and of each area, in every year."""
    places, years, parts = wording.places(result), len(result.years), []
    keys = {
        "area": places,
        "area_name": [result.area_names[place] for place in places],
        "level": ["area" if place in result.areas else "sum" for place in places],
    }
    for each in _variants(result):
        values = np.concatenate([each.place(place).totals[:, 0] for place in places])
        columns: dict[str, Any] = {"variant": each.variant} if _is_named(result) else {}
        columns |= {name: np.repeat(own, years) for name, own in keys.items()} | {"year": result.years * len(places)}
        columns |= dict(zip(STATISTICS, values.T, strict=True))
        parts.append(
            pd.DataFrame(columns | {"converged": np.repeat([wording.is_sound(each, p) for p in places], years)})
        )
    return _csv(result, pd.concat(parts))


def accounts_csv(result: Projections) -> bytes:
    """`Projection.accounts`."""
    return _csv(result, result.accounts)


def _validation_csv(result: Projections) -> bytes:
    tables = [
        table.assign(variant=each.variant) if _is_named(result) else table
        for each in _variants(result)
        for by_age in (True, False)
        if (table := each.validation_table(by_age=by_age)) is not None
    ]
    if not tables:
        return csv_bytes(pd.DataFrame(columns=["method", "year", "mae"]))
    table = pd.concat(tables).sort_values("age_from", na_position="first", kind="stable")
    if _is_named(result):  # the other methods have no variants
        table["variant"] = np.where(table["method"] == result.method, table["variant"], MAIN)
    return csv_bytes(table.drop_duplicates())


def table_pieces(result: Projections) -> Iterator[bytes]:
    """`Projection.table` as CSV, an area at a time."""
    return _pieces(result, result.areas)


def sums_pieces(result: Projections) -> Iterator[bytes]:
    """The same for `Projection.sums`."""
    return _pieces(result, result.regions)


def _pieces(result: Projections, places: Iterable[str]) -> Iterator[bytes]:
    """Every place has the same keys, so they are formatted once."""
    first, numbers = result.table_of(next(iter(result.areas))), ",%.3f" * len(STATISTICS)
    keys = csv_bytes(first[["year", "sex", "age_from", "age_to"]]).decode().splitlines()[1:]
    texts = [*places, *(result.area_names[place] for place in places), *(each.variant for each in _variants(result))]
    yield codecs.BOM_UTF8 * (not "".join(texts).isascii()) + _csv(result, first[:0])
    for each in _variants(result):
        for place in places:
            rows = "".join(f"{key}{numbers}\n" for key in keys) % tuple(each.by_age[place].ravel().tolist())
            labels = [*[each.variant] * _is_named(result), place, result.area_names[place], ""]
            start = csv_bytes(pd.DataFrame([labels])).decode("utf-8-sig").partition("\r\n")[2].removesuffix("\r\n")
            end = f",{wording.is_sound(result, place)}\r\n"
            yield "".join(start + row + end for row in rows.replace("nan", "").splitlines()).encode()


_MAKERS: dict[str, Callable[[Projections], Contents]] = {
    "summary.csv": summary_csv,
    "projection.csv": table_pieces,
    "sums.csv": sums_pieces,
    "totals.csv": lambda result: _csv(result, result.totals),
    "accounts.csv": accounts_csv,
    "validation.csv": _validation_csv,
    "projection.xlsx": workbook,
    "report.html": report_html,
    f"projection{SUFFIX}": projection_pieces,
}
FILES = tuple(_MAKERS)
