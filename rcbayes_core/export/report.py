"""One HTML file that holds the whole result. It has no script and loads nothing, so it works offline and prints."""

from __future__ import annotations

import base64
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from rcbayes_core.data.examples import EXAMPLES
from rcbayes_core.data.groups import worded
from rcbayes_core.export import readable, words
from rcbayes_core.export.charts import CHARTS, chart_image
from rcbayes_core.export.code import fit_code
from rcbayes_core.export.rates import group_rates
from rcbayes_core.model.parameters import COMPONENTS, PARAMETERS, names_of

if TYPE_CHECKING:
    from rcbayes_core.fitting.result import Fit

_TERMS = {
    "decay": "{0} exp(−{1}x)",
    "growth": "{0} exp({1}x)",
    "hump": "{0} exp(−{1}(x − {2}) − exp(−{3}(x − {2})))",
}


def report_html(fit: Fit) -> str:
    """The report. The template escapes every value, so users' text stays text."""
    import jinja2

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    first, last = fit.age_range
    images = {name: base64.b64encode(chart_image(fit, name, "svg", titled=False)).decode() for name in CHARTS}
    cautions = [remark.text for remark in fit.remarks if remark.topic == "convergence" or remark.text in fit.warnings]
    return template.render(
        title=words.title(fit),
        credit=next((example.description for example in EXAMPLES.values() if example.schedule == fit.schedule), ""),
        converged=fit.converged,
        verdict=words.verdict(fit),
        checks=words.checks(fit),
        cautions=cautions,
        notes=[notice for notice in fit.notices if notice not in cautions],
        images=images,
        worded=partial(worded, schedule=fit.schedule),
        unit=words.unit(fit.schedule),
        ages=f"{first} to {last}",
        indices=readable.indices(fit),
        components=readable.components(fit),
        terms=_terms(fit),
        parameters=readable.parameters(fit).drop(columns="Name"),
        rates=readable.rates_with_data(fit),
        single_years=readable.rates(group_rates(fit, range(first, last + 1)))
        if len(fit.schedule) <= last - first
        else None,
        methods=words.methods(fit),
        references=words.references(fit),
        priors=None if fit.pooled else readable.priors(fit),
        facts=words.facts(fit),
        code=fit_code(fit),
    )


def _terms(fit: Fit) -> list[str]:
    symbols = {name: [PARAMETERS[parameter].symbol for parameter in names_of(name)] for name in fit.components}
    return [*(_TERMS[COMPONENTS[name].shape].format(*symbols[name]) for name in symbols), "c"]
