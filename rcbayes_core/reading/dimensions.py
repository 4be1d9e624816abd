"""The type of each of a table's keys, and which key is each of the dimensions that a view wants."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import DIMENSIONS, SEXES, Place, combined
from rcbayes_core.reading.cells.grid import PLAIN, as_text
from rcbayes_core.reading.layout.headings import HEADING
from rcbayes_core.reading.layout.lengthening import AREA
from rcbayes_core.reading.layout.origins import ends_of_moves
from rcbayes_core.reading.layout.selection import dimensions, go_together, is_coded
from rcbayes_core.reading.layout.table import EMPTY, Column, Table, as_label, spelling
from rcbayes_core.reading.measures.columns import ask_column
from rcbayes_core.reading.measures.roles import named_columns
from rcbayes_core.reading.options import EACH_COLUMN, NONE, SKIP, Dialogue, listing
from rcbayes_core.reading.views import View
from rcbayes_core.reading.vocabulary import YEAR, fold, names_sex, sex_of

PLACES = ("area", "origin", "destination")
_HEADINGS = {
    "trajectory": r"trajector\w+|sim|simulation|draw|path",
    "variant": r"variante?|s[cz]enario",
    "area": "name",
}
_CODE_AND_NAME = re.compile(r"(\d{2,}|\w+(?=:)) ?[-: ] ?(\D.+)")
_MANY_AGES = 30


def typed(table: Table, dialogue: Dialogue) -> Table:
    """With each new key's type, its labels as the user has changed them, and its spellings settled."""
    if all(key.kind for key in table.keys) and table.has_single_ages:
        return table
    keys = [key if key.kind else _relabelled(_spelled(table, key, dialogue), dialogue) for key in table.keys]
    ends = dict(zip(ends_of_moves(keys), PLACES[1:], strict=False))
    keys = [_of_kind(key, ends.get(key) or key.kind or _kind(key)) for key in keys]
    has_many = len(pd.unique(table.age.codes[table.age.ages == PLAIN])) > _MANY_AGES
    return replace(table, keys=tuple(keys), has_single_ages=table.has_single_ages or has_many)


def _of_kind(key: Column, kind: str) -> Column:
    if key.kind == kind:
        return key
    same = replace(key, kind=kind)
    vars(same).update(codes=key.codes, factor=key.factor)  # what was worked out still holds
    return same


def _kind(key: Column) -> str:
    name, labels = fold(key.name), key.factor[1]
    if name in DIMENSIONS and name not in PLACES[1:]:
        return name
    if names_sex(name) or (len(labels) <= 4 and set(SEXES) <= set(map(sex_of, labels))):
        return "sex"
    if key.role in ("area", "period"):
        return key.role
    if not key.role and all(re.match(rf"{YEAR}\b", label) for label in labels):
        return "period"
    return next((kind for kind, pattern in _HEADINGS.items() if re.fullmatch(pattern, name)), "other")


def _spelled(table: Table, key: Column, dialogue: Dialogue) -> Column:
    """Labels that differ only in case are one, unless they have rows for the same age and labels."""
    codes = pd.unique(key.codes)
    if key.is_exact or len(codes) == len(key.factor[1]):
        return key
    others = [each for each in table.keys if len(each.factor[1]) > len(codes) or not go_together(each, key)]
    cells = combined([each.factor[0] for each in (key, table.age, *others)], len(table))
    if combined([cells, key.codes], len(table)).max() > cells.max():
        return replace(key, is_exact=True)
    firsts = {spelling(label): label for label in key.factor[1]}
    texts = (as_text(key.grid.cells[code]) for code in codes if code)
    if pairs := [f"{text} as {first}" for text in texts if (first := firsts[spelling(text)]) != text]:
        dialogue.say(f"In column {key.name}, labels that differ only in spelling were read as one: {listing(pairs)}.")
    return key


def _relabelled(key: Column, dialogue: Dialogue) -> Column:
    given = {as_label(old): as_label(new) for old, new in dialogue.options.relabel.items() if new != SKIP}
    if not (changed := given.keys() & set(key.factor[1])) or _kind(key) in ("period", "trajectory"):
        return key
    if not (changed := {old for old in changed if _kind(key) == "area" or not re.search(r"\d", given[old])}):
        return key
    for old in changed:
        dialogue.offer("relabel", [given[old]], given[old], old, title=f"“{old}” is")
    labels = [given[label] if label in changed else label for label in key.factor[1]]
    return replace(Column.of_labels(key.name, labels, key.factor[0]), headings=key.headings, is_exact=key.is_exact)


