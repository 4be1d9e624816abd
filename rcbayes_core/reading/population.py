"""Reading a population from a second file, sheet or range, in step with the choices made in the first table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from rcbayes_core.data.labelled import BOTH, LabelledTable
from rcbayes_core.errors import InputError
from rcbayes_core.reading.areas import pair_and_say, pair_areas
from rcbayes_core.reading.cells.sources import open_source
from rcbayes_core.reading.checks import refuse_negative
from rcbayes_core.reading.dimensions import PLACES, places_of, typed
from rcbayes_core.reading.joining import IN_POPULATION, joined
from rcbayes_core.reading.layout.lengthening import lengthened
from rcbayes_core.reading.layout.locate import NoAgesError
from rcbayes_core.reading.layout.selection import label_number, split_rows
from rcbayes_core.reading.layout.table import Column, Table, gather, matching
from rcbayes_core.reading.measures.roles import companion
from rcbayes_core.reading.options import EACH_COLUMN, EVERY, Dialogue, Options, Question, listing, several
from rcbayes_core.reading.selecting import Named, select, understand_table
from rcbayes_core.reading.tabulating import Selection, tabulate
from rcbayes_core.reading.views import PEOPLE
from rcbayes_core.reading.vocabulary import plain_sex, row_meaning, sex_of

_FOR_OTHERS = "and the migrants are for"
_OWN_OPTIONS = ("sheet", "range", "where")
_SHARED_OPTIONS = ("population", "decimal", "repeated", "scale", "relabel", "suppressed", "dash")


@contextmanager
def _aside(dialogue: Dialogue) -> Iterator[Dialogue]:
    """A dialogue about the second table, whose questions name that table's options."""

    def renamed(option: str) -> str:
        return f"population_{option}" if option in _OWN_OPTIONS else option

    own = {name: getattr(dialogue.options, renamed(name)) for name in (*_OWN_OPTIONS, *_SHARED_OPTIONS)}
    inner = Dialogue(Options(**own), applied=dialogue.applied)
    dialogue.applied.add("population_file")
    try:
        yield inner
    except (Question, NoAgesError) as error:
        if isinstance(error, NoAgesError) or error.option == "age":
            raise InputError(f"{IN_POPULATION}no ages were found. Head their column with the word age.") from None
        if error.option in PEOPLE.dimensions:  # its answer would name a column of the first table too
            raise InputError(f"{IN_POPULATION}{error.question} Head it {error.option}.") from None
        question = IN_POPULATION + error.question
        raise dialogue.ask(question, renamed(error.option), error.choices, error.column) from None
    except InputError as error:
        raise InputError(f"{IN_POPULATION}{error}") from None
    finally:
        for menu in inner.menus.values():
            if menu.option in (*_OWN_OPTIONS, "population", "relabel"):
                dialogue.offer(renamed(menu.option), menu.choices, menu.chosen, menu.column, menu.title)
        dialogue.say(*(IN_POPULATION + notice for notice in inner.notices))


def read_population(first: Selection, named: Named, dialogue: Dialogue) -> LabelledTable:
    """By area, period and sex, from each of the files that the options give."""
    given, tables = dialogue.options, []
    for source in given.population_file if isinstance(given.population_file, list | tuple) else [given.population_file]:
        with _aside(dialogue) as inner:
            kept = {name: key for name, key in first.keys.items() if name in named}
            follow = partial(_follow, replace(first, keys=kept), list(first.keys.values()), dialogue)
            tables.append(understand_table(open_source(source, given.encoding), inner, PEOPLE, {}, follow)[0])
    return joined(tables)


class Populations:
    """The second table of one schedule or many. A fault in one group's rows concerns that group alone."""

    def __init__(self, first: Selection, dialogue: Dialogue) -> None:
        view = replace(PEOPLE, dimensions=tuple(first.keys), is_guessed=False)
        with _aside(dialogue) as inner:
            document = open_source(dialogue.options.population_file, dialogue.options.encoding)
            follow = partial(_follow, first, list(first.keys.values()), dialogue)
            self._selection, self._keys = select(document, inner, view, {}, follow)[0], first.keys
        _say_whose(document.name, self._selection, inner, dialogue)
        own = self._selection.keys
        self._rows = {tuple(labels): rows for labels, rows in split_rows(self._selection.table, list(own.values()))}
        self._labels = {
            name: _counterparts(first.table, first.keys[name], self._selection.table, key, dialogue)
            for name, key in own.items()
        }

    def of(self, labels: Mapping[str, str], dialogue: Dialogue) -> LabelledTable:
        """For the group with these labels."""
        with _aside(dialogue) as inner:
            for name in labels.keys() - self._labels.keys():
                _say_unsplit(self._keys[name].name, labels[name], inner)
            own = tuple(theirs.get(labels[name], "") for name, theirs in self._labels.items())
            if own not in self._rows:
                raise InputError(f"there are no rows for {' / '.join(labels.values())}. Add them, or relabel them.")
            table, ages = tabulate(replace(self._selection, keys={}), self._rows[own], True, inner)
            for values in self._selection.values["population"]:
                refuse_negative(values, ages.rows, is_flow=False)
        return table


