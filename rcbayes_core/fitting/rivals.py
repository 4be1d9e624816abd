"""Telling the user that the data allow more than one answer."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from rcbayes_core.fitting.method import Posterior
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.model.forms import is_age, label_of
from rcbayes_core.model.program import Program
from rcbayes_core.text import join_words
from rcbayes_core.types import Array

NO_SINGLE_ANSWER = "There is no single answer"
_WORTH_SAYING = 0.025
_DISTINCT = 3.0
"""Two answers are distinct when their means lie so many standard deviations apart on some quantity."""


def rival_remarks(program: Program, posterior: Posterior) -> Iterator[Remark]:
    """`rival_answers` for one schedule, with the remedy."""
    if text := rival_answers(program.sampled(posterior.z), posterior):
        yield Remark("rival", f"{text} One component may be doing the work of two, so try adding or removing one.")


def rival_answers(
    sampled: Mapping[str, Array],
    posterior: Posterior,
    label_of: Callable[[str], str] = label_of,
    is_age: Callable[[str], bool] = is_age,
) -> str:
    """A warning when distinct modes each hold enough of the draws to move a 95% interval; or else nothing."""
    if len(posterior.modes) < 2:
        return ""
    assigned = posterior.assigned
    if assigned is None:
        assigned = np.argmin([mode.distance(posterior.z) for mode in posterior.modes], axis=0)
    shares = np.bincount(assigned.ravel()) / assigned.size
    real = [int(mode) for mode in np.argsort(-shares) if shares[mode] >= _WORTH_SAYING]
    telling = {mode: _telling_quantity(sampled, assigned == real[0], assigned == mode, is_age) for mode in real[1:]}
    if not (names := list(dict.fromkeys(name for name in telling.values() if name))):
        return ""

    answers = []
    for mode in [real[0], *(mode for mode, name in telling.items() if name)]:
        values = " and ".join(f"{np.median(sampled[name][assigned == mode]):.3g}" for name in names)
        answers.append(f"{values} (probability {shares[mode]:.0%})" if posterior.diagnostics.converged else values)
    mixed = " The bands cover them all, and the median may lie between them." if posterior.diagnostics.converged else ""
    return (
        f"{NO_SINGLE_ANSWER}: {len(answers)} different curves fit these data. They differ most in "
        f"{join_words([f'“{label_of(name)}”' for name in names])}: {' or '.join(answers)}.{mixed}"
    )


def _telling_quantity(sampled: Mapping[str, Array], one: Array, other: Array, is_age: Callable[[str], bool]) -> str:
    """What tells two sets of draws apart, by preference a hump's age; empty if nothing does."""
    gaps = {
        name: abs(draws[one].mean() - draws[other].mean()) / np.sqrt((draws[one].var() + draws[other].var()) / 2)
        for name, draws in sampled.items()
    }
    return max(
        (name for name in gaps if gaps[name] > _DISTINCT), key=lambda name: (is_age(name), gaps[name]), default=""
    )
