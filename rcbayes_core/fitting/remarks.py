"""What a fit says about itself, in plain words."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from rcbayes_core.data.ages import name_ages
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.model.spec import Model
from rcbayes_core.text import join_words

Topic = Literal["convergence", "rival", "misfit", "priors", "pooled", "choice", "data"]
WARNINGS = ("rival", "misfit", "priors")
"""The topics that call for care in a fit that converged."""

_USUAL_RATES = (0.001, 0.15)


@dataclass(frozen=True)
class Remark:
    """A few plain sentences. Those about ``data`` may quote the user's text."""

    topic: Topic
    text: str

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
        yield Remark("data", f"There are no data for {ages}, so the values there are estimated from the curve.")
    if model.likelihood == "normal" and (schedule.weight[schedule.observed] != 1).any():
        yield Remark(
            "data", "The normal likelihood takes no account of the survey's precision. A count likelihood does."
        )
