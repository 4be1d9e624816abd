"""The files of a comparison. Their names differ from a fit's, so both can share a folder."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from rcbayes_core.analysis.contrast import Contrast
from rcbayes_core.export.images import image_bytes
from rcbayes_core.export.names import safe_name
from rcbayes_core.export.report import embedded, render
from rcbayes_core.export.sheets import Chart, csv_bytes, readable, workbook_bytes
from rcbayes_core.figures import style
from rcbayes_core.figures.contrast import VIEWS, caption, curves_figure, gap_figure
from rcbayes_core.fitting.summary import plain
from rcbayes_core.wording import contrast as wording
from rcbayes_core.wording import headlines, sentences

_FIGURES: dict[str, Callable[[Contrast], go.Figure]] = {
    "curves": curves_figure,
    **{view: partial(gap_figure, view=view) for view in VIEWS},
}


def as_dict(pair: Contrast) -> dict[str, Any]:
    """What ``--json`` prints."""
    return plain(
        {
            "differs": pair.differs,
            "verdict": str(wording.judge(pair)),
            "converged": pair.converged,
            "names": pair.names,
            "periods": [period or None for period in pair.periods],
            "measure": pair.measure,
            "unit": wording.unit(pair, by_group=True),
            "level": pair.level,
            "table": pair.table,
            "indices": pair.indices,
            "notices": wording.cautions(pair),
        }
    )


def _source(pair: Contrast) -> str:
    origins = [headlines.origin(fit) for fit in pair.fits]
    if not pair.subject or origins != [fit.schedule.name for fit in pair.fits]:
        return " ".join(dict.fromkeys(map(headlines.source, pair.fits)))
    parts = [f"{name}: {headlines.extent(fit.schedule)}." for name, fit in zip(pair.names, pair.fits, strict=True)]
    return " ".join([f"{pair.subject}.", *parts])


def report_html(pair: Contrast) -> str:
    """The report."""
    fits = {
        name: {"methods": sentences.methods(fit), "checks": sentences.checks(fit), "notes": fit.notices}
        for name, fit in zip(pair.names, pair.fits, strict=True)
    }
    return render(
        "contrast.html",
        kind="Migration by age, compared",
        title=wording.title(pair),
        source=_source(pair),
        converged=pair.converged,
        verdict=wording.judge(pair),
        cautions=[*wording.cautions(pair), wording.CLEARLY],
        images={name: embedded(draw(pair)) for name, draw in _FIGURES.items()},
        views={view: (name, caption(pair, view)) for view, name in VIEWS.items()},
        unit=wording.unit(pair, by_group=True),
        indices=wording.index_table(pair),
        by_age=wording.age_table(pair),
        methods=wording.methods(pair),
        fits=fits,
        references=sorted({work for fit in pair.fits for work in sentences.references(fit)}),
    )


def _labelled(pair: Contrast, table: pd.DataFrame, unit: str) -> bytes:
    """A table travels without its report, so it says what it compares."""
    names = {"first_name": pair.names[0], "second_name": pair.names[1]}
    return csv_bytes(table.assign(**names, unit=unit, converged=pair.converged))


def workbook(pair: Contrast) -> bytes:
    """The answer, both tables, and a chart of the two."""
    verdict, (first, second), unit = wording.judge(pair), pair.names, wording.unit(pair, by_group=True)
    about = [
        ("Answer", verdict.answer),
        *(("Finding", detail) for detail in verdict.details),
        *(("Caution", text) for text in (*wording.cautions(pair), wording.CLEARLY)),
        ("Source", _source(pair)),
        ("Unit", unit),
        ("Methods", wording.methods(pair)),
    ]

    def headed(table: pd.DataFrame, suffix: str) -> pd.DataFrame:
        stems = {
            "first": f"{first}{suffix}",
            "second": f"{second}{suffix}",
            "difference": f"{first} less {second}{suffix}",
            "ratio": f"Ratio of {first} to {second}",
            "shape_ratio": "Ratio of the shapes",
        }
        ends = {"_lower": ", lower 95%", "_upper": ", upper 95%", "": ""}
        headings = {stem + end: text + words for stem, text in stems.items() for end, words in ends.items()}
        return readable(table, headings | {"differs": "Clearly different", "shape_differs": "Shapes clearly different"})

    by_age = headed(pair.table, f": {unit[0].lower()}{unit[1:]}")
    by_age.insert(0, "Age group", pair.groups.labels)
    columns = [list(pair.table).index(stem) + 1 for stem in ("first", "second")]
    lines = tuple((column, colour, "solid") for column, colour in zip(columns, style.SERIES, strict=False))
    chart = Chart("By age", 0, lines, wording.title(pair) + ("" if pair.converged else " (NOT CONVERGED)"), unit)
    sheets = {
        "About": pd.DataFrame(about, columns=["Item", "Value"]),
        "By age": by_age,
        "Indices": headed(pair.indices, ""),
    }
    return workbook_bytes(sheets, chart)


def _image(pair: Contrast, name: str) -> bytes:
    return image_bytes(_FIGURES[name](pair), "png", wording.title(pair))


FILES: dict[str, Callable[[Contrast], bytes | str]] = {
    "comparison.html": report_html,
    "comparison.xlsx": workbook,
    "comparison.csv": lambda pair: _labelled(pair, pair.table, wording.unit(pair, by_group=True)),
    "comparison-indices.csv": lambda pair: _labelled(pair, pair.indices, wording.unit(pair)),
    "comparison.json": lambda pair: json.dumps(as_dict(pair), indent=2) + "\n",
    **{f"comparison-{name.partition('_')[0]}.png": partial(_image, name=name) for name in _FIGURES},
}


def all_files(pair: Contrast) -> dict[str, bytes | str]:
    """The contents of each of `FILES`."""
    return {name: make(pair) for name, make in FILES.items()}


def download_name(pair: Contrast, name: str) -> str:
    """A file's name among other downloads."""
    return f"{safe_name(wording.title(pair))}-{'' if pair.converged else 'NOT-CONVERGED-'}{name}"
