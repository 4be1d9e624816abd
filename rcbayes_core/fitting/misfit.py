"""Where a converged fit does not describe the data: spikes, age heaping, runs of misses, and too much scatter.

Runs and scatter are judged against sampling noise. An estimated dispersion grows until it covers any misfit.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, ndtri

from rcbayes_core.data.ages import name_ages
from rcbayes_core.data.groups import worded
from rcbayes_core.data.schedule import Schedule, age_label
from rcbayes_core.fitting.outliers import find_outliers
from rcbayes_core.fitting.remarks import INFANT_HINT, Remark
from rcbayes_core.model.likelihoods import Counts, Rates
from rcbayes_core.model.spec import Model
from rcbayes_core.text import join_words
from rcbayes_core.types import Array

_FALSE_ALARMS = 0.02
"""The chance that a sound fit is said to have a spike anywhere."""
_STRONG = 3.6
_SHORTEST_RUN = 4
_SMALLEST_MISS = 0.02
"""A miss below this share of the rate matters to no one, however precise the data."""
_HEAPING_AGES = (25, 80)
_NOTABLE_SCATTER, _ROUGH = 0.05, 0.2
_SHARE_OF_CHANCE = 0.3
"""Noise below this share of chance cannot be told from none."""
_THINNING_AGE = 80


def sampling_residuals(model: Model, scatter: Counts | Rates) -> Array:
    """Each group's miss in standard deviations: of Poisson counts, or else of the normal likelihood's own noise."""
    by_chance = Counts(scatter.rate, scatter.exposure) if isinstance(scatter, Counts) else scatter
    return by_chance.residuals(model.observations.rate)


def misfit_remarks(
    schedule: Schedule,
    model: Model,
    scatter: Counts | Rates,
    around_curve: Counts | Rates | None = None,
    noise: Array | None = None,
) -> Iterator[Remark]:
    """``scatter`` is the data's around the fitted rates. With departures, give also that ``around_curve``, and the
    draws of the second stage's ``noise``."""
    seen, observed = schedule.observed, model.observations.rate
    start, end, residuals = schedule.age_from[seen], schedule.age_to[seen], scatter.residuals(observed)[seen]
    miss, chance = (observed / scatter.rate - 1)[seen], sampling_residuals(model, scatter)[seen]
    fitted, them = ("the curve", "it") if around_curve is None else (worded("the fitted rates", schedule), "them")
    off_curve = (around_curve or scatter).residuals(observed)[seen]
    slips = [each.row for each in find_outliers(schedule) if not each.is_infant_dip]
    is_slip = np.isin(np.flatnonzero(seen), slips)  # these have remarks of their own

    if not model.noise_names and (too_tight := _too_much_scatter(model, off_curve, around_curve is not None)):
        yield too_tight
        residuals = residuals / max(np.sqrt(np.mean(residuals**2)), 1)

    heaped = _heaped(start, end, residuals, miss)
    if heaped.any():
        yield Remark(
            "misfit",
            f"The data are heaped on round ages: {name_ages(start[heaped], end[heaped])} lie on average "
            f"{miss[heaped].mean():.0%} above {fitted}, as when ages are guessed. The fit smooths this out.",
        )

    beyond_chance = -ndtri(_FALSE_ALARMS / 2 / len(miss))
    spikes = (np.abs(residuals) > beyond_chance) & (np.abs(miss) > _SMALLEST_MISS) & ~heaped
    is_bent = np.convolve(is_slip, np.ones(3))[1:-1] > 0
    for side, rows in (("above", spikes & ~is_bent & (miss > 0)), ("below", spikes & ~is_bent & (miss < 0))):
        if rows.any():
            ages, hint = name_ages(start[rows], end[rows]), _hint(side, start[rows], end[rows], model)
            labels = tuple(map(age_label, start[rows], end[rows]))
            yield Remark("misfit", f"At {ages} the data lie far {side} {fitted}. {hint}", labels)
    if slips:  # runs and scatter would only be its echo
        return

    chance = np.where(spikes, 0, chance)
    is_estimated = model.likelihood == "normal" and model.sigma is None
    runs = [
        f"{'above' if miss[run[0]] > 0 else 'below'} {them} at {name_ages(start[run], end[run])} "
        f"(by {abs(miss[run].mean()):.0%} on average)"
        for run in _runs(chance / max(_roughness(chance), 1e-9 if is_estimated else 1), miss)
    ]
    if runs:
        yield Remark(
            "misfit",
            f"The data stray from {fitted}: they run {join_words(runs)}. The band is too narrow at those ages.",
        )
    if model.likelihood == "negative-binomial" and not heaped.any():
        expected = (scatter.rate * model.observations.exposure)[seen]
        if noise is None:
            yield from _misses_beyond_chance(schedule, model, chance, expected)
        else:
            yield from _noise_beyond_chance(noise / np.sqrt(np.median(model.observations.grouping.years)), expected)


