"""What to try next when an attempt fails its checks, and when to stop."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rcbayes_core.engines.base import METRIC_WARMUP
from rcbayes_core.fitting.diagnostics import LEAST_ESS, RHAT_LIMIT, Attempt
from rcbayes_core.fitting.settings import Sampler

MOST_ATTEMPTS = 4
ADAPT_DELTAS = (0.99, 0.998, 0.9995)
_LONGEST = 8
"""The longest run of the ladder, as a multiple of the first."""
_HOPELESS = 1.1
"""An R-hat that, in two attempts running, no stricter setting will mend."""
_MOST_STEPS = 250
"""Leapfrog steps a draw past which a stricter attempt would take many minutes."""
_GROWTH = 0.35
"""The steps a draw grow about as 1 / (1 - adapt_delta) to this power."""


def is_hopeless(history: Sequence[Attempt], steps: float) -> bool:
    """Whether to stop after these attempts, the last of which took so many ``steps`` a draw."""
    return steps > _MOST_STEPS or (len(history) > 1 and all(run.max_rhat > _HOPELESS for run in history[-2:]))


def final_warmup(sampler: Sampler) -> int:
    """The warm-up that is left for the step size after any pilot runs: too short for Stan to replace the metric."""
    return min(max(sampler.warmup // 3, 10), METRIC_WARMUP - 1)


def next_rung(first: Sampler, last: Attempt) -> Sampler:
    """Smaller steps, and a run as much longer as the last one's effective sample size calls for."""
    stricter = [delta for delta in ADAPT_DELTAS if delta > last.adapt_delta]
    needs_smaller_steps = last.divergences or last.adapt_delta < ADAPT_DELTAS[0]
    adapt_delta = stricter[0] if stricter and needs_smaller_steps else last.adapt_delta
    # The effective sample size of chains that are stuck or apart says nothing of the length needed.
    is_telling = last.max_rhat < _HOPELESS and not last.divergences
    shortfall = 2 * LEAST_ESS / min(last.min_ess_bulk, last.min_ess_tail) if is_telling else 0
    draws = round(last.draws * np.clip(np.nan_to_num(shortfall), 1.5, 4), -1)
    return replace(
        first, adapt_delta=adapt_delta, draws=int(min(draws, _LONGEST * first.draws, max(first.draws, 100_000)))
    )


def affordable(rung: Sampler, last: Attempt, steps: float, left: float) -> Sampler | None:
    """``rung``, cut to about ``left`` leapfrog steps, when ``last`` took ``steps`` a draw. None if that is too few.

    The run grows only if the last was too short, and its trees are kept to a few times the expected size.
    """
    expected = steps * ((1 - last.adapt_delta) / (1 - rung.adapt_delta)) ** _GROWTH
    most = int(left / (expected * rung.chains) - final_warmup(rung)) // 10 * 10
    least = min(last.draws, Sampler().draws)
    if most < least:
        return None
    was_enough = last.max_rhat < RHAT_LIMIT and min(last.min_ess_bulk, last.min_ess_tail) >= 1.25 * LEAST_ESS
    depth = min(rung.max_treedepth, math.ceil(math.log2(2 * expected + 1)))
    return replace(rung, draws=min(last.draws if was_enough else rung.draws, most), max_treedepth=depth)
