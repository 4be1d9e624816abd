"""What cannot be right in a schedule's numbers, and what deserves a word."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from rcbayes_core.data.groups import make_a_whole
from rcbayes_core.errors import InputError
from rcbayes_core.reading.ages.groups import Group, name
from rcbayes_core.reading.cells.grid import as_text
from rcbayes_core.reading.layout.age_rows import AgeRows
from rcbayes_core.reading.measures.values import Values
from rcbayes_core.reading.options import Dialogue, listing
from rcbayes_core.types import Array

_ROUNDING = "Rounding can explain that."
_ODD_POPULATION = 5
"""The factor by which an age's population must differ from those on both sides. A college town's can differ by 3."""


class NetMigrationError(InputError):
    """The values are negative, so they belong to the net migration methods."""


class SwappedError(InputError):
    """The columns ``migrants`` and ``population`` seem to hold each other's values."""

    migrants = population = ""


def refuse_negative(values: Values, rows: Array, is_flow: bool) -> None:
    """A negative flow is most likely net migration."""
    for row in rows[values.numbers[rows] < 0][:1]:
        problem = f"{values.column.place(row)}: {as_text(values.column.cell(row))} is negative."
        if not is_flow:
            raise InputError(f"{problem} Correct it, or leave the cell empty.")
        raise NetMigrationError(
            f"{problem} If it is a slip, correct it. If this is net migration, no single curve can describe it: "
            "use the Net migration page, or the command rcbayes net."
        )


def compare_total(flow: Values, ages: AgeRows, is_quiet: bool, dialogue: Dialogue) -> bool:
    """Whether the table's own total agrees with the sum of its ages. Say so; if quiet, only past what rounding does."""
    total = float(np.nansum(flow.numbers[ages.rows]))
    stated = flow.numbers[ages.totals]
    stated = stated[~np.isnan(stated)]
    if not len(stated):
        return False
    unknown = float(np.nansum(flow.numbers[ages.unknown]))
    aside = unknown + float(np.nansum(flow.numbers[ages.others]))
    options = [(given, extra) for given in (*stated, stated.sum()) for extra in (0.0, unknown, aside)]
    given, extra = min(options, key=lambda option: abs(option[0] - total - option[1]))
    gap = given - total - extra
    start = f"In column {flow.column.name}, the ages add up to {_count(total)}"
    if extra:
        start += f" and {'those of unknown age' if extra == unknown else 'the rows set aside'} to {_count(extra)}"
    total_name = "the table's total" if given in stated else "the sum of the total rows"
    if abs(gap) < 1e-6 * max(given, 1):
        dialogue.say(*[f"{start}, which matches {total_name}."] * (not is_quiet))
        return True
    counts = flow.numbers[ages.rows]
    step = next((step for step in (1000, 100, 10, 5, 3) if not np.nansum(counts % step)), 1)
    own_step = next((own for own in (10_000, 1000, 100) if given % own == 0 and own < given / 50), 0)
    cause = (
        _ROUNDING if abs(gap) <= (step * (len(counts) + 1) + own_step) / 2 else "Check for missing or mistyped ages."
    )
    if np.isnan(counts).any() and gap > 0:
        cause = "The cells with no value can explain that."
    if not (is_quiet and cause == _ROUNDING):
        dialogue.say(f"{start}, but {total_name} is {_count(given)}, a difference of {_count(abs(gap))}. {cause}")
    return False


def remark_population(
    groups: Sequence[Group], population: Array, place_of: Callable[[int], str], dialogue: Dialogue
) -> None:
    """A digit too many or too few sets one age's population far from those on both sides."""
    per_year = population / np.array([high - low + 1 for low, high in groups])
    for place in range(len(groups) - 2):
        beside = per_year[[place - 1, place + 1] if place else [1, 2]]
        if not beside.min() >= 20:
            continue
        is_high = per_year[place] > _ODD_POPULATION * beside.max()
        if is_high or per_year[place] < beside.min() / _ODD_POPULATION:
            dialogue.say(
                f"{place_of(place)}: {_count(population[place])} is far {'above' if is_high else 'below'} the "
                "population at the ages beside it. Check it for a slip."
            )


def _count(value: float) -> str:
    return f"{round(value, 2):,.12g}"


def refuse_swapped(flow: Values, people: Values | None, migrants: Array, population: Array) -> None:
    """More migrants than people at most ages. ``people`` is None if the population comes from a second table."""
    both = (migrants > 0) & (population > 0)
    if both.any() and np.mean(migrants[both] > population[both]) > 0.5:
        first, second = flow.column.name, people.column.name if people else ""
        remedy = f"choose {second} as the migrants and {first} as the population" if people else "exchange the tables"
        other = f"column {second}" if people else "the second table"
        causes = [
            f"If they are swapped, {remedy}.",
            "If the population is in thousands, add (thousands) to its heading.",
        ]
        if (population[both] % 1).any() and not (migrants[both] % 1).any():
            causes.reverse()
        error = SwappedError(
            " ".join([f"At most ages there are more migrants (column {first}) than people ({other}).", *causes])
        )
        error.migrants, error.population = first, second
        raise error


