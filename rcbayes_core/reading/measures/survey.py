"""A survey's precision, as the number of people that one independent observation stands for."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.reading import vocabulary
from rcbayes_core.reading.layout.table import Column, Table, matching
from rcbayes_core.reading.measures.roles import Measures, companion, named_columns
from rcbayes_core.reading.measures.units import context, in_persons
from rcbayes_core.reading.measures.values import Values, read_values
from rcbayes_core.reading.options import NONE, Dialogue, Options, positive
from rcbayes_core.types import Array

USUAL_CONFIDENCE = 90.0
ENOUGH_MOVES = 200
"""The observed moves that a weight rests on. A weight from n moves biases the rates down by about one part in n."""


@dataclass(frozen=True, eq=False)
class Survey:
    """Either a ``column`` of the given ``kind``, or the ``size`` of the whole sample."""

    kind: str
    """``margin``, ``sample`` or ``weight``."""
    column: Values | None = None
    size: float = 0
    errors_in_margin: float = 1

    def in_unit_of(self, flow: Column, table: Table, options: Options) -> Survey:
        """With the margins multiplied out as the counts in ``flow`` are."""
        if self.kind != "margin" or self.column is None:
            return self
        (scaled,) = in_persons(table, [replace(self.column, column=flow)], Dialogue(options))
        return replace(self, column=replace(self.column, numbers=scaled.numbers))


def find_survey(table: Table, whole: Table, measures: Measures, dialogue: Dialogue) -> Survey | None:
    """What the options, or else the table's own columns, say about precision."""
    options, flow, numeric = dialogue.options, measures.flows[0].column, table.numeric
    margin, size = options.margin, options.sample_size
    if margin not in (None, NONE) and size not in (None, NONE):
        raise InputError("Both a sample size and margins of error were given. Give one; margins are the better.")
    if margin is None and size is None:
        if table.is_own_format and (weights := matching(numeric, "weight")):
            return Survey("weight", read_values(weights[0], whole, dialogue))
        if len(measures.flows) == 1 and (found := _own_margin(flow, numeric)):
            margin = found.name
    names = [NONE, *(column.name for column in numeric if column is not flow)]
    dialogue.offer("margin", names, margin or NONE)
    dialogue.applied.add("sample_size")
    if margin not in (None, NONE):
        column = named_columns(table, "margin", margin, dialogue)[0]
        return Survey("margin", read_values(column, whole, dialogue), 0, _errors_in_margin(column.headings, dialogue))
    if size not in (None, NONE):
        if isinstance(size, str) and not re.fullmatch(r"[-\d.,]+", size):
            return Survey(
                "sample", read_values(named_columns(table, "sample_size", size, dialogue)[0], whole, dialogue)
            )
        return Survey("sample", size=positive(size, "sample size"))
    hints = [*context(table), *table.notes, *flow.headings]
    if not measures.per and (
        any(map(vocabulary.mentions_survey, hints)) or {"margin", "sample"} & {c.role for c in numeric}
    ):
        dialogue.say(
            "These seem to be survey estimates. Read as a full count they look far more precise than they are, and the "
            "bands will be too narrow. Give the sample size or the margins of error."
        )
    return None


def _own_margin(flow: Column, numeric: list[Column]) -> Column | None:
    """The margins that come right after the flow's column, or that share its heading."""
    margins = [column for column in numeric if column.role == "margin"]
    following = [after for before, after in pairwise(numeric) if before is flow and after in margins]
    return following[0] if following else companion(flow, margins) if len(margins) > 1 else None


def _errors_in_margin(headings: tuple[str, ...], dialogue: Dialogue) -> float:
    heading = vocabulary.fold(" ".join(headings))
    given = dialogue.options.confidence
    if given is None and not re.search("margin|moe|marge", heading) and vocabulary.role_of(*headings) == "margin":
        return 1.0
    stated = re.search(r"\b(80|90|95|99) (%|per)", heading)
    level = positive(given, "confidence") if given is not None else float(stated[1]) if stated else USUAL_CONFIDENCE
    level *= 100 if level < 1 else 1
    if not 50 <= level < 100:
        raise InputError(f"The confidence is {given}. Give the margins' level in per cent, such as 90 or 95.")
    dialogue.offer("confidence", dict.fromkeys(["90", "95", "99", f"{level:g}"]), f"{level:g}")
    if given is None:
        dialogue.say(f"The margins of error were taken to be at {level:g}% confidence. If not, set the confidence.")
    return NormalDist().inv_cdf(0.5 + level / 200)


