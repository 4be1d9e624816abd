"""The priors' families. They are written out because importing ``scipy.stats`` takes half as long as a fit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, ndtr, ndtri, xlogy

from rcbayes_core.types import Array

Function = Callable[[Array], Array]


class Distribution(NamedTuple):
    """Three functions of an array."""

    log_density: Function
    cdf: Function
    quantile: Function


def _normal(mean: float, sd: float) -> Distribution:
    return Distribution(
        lambda x: -0.5 * ((x - mean) / sd) ** 2 - np.log(np.sqrt(2 * np.pi) * sd),
        lambda x: ndtr((x - mean) / sd),
        lambda share: mean + sd * ndtri(share),
    )


def _positive(log_density: Function, cdf: Function, quantile: Function) -> Distribution:
    """With no mass below zero, where the formulas do not hold."""

    def guarded(function: Function, elsewhere: float) -> Function:
        @np.errstate(all="ignore")
        def within(x: Array) -> Array:
            found = function(x)
            return np.where((x < 0) | ((x == 0) & np.isnan(found)), elsewhere, found)

        return within

    return Distribution(guarded(log_density, -np.inf), guarded(cdf, 0), np.errstate(all="ignore")(quantile))


def _lognormal(median: float, log_sd: float) -> Distribution:
    logs = _normal(np.log(median), log_sd)
    return _positive(
        lambda x: logs.log_density(np.log(x)) - np.log(x),
        lambda x: logs.cdf(np.log(x)),
        lambda share: np.exp(logs.quantile(share)),
    )


def _gamma(mean: float, shape: float) -> Distribution:
    scale = mean / shape
    return _positive(
        lambda x: xlogy(shape - 1, x / scale) - x / scale - gammaln(shape) - np.log(scale),
        lambda x: gammainc(shape, x / scale),
        lambda share: scale * gammaincinv(shape, share),
    )


def _inverse_gamma(shape: float, scale: float) -> Distribution:
    return _positive(
        lambda x: shape * np.log(scale / x) - scale / x - gammaln(shape) - np.log(x),
        lambda x: gammaincc(shape, scale / x),
        lambda share: scale / gammainccinv(shape, share),
    )


DISTRIBUTIONS = {"normal": _normal, "lognormal": _lognormal, "gamma": _gamma, "inverse_gamma": _inverse_gamma}
