"""`plan_fit`: from a panel and the settings to a task for each area."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from rcbayes_core.data.labelled import Place
from rcbayes_core.data.periods import length_of
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.settings import Sampler
from rcbayes_core.net.panel import Panel
from rcbayes_core.net.plan import CHECK, WHOLE, NetPlan, Part, fit_parts
from rcbayes_core.net.settings import METHODS, SAMPLER, WITHOUT_FLOWS, NetSettings
from rcbayes_core.net.split import (
    COEFFICIENTS,
    DEFAULT_M,
    ONE_WAY,
    Coefficients,
    Split,
    estimate_splits,
    has_flows,
    read_coefficients,
)
from rcbayes_core.reading.tables import read_input
from rcbayes_core.text import counted

LEAST_CHECKED = 3
"""With so many periods, every fit is also tried on the last one, held out."""


def plan_fit(panel: Panel, settings: NetSettings, coefficients: Any = None, checked: bool = True) -> NetPlan:
    """Settle what all areas share: the length of a period, the departures, and the split into flows."""
    if settings.hold_out_last and len(panel.periods) < 2:
        raise InputError("The table has one period, so none can be held out. Add a period, or use them all.")
    notices = list(panel.notices)
    settings = _settled(panel, settings, notices)
    if coefficients is not None:  # read once, since it may be a stream
        coefficients = read_input(coefficients, "coefficients", COEFFICIENTS)
    chosen = replace(settings, split=_chosen_split(panel, settings, coefficients is not None))
    parts = {WHOLE: _parts(panel, chosen, coefficients, notices)}
    parts |= {sex: _parts_if_possible(own, chosen, coefficients) for sex, own in panel.sexes.items()}
    baselines = {}
    if settings.hold_out_last or (checked and len(panel.periods) >= LEAST_CHECKED):
        held_out = replace(settings, hold_out_last=True)
        if not settings.hold_out_last:
            parts[CHECK] = _parts_if_possible(panel, held_out, coefficients)
        for method in METHODS.keys() - {"bayesian", settings.method}:
            other = replace(held_out, method=method, departures=False)
            baselines[method] = _plan({WHOLE: _parts_if_possible(panel, other, coefficients)}, {}, other, ())
    plan = _plan(parts, panel.errors, chosen, tuple(notices))
    errors = panel.area_names.in_errors(plan.errors)
    return replace(plan, errors=errors, baselines=dict(sorted(baselines.items())), places=panel.places)


def _plan(
    parts: Mapping[str, Mapping[str, Part | str]],
    errors: Mapping[str, str],
    settings: NetSettings,
    notices: tuple[str, ...],
) -> NetPlan:
    refused = {name: part for name, part in parts[WHOLE].items() if isinstance(part, str)}
    tasks = {
        name: partial(fit_parts, {kind: areas[name] for kind, areas in parts.items() if name in areas})
        for name in parts[WHOLE]
        if name not in refused
    }
    return NetPlan(tasks, {**errors, **refused}, settings, notices)


def _settled(panel: Panel, settings: NetSettings, notices: list[str]) -> NetSettings:
    """With ``period_years``, ``departures`` and the default sampler decided."""
    if settings.period_years is None:
        years = length_of(panel.periods)
        settings = replace(settings, period_years=years or 1)
        if settings.method != "basic":
            notices.append(
                f"Each net total is taken to cover {counted(years or 1, 'year')}"
                f"{', as the periods suggest' if years else ''}. If it does not, give the length of a period."
            )
    wanted = settings.priors == "default" if settings.departures == "auto" else bool(settings.departures)
    wanted &= settings.method == "bayesian"
    if wanted and len(panel.periods[settings.seen]) < 2:
        notices.append(
            "One period cannot show what lasts from what is chance, so the answer is the two curves alone, with no "
            "departures. Add a period for a closer fit and sounder bands."
        )
        wanted = False
    sampler = Sampler() if wanted and settings.sampler is SAMPLER else settings.sampler  # tempering eases the ridge
    return replace(settings, departures=wanted, sampler=sampler)


def _parts(panel: Panel, settings: NetSettings, coefficients: Any, notices: list[str]) -> dict[str, Part | str]:
    """Each area's part, or why it has none."""
    return {
        name: str(found)
        if isinstance(found, InputError)
        else Part(panel.areas[name], found.split, settings.retirement or found.retirement or "auto", settings)
        for name, found in _coefficients(panel, settings, coefficients, notices).items()
    }


def _parts_if_possible(panel: Panel, settings: NetSettings, coefficients: Any) -> dict[str, Part | str]:
    """`_parts` for a fit beside the main one, which a fault in this must not stop."""
    try:
        settings = replace(settings, split=_chosen_split(panel, settings, coefficients is not None))
        return {**panel.errors, **_parts(panel, settings, coefficients, [])}
    except InputError as error:
        return dict.fromkeys(panel.areas, str(error))


def _chosen_split(panel: Panel, settings: NetSettings, supplied: bool) -> str:
    if supplied and (settings.split == "heuristic" or settings.m is not None):
        raise InputError("The heuristic split and its rate m take no coefficients. Leave out one or the other.")
    if settings.split != "auto":
        return settings.split
    can_estimate = settings.m is None and settings.method == "bayesian" and _has_seen_flows(panel, settings)
    return "mixed-effects" if supplied or can_estimate else "heuristic"


def _has_seen_flows(panel: Panel, settings: NetSettings) -> bool:
    return any(has_flows(area.select(settings.seen)) for area in panel.areas.values())


def _coefficients(
    panel: Panel, settings: NetSettings, supplied: Any, notices: list[str]
) -> Mapping[str, Coefficients | InputError]:
    if settings.method in WITHOUT_FLOWS:
        return dict.fromkeys(panel.areas, Coefficients(ONE_WAY))
    if settings.split == "heuristic" or not panel.areas:
        return dict.fromkeys(panel.areas, Coefficients(Split(settings.m or DEFAULT_M)))
    if supplied is not None:
        return read_coefficients(supplied, {name: panel.places.get(name, Place()) for name in panel.areas})
    if not _has_seen_flows(panel, settings):
        raise InputError(
            "The mixed-effects split needs coefficients, or true flows to estimate them from. Give a table of "
            "coefficients, add the columns in_migrants and out_migrants, or use the heuristic split."
        )
    assert settings.period_years is not None
    seen = {name: area.select(settings.seen) for name, area in panel.areas.items()}
    splits, found = estimate_splits(seen, settings.period_years)
    notices += found
    return {name: Coefficients(splits[name]) for name in panel.areas}
