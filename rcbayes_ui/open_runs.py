"""Which runs over many areas are open. It lies below the page, since a saved run opens wherever it is dropped."""

from dataclasses import replace

import streamlit as st

from rcbayes_core.api.groups import Batch
from rcbayes_core.api.groups_saved import Run
from rcbayes_ui import jobs, kept_standard, widgets, workspace
from rcbayes_ui.workspace import Result, Workspace

SEPARATE, POOLED = "Separate", "Pooled"
VIEW, SLOT, EXAMPLE, LAST_READ = "areas_shown", "groups", "areas_example", "areas_last_read"
JOINT, EACH = "One joint fit", "Separate or pooled"
WAY, JOINT_SLOT, JOINT_OPENED = "areas_way", "rates", "rates_opened"
_SEEN = "areas_latest_seen"


def choose_way() -> str:
    """The joint fit, unless the workspace's work is of the other way. A table goes along to an empty uploader."""
    space, slots = workspace.current(), {JOINT: JOINT_SLOT, EACH: SLOT}
    has_runs = SLOT in space.using or EXAMPLE in space.memory or any(place.startswith("areas") for place in space.shown)
    if has_runs and WAY not in space.choices:
        space.choose(WAY, EACH)
    way = EACH if space.choices.get(WAY) == EACH else JOINT

    def change(new: str) -> None:
        space.choose(WAY, new)
        if slots[way] in space.using and not space.showing("rates" if new == JOINT else "areas"):
            space.using.setdefault(slots[new], space.using[slots[way]])

    binding = widgets.bound(f"{WAY}_widget", way, change)
    st.segmented_control("Way of fitting", list(slots), required=True, label_visibility="collapsed", **binding)
    return way


def reopen_joint(result: Result) -> None:
    """Show a joint fit. Its page then takes up its data and settings."""
    space = workspace.current()
    space.shown["rates"], space.memory[JOINT_OPENED] = result.id, True
    space.choose(WAY, JOINT)


def _how(result: Result) -> str:
    return SEPARATE if result.value.fits.common is None else POOLED


def show(space: Workspace, result: Result) -> None:
    """Make a run the latest, and the latest of its way of fitting."""
    space.shown["areas"] = space.shown[f"areas/{_how(result)}"] = result.id


def reopen(result: Result) -> None:
    """Show a result, with its data and settings. The table and the other way of fitting stay if their data match."""
    space, batch = workspace.current(), result.value.batch
    for how, run in runs().items():
        if run.batch.schedules != batch.schedules:
            space.shown.pop(f"areas/{how}", None)
    space.memory.pop(EXAMPLE, None)
    if Batch.of(space.memory.get(LAST_READ) or {}, space.settings).schedules != batch.schedules:
        space.using.pop(SLOT, None)
    if space.settings != batch.settings:
        jobs.drop_failed_fit()
    space.settings = replace(batch.settings, standard=None)
    kept_standard.keep("areas", batch.settings.standard)
    st.session_state.pop(_SEEN, None)
    space.choose(WAY, EACH)
    show(space, result)


def runs() -> dict[str, Run]:
    """The latest separate and pooled results, even if they are out of date. A new one comes into view."""
    space = workspace.current()
    if (latest := space.showing("areas")) and st.session_state.get(_SEEN) != latest.id:
        st.session_state.update({_SEEN: latest.id, VIEW: _how(latest)})
    return {how: result.value for how in (SEPARATE, POOLED) if (result := space.showing(f"areas/{how}"))}
