"""What every refit of a fit shares."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.types import Progress

if TYPE_CHECKING:
    from rcbayes_core.fitting.result import Fit


def settings_like(fit: Fit, **changes: Any) -> FitSettings:
    """The settings that repeat this fit's own components and likelihood, whatever ``auto`` would choose now."""
    held = {"components": fit.components, "likelihood": fit.likelihood, **changes}
    if held["likelihood"] != "normal":
        held["sigma"] = None
    return replace(fit.settings, **held)


def fit_each(fit: Fit, plans: Mapping[str, FitSettings], progress: Progress | None) -> Iterator[tuple[str, Fit]]:
    """Fit the same data under each of ``plans``, one after another."""
    from rcbayes_core.fitting.fit import fit as run

    for done, (name, settings) in enumerate(plans.items()):
        if progress:
            progress(done / len(plans), "Refitting")
        yield name, run(fit.schedule, **settings.as_arguments())
    if progress:
        progress(1, "Refitting")
