"""Rank-normalised split R-hat and effective sample sizes (Vehtari and others 2021, doi:10.1214/20-BA1221).

The values are ArviZ's, and the tests hold them to it. Importing ArviZ takes longer than a fit.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from rcbayes_core.types import Array

_TAILS = (0.05, 0.95)
_LEAST_DRAWS = 4


@np.errstate(all="ignore")
def convergence_checks(draws: Mapping[str, Array]) -> dict[str, Array]:
    """``rhat``, ``ess_bulk`` and ``ess_tail``, each with one value for every entry of ``draws``.

    An entry is an array by chain and draw. Further axes count as further entries. A single chain's R-hat compares its
    two halves.
    """
    stacked = np.concatenate([np.moveaxis(x.reshape(*x.shape[:2], -1), -1, 0) for x in draws.values()])
    found = np.full((3, len(stacked)), np.nan)
    for index, chains in enumerate(stacked):
        if chains.shape[1] >= _LEAST_DRAWS and not np.isnan(chains).any():
            half = chains.shape[1] // 2
            split = np.concatenate([chains[:, :half], chains[:, -half:]])
            scores = _normal_scores(split)
            rhat = max(_rhat(scores), _rhat(_normal_scores(np.abs(split - np.median(split)))))
            tails = [_effective_size(1.0 * (split <= end)) for end in np.quantile(chains, _TAILS)]
            found[:, index] = rhat, _effective_size(scores), min(tails)
    return dict(zip(("rhat", "ess_bulk", "ess_tail"), found, strict=True))


def _normal_scores(chains: Array) -> Array:
    _, places, ties = np.unique(chains.ravel(), return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return np.asarray(ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[places].reshape(chains.shape))


def _variances(chains: Array) -> tuple[float, float]:
    """The variance within the chains, and the estimate of the posterior's that also counts that between them."""
    within, length = chains.var(axis=1, ddof=1).mean(), chains.shape[1]
    return within, within * (length - 1) / length + chains.mean(axis=1).var(ddof=1)


def _rhat(chains: Array) -> float:
    within, overall = _variances(chains)
    return float(np.sqrt(overall / within))


def _effective_size(chains: Array) -> float:
    """Pairs of autocorrelations are summed while they are positive, and made to fall.

    This is the initial monotone sequence of Geyer (1992, doi:10.1214/ss/1177011137).
    """
    if np.ptp(chains) == 0:
        return chains.size
    length, (within, overall) = chains.shape[1], _variances(chains)
    power = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    correlations = 1 - (within - np.fft.irfft(power.mean(axis=0))[:length] / length) / overall
    correlations[0] = 1
    pairs = correlations[: 2 * max((length - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    kept = int(np.r_[pairs[:-1] <= 0, True].argmax())
    last = correlations[2 * kept] if pairs[kept] >= 0 else max(correlations[2 * kept], 0)
    time = 2 * np.minimum.accumulate(pairs[:kept]).sum() - 1 + last
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
