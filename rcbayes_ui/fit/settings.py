"""The widgets for a fit's settings. Each shows the workspace's `FitSettings`, and writes a change back to them."""

from dataclasses import fields, replace
from functools import partial
from typing import Any

import streamlit as st

from rcbayes_core import limits
from rcbayes_core.data.groups import are_sampled_rates
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.engines import ENGINES
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.settings import LARGEST_SEED, FitSettings, Sampler
from rcbayes_core.model.components import COMPONENTS
from rcbayes_core.model.likelihoods import LIKELIHOODS
from rcbayes_core.model.parameters import FAMILIES
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.text import escape_markdown, join_words
from rcbayes_ui import state, widgets, workspace

_OWN, _PROBLEM = "fit_own_components", "fit_settings_problem"
_COMPONENT_MENU = {
    "auto": "Chosen from the data",
    7: "7 parameters: the basic curve",
    9: "9: with old age",
    11: "11: with retirement",
    13: "13: with retirement and old age",
    "own": "Let me pick each one",
}
_LIKELIHOOD_MENU = {"auto": "Chosen from the data", **LIKELIHOODS}
_DEPARTURE_MENU = {"auto": "Allowed, except with the rcbayes priors", True: "Allowed", False: "Not allowed"}
_ENGINE_MENU = {"embedded": "Built-in Stan", "cmdstan": "CmdStan (must be installed)"}
_STARTS_MENU = {"modes": "Near the best curves", "random": "At random"}
_FOLDED = {
    "priors": "Priors",
    "departures": "Departures from the curve",
    "sigma": "Known noise σ",
    "engine": "Engine",
    "seed": "Seed",
    "chains": "Chains",
    "draws": "Draws a chain",
    "warmup": "Warm-up",
    "adapt_delta": "Target acceptance",
    "max_treedepth": "Maximum tree depth",
    "starts": "Starting points",
    "ladder": "Try again if it does not converge",
}
_NAMED = {"components": "Components", "likelihood": "Likelihood", **_FOLDED}
_SAMPLER_FIELDS = {field.name for field in fields(Sampler)}


def _value(settings: FitSettings, name: str) -> Any:
    return getattr(settings.sampler if name in _SAMPLER_FIELDS else settings, name)


def _change(name: str, value: Any) -> None:
    def changed(settings: FitSettings) -> FitSettings:
        if name in _SAMPLER_FIELDS:
            return replace(settings, sampler=replace(settings.sampler, **{name: value}))
        if name == "likelihood" and value not in ("auto", "normal"):
            settings = replace(settings, sigma=None)
        return replace(settings, **{name: value})

    try:
        state.change_settings(changed)
    except InputError as error:
        st.session_state[_PROBLEM] = str(error)


def _bind(name: str) -> dict[str, Any]:
    value = _value(state.fit_settings(), name)
    return widgets.bound(f"fit_{name}", value, partial(_change, name))


def _component_choice() -> Any:
    components = state.fit_settings().components
    if components == "auto":
        return "auto"
    family = next((count for count, names in FAMILIES.items() if names == components), "own")
    return "own" if workspace.current().choices.get(_OWN) else family


def _choose_components(choice: Any) -> None:
    workspace.current().choose(_OWN, choice == "own")
    if choice != "own":
        _change("components", choice)
    elif state.fit_settings().components == "auto":
        fit = state.current_fit()
        _change("components", fit.components if fit else 7)


def _include(component: str, wanted: bool) -> None:
    others = [name for name in state.fit_settings().components if name != component]
    _change("components", [*others, component] if wanted else others)


def menus(schedule: Schedule | None, is_free: bool = True) -> None:
    """The two choices that stay in view, and a button that unfolds the rest. A standard brings its own components."""
    st.selectbox(
        "Components",
        list(_COMPONENT_MENU),
        format_func=_COMPONENT_MENU.__getitem__,
        width=220,
        disabled=not is_free,
        help="The parts of the curve. The basic curve has childhood and working age. Left to the data, a student "
        "peak, a retirement peak and a rise in old age are each added if they show.",
        **widgets.bound("fit_family", _component_choice(), _choose_components),
    )
    st.selectbox(
        "Likelihood",
        list(_LIKELIHOOD_MENU),
        format_func=_LIKELIHOOD_MENU.__getitem__,
        width=210,
        help="How the data scatter around the curve. Left to the data, counts get the negative binomial, which allows "
        "more scatter than chance alone, and rates get the normal. Poisson is the published model for counts.",
        **_bind("likelihood"),
    )
    with st.popover("More settings", icon=":material/settings:"), st.container(width=520):
        _priors(schedule)
        _sampler()


