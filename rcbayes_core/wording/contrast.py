"""Two fits compared, in sentences and in tables to read. All of it is plain text, with the users' names in it.

A name may be singular or plural, so none is the subject of a verb by itself.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rcbayes_core.analysis.comparable import may_differ_in_length
from rcbayes_core.analysis.contrast import Contrast
from rcbayes_core.data.ages import age_labels, name_ages
from rcbayes_core.fitting.bending import borrowed
from rcbayes_core.model.indices import INDICES
from rcbayes_core.summaries.pairing import pooled_together
from rcbayes_core.text import decimals, estimate_and_interval, format_interval, format_number, join_words, years_before
from rcbayes_core.types import Array
from rcbayes_core.wording.finding import Finding
from rcbayes_core.wording.tables import share_of_draws

NOUNS = {"rate": "rate", "count": "number of migrants", "share": "share of the migrants"}
CLEARLY = (
    "“Clearly” allows for looking at every age: the ranges for the level, the ratios and the shapes all hold together "
    "with 95% probability. No clear difference is not proof that the two are the same."
)
_BY_AGE = {"rate": "Rate per person", "count": "Migrants per year of age", "share": "Share of migrants per year of age"}
_BY_GROUP = {"rate": "Rate per person", "count": "Migrants", "share": "Share of migrants"}
_RELATIVE = {"rate": "Relative to each one's overall rate", "count": "As a share of each one's migrants"}


def title(pair: Contrast) -> str:
    """What is compared."""
    return "{} and {}".format(*pair.names)


def with_period(pair: Contrast, text: str) -> str:
    """``text``, then the period in brackets if both fits have one. Otherwise any period is in its fit's name."""
    return f"{text} ({join_words(list(dict.fromkeys(pair.periods)))})" if all(pair.periods) else text


def _dated(pair: Contrast, clause: str) -> str:
    """Periods that differ are in the names already."""
    return with_period(pair, clause) if pair.periods[0] == pair.periods[1] else clause


def unit(pair: Contrast, by_group: bool = False) -> str:
    """What the values measure, for each year of age as in a chart, or ``by_group`` as in a table."""
    return with_period(pair, (_BY_GROUP if by_group else _BY_AGE)[pair.measure])


def ages(pair: Contrast, chosen: Array | slice = slice(None)) -> str:
    """Some of the age groups as a phrase; by default all."""
    return name_ages(pair.groups.age_from[chosen], pair.groups.age_to[chosen])


def judge(pair: Contrast) -> Finding:
    """The answer, and then the level, the ages and the shape."""
    if not pair.converged:
        failed = [name for name, fit in zip(pair.names, pair.fits, strict=True) if not fit.converged]
        reason = f"The fit of {' and that of '.join(failed)} did not converge, so do not rely on these numbers."
        return Finding("bad", "NOT CONVERGED: nothing can be concluded.", (reason,))
    answer, details = (_answer(pair), _details(pair)) if pair.differs else (_no_difference(pair), _unseen(pair))
    return Finding("caution" if doubts(pair) else "good", answer, tuple(details))


def _no_difference(pair: Contrast) -> str:
    return _dated(pair, f"{title(pair)} show no clear difference in the {NOUNS[pair.measure]} at any age") + "."


def _unseen(pair: Contrast) -> Iterator[str]:
    if pair.measure != "share":
        yield _level_range(pair)
    table = pair.table
    margin = np.median(np.sqrt(table["ratio_upper"] / table["ratio_lower"]))
    size = f"{margin - 1:.0%}" if margin < 2 else f"{margin:.1f}-fold"
    where = "one age" if (pair.groups.age_to == pair.groups.age_from).mean() > 0.5 else "one age group"
    yield f"A difference of about {size} in {where} could go unseen in these data."


def _answer(pair: Contrast) -> str:
    has_shape = pair.sides("shape").any()
    if pair.level_side:
        pattern = "Their age patterns differ too." if has_shape else "Their age patterns do not clearly differ."
        return f"{_level(pair)} {pattern}"
    if pair.measure == "share":
        return _dated(pair, f"{title(pair)} differ in each age's share of the migrants") + "."
    how = "in their age pattern" if has_shape else "at some ages"
    return _dated(pair, f"{title(pair)} differ {how}, but not clearly in the overall {NOUNS[pair.measure]}") + "."


def _level(pair: Contrast) -> str:
    """Told from the higher of the two, so that it reads the same in either order."""
    high, low = pair.names[:: pair.level_side]
    middle, *ends = (pair.level[name] ** pair.level_side for name in ("ratio", "ratio_lower", "ratio_upper"))
    if middle >= 2:
        least, most = map(format_number, sorted(ends))
        amount, span = f"{format_number(middle)} times as high for {high} as", f"{least} and {most} times"
    else:
        amount, span = f"{_per_cent(middle)} higher for {high} than", " and ".join(map(_per_cent, sorted(ends)))
    subject = "The number of migrants" if pair.measure == "count" else "The overall migration rate"
    return f"{_dated(pair, f'{subject} is {amount} for {low}')}; the true gap is probably between {span}."


