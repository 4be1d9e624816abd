"""Editing a set of priors, seeing what it implies, and saving or loading it."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import streamlit as st

from rcbayes_core.analysis.prior_preview import bounded_prior, preview_model
from rcbayes_core.analysis.prior_variants import in_family
from rcbayes_core.analysis.refits import settings_like
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.examples.schedules import example
from rcbayes_core.figures.priors import implied_curves_figure, prior_figure
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.forms import label_of
from rcbayes_core.model.presets import PRESETS, parse_priors
from rcbayes_core.model.prior_sets import PriorSet
from rcbayes_core.model.priors import ARGUMENTS
from rcbayes_core.model.spec import Model
from rcbayes_core.text import escape_markdown, format_number
from rcbayes_ui import opening, state, widgets, workspace

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

_KEY = "prior_editor"
_FAMILIES = {"normal": "Normal", "lognormal": "Log-normal", "gamma": "Gamma", "inverse_gamma": "Inverse gamma"}
_ARGUMENTS = {"sd": "Standard deviation", "log_sd": "Standard deviation of the log"}


@dataclass
class _Draft:
    """The set being edited, the set that it began as, and the prior in view."""

    origin: PriorSet
    priors: PriorSet
    name: str = ""
    problem: str = ""

    def begin(self, priors: PriorSet) -> None:
        self.origin = self.priors = priors
        workspace.current().edited_priors = priors, priors

    def change(self, argument: str, value: Any) -> None:
        old = self.priors[self.name]
        try:
            new = in_family(old, value) if argument == "family" else replace(old, **{argument: value})
            self.priors = self.priors.replace(**{self.name: new})
            workspace.current().edited_priors = self.origin, self.priors
        except InputError as error:
            self.problem = str(error)

    def load(self, _: str, contents: bytes) -> None:
        self.begin(parse_priors(contents))


def _draft(priors: PriorSet) -> _Draft:
    """Until it is touched, the draft follows the priors in use."""
    draft: _Draft = workspace.current().memory.setdefault(_KEY, _Draft(priors, priors))
    draft.origin, draft.priors = workspace.current().edited_priors or (priors, priors)
    return draft


def _use(priors: PriorSet) -> None:
    state.change_settings(partial(replace, priors=priors))


def _fit(schedule: Schedule, settings: FitSettings) -> None:
    state.set_schedule(schedule)
    _use(settings.priors)
    state.start_fit(schedule, settings)


def mention_if_unused() -> None:
    """Say so if Fit would not use the priors in the editor, with the buttons that settle it."""
    space = workspace.current()
    if space.edited_priors and (priors := space.edited_priors[1]) != state.fit_settings().priors:
        with st.container(horizontal=True, vertical_alignment="center", key="priors_unused"):
            st.markdown(":orange[:material/edit:] **Fit does not use your edited priors yet.**", width="content")
            st.button("Use the edited priors", on_click=_use, args=(priors,))
            st.button("Discard them", type="tertiary", on_click=setattr, args=(space, "edited_priors", None))


def show(fit: Fit | None, compare: Callable[[PriorSet], None] | None = None) -> None:
    """Without a fit, the priors are shown for the current data, or else for the Florida example."""
    schedule = fit.schedule if fit else state.current_schedule() or example(state.FIRST_EXAMPLE)
    settings = settings_like(fit) if fit else state.fit_settings()
    draft = _draft(settings.priors)
    model: Model | None = None
    problem, draft.problem = draft.problem, ""
    try:
        model = preview_model(schedule, replace(settings, priors=draft.priors))
    except InputError as error:
        problem = problem or str(error)

    controls, picture = st.columns([2, 3], gap="large")
    with controls:
        _controls(draft, model)
        if problem:
            widgets.show_error(problem)
    with picture, widgets.friendly_errors():
        if model is not None:
            name = escape_markdown(schedule.name or "your data")
            st.markdown(f"**The curves that these priors expect**, before any fit :gray[:small[Data: {name}]]")
            widgets.chart(implied_curves_figure(schedule, model), "priors_implied", "Curves drawn from the priors")
            st.caption("Sound priors cover the data with room to spare, and rule out only what is implausible.")
    _changes(draft)
    mention_if_unused()

    chosen = replace(settings, priors=draft.priors)
    with st.container(horizontal=True):
        unusable = model is None or (fit is not None and draft.priors == settings.priors)
        if fit is not None and compare is not None and fit.converged:
            st.button("Compare with my fit", type="primary", disabled=unusable, on_click=compare, args=(draft.priors,))
        label = "Fit this area alone with these priors" if fit and fit.pooled else "Fit with these priors"
        st.button(label, disabled=unusable, on_click=_fit, args=(schedule, chosen))
        contents = json.dumps(draft.priors.to_dict(), indent=2)
        options: dict[str, Any] = {"icon": ":material/download:", "on_click": "ignore"}
        st.download_button("Save as a file", contents, "priors.json", "application/json", **options)
        opening.folded("Load a file", "A priors file", "priors_upload", draft.load, priors=draft.load)


def _controls(draft: _Draft, model: Model | None) -> None:
    preset = next((name for name, priors in PRESETS.items() if priors == draft.origin), None)
    st.selectbox(
        "Start from",
        list(PRESETS),
        index=None,
        placeholder="Your own priors",
        **widgets.bound("priors_origin", preset, lambda name: draft.begin(PRESETS.get(name, draft.priors))),
    )
    if draft.origin.description:
        st.caption(escape_markdown(draft.origin.description))
    used = model.names if model else tuple(draft.priors)
    if draft.name not in draft.priors.priors:
        draft.name = next((name for name in used if name in ("peak2", "mu2")), used[0])
    st.selectbox(
        "Prior to edit",
        list(dict.fromkeys([*used, *draft.priors])),
        format_func=lambda name: f"{name}: {label_of(name)}" + ("" if name in used else " (not in this model)"),
        **widgets.bound("priors_name", draft.name, partial(setattr, draft, "name")),
    )
    prior = draft.priors[draft.name]

    def bind(argument: str) -> dict[str, Any]:
        return widgets.bound(f"priors_{argument}", getattr(prior, argument), partial(draft.change, argument))

    family, *cells = st.columns(3, vertical_alignment="bottom")
    family.selectbox("Family", list(ARGUMENTS), format_func=lambda name: _FAMILIES.get(name, name), **bind("family"))
    for cell, argument, word in zip(cells, ("first", "second"), ARGUMENTS[prior.family], strict=True):
        label = "Mean, above the lowest rate" if prior.from_lowest_rate and word == "mean" else None
        step = 10.0 ** math.floor(math.log10(abs(getattr(prior, argument)) or prior.second) - 1)
        cell.number_input(label or _ARGUMENTS.get(word, word.capitalize()), step=step, format="%g", **bind(argument))
    if model is not None:
        bounded = bounded_prior(model, draft.name)
        low, high = map(format_number, bounded.quantile([0.025, 0.975]))
        figure = prior_figure(bounded, x_title=f"{draft.name}: 95% of the prior lies from {low} to {high}")
        widgets.chart(figure.update_layout(showlegend=False), "priors_density", f"The prior density of {draft.name}")


def _changes(draft: _Draft) -> None:
    if changed := [name for name in draft.priors if draft.priors[name] != draft.origin[name]]:
        with st.container(horizontal=True, vertical_alignment="center"):
            words = "; ".join(f"{name} ~ {draft.priors[name]}" for name in changed)
            st.caption(escape_markdown(f"Changed: {words}."), width="content")
            st.button("Undo the changes", type="tertiary", on_click=draft.begin, args=(draft.origin,))
