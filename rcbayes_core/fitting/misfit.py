"""Where a converged curve does not describe the data: spikes, age heaping, runs of misses, and too much scatter."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, ndtri

from rcbayes_core.data.ages import name_ages
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.model.likelihoods import Counts
from rcbayes_core.model.spec import Model
from rcbayes_core.text import join_words
from rcbayes_core.types import Array

_FALSE_ALARMS = 0.02
"""The chance that a sound fit is said to have a spike anywhere."""
_STRONG = 3.6
_SHORTEST_RUN = 4
_SMALLEST_MISS = 0.02
"""A miss below this share of the rate matters to no one, however precise the data."""
_WILD, _WILD_FACTOR = 4.0, 1.5
_HEAPING_AGES = (25, 80)
_ROUGH = 0.2
_THINNING_AGE = 80


def misfit_remarks(schedule: Schedule, model: Model, fitted: Array, residuals: Array) -> Iterator[Remark]:
    """``fitted`` rates and ``residuals`` (in standard deviations) have an entry for each of the schedule's groups."""
    seen = schedule.observed
    start, end, residuals = schedule.age_from[seen], schedule.age_to[seen], residuals[seen]
    miss = model.observations.rate[seen] / fitted[seen] - 1

    if too_tight := _too_much_scatter(model, residuals):
        yield too_tight
        residuals = residuals / np.sqrt(np.mean(residuals**2))

    heaped = _heaped(start, end, residuals, miss)
    if heaped.any():
        yield Remark(
            "misfit",
            f"The data are heaped on round ages: {name_ages(start[heaped], end[heaped])} lie on average "
            f"{miss[heaped].mean():.0%} above the curve, as when ages are guessed. The curve smooths this out.",
        )

    beyond_chance = -ndtri(_FALSE_ALARMS / 2 / len(miss))
    spikes = (np.abs(residuals) > beyond_chance) & (np.abs(miss) > _SMALLEST_MISS)
    by_chance = Counts(fitted, model.observations.exposure).residuals(model.observations.rate)[seen]
    spikes = (spikes | (_stand_out(residuals, miss) & ~(np.abs(by_chance) <= beyond_chance))) & ~heaped
    for side, rows in (("above", spikes & (miss > 0)), ("below", spikes & (miss < 0))):
        if rows.any():
            ages, hint = name_ages(start[rows], end[rows]), _hint(side, start[rows], end[rows], model)
            yield Remark("misfit", f"At {ages} the data lie far {side} the curve. {hint}")

    runs = [
        f"{'above' if miss[run[0]] > 0 else 'below'} it at {name_ages(start[run], end[run])} "
        f"(by {abs(miss[run].mean()):.0%} on average)"
        for run in _runs(np.where(spikes, 0, residuals), miss)
    ]
    if runs:
        yield Remark(
            "misfit",
            f"The data stray from the curve: they run {join_words(runs)}. The band is too narrow at those ages.",
        )


def roughness_remarks(schedule: Schedule, dispersion: Array) -> Iterator[Remark]:
    """A warning when the draws of the ``dispersion`` are so large that they hide every single miss."""
    if np.quantile(dispersion, 0.05) > _ROUGH:
        remedy = "Check the data, and compare other components."
        if schedule.kind == "profile" and (schedule.age_from[schedule.observed] >= _THINNING_AGE).sum() > 1:
            remedy = (
                "Counts alone die away in old age faster than the curve can, which bends the rest of it. "
                f"Give a population, or set the ages from {_THINNING_AGE} as missing."
            )
        scatter = f"beyond chance, they scatter {np.median(dispersion):.0%} around it"
        yield Remark("misfit", f"The curve follows the data only roughly: {scatter}. {remedy}")


def _too_much_scatter(model: Model, residuals: Array) -> Remark | None:
    freedom = max(len(residuals) - len(model.names), 1)
    ratio = np.sqrt(np.sum(residuals**2) / freedom)
    if model.noise_names or ratio < 1.2 or chdtrc(freedom, np.sum(residuals**2)) > _FALSE_ALARMS / 2:
        return None
    if model.likelihood == "poisson":
        cause, remedy = "the Poisson likelihood", "Choose the negative binomial."
    else:
        cause, remedy = "the given sigma", "Leave sigma to be estimated."
    text = f"The data scatter {ratio:.1f} times as widely as {cause} allows, so the bands are too narrow. {remedy}"
    return Remark("misfit", text)


def _stand_out(residuals: Array, miss: Array) -> Array:
    """Large misses, judged against the median one. Among few rows, a typo hides in the noise that it widens."""
    typical = np.median(np.abs(residuals)) / ndtri(0.75)
    is_large = (1 + miss > _WILD_FACTOR) | (1 + miss < 1 / _WILD_FACTOR)
    return np.asarray(is_large & (np.abs(residuals) > max(_WILD * typical, 2)))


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
        return "Infants are often counted for only part of a year. If so, set age 0 as missing when reading the table."
    if side == "above" and "student" not in model.components and ((start == end) & (start >= 17) & (start <= 20)).any():
        return "The student peak may describe this."
    return "Check the data there: the curve cannot follow so sharp a change."