def rate_weights(survey: Survey, given: Array, rates: Array, years: Array, dialogue: Dialogue) -> Array:
    """For rates without a population: one over the size of a simple random sample that is as precise.

    ``years`` is each age group's width, which its sample is about in proportion to.
    """
    if survey.column is None:
        raise InputError(
            "One sample size cannot be shared among the ages without a population. Add a column of population, "
            "or give a column of sample sizes or of margins of error."
        )
    if survey.kind == "sample":
        with np.errstate(divide="ignore"):
            weight = _filled(1 / given, survey)
    else:
        weight = _smooth_weights(survey, given * years, rates * years) / years
    dialogue.say(
        f"Going by column {survey.column.column.name}, the rates carry as much information as "
        f"{np.nansum(rates / weight):,.0f} observed moves. The fit gives the less precise ages less weight."
    )
    return weight


def _smooth_weights(survey: Survey, margins: Array, estimates: Array) -> Array:
    """Each age's variance over its estimate, both summed over enough of the nearest ages to hold `ENOUGH_MOVES`.

    An age's own ratio will not do. It is high where the sample caught people of large weight, and so is the estimate,
    so it would discount the high estimates. Ages with no estimate or no margin add nothing to the sums.
    """
    usable = (margins > 0) & (estimates > 0)
    if not usable.any():
        raise _no_values(survey)
    variances = np.where(usable, margins / survey.errors_in_margin, 0) ** 2
    estimates, rows = np.where(usable, estimates, 0), np.arange(len(usable))
    weight = np.full(len(rows), variances.sum() / estimates.sum())
    for reach in rows[::-1]:
        near = np.abs(rows - rows[:, None]) <= reach
        total, variance = near @ estimates, near @ variances
        enough = total**2 > ENOUGH_MOVES * variance
        weight[enough] = variance[enough] / total[enough]
    return weight


def _no_values(survey: Survey) -> InputError:
    name = survey.column.column.name if survey.column else "of sample sizes"
    return InputError(f"Column {name} has no value above zero beside the migrants. Choose another column, or none.")


def _filled(values: Array, survey: Survey) -> Array:
    """Where an age has no sample size, the middle value of the other ages."""
    usable = np.isfinite(values) & (values > 0)
    if not usable.any():
        raise _no_values(survey)
    return np.where(usable, values, np.median(values[usable]))


def weights(survey: Survey, given: Array, migrants: Array, population: Array, dialogue: Dialogue) -> Array:
    """A count that is ``weight`` times a Poisson count has variance ``weight * count``. No weight is below 1."""
    if survey.kind == "weight":
        return np.where(np.isnan(given), 1.0, given)
    people = migrants if np.isnan(population).all() else population
    with np.errstate(divide="ignore", invalid="ignore"):
        if survey.kind == "margin":
            weight = _smooth_weights(survey, given, migrants)
        elif survey.column:
            weight = _filled(people / given, survey)
        elif survey.size > np.nansum(people):
            raise InputError(
                f"The sample size, {survey.size:,.0f}, is more than the {np.nansum(people):,.0f} people in the table. "
                + (
                    "Without a population, give the number of migrants in the sample."
                    if people is migrants
                    else "Correct it."
                )
            )
        else:
            weight = np.full(len(people), np.nansum(people) / survey.size)
    weight = np.maximum(weight, 1.0)
    total, seen = np.nansum(migrants), np.nansum(migrants / weight)
    source = f"column {survey.column.column.name}" if survey.column else f"a sample of {survey.size:,.0f}"
    dialogue.say(
        f"Going by {source}, the {total:,.0f} migrants carry as much information as {seen:,.0f} observed moves. "
        f"Their sampling error is about {np.sqrt(total / seen):.1f} times a full count's, and the fit allows for it."
    )
    return weight
