"""Refitting under other priors, and how far the answer moved. The refits are results of the workspace."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
import streamlit as st

from rcbayes_core.analysis.prior_variants import wider_and_narrower
from rcbayes_core.analysis.sensitivity import (
    ALONE,
    NOTABLE,
    differ_only_in_priors,
    prior_quantities,
    quantity_moves,
    refit_plans,
)
from rcbayes_core.api.sensitivity import PriorSensitivity, measure
from rcbayes_core.errors import InputError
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
from rcbayes_ui.workspace import Result, Workspace

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_KEY, _CHOSEN = "prior_refits", "priors_chosen"


def _at_hand(space: Workspace, fit: Fit) -> list[Result]:
    """The workspace's fits that differ from this one in their priors alone, oldest first."""
    fits = (result for result in space.of_kind("fit") if result.value is not fit)
    return [result for result in fits if differ_only_in_priors(fit, result.value)]


def _key(space: Workspace, fit: Fit, name: str) -> str:
    return f"{name} {result.id if (result := space.holding(fit)) else ''}"


def _refits(fit: Fit) -> dict[str, Fit]:
    """Those of the fit's latest test; or, if it has had none, all that are at hand."""
    space, found = workspace.current(), dict[str, Any]()
    tested = space.choices.get(_key(space, fit, _KEY))
    for result in _at_hand(space, fit):
        priors = result.value.settings.priors
        if priors == fit.settings.priors:
            found |= {ALONE: result.value} if fit.pooled else {}
        elif not isinstance(tested, list) or result.id in tested:
            found[priors.name.strip() or "custom"] = result.value
    return found


def _result(fit: Fit) -> PriorSensitivity | None:
    refits = _refits(fit)
    if not fit.converged or not set(refits) - {ALONE} or (fit.pooled and ALONE not in refits):
        return None
    return state.derived(fit, ("prior test", *refits.values()), partial(measure, fit, refits))


def start(fit: Fit, sets: Mapping[str, PriorSet]) -> None:
    """Compare the fit with these sets, in the background. A refit that is already at hand is not made again."""
    space, plans = workspace.current(), refit_plans(fit, sets)
    at_hand = _at_hand(space, fit)
    kept = {name: r.value for name, plan in plans.items() for r in at_hand if r.value.settings.priors == plan.priors}
    with widgets.friendly_errors():
        if tasks := {name: state.fit_task(fit.schedule, plan) for name, plan in plans.items() if name not in kept}:
            jobs.start_many(_KEY, tasks, label="Refitting", context=(fit, kept), keep=_keep)
        else:
            jobs.forget(_KEY)
            _keep(space, jobs.Finished({}, {}, (fit, kept), False))


def _keep(space: Workspace, done: jobs.Finished) -> None:
    fit, kept = done.context
    title = own.name if (own := space.holding(fit)) else fit.schedule.name
    results = [
        space.keep("fit", refit, f"{title}, {f'under the {name} priors' if name else 'alone'}", state.PRIOR_TEST)
        for name, refit in {**kept, **done.results}.items()
    ]
    space.choose(_key(space, fit, _KEY), [result.id for result in results])
    faults = [f"“{name or 'This area alone'}” could not be fitted. {why}" for name, why in done.errors.items()]
    if faults := faults + ["The test was stopped before every set was fitted."] * done.cancelled:
        raise InputError(" ".join(faults))


def try_edited(fit: Fit, priors: PriorSet) -> None:
    """Compare the fit with a set from the editor."""
    space, name = workspace.current(), priors.name.strip() or "custom"
    space.choose(_key(space, fit, _CHOSEN), [name])
    start(fit, {name: priors})


def verdict(fit: Fit) -> None:
    """The page's one answer, which stands above every tab."""
    with st.spinner("Measuring the moves"):
        result = _result(fit)
    findings.banner(result.verdict if result else untested(fit))
    if not fit.converged:
        widgets.page_link("diagnostics", "See what to try")
    jobs.show(_KEY)


def show(fit: Fit) -> None:
    """The choice of sets, and the evidence."""
    if not fit.converged:
        return
    _choose(fit)
    if (result := _result(fit)) is None:
        figure = state.derived(fit, ("fit chart", False), partial(fit_figure, fit, height=360))
        widgets.chart(figure, "priors_fit", "The data, with the curve under the fit's own priors")
    elif result.base.converged:
        _evidence(fit, result)


def _choose(fit: Fit) -> None:
    space, own = workspace.current(), fit.settings.priors
    offered = wider_and_narrower(own)
    for name, preset in PRESETS.items():
        if preset != own and ("sigma" not in name or (fit.likelihood == "normal" and fit.model.sigma is None)):
            offered.setdefault(name, preset)
    others = [*(refit.settings.priors for refit in _refits(fit).values()), *(space.edited_priors or ())[1:]]
    offered |= {priors.name.strip() or "custom": priors for priors in others if priors != own}
    key = _key(space, fit, _CHOSEN)
    chosen = [name for name in space.choices.get(key, wider_and_narrower(own)) if name in offered]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        names = st.multiselect(
            "Priors to try",
            list(offered),
            width=520,
            help="The three sets with inverse-gamma priors on sigma are offered for the normal likelihood alone.",
            **widgets.bound(_CHOSEN, chosen, partial(space.choose, key)),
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
    notes.append("Each refit keeps the components and the likelihood, and joins your workspace beside your own fit.")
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