def _counterparts(
    table: Table, key: Column, other: Table, theirs: Column, dialogue: Dialogue | None = None
) -> dict[str, str]:
    """Their label for each of ours that has one."""
    labels, own = key.factor[1], theirs.factor[1]
    if key.kind == "sex":
        sexes = list(map(plain_sex, own))
        pairs = {label: own[sexes.index(sex)] for label in labels if sexes.count(sex := plain_sex(label)) == 1}
    elif key.kind in PLACES:
        places, what = (places_of(table, key), places_of(other, theirs)), ("table of migrants", "population's table")
        found = pair_and_say(*places, what, dialogue) if dialogue else pair_areas(*places)
        pairs = {label: their_label for their_label, label in found.items()}
    else:
        pairs = {label: label for label in set(labels) & set(own)}
    rest = [label for label in labels if label not in pairs][: 10**6 // len(own)] if key.kind not in PLACES else []
    return pairs | {
        label: own[at] for label in rest if (at := label_number(own, label, theirs.grid.aliases)) is not None
    }


def _follow(
    first: Selection, kept: Sequence[Column], outer: Dialogue, table: Table, dialogue: Dialogue
) -> tuple[Table, Named]:
    """Find the second table's key for each of the first's.

    Those that the first table keeps apart are ``kept`` apart here too. Those that it has chosen in become filters.
    """
    given, outer.followed = dialogue.options, outer.followed or set()
    asked = {key: name for name in outer.options.where for key in matching(first.table.keys, name)}
    names = {key.name for key in kept}
    fixed = [key for key in first.table.keys if key.name not in names and (key in asked or len(key.factor[1]) == 1)]
    fixed.sort(key=lambda key: (key.kind == "destination", key not in asked))
    table = _with_columns_settled(first, [*kept, *fixed], table, outer.followed, dialogue)
    chosen = {key: _labels(key, value) for name, value in given.where.items() for key in matching(table.keys, name)}
    taken, named, where = list(chosen), dict[str, Any](), dict[str, Any]()
    for key in (*kept, *fixed):
        likely = _alike(table, key, key in kept)
        for each in (each for each in likely if each in chosen and key not in kept):
            if set(chosen[each]) != set(_counterparts(first.table, key, table, each).values()):
                dialogue.say(_for_others(chosen[each], key.factor[1]))
        if not (likely := [each for each in likely if key in kept or each not in taken]):
            if key in asked and key not in kept and not (given.where or given.population):
                _say_unsplit(key.name, " + ".join(map(str, several(outer.options.where[asked[key]]))), dialogue)
            continue
        taken += likely
        outer.followed.update([key.name, asked.get(key, key.name)])
        pairs = {each: _counterparts(first.table, key, table, each) for each in likely}
        partner = max(pairs, key=lambda each: len(pairs[each]))
        if key in kept:
            named |= {name: partner.name for name, each in first.keys.items() if each is key}
        elif labels := _same_choice(key, partner, pairs[partner], key in asked, dialogue):
            where[partner.name] = labels
    flows = [values.column.name for values in next(iter(first.values.values()))]
    for key in (key for key in table.keys if key not in taken):
        if all(own := [_label_of(flow, key) for flow in flows]):
            where[key.name] = own
            outer.followed.add("migrants")
    dialogue.options = replace(dialogue.options, where={**where, **given.where})
    return table, named


def _labels(key: Column, chosen: Any) -> list[str]:
    """The key's own labels for what the user chose."""
    labels, values = key.factor[1], [str(value) for value in several(chosen)]
    places = [label_number(labels, value, key.grid.aliases) for value in values]
    return (
        list(labels)
        if EVERY in values
        else [v if at is None else labels[at] for v, at in zip(values, places, strict=True)]
    )


def _label_of(heading: str, key: Column) -> str:
    """The one label, if any, that a column of migrants is headed by."""
    sex = sex_of(heading) if key.kind == "sex" else ""
    found = [
        each for each in key.factor[1] if (plain_sex(each) == sex if sex else each.casefold() == heading.casefold())
    ]
    return found[0] if len(found) == 1 else ""


def _for_others(theirs: Iterable[str], ours: Iterable[str]) -> str:
    return f"it is for {listing(theirs)}, {_FOR_OTHERS} {listing(ours)}. Check that."


def _say_whose(file: str, selection: Selection, inner: Dialogue, outer: Dialogue) -> None:
    """Name the file and the choices in it, and any of them that the migrants' table has but was not read for."""

    def plain(label: str) -> str:
        return sex_of(label) or label.casefold()

    theirs = [label for menu in inner.menus.values() if menu.option == "where" for label in menu.chosen]
    theirs += [values.column.name for values in selection.values["population"]]
    theirs = [label for label in theirs if label != EVERY and label.casefold() not in ("population", "")]
    if file:
        outer.say(f"The population is from {file}" + (f" ({listing(theirs)})." if theirs else "."))
    menus = [menu for menu in outer.menus.values() if menu.option in ("where", "migrants") and menu.chosen != (EVERY,)]
    ours = {plain(label) for menu in menus for label in menu.chosen}
    for menu in () if any(_FOR_OTHERS in notice for notice in inner.notices) else menus:
        if menu.chosen and (others := [x for x in theirs if plain(x) in set(map(plain, menu.choices)) - ours]):
            outer.say(IN_POPULATION + _for_others(others, menu.chosen))


def _alike(table: Table, key: Column, is_kept: bool) -> list[Column]:
    """The keys that have the name of another table's, or else its type. An end that is added up has no population."""
    is_added_end = not is_kept and key.kind in PLACES[1:] and len(key.factor[1]) > 1
    kind = None if is_added_end or key.kind in ("other", "") else "area" if key.kind in PLACES else key.kind
    return matching(table.keys, key.name) or [each for each in table.keys if each.kind == kind]


def _same_choice(
    key: Column, partner: Column, pairs: Mapping[str, str], was_asked: bool, dialogue: Dialogue
) -> list[str]:
    """The ``partner``'s labels for those that are left in the first table's ``key``; none if it needs no filter."""
    labels, theirs = key.factor[1], partner.factor[1]
    if not pairs and key.kind == "sex" and plain_sex(labels[0]) == BOTH and len(theirs) > 1:
        return [EVERY]
    if len(pairs) == len(labels) or (was_asked and (len(theirs) > 1 or partner.name == key.name)):
        return [pairs.get(label, label) for label in labels]
    if len(theirs) == 1:
        dialogue.say(_for_others(theirs, labels))
    return []


def _with_columns_settled(
    first: Selection, keys: Sequence[Column], table: Table, followed: set[str], dialogue: Dialogue
) -> Table:
    """Several columns may be one for each label of a key, or for each column of migrants, or for each year and sex."""
    numeric, flows = table.numeric, [values.column for values in first.values[first.lead]]
    if not numeric:
        raise InputError("there are no numbers beside the ages. Add a column of population.")
    headed = [column for column in numeric if column.role == "population"] or numeric
    if dialogue.options.population or len(headed) == 1:
        is_one_sex = len(headed) == len(flows) == 1 and sex_of(flows[0].name) and not companion(flows[0], headed)
        if is_one_sex and not dialogue.options.population and not matching(table.keys, "sex"):
            _say_unsplit("sex", flows[0].name, dialogue)
        return table
    long = gather(table, {EACH_COLUMN: [column.name for column in headed]}, {"Population": headed})
    for key in (key for key in keys if not matching(table.keys, key.name)):
        if _counterparts(first.table, key, long, long.keys[-1]):
            return replace(long, keys=(*long.keys[:-1], replace(long.keys[-1], name=key.name, kind=key.kind)))
    partners = [next(iter(matching(headed, flow.name)), None) or companion(flow, headed) for flow in flows]
    if all(partners) and not any(key.kind in ("period", "sex") and not matching(table.keys, key.kind) for key in keys):
        followed.add("migrants")
        dialogue.options = replace(
            dialogue.options, population=list(dict.fromkeys(each.name for each in partners if each))
        )
        return table
    if any(key.kind in ("period", "sex") for key in keys):
        return typed(lengthened(table, ("period", "sex"), ("population",), {}, (), True), dialogue)
    return table


def _say_unsplit(key: str, label: str, dialogue: Dialogue) -> None:
    """The migrants are those with one ``label``, and the population may be everyone's."""
    if row_meaning(label) != "total":
        whose = "all, added together" if label == EVERY else label
        dialogue.say(
            f"there is no column {key}, so check that it holds the people whom these migrants came from ({whose})."
        )
