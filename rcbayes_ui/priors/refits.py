"""Refitting under other priors, and how far the answer moved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st

from rcbayes_core.analysis.prior_variants import wider_and_narrower
from rcbayes_core.analysis.sensitivity import ALONE, NOTABLE, prior_quantities, quantity_moves, refit_plans
from rcbayes_core.api.sensitivity import PriorSensitivity, measure
from rcbayes_core.figures.checks import overlay_figure, shift_figure
from rcbayes_core.figures.curves import fit_figure
from rcbayes_core.fitting.summary import summarise
from rcbayes_core.model.forms import label_of
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.model.prior_sets import PriorSet
from rcbayes_core.text import escape_markdown, format_number
from rcbayes_core.wording.sensitivity import untested
from rcbayes_core.wording.tables import intervals
from rcbayes_ui import findings, jobs, state, widgets, workspace

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_KEY = "prior_refits"


@dataclass
class _Trial:
    """What has been asked and found about one fit."""

    fit: Fit
    chosen: list[str]
    edited: dict[str, PriorSet] = field(default_factory=dict)
    refits: dict[str, Fit] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)
    result: PriorSensitivity | None = None


def _trial(fit: Fit) -> _Trial:
    trial = workspace.current().memory.get(_KEY)
    if trial is None or trial.fit is not fit:
        jobs.forget(_KEY)
        trial = workspace.current().memory[_KEY] = _Trial(fit, list(wider_and_narrower(fit.settings.priors)))
    return trial


def start(fit: Fit, sets: Mapping[str, PriorSet]) -> None:
    """Compare the fit with these sets, in the background. A refit that is already at hand is not made again."""
    trial, plans = _trial(fit), refit_plans(fit, sets)
    kept = {name: refit for name, refit in trial.refits.items() if plans.get(name) == refit.settings}
    with widgets.friendly_errors():
        if tasks := {name: state.fit_task(fit.schedule, plan) for name, plan in plans.items() if name not in kept}:
            jobs.start_many(_KEY, tasks, label="Refitting", context=kept)
        else:
            jobs.forget(_KEY)
            trial.refits, trial.errors, trial.result = kept, [], None


def try_edited(fit: Fit, priors: PriorSet) -> None:
    """Compare the fit with a set from the editor, which then stays among those on offer."""
    trial = _trial(fit)
    trial.edited = {priors.name.strip() or "custom": priors}
    trial.chosen = list(trial.edited)
    start(fit, trial.edited)


def _collect(trial: _Trial) -> None:
    for done in jobs.take(_KEY, keep_partial=True):
        trial.refits, trial.result = {**done.context, **done.results}, None
        trial.errors = [
            f"“{name or 'This area alone'}” could not be fitted. {why}" for name, why in done.errors.items()
        ]
        if done.cancelled:
            trial.errors.append("The test was stopped before every set was fitted.")
    has_base = ALONE in trial.refits or not trial.fit.pooled
    if trial.result is None and has_base and set(trial.refits) - {ALONE}:
        with st.spinner("Measuring the moves"):
            trial.result = measure(trial.fit, trial.refits)


def verdict(fit: Fit) -> None:
    """The page's one answer, which stands above every tab."""
    trial = _trial(fit)
    _collect(trial)
    findings.banner(trial.result.verdict if trial.result else untested(fit))
    if not fit.converged:
        widgets.page_link("diagnostics", "See what to try")
    for error in trial.errors:
        widgets.show_error(error)
    jobs.show(_KEY)


def show(fit: Fit) -> None:
    """The choice of sets, and the evidence. Call `verdict` first."""
    trial = _trial(fit)
    if not fit.converged:
        return
    _choose(trial)
    if trial.result is None:
        figure = state.derived(fit, ("fit chart", False), partial(fit_figure, fit, height=360))
        widgets.chart(figure, "priors_fit", "The data, with the curve under the fit's own priors")
    elif trial.result.base.converged:
        _evidence(fit, trial.result)


