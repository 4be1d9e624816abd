"""A population that comes from a second file, sheet or range."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.reading.adding import by_group
from rcbayes_core.reading.ages.groups import Group, name
from rcbayes_core.reading.cells.sources import open_source
from rcbayes_core.reading.checks import chosen_missing, refuse_negative
from rcbayes_core.reading.layout.age_rows import AgeRows, settle_repeats, sort_rows
from rcbayes_core.reading.layout.locate import NoAgesError, find_table
from rcbayes_core.reading.layout.selection import apply_where, require_one_each
from rcbayes_core.reading.layout.table import Column, Table, as_label, matching
from rcbayes_core.reading.measures.roles import companion, named_columns, numeric_columns
from rcbayes_core.reading.measures.units import in_persons
from rcbayes_core.reading.measures.values import read_values
from rcbayes_core.reading.options import EVERY, Dialogue, Options, Question, listing, several
from rcbayes_core.reading.vocabulary import row_meaning, sex_of
from rcbayes_core.types import Array

_OWN_OPTIONS = ("sheet", "range", "where")
_PREFIX = "In the population's table: "


@contextmanager
def _aside(dialogue: Dialogue, options: Options) -> Iterator[Dialogue]:
    """A dialogue about the second table, whose questions name that table's options."""

    def renamed(option: str) -> str:
        return f"population_{option}" if option in _OWN_OPTIONS else option

    inner = Dialogue(options)
    try:
        yield inner
    except (Question, NoAgesError) as error:
        if isinstance(error, NoAgesError) or error.option == "age":
            raise InputError(f"{_PREFIX}no ages were found. Head their column with the word age.") from None
        raise dialogue.ask(_PREFIX + error.question, renamed(error.option), error.choices, error.column) from None
    except InputError as error:
        raise InputError(f"{_PREFIX}{error}") from None
    finally:
        for menu in inner.menus.values():
            if menu.option in (*_OWN_OPTIONS, "population"):
                dialogue.offer(renamed(menu.option), menu.choices, menu.chosen, menu.column)
        for notice in inner.notices:
            dialogue.say(_PREFIX + notice)


@dataclass(frozen=True, eq=False)
class SecondTable:
    """The second table after its filters. ``flows`` are the migrants' columns, whose namesakes it may have."""

    table: Table
    options: Options
    filtered: list[str]
    flows: Sequence[Column]
    followed: set[str]

    @classmethod
    def open(cls, flows: Sequence[Column], dialogue: Dialogue) -> SecondTable:
        """The first table's filters apply wherever this one has the same column."""
        given = dialogue.options
        options = Options(
            sheet=given.population_sheet,
            range=given.population_range,
            population=given.population,
            decimal=given.decimal,
            repeated=given.repeated,
            scale=given.scale,
            relabel=given.relabel,
        )
        with _aside(dialogue, options) as inner:
            table = find_table(open_source(given.population_file, given.encoding), inner)
            named = [column for key in given.population_where for column in matching(table.keys, key)]
            shared = {key: value for key, value in given.where.items() if set(matching(table.keys, key)) - set(named)}
            dialogue.followed = followed = set(shared)
            inner.options = replace(options, where={**shared, **given.population_where})
            table, filtered = apply_where(table, inner)
            for key, value in given.where.items():
                label = " + ".join(map(as_label, several(value)))
                if label and key not in shared and not (given.population_where or given.population):
                    _say_unsplit(key, label, inner)
        return cls(table, options, filtered, flows, followed)

    def population(self, labels: Mapping[str, str], dialogue: Dialogue) -> dict[Group, float]:
        """The population in each of this table's age groups, for the rows with these ``labels``."""
        where = {key: label for key, label in labels.items() if matching(self.table.keys, key)}
        self.followed.update(where)
        with _aside(dialogue, replace(self.options, where=where)) as inner:
            table, _ = apply_where(self.table, inner)
            inner.menus.clear()
            parts = [key for key in table.keys if key.name in self.filtered]
            require_one_each(table, parts, inner)
            chosen = self._columns(table, labels, inner)
            columns = in_persons(table, [read_values(column, self.table, inner) for column in chosen], inner)
            ages = sort_rows(table, np.arange(len(table)), columns[0].numbers, inner)
            ages = settle_repeats(table, ages, parts, inner)
            for column in columns:
                refuse_negative(column, ages.rows, is_flow=False)
            return dict(zip(ages.groups, by_group(table, columns, ages, True, inner), strict=True))

    def _columns(self, table: Table, labels: Mapping[str, str], dialogue: Dialogue) -> list[Column]:
        numeric = numeric_columns(table)
        if not numeric:
            raise InputError("there are no numbers beside the ages. Add a column of population.")
        headed = [column for column in numeric if column.role == "population"] or numeric
        unmatched = {key: label for key, label in labels.items() if not matching(table.keys, key)}
        found = named_columns(table, "population", self.options.population, dialogue)
        for key, label in unmatched.items():
            if not found and len(namesakes := matching(headed, label)) == 1:
                found = namesakes
                self.followed.add(key)
            else:
                _say_unsplit(key, label, dialogue)
        found = found or self._partners(headed, dialogue)
        if not found:
            raise dialogue.ask("Which column holds the population?", "population", [column.name for column in numeric])
        dialogue.offer("population", [column.name for column in numeric], [column.name for column in found])
        return found

    def _partners(self, candidates: list[Column], dialogue: Dialogue) -> list[Column]:
        """The population of each column of migrants; nothing unless they all have one."""
        if len(candidates) == 1:
            flow = self.flows[0]
            if len(self.flows) == 1 and sex_of(flow.name) and not companion(flow, candidates):
                _say_unsplit("sex", flow.name, dialogue)
            return candidates
        found = []
        for flow in self.flows:
            namesakes = matching(candidates, flow.name)
            if not (partner := namesakes[0] if len(namesakes) == 1 else companion(flow, candidates)):
                return []
            found.append(partner)
        self.followed.add("migrants")
        return list(dict.fromkeys(found))