def _roughness(residuals: Array) -> float:
    """The size of the part that is independent from one age to the next. A smooth misfit adds little to it."""
    return float(np.sqrt(np.mean(np.diff(residuals) ** 2) / 2))


def _misses_beyond_chance(schedule: Schedule, model: Model, chance: Array, expected: Array) -> Iterator[Remark]:
    excess = np.sqrt(max(np.sum(chance**2 - 1), 0) / expected.sum())  # as a share of the expected count
    df = max(len(chance) - len(model.names), 1)
    if excess > _NOTABLE_SCATTER and chdtrc(df, np.sum(chance**2)) < _FALSE_ALARMS / 2:
        remedy = "Unless that is noise, the band is too narrow: allow departures from the curve."
        is_thinning = schedule.kind == "profile" and (schedule.age_from[schedule.observed] >= _THINNING_AGE).sum() > 1
        if excess > _ROUGH and is_thinning:
            remedy = (
                "Counts alone die away in old age faster than the curve can, which bends the rest of it. "
                f"Allow departures, give a population, or set the ages from {_THINNING_AGE} as missing."
            )
        scatter = f"beyond chance, they scatter {excess:.0%} around it"
        yield Remark("misfit", f"The curve follows the data only roughly: {scatter}. {remedy}")


def _noise_beyond_chance(dispersion: Array, expected: Array) -> Iterator[Remark]:
    least, excess = np.quantile(dispersion, [0.05, 0.5])
    if least > max(_NOTABLE_SCATTER, _SHARE_OF_CHANCE / np.sqrt(expected.mean())):
        yield Remark(
            "misfit",
            f"From one age to the next, the data jump about {excess:.0%} more than chance explains. The fit takes that "
            "for noise, and does not follow it. If these are survey estimates, give their sample size or margins.",
        )


def _too_much_scatter(model: Model, off_curve: Array, has_departures: bool) -> Remark | None:
    """For a likelihood with no noise of its own to estimate. Departures explain the smooth part of the misses."""
    df = max(len(off_curve) - len(model.names), 1)
    ratio = _roughness(off_curve) if has_departures else np.sqrt(np.sum(off_curve**2) / df)
    if ratio < 1.2 or chdtrc(df, df * ratio**2) > _FALSE_ALARMS / 2:
        return None
    if model.likelihood == "poisson":
        cause, remedy = "the Poisson likelihood", "Choose the negative binomial."
    else:
        cause, remedy = "the given sigma", "Leave sigma to be estimated."
    harm = "any noise is taken for real" if has_departures else "the bands are too narrow"
    return Remark("misfit", f"The data scatter {ratio:.1f} times as widely as {cause} allows, so {harm}. {remedy}")


def _heaped(start: Array, end: Array, residuals: Array, miss: Array) -> Array:
    """The round ages, if they stand above the ages between them."""
    adult = (start == end) & (start >= _HEAPING_AGES[0]) & (start <= _HEAPING_AGES[1])
    best, found = _STRONG, np.zeros(len(start), dtype=bool)
    for step in (5, 10):
        heap, rest = adult & (start % step == 0), adult & (start % step != 0)
        if heap.sum() >= 3 and rest.sum() >= 12 and miss[heap].mean() > _SMALLEST_MISS:
            spread = np.sqrt(
                (residuals[heap].var() * heap.sum() + residuals[rest].var() * rest.sum()) / (adult.sum() - 2)
            )
            error = max(spread, 0.5) * np.sqrt(1 / heap.sum() + 1 / rest.sum())
            if (score := (residuals[heap].mean() - residuals[rest].mean()) / error) > best:
                best, found = score, heap
    return found


def _runs(residuals: Array, miss: Array) -> list[Array]:
    """The rows of each stretch of misses on one side that together are too large for chance."""
    stretches = np.split(np.arange(len(miss)), np.flatnonzero(np.diff(miss > 0)) + 1)
    return [
        run
        for run in stretches
        if len(run) >= _SHORTEST_RUN
        and abs(residuals[run].sum()) > _STRONG * np.sqrt(len(run))
        and abs(miss[run].mean()) > _SMALLEST_MISS
    ]


def _hint(side: str, start: Array, end: Array, model: Model) -> str:
    if side == "below" and end[0] == 0:
        return INFANT_HINT
    if side == "above" and "student" not in model.components and ((start == end) & (start >= 17) & (start <= 20)).any():
        return "The student peak may describe this."
    return "So sharp a change is unusual: check the data there."