def _choose(trial: _Trial) -> None:
    fit, own = trial.fit, trial.fit.settings.priors
    offered = wider_and_narrower(own)
    for name, preset in PRESETS.items():
        if preset != own and ("sigma" not in name or (fit.likelihood == "normal" and fit.model.sigma is None)):
            offered.setdefault(name, preset)
    offered |= trial.edited
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = st.multiselect(
            "Priors to try",
            list(offered),
            width=520,
            help="The three sets with inverse-gamma priors on sigma are offered for the normal likelihood alone.",
            **widgets.bound("priors_chosen", trial.chosen, partial(setattr, trial, "chosen")),
        )
        sets = {name: offered[name] for name in names}
        idle = bool(sets) and not jobs.running(_KEY)
        st.button("Test the priors", type="primary", disabled=not idle, on_click=start, args=(fit, sets))
    notes = [
        f"**{escape_markdown(name)}:** {escape_markdown(each.description or 'From the editor.')}"
        for name, each in sets.items()
    ]
    if any("vague" in name for name in sets):
        notes.append("Priors so vague often fail to converge, and can take minutes to do so.")
    if fit.pooled:
        notes.append("This area was pooled with others. Each refit fits it alone, so it is compared with a lone fit.")
    notes.append("Each refit keeps the components and the likelihood. Your own fit stays as it is.")
    st.caption("  \n".join(notes))


def _evidence(fit: Fit, result: PriorSensitivity) -> None:
    first = "This area alone" if fit.pooled else "Your fit"
    fits = {f"{first} ({fit.settings.priors.name})": result.base, **result.fits}
    figure = state.derived(fit, ("prior curves", result), partial(overlay_figure, fits))
    widgets.chart(figure, "priors_overlay", "The data, with the curve and its credible band under each set of priors")
    if not len(result.curve):
        return
    st.subheader("How far the fit moved", anchor=False)
    st.caption(
        "A margin of error is the distance from your estimate to the end of its 95% interval. "
        "A move of more than 1 leaves that interval."
    )
    figure = state.derived(fit, ("prior shifts", result), partial(shift_figure, result.base, result.fits, result.curve))
    widgets.chart(figure, "priors_shifts", "The move of the curve at each age, in margins of error")

    st.subheader("How far each parameter moved", anchor=False)
    st.caption(
        "Each new estimate, with its move in margins of error. Bold is half a margin or more. *Noise* marks a move "
        f"that {widgets.term('Monte Carlo error')} alone could explain. These are the quantities that the "
        "priors are set on, as on the other tabs. The download has the parameters that *Results* lists."
    )
    own = summarise({name: draws.ravel() for name, draws in prior_quantities(result.base, result.base).items()})
    moved = state.derived(fit, ("prior moves", result), partial(quantity_moves, result.base, result.fits))
    columns = {"Parameter": [f"{label_of(name)} :gray[{name}]" for name in own["name"]]}
    columns[f"{first} (95% interval)"] = [f"{a} ({b})" for a, b in intervals(own).to_numpy()]
    for name, moves in moved.groupby("priors", sort=False):
        cells = {row["name"]: _move(row) for row in moves.to_dict("records")}
        columns[f"Under {escape_markdown(name)}"] = [cells.get(parameter, "–") for parameter in own["name"]]
    findings.table(columns, "Each parameter under each set of priors")
    with st.container(horizontal=True):
        for what, table in {"Parameter": result.parameters, "Curve": result.curve}.items():
            widgets.csv_button(f"{what} moves (CSV)", partial(pd.DataFrame, table), f"{what.lower()}-moves.csv")


def _move(row: Mapping[Any, Any]) -> str:
    estimate = format_number(row["median"])
    if not row["beyond_noise"]:
        return f"{estimate} :gray[(noise)]"
    text = f"{estimate} ({row['shift']:+.2f})"
    return f"**{text}**" if abs(row["shift"]) >= NOTABLE else text