def _priors(schedule: Schedule | None) -> None:
    settings = state.fit_settings()
    preset = next((name for name, priors in PRESETS.items() if priors == settings.priors), None)
    st.selectbox(
        _FOLDED["priors"],
        list(PRESETS),
        index=None,
        placeholder="Your own priors",
        **widgets.bound("fit_priors", preset, lambda name: _change("priors", name or "default")),
    )
    st.caption(escape_markdown(PRESETS[preset].description) if preset else "Edit them on the Prior sensitivity page.")
    st.selectbox(
        _FOLDED["departures"],
        list(_DEPARTURE_MENU),
        format_func=_DEPARTURE_MENU.__getitem__,
        help="Real rates follow a Rogers-Castro curve only roughly. With departures they may leave it where the data "
        "show that they do. Without them, the band is for the curve and often misses the true rate.",
        **_bind("departures"),
    )
    only_rates = schedule is not None and schedule.kind == "rates" and not are_sampled_rates(schedule)
    if (only_rates and settings.likelihood == "auto") or settings.likelihood == "normal" or settings.sigma is not None:
        st.number_input(
            _FOLDED["sigma"],
            value=None,
            step=0.001,
            format="%g",
            placeholder="Estimated from the data",
            help="The standard deviation of an observed rate, per person, if you know it.",
            **_bind("sigma"),
        )


def _sampler() -> None:
    st.markdown("**Sampler** :gray[:small[These rarely need a change.]]")
    allowed, settings = limits.current(), state.fit_settings()
    ranges = {
        "chains": (1, allowed.max_chains, 1),
        "draws": (10, allowed.max_iterations, 500),
        "warmup": (10, allowed.max_iterations, 100),
        "max_treedepth": (1, 20, 1),
        "seed": (0, LARGEST_SEED, 1),
    }
    cells = [*st.columns(3), *st.columns(3)]
    for cell, (name, (low, high, step)) in zip(cells, ranges.items(), strict=False):
        high = max(high, _value(settings, name))  # a saved fit may come from a host with other limits
        cell.number_input(_FOLDED[name], low, high, step=step, **_bind(name))
    cells[-1].number_input(
        _FOLDED["adapt_delta"], step=0.01, format="%g", help="Stan's `adapt_delta`.", **_bind("adapt_delta")
    )
    left, right = st.columns(2)
    left.selectbox(_FOLDED["starts"], list(_STARTS_MENU), format_func=_STARTS_MENU.__getitem__, **_bind("starts"))
    right.selectbox(_FOLDED["engine"], ENGINES, format_func=_ENGINE_MENU.__getitem__, **_bind("engine"))
    st.toggle(_FOLDED["ladder"], **_bind("ladder"))


def details() -> None:
    """What goes under the menus: each component, and any setting that is not at its default."""
    settings, lines = state.fit_settings(), []
    if _component_choice() == "own":
        with st.container(horizontal=True, gap="medium"):
            for name, component in COMPONENTS.items():
                binding = widgets.bound(f"fit_with_{name}", name in settings.components, partial(_include, name))
                st.checkbox(component.label, **binding)
    if problem := st.session_state.pop(_PROBLEM, None):
        widgets.show_error(problem)
    own = workspace.current().settings
    for start, other in (("For these data only", own), ("Changed for every table", FitSettings())):
        if changed := [_in_words(name, _value(settings, name)) for name in _NAMED if _differ(name, settings, other)]:
            lines.append(escape_markdown(f"{start}: {'; '.join(changed)}."))
        settings = own
    if lines:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(" ".join(lines), width="content")
            st.button("Restore the defaults", type="tertiary", on_click=_restore)


def _differ(name: str, one: FitSettings, other: FitSettings) -> bool:
    return bool(_value(one, name) != _value(other, name))


def _restore() -> None:
    workspace.current().choices.pop(_OWN, None)
    state.change_settings(lambda _: FitSettings())


def _in_words(name: str, value: Any) -> str:
    if name == "ladder":
        return "more attempts if needed" if value else "one attempt only"
    if name == "components" and value != "auto":
        value = join_words([COMPONENTS[each].label.lower() for each in value])
    elif name in ("components", "likelihood", "sigma") and value in ("auto", None):
        value = "from the data"
    if name == "departures":
        return f"departures {_DEPARTURE_MENU[value].lower()}"
    return f"{_NAMED[name].lower()} {value.name if name == 'priors' else value}"