def refuse_lost_thousands(values: Values, rows: Array) -> None:
    """A spreadsheet that is set to another language takes 1.204 for a fraction, and leaves 987 as it is."""
    numbers = values.numbers[rows]
    whole, broken = numbers[numbers % 1 == 0], np.flatnonzero(numbers % 1 > 0)
    if len(whole) < 2 or not len(broken) or not 300 <= whole.max() < 1000:
        return
    restored = np.round(1000 * numbers[broken], 6)
    if (
        restored.min() >= 1000
        and (restored % 1 == 0).all()
        and (restored % 500).any()
        and restored.min() < 4 * whole.max()
    ):
        row = rows[broken[np.argmin(restored)]]
        raise InputError(
            f"{values.column.place(row)}: {values.numbers[row]:g} stands among whole numbers in the hundreds. If it "
            f"should be {restored.min():.0f}, a spreadsheet took thousands marks for decimal marks: use the original "
            "file, or correct the cells. If it is right, set the decimal mark."
        )


def refuse_flat(flow: Values, ages: AgeRows, flows: Array, dialogue: Dialogue) -> None:
    """The same value at every age is a total or a code, more likely than a schedule."""
    seen = flows[~np.isnan(flows)]
    if len(seen) < 5 or np.ptp(seen):
        return
    problem = f"Column {flow.column.name} has the same value at every age, as a total or a code would."
    if len(np.unique(flow.column.at[ages.rows])) <= len(ages.rows) / 5:
        raise InputError(f"{problem} It is one cell for all ages. Choose a column that is split by age.")
    if dialogue.options.per is None:
        question = f"{problem} Choose another column; or, if it is right, say what the values are."
        raise dialogue.ask(question, "per", dialogue.menus["per", ""].choices)
    dialogue.say(problem)


def remark(groups: Sequence[Group], flows: Array, population: Array, are_rates: bool, dialogue: Dialogue) -> None:
    """Notices on patterns that often mean the table is not what it seems."""
    _remark_zeros(groups, flows, are_rates, dialogue)
    rates = flows if are_rates else flows / population
    if above := [name(group) for group, rate in zip(groups, rates, strict=True) if rate > 1]:
        dialogue.say(f"There is more than one move for each person at age {listing(above)}. Check those rows.")
    if len(groups) >= 10 and groups[0][0] <= 15 and groups[-1][0] >= 50 and (np.diff(flows) > 0).all():
        dialogue.say("The values rise at every age. If they are running totals, give each age's own value instead.")
    if not are_rates:
        _remark_spike(groups, flows, rates, dialogue)
        _remark_last_age(groups, flows if np.isnan(population).all() else population, dialogue)
    if groups[0][0] <= 1 and groups[-1][1] <= 22 and all(low == high for low, high in groups) and len(groups) >= 5:
        dialogue.say(
            f"The ages run only from {groups[0][0]} to {groups[-1][0]}. If those are codes for groups, write the ages "
            "instead."
        )


def remark_sum(rates: Array, dialogue: Dialogue, has_people: bool = False) -> None:
    """For rates that the table does not call shares."""
    if make_a_whole(rates):
        dialogue.say(
            f"The values add up to {np.nansum(rates):.0f}, so they "
            + (
                "may be shares of all the migrants, and not rates. If they are, put the word share in their heading."
                if has_people
                else "were taken as shares of all the migrants, not as rates. The curve gives only the shape."
            )
        )


def _remark_zeros(groups: Sequence[Group], flows: Array, are_rates: bool, dialogue: Dialogue) -> None:
    first = int(np.argmax(flows > 0))
    zeros = np.flatnonzero(flows[:first] == 0)
    after = np.nanmean(flows[first : first + 3])
    if len(zeros) and groups[first][0] <= 15 and (are_rates or after * len(zeros) >= 5):
        dialogue.suspect_zeros = ages = name((groups[0][0], groups[first - 1][1]))
        dialogue.say(
            f"Nobody moves at age {ages}, though many do just above it. If that is by design, as when a census asks "
            f"where people lived five years ago, those zeros will distort the curve: set the missing ages to {ages}."
        )


def _remark_spike(groups: Sequence[Group], migrants: Array, rates: Array, dialogue: Dialogue) -> None:
    """A code such as 9999, a footnote's digit or a lost decimal mark makes one age tower over all the others."""
    widths = np.array([high - low + 1 for low, high in groups])
    heights = np.nan_to_num(migrants / widths if np.isnan(rates).all() else rates)
    top = int(np.argmax(heights))
    if len(groups) >= 8 and migrants[top] >= 50 and heights[top] > 5 * np.sort(heights)[-2]:
        dialogue.say(
            f"Age {name(groups[top])} stands far above every other age. Check it for a slip, or for a code such as "
            "9999 that means missing."
        )


def _remark_last_age(groups: Sequence[Group], people: Array, dialogue: Dialogue) -> None:
    piled = len(groups) > 3 and people[-1] > max(2 * max(people[-3:-1]), 20)
    if piled and groups[-1][1] < math.inf and ("last_age", "") in dialogue.menus and not dialogue.options.last_age:
        dialogue.say(
            f"Age {name(groups[-1])} has far more people than the ages before it. If it stands for "
            f"{groups[-1][0]} and over, set the last age to open."
        )
