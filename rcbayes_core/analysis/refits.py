"""What every refit of a fit shares."""

from dataclasses import replace
from typing import Any

from rcbayes_core.errors import InputError
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.summaries.schedule import ScheduleFit

BENT = (
    "This fit takes its shape from a standard, and not from components or priors. To see how much that matters, fit "
    "again with another standard and compare the two."
)


def refuse_standard(fit: ScheduleFit) -> None:
    """For a study of components or priors."""
    if fit.model.standard:
        raise InputError(BENT)


def settings_like(fit: ScheduleFit, **changes: Any) -> FitSettings:
    """The settings that repeat this fit's own components and likelihood, whatever ``auto`` would choose now."""
    held = {"components": fit.components, "likelihood": fit.likelihood, **changes}
    if fit.model.standard and "components" not in changes:
        del held["components"]
    if held["likelihood"] != "normal":
        held["sigma"] = None
    return replace(fit.settings, **held)
