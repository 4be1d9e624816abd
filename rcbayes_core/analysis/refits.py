"""What every refit of a fit shares."""

from dataclasses import replace
from typing import Any

from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.summaries.schedule import ScheduleFit


def settings_like(fit: ScheduleFit, **changes: Any) -> FitSettings:
    """The settings that repeat this fit's own components and likelihood, whatever ``auto`` would choose now."""
    held = {"components": fit.components, "likelihood": fit.likelihood, **changes}
    if held["likelihood"] != "normal":
        held["sigma"] = None
    return replace(fit.settings, **held)