def find_dimensions(
    table: Table, view: View, named: Mapping[str, str], filtered: Sequence[str], dialogue: Dialogue
) -> dict[str, Column]:
    """By the user's word, by its name, by its type; or for want of those, a key that tells rows apart."""
    wanted = [name for name in view.dimensions if named.get(name, None if view.is_guessed else NONE) != NONE]
    given = [name for name in wanted if name in named and (named[name] != EACH_COLUMN or not view.is_guessed)]
    found = {name: named_columns(table, name, named[name], dialogue)[0] for name in given}
    for name in wanted:
        free = [each for each in table.columns if each not in found.values()]
        if name in found or not (likely := _likely(free, name, filtered)):
            continue
        if len(likely) > 1:
            raise ask_column(table, name, likely, dialogue)
        found[name] = key = likely[0]
        if key.name == AREA and not key.letter:
            dialogue.say("Each column of numbers was read as an area.")
        elif fold(key.name) not in (name, "year"):
            dialogue.say(f"Column {key.name} was read as the {name}.")
    for name in (name for name in ("period", "area") if name in wanted and name not in found and view.measures):
        unknown = dimensions(table, [key for key in table.keys if key in found.values() or key.name in filtered])
        if len(likely := [key for key in unknown if _may_be(key, name)]) == 1:
            found[name], order = likely[0], ", in that order" * (name == "period")
            labels = listing(sorted(likely[0].factor[1], key=lambda label: (len(label), label)))
            dialogue.say(f"Column {likely[0].name} was read as the {name}: {labels}{order}.")
        elif (
            unknown and name == "area" and (view.is_panel or view.allows_gaps or not all(key.letter for key in unknown))
        ):
            raise ask_column(table, name, unknown, dialogue, NONE)
    for key in (key for name, key in found.items() if name in PLACES and EMPTY in key.factor[1]):
        place = key.place(int(np.argmax(key.codes == 0)))
        dialogue.say(f"{place}: the area has no label. All such rows were read as one area, {EMPTY}.")
    for name in view.dimensions:
        chosen = [found[name].name] if name in found else []
        choices = dict.fromkeys([*(column.name for column in table.columns), *chosen, NONE])
        dialogue.offer(name, choices, chosen or named.get(name))
    return {name: found[name] for name in view.dimensions if name in found}


def _likely(columns: Sequence[Column], name: str, filtered: Sequence[str]) -> list[Column]:
    if exact := [each for each in columns if fold(each.name) == name]:
        return exact[:1]
    kinds = {"area": PLACES, "trajectory": ("trajectory", "variant")}.get(name, (name,))
    likely = [
        each for each in columns if each.kind in kinds and (name != "trajectory" or "varia" not in fold(each.name))
    ]
    likely = [each for each in likely if len(each.factor[1]) > 1 and each.name not in filtered] or likely
    if ends := [each for each in likely if each.kind in PLACES[1:]]:  # the end that is not added up
        return [each for each in ends if len(each.factor[1]) == 1 or each.name not in filtered][:1] or ends
    likely = [each for each in likely if len(each.factor[1]) > 1] or likely
    return likely[:1] if all(np.array_equal(each.factor[0], likely[0].factor[0]) for each in likely) else likely


def _may_be(key: Column, name: str) -> bool:
    if name == "period":
        return key.name.startswith(HEADING) and not key.letter and all(map(str.isdigit, key.factor[1]))
    return key.role == "code"


def told_apart(table: Table, area: Column) -> Column:
    """Areas that share a name, as counties do, get their codes after it."""
    for code in (key for key in table.keys if key.role == "code" and len(key.factor[1]) > len(area.factor[1])):
        own = area.factor[0][np.unique(code.factor[0], return_index=True)[1]]
        if go_together(area, code) and ((counts := np.bincount(own)) == 1).any():
            names = (area.factor[1][at] for at in own)
            labels = [f"{a} ({b})" if n > 1 else a for a, b, n in zip(names, code.factor[1], counts[own], strict=True)]
            return replace(Column.of_labels(area.name, labels, code.factor[0]), kind=area.kind, is_exact=True)
    return area


def places_of(table: Table, area: Column) -> dict[str, Place]:
    """Each area's code and name: from its label, from the columns that go with it, or from the file's own codes."""
    firsts, labels = np.unique(area.factor[0], return_index=True)[1], area.factor[1]
    twins = [
        key
        for key in table.keys
        if (key.kind in ("area", area.kind) or key.role == "code" or (key.kind == "other" and len(labels) > 1))
        and 0.8 * len(labels) <= len(key.factor[1]) <= len(labels)
        and key.name != area.name
        and go_together(area, key)
    ]
    twins.sort(key=lambda key: key.kind == "other")
    own = {is_coded(key): key.take(firsts).labels for key in reversed([area, *twins])}
    codes, found = {label: code for code, label in area.grid.aliases}, {}
    for at, label in enumerate(labels):
        code, name = (own[is_code][at] if is_code in own else "" for is_code in (True, False))
        both = None if code else _CODE_AND_NAME.fullmatch(name)
        found[label] = Place(*both.groups()) if both else Place(code or codes.get(label, ""), name)
    return found