def _per_cent(ratio: float) -> str:
    return f"{abs(ratio - 1):.{int(abs(ratio - 1) < 0.02)}%}"


def _level_range(pair: Contrast) -> str:
    ends = (pair.level["ratio_lower"], pair.level["ratio_upper"])
    least, most = (f"{_per_cent(end)} {'lower' if end < 1 else 'higher'}" for end in ends)
    first, second = pair.names
    noun = NOUNS[pair.measure]
    return f"The overall {noun} for {first} is probably between {least} and {most} than for {second}."


def _details(pair: Contrast) -> Iterator[str]:
    if not pair.level_side and pair.measure != "share":
        yield _level_range(pair)
    sides = pair.sides("ratio")
    if not sides.any():
        yield f"At no single age is the difference in the {NOUNS[pair.measure]} clear by itself."
    for name, side in zip(pair.names, (1, -1), strict=True):
        if (sides == side).any():
            where = f"every age compared ({ages(pair).split(' ', 1)[1]})" if (sides == side).all() else None
            yield f"The {NOUNS[pair.measure]} is clearly higher for {name} at {where or ages(pair, sides == side)}."
    shapes = pair.sides("shape")
    if not shapes.any():
        return
    if pair.measure != "share" and (pair.level_side or not sides.any()):
        leaning = [
            f"for {name} at {ages(pair, shapes == side)}"
            for name, side in zip(pair.names, (1, -1), strict=True)
            if (shapes == side).any()
        ]
        yield f"{_RELATIVE[pair.measure]}, it is higher {', and '.join(leaning)}."
    peak = pair.indices.set_index("name").loc["peak_age"]
    if peak["share"] >= 0.95 and peak["difference_lower"] * peak["difference_upper"] > 0:
        least, most = sorted(abs(peak[f"difference_{end}"]) for end in ("lower", "upper"))
        yield (
            f"The peak comes {abs(peak['difference']):.1f} years {'later' if peak['difference'] > 0 else 'earlier'} "
            f"for {pair.names[0]}: at age {peak['first']:.1f}, against {peak['second']:.1f} "
            f"(95% interval {format_interval(least, most, decimals, 1)} years)."
        )


def doubts(pair: Contrast) -> list[str]:
    """What could make the answer wrong."""
    return list(_doubts(pair))


def _doubts(pair: Contrast) -> Iterator[str]:
    if pair.first.schedule == pair.second.schedule:
        yield "Both are fits of the same data. The ranges treat them as separate samples, so they are too wide."
    elif pair.measure == "rate" and np.array_equal(pair.first.schedule.population, pair.second.schedule.population):
        yield from _shared_population(pair)
    yield from _questions(pair)
    for name, fit in zip(pair.names, pair.fits, strict=True):
        if (standard := fit.model.standard) and borrowed(fit.schedule):
            yield f"{name} takes the shape within its age groups from the standard “{standard.name}”."
    if may_differ_in_length(pair.periods) and not all(fit.schedule.interval for fit in pair.fits):
        yield (
            "The periods “{}” and “{}” may differ in length. The comparison holds only if both tables count moves over "
            "the same length of time, such as yearly means.".format(*pair.periods)
        )
    for name, fit in zip(pair.names, pair.fits, strict=True):
        yield from (f"{name}: {warning}" for warning in fit.warnings)
    if (pair.first.departures is None) != (pair.second.departures is None):
        yield "Only one fit may depart from the Rogers-Castro curve, which alone can make them differ. Fit both alike."


def _questions(pair: Contrast) -> Iterator[str]:
    """A census question misses more moves the further it looks back, unless a total of moves corrects it."""
    first, second = (None if fit.schedule.total_moves else fit.schedule.interval for fit in pair.fits)
    for name, own, other in zip(pair.names, (first, second), (second, first), strict=True):
        if (own or 0) > (other or 0) and pair.measure != "share":
            yield (
                f"{name} is from a question on where people lived {years_before(own or 0)}, which misses returns and "
                "repeated moves. That alone lowers its level, so compare the shapes, or give it a total of moves."
            )


def _shared_population(pair: Contrast) -> Iterator[str]:
    """A population that is the same at every age is a model's, and two groups may well share it."""
    if np.ptp(pair.first.schedule.population) > 0:
        yield (
            "Both rates are over the same population. That suits arrivals and departures, but two sexes, areas or "
            "periods each need their own."
        )


