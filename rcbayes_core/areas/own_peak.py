"""The warning that pooling has moved an area's peak further than its own data allow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rcbayes_core.data.groups import worded
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.estimate import Estimate, estimate, model_for
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.fitting.selection import Search, choose_components
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.types import Array

_PEAK = {"peak_age": ("peak age", 1), "peak_rate": ("rate at the peak", None)}
"""Each index's name in a sentence, and its decimal places if they are fixed."""
_SAFE = (0.15, 0.85)
"""A pooled value between these quantiles of a quick approximation is taken to be within the area's own interval."""
_USUALLY = 0.5


def moved_peak_remarks(pooled: Estimate, settings: FitSettings) -> Iterator[Remark]:
    """The figures quoted are those of the area's separate fit, which is made unless there is plainly no need."""
    found = _peaks(pooled.rates, pooled)
    medians = {name: float(np.median(draws)) for name, draws in found.items()}
    try:
        model = model_for(pooled.schedule, settings)
    except InputError:  # too few rows for a fit of its own
        return
    if settings.components == "auto":
        model = replace(model, components=choose_components(model, departures=settings.uses_departures).components)
    rough = Search.of(model).rough_rates()
    near = _peaks(rough if settings.uses_departures else replace(rough, departures=None), pooled)
    if all(name in near and _SAFE[0] < np.mean(near[name] < value) < _SAFE[1] for name, value in medians.items()):
        return
    if not (alone := estimate(pooled.schedule, settings)).converged:
        return
    moves = [
        _describe(name, medians[name], **{end: float(value) for end, value in own.items()})
        for name, draws in _peaks(alone.rates, alone).items()
        if name in medians and not (own := interval(draws))["lower"] <= medians[name] <= own["upper"]
    ]
    if moves:
        yield Remark(
            "moved",
            f"Pooling moves this area's {worded(', and its '.join(moves), pooled.schedule)}. "
            "The area may really differ from the others: look at its separate fit before you quote its peak.",
        )


def _peaks(rates: CurveDraws, fit: Estimate) -> dict[str, Array]:
    """The draws of each index that most draws have."""
    found = rates.indices(*fit.age_range)
    return {name: found[name][exists] for name in _PEAK if (exists := np.isfinite(found[name])).mean() > _USUALLY}


def _describe(name: str, pooled: float, median: float, lower: float, upper: float) -> str:
    label, digits = _PEAK[name]
    digits = digits or max(2 - int(np.floor(np.log10(median))), 0)
    while f"{pooled:.{digits}f}" in (f"{lower:.{digits}f}", f"{upper:.{digits}f}"):
        digits += 1
    return (
        f"{label} from {median:.{digits}f} to {pooled:.{digits}f}, outside the 95% interval from its own data "
        f"({lower:.{digits}f} to {upper:.{digits}f})"
    )
