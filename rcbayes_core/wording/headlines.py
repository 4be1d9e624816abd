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
from rcbayes_core.fitting.bending import borrowed
from rcbayes_core.fitting.remarks import PROFILE_CAVEAT, Remark
from rcbayes_core.fitting.summary import interval
from rcbayes_core.model.turning_points import FIRST_LOW_AGE, RETIREMENT_AGES
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.text import decimals, estimate_and_interval, format_number, per_cent
from rcbayes_core.wording import sentences

F = TypeVar("F", bound=ScheduleFit)
Headline = tuple[str, str]
"""A claim, and the figures behind it."""

YOUNG_ADULTS = (15, 34)
_SOURCE = "Source: "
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
    titles["rate"] = "Moves a year for every 1,000 people" if schedule.interval else titles["rate"]
    period = period_in(schedule.name)
    return titles[measure_of(schedule)] + (f" ({period})" if period else "")


def turning_points(fit: ScheduleFit) -> dict[str, Mapping[Any, Any]]:
    """The row of `Fit.indices` for each turning point that exists in at least half of the draws."""
    rows = {row["name"]: row for row in fit.indices.to_dict("records")}
    names = ("peak_age", "low_age", "retirement_age")
    return {name: rows[name] for name in names if fit.converged and rows[name]["share"] >= 0.5}


def _ends(summary: Mapping[Any, Any], unit: float = 1) -> tuple[float, float, float]:
    return float(summary["median"]) * unit, float(summary["lower"]) * unit, float(summary["upper"]) * unit


def _figure(value: float, digits: int) -> str:
    return format_number(float(f"{value:.{digits + 1}g}"), digits) if np.isfinite(value) else "–"


def _amount(fit: ScheduleFit, summary: Mapping[Any, Any]) -> str:
    measure = measure_of(fit.schedule)
    ends, sign = _ends(summary, scale(fit.schedule)), "%" * (measure == "share")
    value, span = estimate_and_interval(*ends, lambda x, digits: _figure(x, digits) + sign, 2)
    return {
        "rate": f"{value} moves{' a year' * bool(fit.schedule.interval)} for every 1,000 people ({span})",
        "count": f"about {value} migrants ({span})",
        "share": f"{value} of the migrants ({span})",
    }[measure]


def _age(row: Mapping[Any, Any]) -> str:
    digits = int(row["upper"] - row["lower"] < 2)
    return "age {} ({})".format(*estimate_and_interval(*_ends(row), decimals, digits))


def doubt(name: str, share: float) -> str:
    """A clause for a turning point that only this ``share`` of the draws have; empty if it is all but sure.

    A doubt belongs in the claim, which a page may show without its figures.
    """
    if round(share, 2) >= _SURE:
        return ""
    if name == "retirement_age":
        return f", if it is a true peak and not just a shoulder ({share:.0%} likely)"
    return f", if there is such a point ({share:.0%} likely)"


def lent(fit: ScheduleFit, feature: str) -> str:
    """A sentence to follow a claim about the ``peak``, ``low`` or ``retirement``, if the data cannot show that."""
    return " This comes mostly from the standard." if fit.model.standard and feature in borrowed(fit.schedule) else ""


def _claims(fit: ScheduleFit, turns: Mapping[str, Mapping[Any, Any]]) -> dict[str, str]:
    """A point is the highest or the lowest only among the ages where it was sought, so its claim names those."""
    later = turns.get("retirement_age", {"median": RETIREMENT_AGES[0]})["median"]
    young, old = fit.predict([turns.get("peak_age", {"median": later})["median"], later])["median"]
    peak = "Migration in working life peaks" if young >= old else "Among young adults, migration peaks"
    first = fit.age_range[0]
    if "low_age" in turns and turns["low_age"]["median"] > FIRST_LOW_AGE:
        first = max(first, FIRST_LOW_AGE)
    return {"peak": peak, "low": f"From age {first} to the peak, migration is lowest"}


def findings(fit: ScheduleFit) -> list[Headline]:
    """Three or four, the peak first. A fit that did not converge has none."""
    if not fit.converged:
        return []
    turns, rows = turning_points(fit), {row["name"]: row for row in fit.indices.to_dict("records")}
    found = []
    for name, claim in _claims(fit, turns).items():
        if row := turns.get(f"{name}_age"):
            amount = _amount(fit, rows[f"{name}_rate"])
            claim = f"{claim} at {_age(row)}{doubt(name, row['share'])}.{lent(fit, name)}"
            found.append((claim, f"That age has {amount}."))
    found[1:1] = _young_adults(fit)
    found += _retirement(fit, turns.get("retirement_age"))
    if "peak_age" not in turns:
        found.insert(0, _extreme(fit, "highest"))
    if len(found) < 3 and fit.schedule.observed.sum() > 1:
        found.append(_extreme(fit, "lowest"))
    if len(found) < 3:
        grouping = grouping_of(fit.schedule).select(fit.schedule.observed)
        mean = interval(np.average(fit.rates.over(grouping), axis=1, weights=grouping.years))
        found.append((f"On average, a year of age has {_amount(fit, mean)}.", ""))
    return found


def _extreme(fit: ScheduleFit, which: str) -> Headline:
    rates = fit.group_rates(fit.schedule.labels) if fit.schedule.interval else fit.curve
    curve = rates[fit.schedule.observed]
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
        digits = int(share["upper"] - share["lower"] < 0.04)
        value, span = estimate_and_interval(*_ends(share), per_cent, digits)
        among = f" from age {schedule.age_from[0]:.0f}" if schedule.interval else ""
        claim = f"People {ages} make {value} of the moves{among} ({span})."
        yield claim, f"They are {people:.0%} of the people in the table." if has_people else ""
        return
    ratio = interval(own / weights[young].sum() / (others / weights[rest].sum()))
    value, span = estimate_and_interval(*_ends(ratio))
    yield f"The average rate of people {ages} is {value} times that of the other ages ({span}).", ""


def _retirement(fit: ScheduleFit, row: Mapping[Any, Any] | None) -> Iterator[Headline]:
    if row:
        caveat = f" {PROFILE_CAVEAT}" if gives_shares(fit.schedule) else ""
        amount = _amount(fit, fit.predict(row["median"]).iloc[0].to_dict())
        caveat += lent(fit, "retirement")
        claim = f"There is a later peak at {_age(row)}{doubt('retirement_age', row['share'])}.{caveat}"
        yield claim, f"That age has {amount}."
    elif fit.schedule.age_from[fit.schedule.observed][-1] >= RETIREMENT_AGES[1] and not lent(fit, "retirement"):
        yield (
            "The data show no clear peak around retirement.",
            "A small one at ages {} to {} could go unseen.".format(*RETIREMENT_AGES),
        )


def cautions(fit: ScheduleFit) -> list[str]:
    """Those that could change a decision. The fit's notices have the rest."""
    schedule, found = fit.schedule, fit.warnings[:_MOST_WARNINGS]
    if more := len(fit.warnings) - len(found):
        found.append(f"The appendix has {more} more of this kind.")
    found += [remark.text for remark in fit.remarks if remark.topic == "method"]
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
