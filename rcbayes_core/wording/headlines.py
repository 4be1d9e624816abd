"""What a fit says about migration, for a reader who has not met the model: its source, findings and cautions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from rcbayes_core.analysis.comparable import period_in
from rcbayes_core.data.ages import name_ages
from rcbayes_core.data.groups import gives_shares, grouping_of, measure_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples.schedules import EXAMPLES
from rcbayes_core.fitting.remarks import PROFILE_CAVEAT, Remark
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model.turning_points import RETIREMENT_AGES
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.text import format_number
from rcbayes_core.wording import sentences

F = TypeVar("F", bound=ScheduleFit)
Headline = tuple[str, str]
"""A claim, and the figures behind it."""

YOUNG_ADULTS = (15, 34)
_SOURCE = "Source: "
_ENDS = ("median", "lower", "upper")
_SURE = 0.95
_FEW_MOVES = 1000
_MOST_WARNINGS = 3


def retitled(fit: F, title: str = "", source: str = "") -> F:
    """The fit under another title, or with its source stated. A new title keeps the old name as the source."""
    remarks = tuple(remark for remark in fit.remarks if not remark.text.startswith(_SOURCE))
    stated = " ".join(source.split()) or origin(fit)
    schedule = replace(fit.schedule, name=title or fit.schedule.name)
    return replace(fit, schedule=schedule, remarks=(*remarks, Remark("data", _SOURCE + stated)) if stated else remarks)


def origin(fit: ScheduleFit) -> str:
    """The stated source, or an example's credit, or else the schedule's name, which the reader takes from its file."""
    stated = [remark.text.removeprefix(_SOURCE) for remark in fit.remarks if remark.text.startswith(_SOURCE)]
    examples = [example.description for example in EXAMPLES.values() if example.schedule == fit.schedule]
    return [*stated, *examples, " ".join(fit.schedule.name.split())][0]


def extent(schedule: Schedule) -> str:
    """How much data there is, as a phrase."""
    has_counts = schedule.kind != "rates" and measure_of(schedule) != "share"
    ages = sentences.describe_ages(schedule)
    return f"{np.nansum(schedule.migrants):,.0f} migrants, in {ages}" if has_counts else ages


def source(fit: ScheduleFit) -> str:
    """Where the data come from, and their `extent`."""
    return f"{(origin(fit) or 'not stated').rstrip('.')} ({extent(fit.schedule)})."


def scale(schedule: Schedule) -> float:
    """What turns the fitted values into the units of `axis_title`."""
    if (measure := measure_of(schedule)) == "share":
        return 100 if schedule.kind == "profile" else 100 / np.nansum(schedule.rate * grouping_of(schedule).years)
    return 1000 if measure == "rate" else float(np.nansum(schedule.migrants))


def axis_title(schedule: Schedule) -> str:
    """The units of the findings, with any period that was chosen from the table."""
    titles = {
        "rate": "Moves for every 1,000 people",
        "count": "Migrants at each year of age",
        "share": "Per cent of the migrants at each year of age",
    }
    period = period_in(schedule.name)
    return titles[measure_of(schedule)] + (f" ({period})" if period else "")


def turning_points(fit: ScheduleFit) -> dict[str, Mapping[Any, Any]]:
    """The row of `Fit.indices` for each turning point that exists in at least half of the draws."""
    rows = {row["name"]: row for row in fit.indices.to_dict("records")}
    names = ("peak_age", "low_age", "retirement_age")
    return {name: rows[name] for name in names if fit.converged and rows[name]["share"] >= 0.5}


def _figure(value: float) -> str:
    return format_number(float(f"{value:.3g}"), 2) if np.isfinite(value) else "–"


def _amount(fit: ScheduleFit, summary: Mapping[Any, Any]) -> str:
    mid, low, high = (_figure(float(summary[end]) * scale(fit.schedule)) for end in _ENDS)
    return {
        "rate": f"{mid} moves for every 1,000 people ({low} to {high})",
        "count": f"about {mid} migrants ({low} to {high})",
        "share": f"{mid}% of the migrants ({low}% to {high}%)",
    }[measure_of(fit.schedule)]


def _age(row: Mapping[Any, Any]) -> str:
    mid, low, high = (f"{row[end]:.{int(row['upper'] - row['lower'] < 2)}f}" for end in _ENDS)
    return f"age {mid} ({low} to {high})"


def _likely(row: Mapping[Any, Any]) -> str:
    """A doubt belongs in the claim, which a page may show without its figures."""
    return f", if there is such a point ({row['share']:.0%} likely)" if row["share"] < _SURE else ""


def findings(fit: ScheduleFit) -> list[Headline]:
    """Three or four, the peak first. A fit that did not converge has none."""
    if not fit.converged:
        return []
    turns, rows = turning_points(fit), {row["name"]: row for row in fit.indices.to_dict("records")}
    found = []
    for name, claim in (("peak", "Migration in working life peaks"), ("low", "Among the young, migration is lowest")):
        if row := turns.get(f"{name}_age"):
            amount = _amount(fit, rows[f"{name}_rate"])
            found.append((f"{claim} at {_age(row)}{_likely(row)}.", f"That age has {amount}."))
    found[1:1] = _young_adults(fit)
    found += _retirement(fit, turns.get("retirement_age"))
    if "peak_age" not in turns:
        found.insert(0, _extreme(fit, "highest"))
    if len(found) < 3:
        found.append(_extreme(fit, "lowest"))
    if len(found) < 3:
        grouping = grouping_of(fit.schedule).select(fit.schedule.observed)
        mean = interval(np.average(fit.rates.over(grouping), axis=1, weights=grouping.years))
        found.append((f"On average, a year of age has {_amount(fit, mean)}.", ""))
    return found


def _extreme(fit: ScheduleFit, which: str) -> Headline:
    curve = fit.curve[fit.schedule.observed]
    place = int(curve["median"].idxmax() if which == "highest" else curve["median"].idxmin())
    ages = name_ages(fit.schedule.age_from[[place]], fit.schedule.age_to[[place]])
    return f"The {which} estimate is at {ages}.", f"A year of age there has {_amount(fit, curve.loc[place].to_dict())}."


def _young_adults(fit: ScheduleFit) -> Iterator[Headline]:
    schedule, grouping = fit.schedule, grouping_of(fit.schedule)
    young = schedule.observed & (schedule.age_from >= YOUNG_ADULTS[0]) & (schedule.age_to <= YOUNG_ADULTS[1])
    rest = schedule.observed & ~young
    if not (young.any() and rest.any()):
        return
    ages = name_ages(schedule.age_from[young], schedule.age_to[young]).replace("ages", "aged").replace("age ", "aged ")
    has_people = not np.isnan(schedule.population[schedule.observed]).any()
    weights = schedule.population if has_people else grouping.years
    own, others = (fit.rates.over(grouping)[:, rows] @ weights[rows] for rows in (young, rest))
    if has_people or measure_of(schedule) != "rate":
        share, people = interval(own / (own + others)), weights[young].sum() / weights[schedule.observed].sum()
        mid, low, high = (f"{share[end]:.{int(share['upper'] - share['lower'] < 0.04)}%}" for end in _ENDS)
        claim = f"People {ages} make {mid} of the moves ({low} to {high})."
        yield claim, f"They are {people:.0%} of the people in the table." if has_people else ""
        return
    ratio = interval(own / weights[young].sum() / (others / weights[rest].sum()))
    mid, low, high = (format_number(float(value)) for value in ratio.values())
    yield f"The average rate of people {ages} is {mid} times that of the other ages ({low} to {high}).", ""


def _retirement(fit: ScheduleFit, row: Mapping[Any, Any] | None) -> Iterator[Headline]:
    if row:
        caveat = f" {PROFILE_CAVEAT}" if gives_shares(fit.schedule) else ""
        amount = _amount(fit, fit.predict(row["median"]).iloc[0].to_dict())
        chance = f"a chance of {row['share']:.0%} that there is " if row["share"] < _SURE else ""
        yield f"There is {chance}a later peak at {_age(row)}.{caveat}", f"That age has {amount}."
    elif fit.schedule.age_from[fit.schedule.observed][-1] >= RETIREMENT_AGES[1]:
        yield (
            "The data show no clear peak around retirement.",
            "A small one at ages {} to {} could go unseen.".format(*RETIREMENT_AGES),
        )


def cautions(fit: ScheduleFit) -> list[str]:
    """Those that could change a decision. The fit's notices have the rest."""
    schedule, found = fit.schedule, fit.warnings[:_MOST_WARNINGS]
    if more := len(fit.warnings) - len(found):
        found.append(f"The appendix has {more} more of this kind.")
    if measure_of(schedule) != "rate":
        found.append(
            "The table has no population, so these figures are not rates. An age may have many migrants only because "
            "it has many people."
        )
    elif schedule.kind == "counts" and (schedule.weight[schedule.observed] != 1).any():
        found.append("The counts are estimates from a survey, and the ranges allow for its size.")
    if measure_of(schedule) != "share" and 0 < (moves := np.nansum(schedule.migrants / schedule.weight)) < _FEW_MOVES:
        found.append(f"The findings rest on only about {moves:,.0f} recorded moves, so the ranges are wide.")
    if len(missing := (yearly := fit.predict())["age"][yearly["estimated"]].to_numpy(float)):
        found.append(f"There are no data for {name_ages(missing, missing)}. The values there come from the other ages.")
    if (schedule.age_to > schedule.age_from).any():
        found.append("The data are in age groups, so the figures for single years of age are the model's estimates.")
    if fit.pooled:
        found.append("This was fitted together with other groups, and borrows some of its age pattern from them.")
    found.append("The ranges allow for chance, but not for moves that the source missed or for change since then.")
    return found
