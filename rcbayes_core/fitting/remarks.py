"""What a fit says about itself, in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from rcbayes_core.data.ages import name_ages
from rcbayes_core.data.groups import gives_shares, grouping_of, worded
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.spec import Model
from rcbayes_core.model.turning_points import RETIREMENT_AGES, retirement_peak
from rcbayes_core.text import join_words, years_before

Topic = Literal[
    "convergence", "outlier", "rival", "moved", "misfit", "priors", "pooled", "method", "departures", "choice", "data"
]
WARNINGS = ("outlier", "rival", "moved", "misfit", "priors")
"""The topics that call for care in a fit that converged."""

PROFILE_CAVEAT = "With no population, a peak around retirement may only mean that there are more people of those ages."
INFANT_HINT = "Infants are often counted for only part of a year. If so, set that value aside."

_USUAL_RATES = (0.001, 0.15)
_SMALLEST_DEPARTURE = 0.03
_MOST_STRETCHES = 3
_POOR_CURVE = 0.15
_USUAL_SHORTFALL = (0.9, 4)
"""Moves over those that a question implies. Beyond these, the total is likely for another period or flow."""


@dataclass(frozen=True)
class Remark:
    """A few plain sentences. Those about ``data`` may quote the user's text.

    ``suspects`` are the labels of any age groups that it suggests setting aside. A saved fit does not keep them.
    """

    topic: Topic
    text: str
    suspects: tuple[str, ...] = field(default=(), compare=False)

    @property
    def rank(self) -> int:
        """Lower for what is more pressing."""
        return get_args(Topic).index(self.topic)


def convergence_remarks(diagnostics: Diagnostics) -> Iterator[Remark]:
    """Nothing, if the sampler converged."""
    if failures := diagnostics.history[-1].failures:
        yield Remark(
            "convergence",
            f"The fit did not converge: {join_words(failures)}. Do not rely on its numbers. "
            "Try fewer components, the default priors and sampler settings, or a longer run.",
        )


def prior_remarks(model: Model) -> Iterator[Remark]:
    """A warning when priors on the published scale meet rates on another."""
    if not model.by_peak and not _USUAL_RATES[0] <= model.level <= _USUAL_RATES[1]:
        yield Remark(
            "priors",
            f"These priors expect rates of a few per cent, and the mean here is {model.level:.3g}, so they may "
            "distort the fit. The default priors suit any scale.",
        )


def departure_remarks(schedule: Schedule, rates: CurveDraws) -> Iterator[Remark]:
    """How far the rates leave the curve, and the largest stretches of ages at which their band leaves it out."""
    if rates.departures is None:
        return
    grouping = grouping_of(schedule).select(schedule.observed)
    ages = grouping.ages[grouping.ages <= np.nanmax(np.r_[schedule.age_from, schedule.age_to])]
    band, curve = interval(rates.at(ages)), interval(CurveDraws(rates.parameters).at(ages))["median"]
    gap, mean = band["median"] / curve - 1, np.abs(band["median"] - curve).sum() / curve.sum()
    clauses = []
    for side, clear in (("above", band["lower"] > curve), ("below", band["upper"] < curve)):
        rows = np.flatnonzero(clear & (np.abs(gap) > _SMALLEST_DEPARTURE))
        if rows.size:
            stretches = np.split(rows, np.flatnonzero(np.diff(ages[rows]) > 1) + 1)
            stretches.sort(key=lambda stretch: -np.abs(band["median"] - curve)[stretch].sum())
            named = np.sort(np.concatenate(stretches[:_MOST_STRETCHES]))
            where = f"{'chiefly ' if stretches[_MOST_STRETCHES:] else ''}at {name_ages(ages[named], ages[named])}"
            clauses.append(f"{side} it {where} (by up to {np.abs(gap[named]).max():.0%})")
    size = "under 1%" if mean < 0.01 else f"{mean:.0%}"
    text = f"The rates differ from the Rogers-Castro curve by {size} on average"
    text += f". They lie clearly {', and '.join(clauses)}." if clauses else ", and at no age by a clear margin."
    if mean > _POOR_CURVE:
        text += " The curve is only a rough summary here, so quote its parameters with care."
    yield Remark("departures", worded(text, schedule))


def retirement_remarks(schedule: Schedule, model: Model, rates: CurveDraws) -> Iterator[Remark]:
    """What to know of a retirement hump or peak: that counts alone cannot show one, or that the rates do not."""
    ages, has_hump = model.observations.grouping.ages, "retirement" in model.components
    if rates.departures is None or not (has_hump or gives_shares(schedule)):
        has_peak = has_hump
    else:
        grid = np.arange(ages[0], ages[-1] + 0.25, 0.5)
        has_peak = bool(np.isfinite(retirement_peak(grid, rates.at(grid), has_hump)).any())
    if has_peak and gives_shares(schedule):
        yield Remark("data", PROFILE_CAVEAT)
    if has_hump and not has_peak:
        text = "The curve has a retirement hump, but the rates do not clearly rise to a peak at ages {}-{}."
        yield Remark("departures", worded(text.format(*RETIREMENT_AGES), schedule))


def transition_remarks(schedule: Schedule, factor: float) -> Iterator[Remark]:
    """What a census question can and cannot show. ``factor`` is what any total of moves multiplied the rates by."""
    if not schedule.interval:
        return
    text = (
        f"The data count people who lived elsewhere {years_before(schedule.interval)}, by their age now. "
        f"The fit gives {'shares' if gives_shares(schedule) else 'annual rates'} by age at the move. "
        "The question does not see return moves or repeated ones"
    )
    if not schedule.total_moves:
        bound = ", so the level is a lower bound. A known total of moves in a year corrects it."
        yield Remark("method", text + ("." if gives_shares(schedule) else bound))
        return
    yield Remark(
        "method",
        f"{text}, so every rate was multiplied by {factor:.2f} to give the known {schedule.total_moves:,.0f} moves a "
        "year. That assumes that the unseen moves have the same ages as the rest.",
    )
    if not _USUAL_SHORTFALL[0] < factor < _USUAL_SHORTFALL[1]:
        yield Remark(
            "misfit",
            f"The total of moves is {factor:.2f} times the {schedule.total_moves / factor:,.0f} a year that the "
            "question alone implies, which is unlikely. Check that it is for one year, and for the same moves.",
        )


def data_remarks(schedule: Schedule, model: Model) -> Iterator[Remark]:
    """What was assumed about the table, while reading it and while fitting it."""
    yield from (Remark("data", text) for text in schedule.notices)
    if schedule.kind == "profile":
        yield Remark(
            "data",
            "With no population, this is an age profile: each year of age's share of the migrants, not a rate. "
            "Its shape also reflects how many people there are at each age.",
        )
    gap = schedule.age_from[1:] > schedule.age_to[:-1] + 1
    starts = np.r_[schedule.age_from[~schedule.observed], schedule.age_to[:-1][gap] + 1]
    ends = np.r_[schedule.age_to[~schedule.observed], schedule.age_from[1:][gap] - 1]
    if len(starts):
        ages = name_ages(np.sort(starts), ends[np.argsort(starts)])
        yield Remark("data", f"There are no data for {ages}, so the values there are estimated from the other ages.")
    if model.likelihood == "normal" and (schedule.weight[schedule.observed] != 1).any():
        yield Remark(
            "data", "The normal likelihood takes no account of the survey's precision. A count likelihood does."
        )
