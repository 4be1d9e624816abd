"""From a column of labels to age groups: what plain numbers mean, and which groups to keep where they overlap."""

import math
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise, takewhile

from rcbayes_core.data.schedule import MAX_AGE, age_label
from rcbayes_core.reading.cells.age_labels import Age, age_spans, ages_in_date, parse_age
from rcbayes_core.reading.cells.grid import as_text
from rcbayes_core.reading.cells.numbers import Cell
from rcbayes_core.reading.options import Dialogue, listing
from rcbayes_core.reading.vocabulary import fold, row_meaning

Group = tuple[int, float]
"""The first and the last age. The last is infinite for an open group."""

_OPEN_FROM = 65


def name(group: Group) -> str:
    """As people write it."""
    return age_label(group[0], math.nan if group[1] == math.inf else group[1])


def resolve(
    labels: Sequence[Cell], bounds: Mapping[Cell, Cell], among_single_ages: bool, dialogue: Dialogue
) -> dict[Cell, Group]:
    """The group of each label that is an age. ``bounds`` has each label's end or width, if a column gives those."""
    ages = {label: age for label in labels if (age := parse_age(label))}
    if not any(age.form == "range" for age in ages.values()):  # -4 is a group only among groups
        ages = {label: age for label, age in ages.items() if not as_text(label).startswith("-")}
    _add_dates(labels, ages, dialogue)
    plain = {label: age.low for label, age in ages.items() if age.form == "number"}
    groups = _written({label: age for label, age in ages.items() if age.form != "number"}, plain, dialogue)
    if plain and bounds and all(start % 1 == 0 for start in plain.values()):
        groups |= _from_bounds(plain, bounds, dialogue)
    elif plain:
        is_sparse = among_single_ages and sum(age % 5 == 0 for age in plain.values()) < max(0.75 * len(plain), 4)
        groups |= _from_numbers(plain, groups, "single" * is_sparse, dialogue)
    if groups:
        _add_outer(labels, groups, dialogue)
    return groups


def _add_dates(labels: Sequence[Cell], ages: dict[Cell, Age], dialogue: Dialogue) -> None:
    ranges = [age for age in ages.values() if age.form == "range"]
    restored = []
    for label in labels:
        if label not in ages and ranges and (options := ages_in_date(label)):
            free = [age for age in options if not any(_shares_years(age, other) for other in ranges)]
            if free or options[0].low in (5, 10):
                ages[label] = age = (free or options)[0]
                restored.append(f"{as_text(label)} as {age.low:g}-{age.high:g}")
    if restored:
        dialogue.say(f"A spreadsheet seems to have turned some ages into dates. They were read: {listing(restored)}.")


def _shares_years(one: Age, other: Age) -> bool:
    return one.low < (other.high or 0) and other.low < (one.high or 0)


def _written(ages: Mapping[Cell, Age], plain: Mapping[Cell, float], dialogue: Dialogue) -> dict[Cell, Group]:
    starts = {age.low for age in ages.values()} | set(plain.values())
    ranges = [age for age in ages.values() if age.form == "range" and age.high != age.low]
    firsts = {age.low for age in ages.values()}
    touching = sum(age.high in firsts for age in ranges)
    half_open = touching > max(1, len(ranges) / 2) and touching > sum((age.high or 0) + 1 in firsts for age in ranges)
    if half_open:
        dialogue.say("Each age group ends where the next begins, so a group such as 5-10 was read as ages 5 to 9.")
    groups: dict[Cell, Group] = {}
    for label, age in ages.items():
        high = math.inf if age.high is None else age.high
        runs_on = high in starts and high + 1 not in starts
        shortened = (age.form == "up to" and runs_on) or (half_open and age in ranges and (runs_on or high % 5 == 0))
        groups[label] = (int(age.low), high - (shortened and high > age.low))
    ends = {high for _, high in groups.values()} | set(plain.values())
    for label, age in ages.items():
        ends_a_group = age.low in ends or (age.low - 4 in plain.values() and age.low - 1 not in ends)  # 80, then >84
        if age.form == "above" and ends_a_group:
            groups[label] = (int(age.low) + 1, math.inf)
    return groups


def _from_bounds(plain: Mapping[Cell, float], bounds: Mapping[Cell, Cell], dialogue: Dialogue) -> dict[Cell, Group]:
    texts = {label: as_text(bounds[label]) for label in plain}
    given = {label: float(text) for label, text in texts.items() if re.fullmatch(r"[0-9]+(\.0*)?", text)}
    starts = set(plain.values())
    are_ends = all(value >= plain[label] for label, value in given.items() if plain[label] < max(starts))
    touching = sum(value in starts and value > plain[label] for label, value in given.items())
    exclusive = are_ends and touching > len(given) / 2
    if exclusive:
        dialogue.say("Each age group ends where the next begins, so a group from 5 to 10 was read as ages 5 to 9.")
    groups: dict[Cell, Group] = {}
    for label, start in plain.items():
        end = given[label] - exclusive + (0 if are_ends else start - 1) if label in given else math.nan
        if start <= end <= MAX_AGE:
            groups[label] = (int(start), end)
        elif start == max(starts):
            groups[label] = (int(start), math.inf)
    return groups


def _style(numbers: list[float], written: Mapping[Cell, Group]) -> str:
    steps = [after - before for before, after in pairwise(numbers)]
    if any(number % 1 for number in numbers):
        return "midpoint" if sum(number % 1 == 0.5 for number in numbers) > len(numbers) / 2 else "single"
    if len(numbers) < 3:
        return "lower" if steps and steps[0] >= 4 and not written else "single"
    if steps.count(1) > len(steps) / 2 and steps[-3:] != [5, 5, 5]:
        return "single"
    remainder, count = Counter(number % 5 for number in numbers).most_common(1)[0]
    if count > 0.75 * len(numbers) and remainder in (2, 4):
        return "midpoint" if remainder == 2 else "upper"
    return "lower"


