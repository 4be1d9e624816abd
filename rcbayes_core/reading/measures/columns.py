"""Which columns hold the measures that a view wants: by the user's word, by their names, or by their meaning."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.numbers import suffix
from rcbayes_core.reading.layout.lengthening import VALUE
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.measures.roles import named_columns
from rcbayes_core.reading.measures.units import UNITS, context
from rcbayes_core.reading.measures.values import read_values
from rcbayes_core.reading.options import COUNT, NONE, Dialogue, shorten
from rcbayes_core.reading.views import MEASURES, View
from rcbayes_core.reading.vocabulary import end_of_move, fold, rate_unit, role_of

NET_RATES = "Net rates"
Found = dict[str, list[Column]]
"""Each measure's column, or the columns that are added to make it."""

_NUMBERS = re.compile(r"numbers?|no|counts?|persons|absolut\w*|anzahl|nombre|numero|antal")
_CELLS_READ = 200
_ROLES = {"net_migrants": "net", "population": "population", "migrants": "migrants"}


def find_measures(
    table: Table, view: View, names: Sequence[str], named: Mapping[str, object], dialogue: Dialogue
) -> Found:
    """Those of the ``names`` that the table has. A panel may get a ``rate`` too, in place of one of them."""
    wanted = [name for name in names if named.get(name) != NONE]
    given = [name for name in (*wanted, *["rate"] * view.is_panel) if named.get(name, NONE) != NONE]
    found = {name: named_columns(table, name, named[name], dialogue) for name in given}
    if view.is_panel and "population" in found and is_rate(found["population"][0]):
        found["rate"] = found.pop("population")
        wanted.remove("population")
    means = partial(_means, view=view)
    for is_fit in (_is_spelled, _is_named, means):
        for name in (name for name in wanted if name not in found):
            likely = [column for column in _free(table, found) if is_fit(column, name)]
            if name == "migrants" and is_fit is means:  # arrivals and departures are migrants too
                likely = [each for each in likely if not any(is_headed_as(each.name, x) for x in wanted if x != name)]
            if len(likely) > 1:
                raise ask_column(table, name, likely, dialogue)
            if likely:
                found[name] = likely
                dialogue.say(*[f"Column {likely[0].name} was read as the {_worded(name)}."] * (is_fit is means))
    _find_unnamed(table, view, wanted, found, dialogue)
    if view.is_panel:
        _complete_panel(table, found, NONE not in (named.get("population"), named.get("rate")), dialogue)
    if view.rate_headings and "rate" in found:
        _settle_events(table, view, found, dialogue)
    if "net_migrants" in names:
        _settle_net_unit(table, view, found, dialogue)
    for name in dict.fromkeys([*names, *found]):
        chosen = [column.name for column in found.get(name, ())]
        choices = dict.fromkeys([*(column.name for column in table.values), *chosen, NONE])
        dialogue.offer(name, choices, chosen or named.get(name), title=NET_RATES * (name not in names))
    return {name: found[name] for name in (*names, "rate") if name in found}


def _free(table: Table, found: Found) -> list[Column]:
    return [column for column in table.values if not any(column in columns for columns in found.values())]


def _worded(name: str) -> str:
    return name.replace("_", " ")


def _is_spelled(column: Column, name: str) -> bool:
    """In a life table, lx and Lx are different columns."""
    return name.lower() == "lx" and re.sub(r"\W|_|\([A-Z]+\)$", "", column.name) == name


def _is_named(column: Column, name: str) -> bool:
    return fold(column.name).replace(" ", "") == fold(name).replace(" ", "")


def _means(column: Column, name: str, view: View) -> bool:
    if name == "rate" and view.rate_headings:
        return bool(re.fullmatch(view.rate_headings, fold(column.name)))
    return not is_rate(column) if column.role == _ROLES.get(name) else is_headed_as(column.name, name)


