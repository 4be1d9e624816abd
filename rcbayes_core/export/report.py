"""One HTML file that holds the whole result. It has no script and loads nothing, so it works offline and prints.

Its first printed page stands alone, and the rest is an appendix.
"""

from __future__ import annotations

import base64
import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rcbayes_core.data.groups import worded
from rcbayes_core.export.charts import CHARTS
from rcbayes_core.export.code import fit_code
from rcbayes_core.export.images import image_bytes
from rcbayes_core.figures.curves import transitions_figure
from rcbayes_core.figures.summary import summary_figure
from rcbayes_core.model.components import BASELINE, TERMS
from rcbayes_core.summaries.rates import group_rates
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.wording import headlines, sentences
from rcbayes_core.wording import tables as display

if TYPE_CHECKING:
    import plotly.graph_objects as go


def render(template: str, **values: Any) -> str:
    """A template from this folder, with today's date. Every value is escaped, so users' text stays text."""
    import jinja2

    loader, today = jinja2.FileSystemLoader(Path(__file__).parent), datetime.date.today()
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.get_template(template).render(date=f"{today.day} {today:%B %Y}", **values)


def embedded(figure: go.Figure) -> str:
    """A figure as the text of an image within a report."""
    return base64.b64encode(image_bytes(figure, "svg", size=(9, 4.3))).decode()


def report_html(fit: ScheduleFit) -> str:
    """The report of one fit."""
    first, last = fit.age_range
    figures = {"summary": summary_figure(fit), **{name: CHARTS[name][1](fit) for name in ("curve", "components")}}
    if fit.schedule.interval:
        figures["transitions"] = transitions_figure(fit)
    return render(
        "report.html",
        fitted=sentences.fitted_groups(fit.schedule),
        kind="Migration by age",
        title=sentences.title(fit),
        source=headlines.source(fit),
        converged=fit.converged,
        findings=headlines.findings(fit),
        cautions=headlines.cautions(fit),
        verdict=sentences.verdict(fit),
        checks=sentences.checks(fit),
        notes=fit.notices,
        images={name: embedded(figure) for name, figure in figures.items()},
        worded=partial(worded, schedule=fit.schedule),
        unit=sentences.unit(fit.schedule),
        ages=f"{first} to {last}",
        indices=display.indices(fit),
        components=display.components(fit),
        terms=[TERMS[name].formula for name in (*fit.components, BASELINE.name)],
        parameters=display.parameters(fit).drop(columns="Name"),
        rates=display.rates_with_data(fit),
        single_years=display.rates(group_rates(fit, range(first, last + 1)))
        if len(fit.schedule) <= last - first
        else None,
        methods=sentences.methods(fit),
        references=sentences.references(fit),
        priors=None if fit.pooled else display.priors(fit),
        facts=sentences.facts(fit),
        code=fit_code(fit),
    )
