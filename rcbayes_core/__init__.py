"""Build and fit Rogers-Castro migration age schedules with Stan.

The names in ``__all__`` are the public interface, and every later release keeps them. The modules beneath are not.
Each name is imported when it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rcbayes_core.analysis.influence import power_scaling
    from rcbayes_core.api.comparison import compare_models
    from rcbayes_core.api.contrast import compare_fits
    from rcbayes_core.api.fit import Fit, fit, open_fit
    from rcbayes_core.api.groups import GroupFits, fit_groups
    from rcbayes_core.api.net import NetFit, fit_net, open_net_fit
    from rcbayes_core.api.projection import Projection, open_projection, project_population
    from rcbayes_core.api.rates import Rates, fit_rates, open_rates
    from rcbayes_core.api.sensitivity import prior_sensitivity
    from rcbayes_core.api.standards import standards
    from rcbayes_core.api.total import migrants_by_age
    from rcbayes_core.data.schedule import Schedule
    from rcbayes_core.errors import AmbiguousInputError, EngineError, InputError
    from rcbayes_core.examples.areas import example_areas
    from rcbayes_core.examples.schedules import example
    from rcbayes_core.fitting.settings import Sampler
    from rcbayes_core.model.presets import get_priors
    from rcbayes_core.model.prior_sets import PriorSet
    from rcbayes_core.model.priors import Prior
    from rcbayes_core.net.panel import example_panel, read_panel
    from rcbayes_core.net.projection import project_net
    from rcbayes_core.population.example import example_population
    from rcbayes_core.rcompat import init_rc, mig_calculate_rc, mig_estimate_rc
    from rcbayes_core.reading import read_groups, read_schedule
    from rcbayes_core.wording.diagnosis import diagnose

_MODULES = {
    "AmbiguousInputError": "errors",
    "EngineError": "errors",
    "Fit": "api.fit",
    "GroupFits": "api.groups",
    "InputError": "errors",
    "NetFit": "api.net",
    "Prior": "model.priors",
    "PriorSet": "model.prior_sets",
    "Projection": "api.projection",
    "Rates": "api.rates",
    "Sampler": "fitting.settings",
    "Schedule": "data.schedule",
    "compare_fits": "api.contrast",
    "compare_models": "api.comparison",
    "diagnose": "wording.diagnosis",
    "example": "examples.schedules",
    "example_areas": "examples.areas",
    "example_panel": "net.panel",
    "example_population": "population.example",
    "fit": "api.fit",
    "fit_groups": "api.groups",
    "fit_net": "api.net",
    "fit_rates": "api.rates",
    "get_priors": "model.presets",
    "init_rc": "rcompat",
    "mig_calculate_rc": "rcompat",
    "mig_estimate_rc": "rcompat",
    "migrants_by_age": "api.total",
    "open_fit": "api.fit",
    "open_net_fit": "api.net",
    "open_projection": "api.projection",
    "open_rates": "api.rates",
    "power_scaling": "analysis.influence",
    "prior_sensitivity": "api.sensitivity",
    "project_net": "net.projection",
    "project_population": "api.projection",
    "read_groups": "reading",
    "read_panel": "net.panel",
    "read_schedule": "reading",
    "standards": "api.standards",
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
    "Projection",
    "Rates",
    "Sampler",
    "Schedule",
    "compare_fits",
    "compare_models",
    "diagnose",
    "example",
    "example_areas",
    "example_panel",
    "example_population",
    "fit",
    "fit_groups",
    "fit_net",
    "fit_rates",
    "get_priors",
    "init_rc",
    "mig_calculate_rc",
    "mig_estimate_rc",
    "migrants_by_age",
    "open_fit",
    "open_net_fit",
    "open_projection",
    "open_rates",
    "power_scaling",
    "prior_sensitivity",
    "project_net",
    "project_population",
    "read_groups",
    "read_panel",
    "read_schedule",
    "standards",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        hint = ". Run `rcbayes app`, and open its Explore page" if name == "interact_rc" else ""
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}{hint}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