def is_headed_as(heading: str, name: str) -> bool:
    """Whether this is a measure's name, or one of its other headings."""
    others = MEASURES[name][1] if name in MEASURES else ""
    return fold(heading) == fold(name) or bool(others and re.fullmatch(others, fold(heading)))


def _is_value(column: Column) -> bool:
    return fold(column.name) in (fold(VALUE), "obs value")


def _find_unnamed(table: Table, view: View, wanted: Sequence[str], found: Found, dialogue: Dialogue) -> None:
    """A lone column of numbers is the first measure, unless it is headed as something else. Otherwise ask."""
    free = [column for column in _free(table, found) if column in table.numeric]
    has_lead = wanted[0] in found or (not view.is_panel and not view.needed and found.keys() - {"population"})
    lone = [column for column in free if _is_value(column)] or free * (not found and not view.is_panel)
    others = ("population", "other", "margin", "sample", *["rate", "net"] * (wanted[0] == "population"))
    if not has_lead and len(lone) == 1 and lone[0].role not in others:
        is_outward = {end_of_move(key.name) for key in table.keys} - {"", "trait"} == {"origin"}
        name = "out_migrants" if is_outward and wanted[0] == "in_migrants" and "out_migrants" in wanted else wanted[0]
        found[name], what = lone, "The values were" if _is_value(lone[0]) else f"Column {lone[0].name} was"
        dialogue.say(f"{what} read as the {_worded(name)}.")
        has_lead = True
    for name in view.needed or wanted[: not (has_lead or view.is_panel)]:
        if name in wanted and name not in found:
            raise ask_column(table, name, [each for each in _free(table, found) if each.codes.any()], dialogue)


def _complete_panel(table: Table, found: Found, seek_people: bool, dialogue: Dialogue) -> None:
    """Ask for what is lacking, among the columns that could be it."""
    free = [column for column in _free(table, found) if column in table.numeric]
    rates, counts = [each for each in free if is_rate(each)], [each for each in free if not is_rate(each)]
    has_net = "net_migrants" in found or {"in_migrants", "out_migrants"} <= set(found)
    if not has_net and not free and any(_is_value(each) or _is_signed(each) for each in found.get("population", ())):
        found["net_migrants"] = found.pop("population")
        dialogue.say("There is only one set of values, which was read as the net migrants.")
        return
    if not has_net and "rate" not in found and counts:
        raise ask_column(table, "net_migrants", sorted(counts, key=lambda each: not _is_signed(each)), dialogue)
    lacks_people = "population" not in found and seek_people and dialogue.options.population_file is None
    if "rate" not in found and rates and (lacks_people or not has_net):
        rates = [each for each in rates if each.role == "net" or _is_signed(each)] or rates
        if len(rates) > 1 or (rates[0].role == "migrants" and not _is_signed(rates[0])):  # it may be one flow's
            raise ask_column(table, "rate", rates, dialogue, title=NET_RATES)
        found["rate"] = rates
    unsigned = [each for each in counts if each.role in ("", "area") and not _is_signed(each)]
    if lacks_people and unsigned and not dialogue.options.rate and not dialogue.options.population:
        raise ask_column(table, "population", [*unsigned, *found.get("rate", ())], dialogue, NONE)


def _settle_events(table: Table, view: View, found: Found, dialogue: Dialogue) -> None:
    """Whole numbers under years or sexes are births or deaths if the table says so. If it says nothing, ask."""
    column, name = found["rate"][0], "deaths" if "deaths" in view.measures else "births"
    texts, per = [*column.headings, *context(table)], dialogue.options.per
    if per is None and not (_means(column, "rate", view) or is_rate(column) or any(map(rate_unit, texts))):
        values = np.nan_to_num(read_values(column, table, replace(dialogue, notices=[])).numbers)
        if values.max() > 1 and not (values % 1).any():
            words = fold(" ".join(texts)).split()
            if name not in words or "rate" in map(role_of, words):
                question = (
                    f"The values go up to {values.max():,.0f}. Are they counts of {name}, or rates per 1,000 or more?"
                )
                raise dialogue.ask(question, "per", (COUNT, *UNITS[3:]))
            per = COUNT
    if per == COUNT:
        found[name] = found.pop("rate")
        dialogue.notices[:] = [text for text in dialogue.notices if not text.endswith("read as the rate.")]
        dialogue.say(f"The values were read as counts of {name}.")
        dialogue.offer("per", UNITS, COUNT)


