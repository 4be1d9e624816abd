"""Every choice that a net-migration fit depends on, checked."""

import math
from dataclasses import dataclass
from numbers import Real

from rcbayes_core.errors import InputError, unknown
from rcbayes_core.fitting.settings import FitSettings, Sampler, parse_departures

METHODS = {"basic": "Basic", "deterministic": "Deterministic", "recent": "Recent rates", "bayesian": "Bayesian"}
WITHOUT_FLOWS = ("basic", "recent")
"""The methods that do not split a total into two flows."""
SPLITS = ("auto", "heuristic", "mixed-effects")
RETIREMENT = ("auto", "in", "out", "none")
PRIOR_SETS = ("default", "paper")

SAMPLER = Sampler(draws=1500, adapt_delta=0.98)
"""The data show only the two curves' difference, so the posterior is a long, bent ridge that wants small steps."""


@dataclass(frozen=True)
class NetSettings:
    """The arguments of `fit_net` that are the same for every area."""

    method: str = "bayesian"
    period_years: float | None = None
    split: str = "auto"
    m: float | None = None
    retirement: str | None = None
    priors: str = "default"
    hold_out_last: bool = False
    engine: str = "embedded"
    seed: int = 1
    sampler: Sampler = SAMPLER
    departures: bool | str = "auto"

    def __post_init__(self) -> None:
        for name, valid in (("method", tuple(METHODS)), ("split", SPLITS), ("priors", PRIOR_SETS)):
            if getattr(self, name) not in valid:
                raise unknown(name, getattr(self, name), valid)
        if self.retirement not in (None, *RETIREMENT):
            raise unknown("side for the retirement hump", self.retirement, RETIREMENT)
        check_years(self.period_years)
        object.__setattr__(self, "departures", parse_departures(self.departures))
        if self.m is not None:
            check_range("The migration rate m", self.m, 1, "moves a year for each person", "0.07")
            if self.split == "mixed-effects":
                raise InputError("The migration rate m belongs to the heuristic split. Choose that, or leave m out.")
        object.__setattr__(self, "seed", FitSettings(engine=self.engine, seed=self.seed, sampler=self.sampler).seed)

    @property
    def seen(self) -> slice:
        """The periods that are fitted."""
        return slice(-1 if self.hold_out_last else None)


def check_years(years: float | None) -> None:
    """Refuse an impossible length of a period."""
    if years is not None:
        check_range("The length of a period", years, 100, "years", "1, 5 or 10")


def check_range(what: str, value: object, most: float, unit: str, example: str) -> None:
    """Refuse all but a number above 0 and up to ``most``."""
    if isinstance(value, bool) or not (isinstance(value, Real) and math.isfinite(value) and 0 < float(value) <= most):
        raise InputError(f"{what} is {value!r}. Give it in {unit}, above 0 and at most {most:g}, such as {example}.")
