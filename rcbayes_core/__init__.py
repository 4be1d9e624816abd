"""Build and fit Rogers-Castro migration age schedules with Stan.

The names in ``__all__`` are the public interface, and every later release keeps them. The modules beneath are not.
Each name is imported when it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rcbayes_core.analysis.comparison import compare_models
    from rcbayes_core.analysis.diagnosis import diagnose
    from rcbayes_core.analysis.influence import power_scaling
    from rcbayes_core.analysis.sensitivity import prior_sensitivity
    from rcbayes_core.areas.batch import fit_groups
    from rcbayes_core.areas.results import GroupFits
    from rcbayes_core.areas.simulate import example_areas
    from rcbayes_core.data.examples import example
    from rcbayes_core.data.schedule import Schedule
    from rcbayes_core.errors import AmbiguousInputError, EngineError, InputError
    from rcbayes_core.export.saved import open_fit
    from rcbayes_core.fitting.fit import fit
    from rcbayes_core.fitting.result import Fit
    from rcbayes_core.fitting.settings import Sampler
    from rcbayes_core.model.presets import get_priors
    from rcbayes_core.model.prior_sets import PriorSet
    from rcbayes_core.model.priors import Prior
    from rcbayes_core.net.fit import fit_net
    from rcbayes_core.net.panel import example_panel, read_panel
    from rcbayes_core.net.projection import project_net
    from rcbayes_core.net.result import NetFit
    from rcbayes_core.rcompat import init_rc, mig_calculate_rc, mig_estimate_rc
    from rcbayes_core.reading import read_groups, read_schedule

_HOMES = {
    "AmbiguousInputError": "errors",
    "EngineError": "errors",
    "Fit": "fitting.result",
    "GroupFits": "areas.results",
    "InputError": "errors",
    "NetFit": "net.result",
    "Prior": "model.priors",
    "PriorSet": "model.prior_sets",
    "Sampler": "fitting.settings",
    "Schedule": "data.schedule",
    "compare_models": "analysis.comparison",
    "diagnose": "analysis.diagnosis",
    "example": "data.examples",
    "example_areas": "areas.simulate",
    "example_panel": "net.panel",
    "fit": "fitting.fit",
    "fit_groups": "areas.batch",
    "fit_net": "net.fit",
    "get_priors": "model.presets",
    "init_rc": "rcompat",
    "mig_calculate_rc": "rcompat",
    "mig_estimate_rc": "rcompat",
    "open_fit": "export.saved",
    "power_scaling": "analysis.influence",
    "prior_sensitivity": "analysis.sensitivity",
    "project_net": "net.projection",
    "read_groups": "reading",
    "read_panel": "net.panel",
    "read_schedule": "reading",
}

__all__ = [
    "AmbiguousInputError",
    "EngineError",
    "Fit",
    "GroupFits",
    "InputError",
    "NetFit",
    "Prior",
    "PriorSet",
    "Sampler",
    "Schedule",
    "compare_models",
    "diagnose",
    "example",
    "example_areas",
    "example_panel",
    "fit",
    "fit_groups",
    "fit_net",
    "get_priors",
    "init_rc",
    "mig_calculate_rc",
    "mig_estimate_rc",
    "open_fit",
    "power_scaling",
    "prior_sensitivity",
    "project_net",
    "read_groups",
    "read_panel",
    "read_schedule",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        hint = ". Run `rcbayes app`, and open its Explore page" if name == "interact_rc" else ""
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}{hint}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