def _settle_net_unit(table: Table, view: View, found: Found, dialogue: Dialogue) -> None:
    """However the column of net migrants was found, it may hold rates. A title that says so raises a question."""
    per = dialogue.options.per
    if per == COUNT:
        if view.is_panel and "net_migrants" not in found and "rate" in found:
            found["net_migrants"] = found.pop("rate")
        dialogue.offer("per", UNITS, COUNT)
        return
    if "net_migrants" not in found or "rate" in found:
        return
    net = found["net_migrants"][0]
    if not view.is_panel:
        if is_rate(net):
            as_rates = ", or give them per person under the heading rate" * ("rate" in view.totals)
            raise InputError(f"Column {net.name} holds rates, not numbers of net migrants. Give the numbers{as_rates}.")
        return
    is_alone = not any(is_rate(column) for column in table.numeric if column is not net)
    if is_rate(net) or (is_alone and per is not None):
        found["rate"] = found.pop("net_migrants")
    elif is_alone and (text := next(filter(rate_unit, context(table)), None)):
        sizes = np.abs(read_values(net, table, replace(dialogue, notices=[])).numbers)
        sizes, base = sizes[sizes > 0], rate_unit(text) or 1
        if (sizes % 1).any() or (base >= 1000 and (sizes <= base).all()):
            question = f"The table says {shorten(text)!r}. Are the values in column {net.name} counts, or such rates?"
            raise dialogue.ask(question, "per", (COUNT, str(base)))


def ask_column(
    table: Table, name: str, columns: Sequence[Column], dialogue: Dialogue, *more: str, title: str = ""
) -> InputError:
    """The question which of the ``columns`` is a dimension or a measure; an error if there are none."""
    if not columns:
        return InputError(f"The table has no column for the {_worded(name)}. Add one headed {name}.")
    rows = range(min(len(table), 500))
    preview = {
        each.name: ", ".join(each.factor[1][:3]) if each in table.keys else each.preview(table.age, rows)
        for each in columns
    }
    question = f"Which column{', if any,' * bool(more)} holds the {_worded(name)}?"
    return dialogue.ask(question, name, [*preview, *more], title=title, preview={k: v for k, v in preview.items() if v})


def measure_labels(table: Table, names: Sequence[str]) -> list[str]:
    """The labels, such as ``Net migration``, that name a flow which is wanted and has no column."""
    if "out_migrants" not in names or any(column.role == "net" for column in table.values):
        return []
    labels = (label for key in table.keys for label in key.factor[1][:30])
    return [each for each in labels if role_of(each) == "net" or is_headed_as(each, "out_migrants")]


def is_rate(column: Column) -> bool:
    """Whether its name, a heading or its cells say so, as in ``Net migration rate`` or ``Net per 1,000``."""
    name = " ".join(column.headings) if _is_value(column) and column.role else column.name
    if column.role == "rate" or "rate" in map(role_of, fold(name).split()):
        return True
    if column.role == "population":
        return False
    for heading in (column.name, *reversed(column.headings)):
        if rate_unit(heading):
            return True
        if _NUMBERS.fullmatch(fold(heading)):  # under a heading that spans both numbers and rates
            return False
    return any(suffix(cell, "unit") for cell in column.distinct()[:_CELLS_READ])


def _is_signed(column: Column) -> bool:
    return any(re.match(r"[-−–(]\.?\d", str(cell)) for cell in column.distinct())
