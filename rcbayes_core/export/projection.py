"""The files of a population projection."""

import base64
import codecs
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from rcbayes_core.export.files import Contents
from rcbayes_core.export.images import image_bytes
from rcbayes_core.export.projection_saved import SUFFIX, projection_pieces
from rcbayes_core.export.sheets import csv_bytes, workbook_bytes
from rcbayes_core.figures.projection import fan_figure, pyramid_figure
from rcbayes_core.population.outcomes import STATISTICS
from rcbayes_core.population.result import Projections
from rcbayes_core.wording import projection as wording

FILES = ("projection.csv", "totals.csv", "validation.csv", "projection.xlsx", "report.html", f"projection{SUFFIX}")
_MOST_SHEET_ROWS = 20_000


def files_of(result: Projections) -> Iterator[tuple[str, Contents]]:
    """Each of `FILES`, made when its turn comes. With nothing to check against, the validation is empty."""
    makers: list[Callable[[Projections], Contents]] = [
        table_pieces,
        _totals_csv,
        _validation_csv,
        workbook,
        report_html,
        projection_pieces,
    ]
    return ((name, make(result)) for name, make in zip(FILES, makers, strict=True))


def _totals_csv(result: Projections) -> bytes:
    return csv_bytes(result.totals.round(3))


def _validation_csv(result: Projections) -> bytes:
    tables = [table for by_age in (True, False) if (table := result.validation_table(by_age=by_age)) is not None]
    return csv_bytes(
        pd.concat(tables).sort_values("age_from", na_position="first", kind="stable")
        if tables
        else pd.DataFrame(columns=["method", "year", "mae"])
    )


def table_pieces(result: Projections) -> Iterator[bytes]:
    """`Projection.table` as CSV, an area at a time. Every area has the same keys, so they are formatted once."""
    first = result.table_of(next(iter(result.areas)))
    keys = csv_bytes(first[["year", "sex", "age_from", "age_to"]]).decode().splitlines()[1:]
    numbers = ",%.3f" * len(STATISTICS)
    yield codecs.BOM_UTF8 * (
        not "".join(area + result.area_names[area] for area in result.areas).isascii()
    ) + csv_bytes(first[:0])
    for area in result.areas:
        rows = ("".join(f"{key}{numbers}\n" for key in keys) % tuple(result.by_age[area].ravel().tolist())).replace(
            "nan", ""
        )
        start = (
            csv_bytes(pd.DataFrame({"a": [area], "b": result.area_names[area], "c": ""}))
            .decode("utf-8-sig")
            .removeprefix("a,b,c\r\n")
            .removesuffix("\r\n")
        )
        end = f",{area not in result.unconverged}\r\n"
        yield "".join(start + row + end for row in rows.splitlines()).encode()


def workbook(result: Projections) -> bytes:
    """A sheet of what was assumed, then the tables. One that is too long keeps its last year, or is left to its CSV."""
    about = [("Method", wording.METHODS[result.method]), ("Trajectories", result.trajectories), ("Seed", result.seed)]
    about = [("Result", wording.lead(result, area)) for area in list(result.areas)[: len(result.areas) == 1]] + about
    about += [*(("Note", text) for text in result.notices), *(("Error", text) for text in result.errors.values())]
    sheets, rows = {"Summary": wording.areas_summary(result)}, len(result.areas) * 3 * len(result.grid)
    if len(result.totals) <= _MOST_SHEET_ROWS:
        sheets["Totals"] = result.totals.round(1)
    if rows * len(result.years) <= _MOST_SHEET_ROWS:
        sheets["By age and sex"] = result.table.round(1)
    elif rows <= _MOST_SHEET_ROWS:
        last = [(table := result.table_of(area))[table["year"] == result.years[-1]] for area in result.areas]
        sheets[f"By age and sex in {result.years[-1]}"] = pd.concat(last).round(1)
    if "By age and sex" not in sheets:
        about.append(("Note", "The whole table is too long for this workbook. The CSV file has it."))
    for title, by_age in (("Validation", False), ("Validation by age", True)):
        if (table := result.validation_table(by_age=by_age)) is not None:
            sheets[title] = table.round(3)
    return workbook_bytes({"About": pd.DataFrame(about, columns=["Item", "Value"]), **sheets})


def report_html(result: Projections, title: str = "") -> str:
    """One page: for one area, its answer and charts; for several, a line each."""
    import jinja2

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("projection.html").read_text(encoding="utf-8"))
    area, figures = next(iter(result.areas)), {}
    if is_one := len(result.areas) == 1:
        figures = {
            f"The people of {result.years[-1]} by age and sex, against {result.years[0]}.": pyramid_figure(
                result, area, result.years[-1], height=330
            ),
            "The whole population.": fan_figure(result, area),
        }
    own = result.area_names[area] if is_one else result.name or "All areas"
    return template.render(
        title=title if own in title else f"{title}: {own}" if title else own,
        years=result.years,
        lead=wording.lead(result, area) if is_one else "",
        images={
            text: base64.b64encode(image_bytes(figure, "svg", size=(4.8, 3.9))).decode()
            for text, figure in figures.items()
        },
        table=wording.area_summary(result, area) if is_one else wording.areas_summary(result),
        checked=wording.checked(result),
        notes=[*result.errors.values(), *result.notices],
    )
