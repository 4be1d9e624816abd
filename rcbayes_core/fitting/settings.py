"""Every choice that a fit depends on, checked and in one standard form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.engines import ENGINES
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.model.likelihoods import LIKELIHOODS
from rcbayes_core.model.parameters import parse_components
from rcbayes_core.model.presets import PRESETS, get_priors
from rcbayes_core.model.prior_sets import PriorSet
from rcbayes_core.model.standards import NEAREST, WHOLE, Standard, bundled_standard

LARGEST_SEED = 2**31 - 1


def _keep_whole(settings: object, name: str, lowest: int, highest: int) -> None:
    value = getattr(settings, name)
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole or not lowest <= value <= highest:
        raise InputError(f"{name} is {value!r}. Give a whole number from {lowest:,} to {highest:,}.")
    object.__setattr__(settings, name, int(value))


def parse_departures(departures: object) -> bool | str:
    """``auto``, True or False, from those or from ``on`` and ``off``."""
    choices: dict[object, bool | str] = {"auto": "auto", True: True, False: False, "on": True, "off": False}
    if not isinstance(departures, str | bool | np.bool_) or departures not in choices:
        raise InputError(f"departures is {departures!r}. Give auto, on (True) or off (False).")
    return choices[departures]


def parse_standard(standard: object) -> Standard | Schedule | str | None:
    """As `FitSettings` holds it, also from a bundled one's name or from `Standard.to_dict`."""
    if standard is None or isinstance(standard, Standard | Schedule):
        return standard
    if isinstance(standard, str):
        return standard if standard in (NEAREST, WHOLE) else bundled_standard(standard)
    return Standard.from_dict(standard if isinstance(standard, Mapping) else {})


@dataclass(frozen=True, kw_only=True)
class Sampler:
    """How the posterior is sampled. The defaults rarely need a change.

    Attributes
    ----------
    chains, draws, warmup
        The number of chains, and each one's kept and warm-up iterations.
    adapt_delta, max_treedepth
        As in Stan.
    ladder
        Try again with stricter settings and longer runs if the first attempt does not converge.
    starts
        ``modes`` searches for the posterior's modes and tunes the sampler to them. ``random`` leaves the starts and
        the tuning to Stan's defaults, which often fail on this model.
    threads
        How many chains run at once: by default one for each core. It never changes the result.
    """

    chains: int = 4
    draws: int = 1000
    warmup: int = 300
    adapt_delta: float = 0.95
    max_treedepth: int = 10
    ladder: bool = True
    starts: str = "modes"
    threads: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        _keep_whole(self, "chains", 1, 64)
        _keep_whole(self, "draws", 10, 1_000_000)
        _keep_whole(self, "warmup", 10, 1_000_000)
        _keep_whole(self, "max_treedepth", 1, 20)
        if self.threads is not None:
            _keep_whole(self, "threads", 1, 1024)
        if not (isinstance(self.adapt_delta, Real) and 0 < self.adapt_delta < 1):
            raise InputError(f"adapt_delta is {self.adapt_delta!r}. Give a number between 0 and 1, such as 0.95.")
        object.__setattr__(self, "adapt_delta", float(self.adapt_delta))
        if self.ladder not in (True, False):
            raise InputError(f"ladder is {self.ladder!r}. Give True or False.")
        object.__setattr__(self, "ladder", bool(self.ladder))
        if self.starts not in ("modes", "random"):
            raise unknown("starts", self.starts, ("modes", "random"))


@dataclass(frozen=True)
class FitSettings:
    """The arguments of `fit`. It takes them in any form that `fit` does, and holds them in one."""

    components: Any = "auto"
    """``auto``, or a tuple of names."""
    likelihood: str = "auto"
    priors: PriorSet = PRESETS["default"]
    sigma: float | None = None
    engine: str = "embedded"
    seed: int = 1
    sampler: Sampler = Sampler()
    departures: bool | str = "auto"
    standard: Any = None
    """None, a `Standard`, a `Schedule` that is fitted to make one, ``nearest``, or for many groups ``whole``."""

    def __post_init__(self) -> None:
        if not (isinstance(self.components, str) and self.components == "auto"):
            object.__setattr__(self, "components", parse_components(self.components))
            if not self.components:
                raise InputError("No component is chosen. Choose at least one, or auto.")
        object.__setattr__(self, "likelihood", str(self.likelihood).replace("_", "-"))
        if self.likelihood not in ("auto", *LIKELIHOODS):
            raise unknown("likelihood", self.likelihood, ["auto", *LIKELIHOODS])
        object.__setattr__(self, "priors", get_priors(self.priors))
        if self.sigma is not None:
            if not (isinstance(self.sigma, Real) and 0 < self.sigma < math.inf):
                raise InputError(f"sigma is {self.sigma!r}. Give a number above 0, or leave it to be estimated.")
            if self.likelihood not in ("auto", "normal"):
                raise InputError("sigma belongs to the normal likelihood. Choose that, or leave sigma out.")
            object.__setattr__(self, "sigma", float(self.sigma))
        if self.engine not in ENGINES:
            raise unknown("engine", self.engine, ENGINES)
        _keep_whole(self, "seed", 0, LARGEST_SEED)
        if not isinstance(self.sampler, Sampler):
            raise InputError(f"sampler is {self.sampler!r}. Give one such as Sampler(draws=2000).")
        object.__setattr__(self, "departures", parse_departures(self.departures))
        object.__setattr__(self, "standard", parse_standard(self.standard))

    @property
    def uses_departures(self) -> bool:
        """``auto`` leaves the published model as it is. A standard is bent by departures."""
        if self.standard is not None:
            return True
        return self.priors.form == "peak" if self.departures == "auto" else bool(self.departures)

    def as_arguments(self) -> dict[str, Any]:
        """Keyword arguments for `fit`."""
        return {setting.name: getattr(self, setting.name) for setting in fields(self)}
