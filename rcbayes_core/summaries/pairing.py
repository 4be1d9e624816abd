"""Which draw of one fit goes with which of another, for any difference between them."""

import numpy as np

from rcbayes_core.fitting.estimate import Estimate
from rcbayes_core.types import Array


def pooled_together(first: Estimate, second: Estimate) -> bool:
    """Whether these are two areas of one pooled fit. One run of the sampler made both, so they share its record."""
    return (
        first.pooled
        and second.pooled
        and all(np.array_equal(values, second.statistics[name], True) for name, values in first.statistics.items())
    )


def paired_draws(first: Estimate, second: Estimate) -> tuple[Array, Array]:
    """Equally many rows of each fit's `rates`. Swapping the fits swaps the rows.

    Areas that were pooled together depend on each other, and keep their order. Other fits are independent, but they
    may share a seed, so their draws are shuffled.
    """
    sizes = [fit.rates.shape[0] for fit in (first, second)]
    if pooled_together(first, second):
        return np.arange(sizes[0]), np.arange(sizes[1])
    keys = [(fit.schedule.name, fit.schedule.fingerprint, fit.settings.seed) for fit in (first, second)]
    rng, order = np.random.default_rng(0), sorted((0, 1), key=keys.__getitem__)
    rows = {place: rng.permutation(sizes[place])[: min(sizes)] for place in order}
    return rows[0], rows[1]
