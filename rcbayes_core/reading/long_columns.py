"""Which column of a long table has each role: by the user's word, by its name, or by its meaning."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.numbers import suffix
from rcbayes_core.reading.layout.headings import HEADING
from rcbayes_core.reading.layout.lengthening import AREA, VALUE
from rcbayes_core.reading.layout.selection import dimensions
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.measures.roles import named_columns, numeric_columns
from rcbayes_core.reading.measures.units import UNITS, context
from rcbayes_core.reading.measures.values import read_values
from rcbayes_core.reading.options import COUNT, EACH_COLUMN, NONE, Dialogue, Question, listing, shorten
from rcbayes_core.reading.vocabulary import fold, names_sex, rate_unit, role_of, sex_of

NET_RATES = "Net rates"
_SYNONYMS = {
    "in_migrants": r"in|ins|in ?(migra\w+|flows?)|immigra\w+|arrivals",
    "out_migrants": r"out|outs|out ?(migra\w+|flows?)|emigra\w+|departures",
    "trajectory": r"trajector\w+|sim|simulation|draw|scenario|path",
}
_NUMBERS = re.compile(r"numbers?|no|counts?|persons|absolut\w*|anzahl|nombre|numero|antal")
_CELLS_READ = 200
_ROLES = {"area": "area", "period": "period", "net_migrants": "net", "population": "population"}


@dataclass(frozen=True)
class Shape:
    """The columns that a caller of `read_long` wants."""

    keys: tuple[str, ...]
    values: tuple[str, ...]
    optional: tuple[str, ...] = ()
    by_age: bool = True

    @property
    def is_panel(self) -> bool:
        """Whether it is net migration and its population by age."""
        return self.by_age and {"net_migrants", "population"} <= set(self.values)


def find_columns(
    table: Table, shape: Shape, named: Mapping[str, str], filtered: Sequence[str], dialogue: Dialogue
) -> dict[str, Column]:
    """A panel may get a ``rate`` too, in place of its net migrants or its population."""
    roles = [role for role in (*shape.keys, *shape.values) if named.get(role) != NONE]
    given = [role for role in (*roles, *["rate"] * shape.is_panel) if named.get(role, EACH_COLUMN) != EACH_COLUMN]
    found = {role: named_columns(table, role, named[role], dialogue)[0] for role in given}
    if shape.is_panel and "population" in found and is_rate(found["population"]):
        found["rate"] = found.pop("population")
        roles.remove("population")

    def free(role: str) -> list[Column]:
        return [each for each in (table.keys if role in shape.keys else table.values) if each not in found.values()]

    for role in roles:
        exact = [each for each in table.columns if fold(each.name).replace(" ", "") == fold(role).replace(" ", "")]
        if role not in found and exact and exact[0] not in found.values():
            found[role] = exact[0]
            if exact[0].name == AREA and not exact[0].letter:
                dialogue.say("Each column of numbers was read as an area.")
    for role in (role for role in roles if role not in found):
        likely = [column for column in free(role) if _means(column, role)]
        if (
            not likely
            and role == shape.values[0]
            and "value" not in found
            and (shape.is_panel or role not in shape.optional)
        ):
            likely = [column for column in free(role) if _is_value(column)]
        if role in shape.keys and (varied := [column for column in likely if len(column.factor[1]) > 1]):
            likely = (
                varied[:1] if all(np.array_equal(each.factor[0], varied[0].factor[0]) for each in varied) else varied
            )
        if len(likely) == 1:
            found[role] = likely[0]
            what = "The values were" if _is_value(likely[0]) else f"Column {likely[0].name} was"
            if fold(likely[0].name) != "year":
                dialogue.say(f"{what} read as the {role.replace('_', ' ')}.")
        elif likely or (role not in shape.optional and not (shape.is_panel and role == "population")):
            raise _ask(
                table, role, likely or [each for each in free(role) if role in shape.keys or each.codes.any()], dialogue
            )
    if shape.is_panel:
        _complete_panel(table, found, NONE not in (named.get("population"), named.get("rate")), dialogue)
    if "net_migrants" in shape.values:
        _settle_net_unit(table, shape, found, dialogue)
    for role in ("period", "area") if shape.by_age else ():
        known = [key for key in table.keys if key in found.values() or key.name in filtered]
        if role in roles and role not in found and (unknown := dimensions(table, known)):
            likely = [key for key in unknown if _may_be(key, role)]
            if len(likely) == 1:
                found[role] = likely[0]
                labels = listing(sorted(likely[0].factor[1], key=lambda label: (len(label), label)))
                order = ", in that order" * (role == "period")
                dialogue.say(f"Column {likely[0].name} was read as the {role}: {labels}{order}.")
    if "area" in found and shape.by_age:
        found["area"] = _told_apart(found["area"], [key for key in table.keys if key not in found.values()])
    if shape.is_panel and "area" in roles and "area" not in found:
        known = [key for key in table.keys if key in found.values() or key.name in filtered]
        if unknown := dimensions(table, known):
            raise _ask(table, "area", unknown, dialogue, NONE)
    for role in (*shape.keys, *shape.values):
        names = [column.name for column in (table.columns if role in shape.keys else table.values)]
        names += [found[role].name] if role in found else []
        dialogue.offer(role, dict.fromkeys([*names, NONE]), found[role].name if role in found else named.get(role))
    if shape.is_panel and "rate" in found:
        dialogue.offer("rate", [each.name for each in table.values], found["rate"].name, title=NET_RATES)
    return found


def _told_apart(area: Column, keys: Sequence[Column]) -> Column:
    """Areas that share a name, as counties do, get their codes after it."""
    for code in (key for key in keys if key.role == "code" and len(key.factor[1]) > len(area.factor[1])):
        places, firsts = code.factor[0], np.unique(code.factor[0], return_index=True)[1]
        own, counts = area.factor[0][firsts], np.bincount(area.factor[0][firsts])
        if np.array_equal(own[places], area.factor[0]) and (counts == 1).any():
            labels = [
                f"{area.factor[1][at]} ({label})" if counts[at] > 1 else area.factor[1][at]
                for at, label in zip(own, code.factor[1], strict=True)
            ]
            return Column.of_labels(area.name, labels, places)
    return area


def _complete_panel(table: Table, found: dict[str, Column], seek_people: bool, dialogue: Dialogue) -> None:
    """Ask for what is lacking, among the columns that could be it."""
    free = [column for column in numeric_columns(table) if column not in found.values()]
    rates, counts = [each for each in free if is_rate(each)], [each for each in free if not is_rate(each)]
    has_net = "net_migrants" in found or {"in_migrants", "out_migrants"} <= set(found)
    if (
        "population" in found
        and (_is_value(found["population"]) or _is_signed(found["population"]))
        and not has_net
        and not free
    ):
        found["net_migrants"] = found.pop("population")
        dialogue.say("There is only one set of values, which was read as the net migrants.")
        return
    if not has_net and "rate" not in found and counts:
        raise _ask(table, "net_migrants", sorted(counts, key=lambda each: not _is_signed(each)), dialogue)
    lacks_people = "population" not in found and seek_people and dialogue.options.population_file is None
    if "rate" not in found and rates and (lacks_people or not has_net):
        rates = [each for each in rates if each.role == "net" or _is_signed(each)] or rates
        if len(rates) > 1 or (rates[0].role == "migrants" and not _is_signed(rates[0])):  # it may be one flow's
            raise _ask(table, "rate", rates, dialogue)
        found["rate"] = rates[0]
    unsigned = [each for each in counts if each.role in ("", "area") and not _is_signed(each)]
    if lacks_people and unsigned and not dialogue.options.rate and not dialogue.options.population:
        raise _ask(table, "population", [*unsigned, *filter(None, [found.get("rate")])], dialogue, NONE)


def _settle_net_unit(table: Table, shape: Shape, found: dict[str, Column], dialogue: Dialogue) -> None:
    """However the column of net migrants was found, it may hold rates. A title that says so raises a question."""
    per, net = dialogue.options.per, found.get("net_migrants")
    if per == COUNT:
        if shape.is_panel and net is None and "rate" in found:
            found["net_migrants"] = found.pop("rate")
            dialogue.offer("per", UNITS, COUNT)
        return
    if net is None or "rate" in found:
        return
    if not shape.is_panel:
        if is_rate(net):
            as_rates = ", or give them per person under the heading rate" * ("rate" in shape.values)
            raise InputError(f"Column {net.name} holds rates, not numbers of net migrants. Give the numbers{as_rates}.")
        return
    is_alone = not any(is_rate(column) for column in numeric_columns(table) if column is not net)
    if is_rate(net) or (is_alone and per is not None):
        found["rate"] = found.pop("net_migrants")
    elif is_alone and (text := next(filter(rate_unit, context(table)), None)):
        sizes = np.abs(read_values(net, table, replace(dialogue, notices=[])).numbers)
        sizes, base = sizes[sizes > 0], rate_unit(text) or 1
        if (sizes % 1).any() or (base >= 1000 and (sizes <= base).all()):
            question = f"The table says {shorten(text)!r}. Are the values in column {net.name} counts, or such rates?"
            raise dialogue.ask(question, "per", (COUNT, str(base)))


def _ask(table: Table, role: str, columns: Sequence[Column], dialogue: Dialogue, *more: str) -> InputError | Question:
    what = role.replace("_", " ")
    if not columns:
        return InputError(f"The table has no column for the {what}. Add one headed {role}.")
    preview = {
        each.name: ", ".join(each.factor[1][:3])
        if each in table.keys
        else each.preview(table.age, range(min(len(table), 500)))
        for each in columns
    }
    question = f"Which column{', if any,' * bool(more)} holds the {what}?"
    return dialogue.ask(
        question,
        role,
        [*preview, *more],
        title=NET_RATES if role == "rate" else "",
        preview={name: text for name, text in preview.items() if text},
    )


def _means(column: Column, role: str) -> bool:
    if role in _SYNONYMS:
        return bool(re.fullmatch(_SYNONYMS[role], fold(column.name)))
    if role == "sex":
        return names_sex(column.name) or (
            len(column.factor[1]) <= 4 and {"male", "female"} <= set(map(sex_of, column.factor[1]))
        )
    if role == "area" and fold(column.name) == "name":
        return True
    if role == "period" and not column.role:
        return all(re.match(r"(?:19|20)\d\d\b", label) for label in column.factor[1])
    return role in _ROLES and column.role == _ROLES[role] and not (role != "area" and is_rate(column))


def _may_be(key: Column, role: str) -> bool:
    """For a key that tells rows apart, when no column is headed as the ``role``."""
    if role == "period":
        return key.name.startswith(HEADING) and not key.letter and all(map(str.isdigit, key.factor[1]))
    return key.role == "code"


def _is_value(column: Column) -> bool:
    return fold(column.name) in (fold(VALUE), "obs value")


def measure_labels(table: Table, shape: Shape) -> list[str]:
    """The labels, such as ``Net migration``, that name a column which a panel wants and the table lacks."""
    if not shape.is_panel or any(column.role == "net" for column in table.values):
        return []
    labels = (label for key in table.keys for label in key.factor[1][:30])
    return [each for each in labels if role_of(each) == "net" or re.fullmatch(_SYNONYMS["out_migrants"], fold(each))]


def is_rate(column: Column) -> bool:
    """Whether its name, a heading or its cells say so, as in ``Net migration rate`` or ``Net per 1,000``."""
    if column.role == "rate" or "rate" in map(role_of, fold(column.name).split()):
        return True
    if column.role == "population":
        return False
    for heading in (column.name, *reversed(column.headings)):
        if rate_unit(heading):
            return True
        if _NUMBERS.fullmatch(fold(heading)):  # under a heading that spans both numbers and rates
            return False
    return bool(sign_unit(column))


def sign_unit(column: Column) -> int | None:
    """The base that a sign after its first numbers shows."""
    signs = {suffix(cell, "unit") for cell in column.distinct()[:_CELLS_READ]} - {""}
    return None if len(signs) != 1 else 100 if signs == {"%"} else 1000


def _is_signed(column: Column) -> bool:
    return any(re.match(r"[-−–(]\.?\d", str(cell)) for cell in column.distinct())
