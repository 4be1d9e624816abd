"""Whether the sampler converged."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

RHAT_LIMIT = 1.01
LEAST_ESS = 400


@dataclass(frozen=True)
class Attempt:
    """One run's settings, and the worst of each check over its parameters. NaN is a check that could not be made."""

    chains: int
    draws: int
    warmup: int
    adapt_delta: float
    max_treedepth: int
    max_rhat: float
    min_ess_bulk: float
    min_ess_tail: float
    divergences: int

    @property
    def failures(self) -> list[str]:
        """Each failed check, in a few words."""
        failed = []
        if math.isnan(self.max_rhat):
            failed.append("R-hat could not be computed")
        elif self.max_rhat >= RHAT_LIMIT:
            failed.append(f"the chains disagree (R-hat {self.max_rhat:.3f}, limit {RHAT_LIMIT})")
        if not (least := np.minimum(self.min_ess_bulk, self.min_ess_tail)) >= LEAST_ESS:
            failed.append(f"too few effective draws ({math.floor(np.nan_to_num(least))}, of {LEAST_ESS} needed)")
        if self.divergences:
            failed.append(f"{self.divergences:,} divergent transition{'s' if self.divergences > 1 else ''}")
        return failed


@dataclass(frozen=True)
class Diagnostics:
    """The checks of the draws that were kept. ``history`` lists every attempt, and its last is that one."""

    history: tuple[Attempt, ...]

    @property
    def converged(self) -> bool:
        """On every parameter R-hat is below 1.01 and bulk and tail ESS are at least 400, and nothing diverged."""
        return not self.history[-1].failures

    @property
    def max_rhat(self) -> float:
        """The largest rank-normalised split R-hat."""
        return self.history[-1].max_rhat

    @property
    def min_ess_bulk(self) -> float:
        """The smallest bulk effective sample size."""
        return self.history[-1].min_ess_bulk

    @property
    def min_ess_tail(self) -> float:
        """The smallest tail effective sample size."""
        return self.history[-1].min_ess_tail

    @property
    def divergences(self) -> int:
        """The number of divergent transitions."""
        return self.history[-1].divergences

    @property
    def attempts(self) -> int:
        """The number of runs that were made."""
        return len(self.history)

    def to_dict(self) -> dict[str, Any]:
        """The figures above, and the history."""
        names = ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "attempts")
        return {**{name: getattr(self, name) for name in names}, "history": [asdict(run) for run in self.history]}