def _from_numbers(
    plain: Mapping[Cell, float], written: Mapping[Cell, Group], style: str, dialogue: Dialogue
) -> dict[Cell, Group]:
    numbers = sorted(set(plain.values()))
    style = dialogue.settle("age_style", style or _style(numbers, written))
    if style != "midpoint":
        numbers = [number for number in numbers if number % 1 == 0]
    if not numbers:
        return {}
    steps = [after - before for before, after in pairwise(numbers)]
    usual = Counter(steps).most_common(1)[0][0] if steps else 1
    groups: dict[float, Group]
    if style == "single":
        groups = {number: (int(number), number) for number in numbers}
    elif style == "lower":
        groups = _lower_bounds(numbers, usual, written, dialogue)
    elif style == "upper":
        first = max(numbers[0] - usual, -1)
        groups = {high: (int(low) + 1, high) for low, high in pairwise([first, *numbers])}
    else:
        groups = _midpoints(numbers, usual)
    last = max(groups, default=-1)
    if groups and not any(low > last or high == math.inf for low, high in written.values()):
        guess = "open" if style == "lower" and last >= _OPEN_FROM else "closed"
        if dialogue.settle("last_age", guess) == "open":
            groups[last] = (groups[last][0], math.inf)
    if style != "single" and groups:
        meaning = {"lower": "first ages", "upper": "last ages", "midpoint": "midpoints"}[style]
        names = [name(group) for group in groups.values()]
        shown = ", ".join(names if len(names) <= 5 else [*names[:3], "…", *names[-2:]])
        dialogue.say(f"The ages were read as the {meaning} of groups: {shown}.")
    return {label: groups[number] for label, number in plain.items() if number in groups}


def _lower_bounds(
    numbers: list[float], usual: float, written: Mapping[Cell, Group], dialogue: Dialogue
) -> dict[float, Group]:
    starts = sorted({*numbers, *(low for low, _ in written.values())})
    widths = [after - before for before, after in pairwise(starts)]
    widths.append(widths[-1] if widths else usual)
    groups: dict[float, Group] = {}
    for place, (start, width) in enumerate(zip(starts, widths, strict=True)):
        around = widths[max(place - 1, 0) : place] + widths[place + 1 : place + 2]
        lone = width == 2 * usual and around == [usual, usual] and widths.count(width) <= len(widths) / 6
        if lone and start in numbers and not dialogue.options.age_style:
            dialogue.say(
                f"Age {start + usual:g} is absent, and was taken as a missing group. If the group from age {start:g} "
                f"is {width:g} years wide, set the age style to lower."
            )
            width = usual
        if start in numbers:
            groups[start] = (int(start), min(start + width - 1, MAX_AGE))
    return groups


def _midpoints(numbers: list[float], usual: float) -> dict[float, Group]:
    """Either 2.5 or 2 can stand for ages 0 to 4."""
    shift = 0.5 if all(number % 1 == 0 for number in numbers) and usual % 2 else 0
    groups: dict[float, Group] = {}
    edge = 0.0 if numbers[0] + shift <= usual / 2 else numbers[0] + shift - usual / 2
    for number in numbers:
        middle = number + shift
        if (middle - usual / 2 - edge) % usual == 0 and middle - usual / 2 > edge:
            edge = middle - usual / 2
        if edge % 1 == 0 and (2 * middle) % 1 == 0 and edge < middle and 2 * middle - edge - 1 <= MAX_AGE:
            groups[number] = (int(edge), 2 * middle - edge - 1)
            edge = 2 * middle - edge
    return groups


def _add_outer(labels: Sequence[Cell], groups: dict[Cell, Group], dialogue: Dialogue) -> None:
    """In any language, a label whose one number is where the other ages stop, or start, is the group beyond them."""
    first, last = min(low for low, _ in groups.values()), max(high for _, high in groups.values())
    leading = list(takewhile(lambda label: label not in groups, labels))[-1:]
    for label in labels:
        if label in groups or not isinstance(label, str) or len(label) > 60:
            continue
        if row_meaning(label) and not _names_open_group(label):
            continue
        numbers = [int(number) for number in re.findall("[0-9]+", label)]
        if last < MAX_AGE and (numbers == [last + 1] or re.fullmatch("y open|open( ended)?( .*)?", fold(label))):
            groups[label], last = (int(last) + 1, math.inf), math.inf
        elif numbers == [first] and first > 0 and label in leading and not re.search("over|more|older", fold(label)):
            groups[label], first = (0, first - 1), 0
        else:
            continue
        dialogue.say(f"The age {label!r} was read as {name(groups[label])}.")


def _names_open_group(label: str) -> bool:
    """As ``85+ and unknown`` and ``All 85 and over`` do."""
    ages = [parse_age(label[start:end]) for start, end in age_spans(label)[:1]]
    return any(age and age.high is None for age in ages) and row_meaning(label) != "statistic"


def finest(groups: Mapping[Group, bool]) -> list[Group]:
    """Groups that do not overlap: as many as possible with data (True), then as many years, then as many groups."""
    ordered = sorted(groups, key=lambda group: (group[1], -group[0]))
    ends = [high for _, high in ordered]
    best: list[tuple[tuple[int, float, int], list[Group]]] = [((0, 0, 0), [])]
    for low, high in ordered:
        (observed, years, count), chosen = best[bisect_left(ends, low)]
        score = (observed + groups[low, high], years + min(high, MAX_AGE) - low + 1, count + 1)
        best.append((score, [*chosen, (low, high)]) if score > best[-1][0] else best[-1])
    return best[-1][1]
