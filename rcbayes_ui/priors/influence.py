"""How much the priors weigh in the fit as it stands."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import streamlit as st

from rcbayes_core.analysis import influence
from rcbayes_core.figures.priors import prior_figure
from rcbayes_core.model.forms import label_of
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording.influence import describe_learning, describe_scaling
from rcbayes_ui import findings, state, widgets

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_ACROSS = 4


def _usable(fit: Fit) -> bool:
    if fit.pooled:
        st.info(
            "This area was pooled, so its prior is the shape that it shares with the other areas, and not a set that "
            "can be drawn or scaled here. Fitting it alone replaces it on these pages, "
            "and leaves *Many areas* as it is.",
            icon=":material/info:",
        )
        st.button("Fit this area alone", on_click=state.refit, args=(fit,))
    return fit.converged and not fit.pooled


def _describe(sentences: list[str]) -> None:
    st.markdown(escape_markdown(" ".join(sentences)))


def show_densities(fit: Fit) -> None:
    """Each prior against its posterior."""
    if not _usable(fit):
        return
    _describe(describe_learning(influence.prior_against_posterior(fit)))
    st.caption(
        f"Where the shaded {widgets.term('posterior')} is much narrower than the dashed {widgets.term('prior')}, "
        "the data have decided. These are the quantities that the priors are set on. Each is scaled to its own peak."
    )
    priors = list(fit.model.bounded_priors.items())
    for start in range(0, len(priors), _ACROSS):
        for column, (name, prior) in zip(st.columns(_ACROSS), priors[start : start + _ACROSS], strict=False):
            with column, st.container(gap=None, height="stretch", vertical_alignment="distribute"):
                st.markdown(f":small[**{label_of(name)}** :gray[{name}]]")
                figure = state.derived(fit, ("prior", name), partial(prior_figure, prior, fit.sampled[name]))
                figure.update_layout(showlegend=name == priors[0][0])
                widgets.chart(figure, f"prior_{name}", f"The prior and the posterior of {label_of(name)}")


def show_power_scaling(fit: Fit) -> None:
    """How each estimate responds to a slightly stronger or weaker prior."""
    if not _usable(fit):
        return
    with st.spinner("Scaling the priors"):
        table = state.derived(fit, "power scaling", partial(influence.scale_priors, fit, fit.sampled))
    _describe(describe_scaling(table))
    st.caption(
        f"{widgets.term('Power-scaling')} needs no refit. A response of {influence.SENSITIVE} or more counts. Where "
        "both count, ArviZ warns of a *potential prior-data conflict*, though a curve whose parameters trade off often "
        "gives this with no conflict. Only a refit shows how far the answer would move."
    )
    bold = f"**{influence.PRIOR.capitalize()}**"
    columns = {
        "Estimate": [name.capitalize() if " " in name else f"{label_of(name)} :gray[{name}]" for name in table["name"]],
        "Response to the prior": table["prior"].map("{:.3f}".format),
        "Response to the data": table["likelihood"].map("{:.3f}".format),
        "Rests on": [bold if reading == influence.PRIOR else reading.capitalize() for reading in table["rests_on"]],
    }
    findings.table(columns, "The power-scaling sensitivity of each estimate")
    widgets.csv_button("Power-scaling (CSV)", lambda: table, "power-scaling.csv")
