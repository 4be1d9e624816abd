"""The evidence on whether the sampler converged."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import streamlit as st

from rcbayes_core.analysis.convergence import LEAST_BFMI, failed_checks, worst_first
from rcbayes_core.figures import chains
from rcbayes_core.fitting.diagnostics import LEAST_ESS, RHAT_LIMIT
from rcbayes_core.model.forms import label_of
from rcbayes_core.text import format_number
from rcbayes_core.wording.diagnosis import Diagnosis
from rcbayes_ui import findings, state, widgets
from rcbayes_ui.widgets import term

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_MOST_PLOTTED = 5
_PLOTS = {
    "Trace": (chains.trace_figure, "Sound chains overlap in one fuzzy band."),
    "Rank": (chains.rank_figure, "Sound chains keep level, with equal shares."),
    "Posterior": (chains.posterior_figure, "Sound chains draw the same shape."),
}


def show(fit: Fit, diagnosis: Diagnosis) -> None:
    """The tables, then the plots."""
    if not fit.converged:
        st.subheader("Each chain's own curve", anchor=False)
        figure = state.derived(fit, "chain curves", partial(chains.chain_curves_figure, fit))
        widgets.chart(figure, "chain_curves", "The data, with the median curve of each chain")
    _parameters(diagnosis.parameters)
    _chains(fit, diagnosis.chains)
    _attempts(diagnosis.attempts)
    _plots(fit, worst_first(diagnosis.parameters))


def _rhat(value: float) -> str:
    """Never rounded up onto its limit."""
    return f"{min(value, RHAT_LIMIT - 0.001) if value < RHAT_LIMIT else value:.3f}" if math.isfinite(value) else "–"


def _ess(value: float) -> str:
    return f"{math.floor(value):,}" if math.isfinite(value) else "–"


def _parameters(table: pd.DataFrame) -> None:
    st.subheader("Checks by parameter", anchor=False)
    st.caption(
        f"Each needs an {term('R-hat')} below {RHAT_LIMIT}, and a bulk and a tail {term('ESS')} of at least "
        f"{LEAST_ESS}. The {term('Monte Carlo error')} is that of the estimate, the median."
    )
    failed = failed_checks(table)
    columns = {
        "Parameter": [f"{label_of(name)} :gray[{name}]" for name in table["name"]],
        "Result": np.where(table["passed"], "✓&nbsp;Passes", ":red[**✗&nbsp;Fails**]"),
        "R-hat": map(findings.flagged, table["rhat"].map(_rhat), failed["rhat"]),
        "Bulk ESS": map(findings.flagged, table["ess_bulk"].map(_ess), failed["ess_bulk"]),
        "Tail ESS": map(findings.flagged, table["ess_tail"].map(_ess), failed["ess_tail"]),
        "Estimate": table["median"].map(format_number),
        "Monte Carlo error": [format_number(value, 2) for value in table["mcse_median"]],
    }
    findings.table(columns, "Convergence checks for each parameter")
    widgets.csv_button("Checks (CSV)", lambda: table, "convergence-checks.csv")
    with st.expander(f"Why is the limit {RHAT_LIMIT}, when the R package's vignette says 1.1?"):
        st.markdown(
            "The vignette follows the older advice of Gelman and others. Chains can pass 1.1 while they still disagree "
            "enough to shift a 95% interval: at that value, the spread of all the draws together is a tenth larger "
            "than the spread within one chain. Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021) based R-hat on "
            "ranks, so that it also notices chains that differ in their spread or their tails, and advised 1.01. "
            "That is the R-hat shown here, as ArviZ computes it."
        )


def _chains(fit: Fit, table: pd.DataFrame) -> None:
    st.subheader("Checks by chain", anchor=False)
    st.caption(
        f"There must be no {term('divergence')}. An {term('E-BFMI')} below {LEAST_BFMI} is a warning. Reaching the "
        f"{term('tree depth')} limit, here {fit.diagnostics.history[-1].max_treedepth}, is slow rather than wrong."
    )
    columns = {
        "Chain": table["chain"],
        "Divergences": [findings.flagged(f"{count:,}", count) for count in table["divergences"]],
        "Deepest tree": table["max_depth"],
        "Draws at the depth limit": [f"{count:,}" for count in table["at_depth_limit"]],
        "E-BFMI": [findings.flagged(format_number(x, 2), x < LEAST_BFMI, "low", "orange") for x in table["bfmi"]],
        "Step size": [format_number(size, 2) for size in table["step_size"]],
    }
    findings.table(columns, "Sampler checks for each chain")


def _attempts(table: pd.DataFrame) -> None:
    st.subheader("Attempts made", anchor=False)
    columns = {
        "Attempt": table["attempt"],
        "Chains × draws": [f"{row.chains} × {row.draws:,}" for row in table.itertuples()],
        "Target acceptance": [f"{value:g}" for value in table["adapt_delta"]],
        "Worst R-hat": table["max_rhat"].map(_rhat),
        "Least ESS": np.minimum(table["min_ess_bulk"], table["min_ess_tail"]).map(_ess),
        "Divergences": [f"{count:,}" for count in table["divergences"]],
        "Result": np.where(table["failures"] == "", "✓&nbsp;Converged", ":red[**✗&nbsp;Failed**]"),
    }
    findings.table(columns, "Each run of the sampler")


def _plots(fit: Fit, worst: list[str]) -> None:
    st.subheader("Plots of the draws", anchor=False)
    choice = state.derived(fit, "plotted", lambda: {"names": worst[:3]})
    names = st.multiselect(
        "Parameters to plot, at first those with the worst checks",
        list(fit.draws),
        max_selections=_MOST_PLOTTED,
        **widgets.bound("diagnostics_plotted", choice["names"], lambda new: choice.update(names=new)),
    )
    if not names:
        return
    for column, (title, (draw, hint)) in zip(st.columns(len(_PLOTS)), _PLOTS.items(), strict=True):
        with column, st.container(gap=None):
            st.markdown(f"**{title}**  \n:gray[:small[{hint}]]")
            figure = state.derived(fit, (title, *names), partial(draw, fit, names))
            widgets.chart(figure, f"diagnostics_{title}", f"{title} plot of {', '.join(names)}, chain by chain")
    if len(names) < 2:
        st.caption("Choose a second parameter for a pair plot.")
        return
    count = fit.diagnostics.divergences
    hint = "There is no divergence to mark." if not count else "Where the crosses gather, the sampler had trouble."
    if count > chains.MOST_DIVERGENCES:
        hint += f" They are an even sample of the {count:,} divergences."
    st.markdown(f"**Pairs**  \n:gray[:small[A narrow ridge means that two parameters trade off. {hint}]]")
    figure = state.derived(fit, ("Pairs", *names), partial(chains.pair_figure, fit, names))
    widgets.chart(figure, "diagnostics_pairs", "The draws of each pair of parameters, with divergences marked")
