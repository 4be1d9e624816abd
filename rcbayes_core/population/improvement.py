"""The pace at which death rates fall: the whole's trend at each age, shrunk towards a usual one.

A steady pace for each age is the forecast of Lee and Carter (1992, doi:10.1080/01621459.1992.10475265). All areas share
it, so that they do not drift apart (Li and Lee 2005, doi:10.1353/dem.2005.0021).
"""

import numpy as np

from rcbayes_core.net.ages import ratio
from rcbayes_core.population.smoothing import History
from rcbayes_core.types import Array

_USUAL = (0, 20, 40, 70, 80, 90, 100, 110), (0.03, 0.018, 0.018, 0.018, 0.016, 0.009, 0.003, 0)
"""Ages, and a round figure for the yearly fall at each in countries of low mortality."""
_BANDS = (15, 40, 55, 65, 75, 85)
_YEARS_USED, _FASTEST, _HALF_LIFE = 25, 0.05, 25
_COMMON_SD, _AGE_SD, _SEX_SD, _AGE_SPAN = 0.006, 0.006, 0.003, 25
"""How far a true pace lies from the usual: at all ages, at neighbouring ages, and for one sex."""
_SHOCK_SD, _WALK_SD = 0.025, 0.01
"""Of the log level in a year: what passes, as a hard winter does, and what lasts."""


def usual_pace(ages: Array) -> Array:
    """The yearly fall of the log death rate."""
    return np.asarray(np.interp(ages, *_USUAL))


def fall(pace: Array, usual: Array, years: float) -> Array:
    """Of the log death rate in so many years. A learned ``pace`` fades to the ``usual``, by half in 25 years."""
    return np.asarray(usual * years + (pace - usual) * (1 - 0.5 ** (years / _HALF_LIFE)) * _HALF_LIFE / np.log(2))


def learned_pace(history: History) -> Array:
    """By sex and age, from the last 25 years. It is never a rise."""
    is_used = (history.middles >= history.middles[-1] - _YEARS_USED) & (history.exposure.sum(axis=(0, 2, 3)) > 0)
    events, exposure, sexes = history.events[:, is_used], history.exposure[:, is_used], history.events.shape[2]
    usual, times, spans = usual_pace(history.ages), history.middles[is_used], history.spans[is_used]
    if len(times) < 2:
        return np.tile(usual, (sexes, 1))
    # Each area is compared with itself, so that one which joins the table late makes no trend.
    expected = (exposure * ratio(events.sum(axis=1), exposure.sum(axis=1))[:, None]).sum(axis=0)
    bands = np.eye(len(_BANDS) + 1)[np.searchsorted(_BANDS, history.ages, "right")]
    seen, due = ((each @ bands).reshape(len(times), -1) for each in (events.sum(axis=0), expected))
    ages = ratio((expected.sum(axis=0) * history.ages @ bands).ravel(), due.sum(axis=0))
    weights = 1 / (1 / (due + 1e-9) + (_SHOCK_SD**2 / spans)[:, None])
    since = times[:, None] - times @ weights / weights.sum(axis=0)
    precision = (weights * since**2).sum(axis=0)
    paces = -(weights * since * np.log((seen + 0.5) / (due + 0.5))).sum(axis=0) / precision
    shared = _SHOCK_SD**2 / (spans @ (times - times.mean()) ** 2) + _WALK_SD**2 / np.ptp(times)
    known = ages, np.repeat(np.arange(sexes), bands.shape[1])
    wanted = np.tile(history.ages, sexes), np.repeat(np.arange(sexes), len(usual))
    noise = np.diag(1 / precision + _WALK_SD**2 / np.ptp(times)) + shared
    gap = _covariance(wanted, known) @ np.linalg.solve(_covariance(known, known) + noise, paces - usual_pace(ages))
    return np.clip(usual + gap.reshape(sexes, -1), 0, _FASTEST)


def _covariance(one: tuple[Array, Array], other: tuple[Array, Array]) -> Array:
    """Of the true paces at two sets of ages and sexes. They vary less at the oldest ages, where the pace is slow."""
    near = np.exp(-0.5 * (np.subtract.outer(one[0], other[0]) / _AGE_SPAN) ** 2)
    sizes = np.outer(*(np.interp(each[0], (85, 110), (1, 0)) for each in (one, other)))
    return np.asarray(sizes * (_COMMON_SD**2 + near * (_AGE_SD**2 + _SEX_SD**2 * np.equal.outer(one[1], other[1]))))
