"""Comparing the fit with other models of the same data."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st

from rcbayes_core.analysis import comparison
from rcbayes_core.analysis.candidates import Candidates, candidates, name_of
from rcbayes_core.analysis.loo import Score, score
from rcbayes_core.api.comparison import ModelComparison, fit_and_score, rank
from rcbayes_core.figures.checks import curves_figure
from rcbayes_core.text import escape_markdown
from rcbayes_ui import findings, jobs, state, widgets, workspace
from rcbayes_ui.widgets import term

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_KEY = "model_comparison"


def _start(fit: Fit, others: Candidates) -> None:
    with widgets.friendly_errors():
        state.check_limits(fit.settings)
        tasks = {name: partial(fit_and_score, fit.schedule, settings) for name, settings in others.plans.items()}
        jobs.start_many(_KEY, tasks, label="Fitting the other models", context=(fit, others))


def _kept(fit: Fit) -> tuple[dict[str, Score], list[str]] | None:
    """The scores, with this fit's first, and the notes on them. They last while the fit in use is one of them."""
    memory = workspace.current().memory
    for done in jobs.take(_KEY, keep_partial=True):
        first, others = done.context
        notes = [f"“{name}” could not be fitted. {error}" for name, error in done.errors.items()]
        if done.cancelled:
            notes.append("The comparison was stopped before every model was fitted.")
        memory[_KEY] = {name_of(first): score(first), **done.results}, [*notes, *others.left_out]
    scores, notes = memory.get(_KEY, ({}, []))
    own = {name: each for name, each in scores.items() if each.fit is fit}
    return (own | scores, notes) if own else None


def show(fit: Fit) -> None:
    """A button that fits the other models, and then how they compare."""
    kept, others = _kept(fit), state.derived(fit, "candidates", partial(candidates, fit))
    jobs.show(_KEY)
    if kept is not None:
        scores, notes = kept
        _result(fit, state.derived(fit, ("comparison", *scores.values()), partial(rank, scores, notes)))
    else:
        st.markdown(
            "Would another curve, or another likelihood, predict an unseen age better? These are fitted to the same "
            f"data, with the same priors, and scored by {term('PSIS-LOO')}. Your own fit stays as it is.\n"
            + "".join(f"\n- {name}" for name in others.plans)
        )
        if others.left_out:
            st.caption(escape_markdown(" ".join(["Left out.", *others.left_out])))
    if others.plans and not (kept and set(others.plans) <= set(kept[0])):
        label = "Compare again" if kept else "Compare the models"
        kind: Any = "primary" if fit.converged and not kept else "secondary"
        st.button(label, type=kind, on_click=_start, args=(fit, others), disabled=jobs.running(_KEY))


def _result(fit: Fit, result: ModelComparison) -> None:
    findings.banner(result.verdict)
    if result.suggested is not None and (suggested := result.fits[result.suggested]) is not fit:
        st.button(f"Use {result.suggested}", type="primary", on_click=state.set_fit, args=(suggested,))
    _ranking(result.table, next(iter(result.fits)))
    caption = (
        f"A higher {term('PSIS-LOO')} score is better, and ± is one standard error. A difference is clear when it "
        f"passes both {comparison.LEAST_DIFFERENCE:g} points and {comparison.LEAST_ERRORS:g} of its own standard "
        f"errors. A high {term('Pareto k')} makes a score rough."
    )
    if len({each.likelihood == "normal" for each in result.fits.values()}) > 1:
        caption += " The normal model is scored like the others, by the probability that it gives to each count."
    st.caption(caption)
    figure = state.derived(fit, ("model curves", result), partial(curves_figure, result.fits))
    widgets.chart(figure, "diagnostics_models", "The data, with the curve of each model")
    if len(pairs := result.pairs):
        with st.expander("Every pair of models"):
            columns = {
                "Higher score": pairs["better"],
                "Lower score": pairs["worse"],
                "Difference": map(_with_error, pairs["difference"], pairs["se"]),
                "Reading": pairs["clear"].map({True: "**Clear**", False: "No clear difference"}),
            }
            findings.table(columns, "The difference between each pair of models")
    with st.container(horizontal=True):
        widgets.csv_button("Comparison (CSV)", lambda: result.table, "model-comparison.csv")
        with st.popover("Switch to another model"):
            for name, other in result.fits.items():
                if other is not fit and other.converged:
                    st.button(name, type="tertiary", on_click=state.set_fit, args=(other,))


def _with_error(value: float, error: float) -> str:
    return "–" if pd.isna(value) else f"{value:,.1f}&nbsp;±&nbsp;{error:,.1f}"


def _pareto(highest: float, count: int) -> str:
    if pd.isna(count):
        return "–"
    return findings.flagged(f"{highest:.2f}", count, f"high at {count} age{'s' if count > 1 else ''}", "orange")


def _ranking(table: pd.DataFrame, own: str) -> None:
    marks = {comparison.UNCONVERGED: ":red[**✗ Not converged**]", comparison.BEST: "**Highest score**"}
    rows = table.to_dict("records")
    columns = {
        "Model": [f"{name} :blue-badge[In use]" if name == own else name for name in table["model"]],
        "Standing": [marks.get(standing, standing.capitalize()) for standing in table["standing"]],
        "Score": map(_with_error, table["elpd"], table["se"]),
        "Against the highest": [
            "" if row["standing"] == comparison.BEST else _with_error(row["difference"], row["difference_se"])
            for row in rows
        ],
        "Worst Pareto k": [_pareto(row["max_pareto_k"], row["high_k"]) for row in rows],
    }
    findings.table(columns, "The models, ranked by PSIS-LOO")