def _say_unsplit(key: str, label: str, dialogue: Dialogue) -> None:
    """The migrants are those with one ``label``, and the population may be everyone's."""
    if row_meaning(label) != "total":
        whose = "all, added together" if label == EVERY else label
        dialogue.say(
            f"there is no column {key}, so check that it holds the people whom these migrants came from ({whose})."
        )


def in_common_groups(
    ages: AgeRows, flows: Array, are_counts: bool, people: Mapping[Group, float], dialogue: Dialogue
) -> tuple[AgeRows, Array, Array]:
    """The age groups, their flows and their population. The population's finer groups are added up.

    Where the population's are wider, the migrants' are merged if the user has agreed; otherwise that is asked.
    """
    groups = list(ages.groups)
    if not (unlike := [group for group in groups if _met(people, group) and not _is_made_of(group, people)]):
        return ages, flows, np.array([_add_up(people, group) for group in groups])
    runs = _runs(groups, people) if are_counts else {group: [group] for group in groups}
    merged = [group for group, run in runs.items() if len(run) > 1]
    lost = [group for group in unlike if group in runs]
    if dialogue.options.population_ages != "merge" or not merged:
        raise _refusal(unlike[0], people, merged, lost, dialogue)
    dialogue.say(f"To match the population, age groups of migrants were merged into {listing(map(name, merged))}.")
    if dialogue.options.missing_ages:
        flows = np.where(chosen_missing(groups, dialogue), np.nan, flows)
    by_age = dict(zip(groups, flows, strict=True))
    rows = {group: [row for part in run for row in ages.groups[part]] for group, run in runs.items()}
    totals = np.array([sum(by_age[part] for part in run) for run in runs.values()])
    return replace(ages, groups=rows), totals, np.array([_add_up(people, group) for group in runs])


def _refusal(
    first: Group, people: Mapping[Group, float], merged: list[Group], lost: list[Group], dialogue: Dialogue
) -> InputError:
    problem = (
        f"{_PREFIX}the migrants' age group {name(first)} cannot be made from its groups "
        f"({listing(map(name, _met(people, first)))})."
    )
    if not merged or dialogue.options.population_ages:
        return InputError(f"{problem} Give the population in the same age groups, or in finer ones.")
    left_out = f", and leave out age {listing(map(name, lost))}" if lost else ""
    question = f"{problem} Merge the migrants' groups into {listing(map(name, merged))}{left_out}?"
    return Question.of(question, "population_ages", ["merge"])


def _runs(groups: list[Group], people: Mapping[Group, float]) -> dict[Group, list[Group]]:
    """The finest groups that both tables can make, each with the migrants' groups in it. Others stay as they are."""
    starts, runs = {group[0] for group in people}, list[list[Group]]()
    for group in groups:
        if runs and group[0] not in starts and group[0] == runs[-1][-1][1] + 1 and _met(people, group):
            runs[-1].append(group)
        else:
            runs.append([group])
    found: dict[Group, list[Group]] = {}
    for run in runs:
        whole = (run[0][0], run[-1][1])
        found |= {whole: run} if _is_made_of(whole, people) else {group: [group] for group in run}
    return found


def _met(people: Mapping[Group, float], group: Group) -> list[Group]:
    return [other for other in people if other[0] <= group[1] and group[0] <= other[1]]


def _is_made_of(group: Group, people: Mapping[Group, float]) -> bool:
    if not (met := _met(people, group)):
        return False
    reaches = met[-1][1] == group[1] or (group[1] == np.inf and met[-1][1] >= 99)
    return met[0][0] == group[0] and reaches and all(b[0] == a[1] + 1 for a, b in pairwise(met))


def _add_up(people: Mapping[Group, float], group: Group) -> float:
    return sum(people[other] for other in _met(people, group)) if _is_made_of(group, people) else np.nan
