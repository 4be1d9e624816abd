"""One HTML file that holds the whole result. It has no script and loads nothing, so it works offline and prints."""

import base64
from functools import partial
from pathlib import Path

from rcbayes_core.data.groups import worded
from rcbayes_core.examples.schedules import EXAMPLES
from rcbayes_core.export.charts import CHARTS, chart_image
from rcbayes_core.export.code import fit_code
from rcbayes_core.model.components import BASELINE, TERMS
from rcbayes_core.summaries.rates import group_rates
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.wording import sentences
from rcbayes_core.wording import tables as display


def report_html(fit: ScheduleFit) -> str:
    """The report. The template escapes every value, so users' text stays text."""
    import jinja2

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    first, last = fit.age_range
    images = {name: base64.b64encode(chart_image(fit, name, "svg", titled=False)).decode() for name in CHARTS}
    cautions = [remark.text for remark in fit.remarks if remark.topic == "convergence" or remark.text in fit.warnings]
    return template.render(
        title=sentences.title(fit),
        credit=next((example.description for example in EXAMPLES.values() if example.schedule == fit.schedule), ""),
        converged=fit.converged,
        verdict=sentences.verdict(fit),
        checks=sentences.checks(fit),
        cautions=cautions,
        notes=[notice for notice in fit.notices if notice not in cautions],
        images=images,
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