def cautions(pair: Contrast) -> list[str]:
    """What calls for care, and then what the comparison is and is not."""
    found, are_annual = doubts(pair), [fit.schedule.interval for fit in pair.fits]
    if pair.measure != "rate":
        what = "counts" if pair.measure == "count" else "shares"
        found.append(f"These are {what}, not rates: a group may have more migrants only because it has more people.")
    if pair.measure != "share" and not pair.subject and not all(pair.periods) and not all(are_annual):
        found.append("The comparison assumes that both tables count moves over the same length of time.")
    span = pair.groups.grouping.ages[[0, -1]].tolist()
    if any(list(fit.age_range) != span for fit in pair.fits):
        found.append(f"Only {ages(pair)} are compared, where both tables have data.")
    if pooled_together(*pair.fits):
        found.append("These two were pooled, which draws their shapes together.")
    return found


def _ranges(table: pd.DataFrame, stem: str, signed: bool = False) -> list[str]:
    """Indices in years take one decimal, and all else three figures."""

    def text(row: Array, name: str) -> str:
        style, digits = (
            (decimals, 1) if name in INDICES and INDICES[name].unit in ("age", "years") else (format_number, 3)
        )
        shown = estimate_and_interval(
            row[0], row[1], row[2], lambda x, n: "+" * bool(signed and x > 0) + style(x, n), digits
        )
        return "{} ({})".format(*shown)

    rows = zip(
        table[[stem + end for end in ("", "_lower", "_upper")]].to_numpy(),
        table.get("name", [""] * len(table)),
        strict=True,
    )
    return ["–" if np.isnan(row[0]) else text(row, name) for row, name in rows]


def _headed(columns: list[tuple[str, object]]) -> pd.DataFrame:
    """A name may be any text, such as another column's heading, so the headings are set afterwards."""
    table = pd.DataFrame({place: cells for place, (_, cells) in enumerate(columns)})
    headings = [heading for heading, _ in columns]
    return table.set_axis([text + " " * headings[:place].count(text) for place, text in enumerate(headings)], axis=1)


def index_table(pair: Contrast) -> pd.DataFrame:
    """The indices that either fit has, and their differences."""
    found = pair.indices
    found = found[found["first"].notna() | found["second"].notna()]
    per = {"rate": "per person", "count": "per year of age", "share": "of migrants, per year of age"}[pair.measure]
    scaled = [name for name, index in INDICES.items() if index.unit == "rate" and name != "gmr"]
    labels = [
        with_period(pair, f"{row.label}, {per}") if row.name in scaled else row.label for row in found.itertuples()
    ]
    gaps = [
        " ".join(filter(None, [gap, share_of_draws(share) if share else ""]))
        for gap, share in zip(_ranges(found, "difference", signed=True), found["share"], strict=True)
    ]
    own = [(name, _ranges(found, stem)) for name, stem in zip(pair.names, ("first", "second"), strict=True)]
    return _headed([("Index", labels), *own, ("Difference", gaps)])


def age_table(pair: Contrast) -> pd.DataFrame:
    """Each age group's values, with their difference and ratio."""
    table, what = pair.table, _BY_GROUP[pair.measure].lower()
    own = [
        (f"{name}, {what}", table[stem].map(format_number))
        for name, stem in zip(pair.names, ("first", "second"), strict=True)
    ]
    higher = np.select([pair.sides("ratio") > 0, pair.sides("ratio") < 0], list(pair.names), "")
    columns = [
        ("Age", age_labels(table)),
        *own,
        (f"Difference, {what}", _ranges(table, "difference", signed=True)),
        ("Ratio", _ranges(table, "ratio")),
        ("Clearly higher", np.where(table["estimated"], "(no data)", higher if pair.converged else "(not converged)")),
    ]
    return _headed(columns)


def methods(pair: Contrast) -> str:
    """A paragraph that could stand in a paper."""
    pairing = "came from one pooled model, and their draws were kept in pairs"
    pairing = pairing if pooled_together(*pair.fits) else "were taken to be independent"
    scale = {
        "rate": "The level is the sum of the single-year rates, which no population's age structure affects",
        "count": "Each fitted age profile was multiplied by its table's total. The level is the sum of those counts",
        "share": "Each was divided by its sum, so they have no level to compare",
    }[pair.measure]
    return (
        f"The two fits {pairing}. They were compared on every posterior draw, in {len(pair.groups)} age groups over "
        f"{ages(pair)}. {scale}. The shape is each group's value over the level. The bands are directional quantile "
        "envelopes (Myllymäki et al. 2017, doi:10.1111/rssb.12172). Those of the ratio and the shape, with the range "
        "of the level, hold together in 95% of the draws. Each fit's own band and each index has an ordinary 95% "
        "interval, which holds for that age or index alone."
    )
