"""Which column holds the migrants or the rates, and which the population."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.reading import vocabulary
from rcbayes_core.reading.layout.headings import SEX, YEAR, split_names
from rcbayes_core.reading.layout.table import Column, Table, matching
from rcbayes_core.reading.measures.units import choose_unit
from rcbayes_core.reading.measures.values import Values, read_values
from rcbayes_core.reading.options import NONE, Dialogue, nearest_first, several, shorten

FLOWS = ("migrants", "rate", "net")
_NOT_FLOWS = ("population", "margin", "sample", "other")


@dataclass(frozen=True, eq=False)
class Measures:
    """Columns that are added together. ``per`` is None if the ``flows`` are counts, else their rates' base."""

    flows: list[Values]
    population: list[Values]
    per: float | None


def named_columns(table: Table, option: str, wanted: object, dialogue: Dialogue) -> list[Column]:
    """The columns that an option names: one, a list, or names joined by ``+``."""
    found = []
    for name in several(wanted):
        hits = matching(table.values, name) or matching(table.keys, name)
        if not any(hit.name == name for hit in hits) and (parts := _summands(table, str(name))):
            found += parts
            continue
        if len(hits) != 1:
            problem = "Several columns are headed" if hits else "There is no column"
            choices = nearest_first((column.name for column in hits or table.numeric), str(name))
            raise dialogue.ask(f"{problem} {shorten(name)!r}. Which column do you mean?", option, choices)
        found.append(hits[0])
    return list(dict.fromkeys(found))


def _summands(table: Table, text: str) -> list[Column]:
    """The columns in ``A+B``, whose names may hold a plus sign too; none unless each part names one."""
    pieces = text.split("+")
    if not 2 <= len(pieces) <= 500 or (len(pieces) == 2 and "" in pieces):
        return []
    ways: dict[int, list[Column]] = {0: []}
    for end in range(1, len(pieces) + 1):
        for start in (start for start in range(max(end - 4, 0), end) if start in ways):
            if len(hits := matching(table.values, "+".join(pieces[start:end]))) == 1 and end - start < len(pieces):
                ways.setdefault(end, ways[start] + hits)
    return ways.get(len(pieces), [])


def flow_columns(table: Table) -> list[Column]:
    """Those that could be the migrants or their rates."""
    columns = [column for column in table.numeric if column.role not in _NOT_FLOWS]
    return [column for column in columns if column.role != "net"] or columns


def _dimension(table: Table) -> str:
    """The one thing, a year or a sex, that all the columns of migrants differ in."""
    found = split_names([column.name for column in flow_columns(table)])
    return next((name for name in (YEAR, SEX) if list(found) == [name] and all(found[name])), "")


def companion(of: Column, candidates: Sequence[Column]) -> Column | None:
    """The candidate that belongs with a column: the only one, or the one that shares most of its heading."""

    def terms(column: Column) -> set[str]:
        text = " ".join(column.headings)
        return {word for word in vocabulary.fold(text).split() if not vocabulary.sex_of(word)} | {
            vocabulary.sex_of(text)
        }

    shared = [len(terms(of) & terms(column)) for column in candidates]
    best = [column for column, count in zip(candidates, shared, strict=True) if count == max(shared)]
    if len(best) != 1:
        return None
    sexes = [vocabulary.sex_of(" ".join(column.headings)) for column in (of, best[0])]
    years = [{term for term in terms(column) if term.isdigit()} for column in (of, best[0])]
    other_year = len(candidates) > 1 and bool(years[0] and years[1]) and not years[0] & years[1]
    return best[0] if sexes[0] == sexes[1] and not other_year else None


def choose_measures(table: Table, whole: Table, dialogue: Dialogue) -> Measures:
    """``whole`` is the table before any filter."""
    options, names = dialogue.options, [column.name for column in table.numeric]
    if options.migrants is not None and options.rate is not None:
        raise InputError("Both migrants and a rate were chosen. Choose one: counts with their population, or rates.")
    wanted = options.migrants if options.rate is None else options.rate
    columns = named_columns(table, "migrants" if options.rate is None else "rate", wanted, dialogue)
    columns = columns or [_guess_flow(table, whole, dialogue)]
    dialogue.offer("migrants", names, [column.name for column in columns], title=_dimension(table))
    dialogue.applied.add("rate")
    flows = [read_values(column, whole, dialogue) for column in columns]
    typical = float(np.nanmedian(np.append(flows[0].numbers, 0)))
    people = _population(table, whole, flows, dialogue)
    dialogue.offer("population", [NONE, *names], [column.name for column in people] or NONE)
    size = np.nan if people or options.population_file is not None else 0.0
    with suppress(InputError):  # its own faults are raised below
        size = sum(np.nansum(read_values(each, whole, Dialogue(options)).numbers) for each in people) or size
    per = choose_unit(table, flows[0], size, dialogue)
    is_scaled = any(vocabulary.count_unit(text) for column in people for text in (*column.headings, *table.titles))
    population = [read_values(column, whole, dialogue, 0 if per or is_scaled else typical) for column in people]
    if len(flows) > 1 and (per or any(column.role == "rate" for column in columns)):
        raise InputError("Rates cannot be added together. Choose one column of rates, or columns of counts.")
    if len(flows) > 1 or len(population) > 1:
        added = (" + ".join(each.column.name for each in part) for part in (flows, population) if len(part) > 1)
        shared = " They share one population, which was counted once." if len(population) == 1 else ""
        dialogue.say(f"Columns were added together: {'; '.join(added)}.{shared}")
    return Measures(flows, population, per)


def _guess_flow(table: Table, whole: Table, dialogue: Dialogue) -> Column:
    options, numeric = dialogue.options, table.numeric
    spoken_for = [name for name in (options.margin, options.sample_size) if isinstance(name, str)]
    if options.population_file is None:
        spoken_for += several(options.population)
    taken = [column for name in spoken_for for column in matching(numeric, name)]
    free = [column for column in numeric if column not in taken]
    candidates = [column for column in free if column.role not in _NOT_FLOWS or (taken and len(free) == 1)]
    candidates = [column for column in candidates if column.role != "net"] or candidates
    has_population = any(column.role == "population" for column in numeric) or options.population is not None
    counts = [column for column in candidates if column.role == "migrants"]
    if counts and has_population:
        candidates = [column for column in candidates if column.role != "rate"]
    if not candidates:
        if worded := [column for column in table.columns if column.role in ("migrants", "rate") and column.codes.any()]:
            return worded[0]
        if numeric:
            question = "No column is headed as migrants or as a rate. Add one, or say which column holds them."
            raise dialogue.ask(question, "migrants", [column.name for column in numeric])
        raise InputError(
            f"There are no numbers beside the ages in column {table.age.name}. "
            "Add a column of migrants or of rates, or choose rows that have values."
        )
    headed = [column for column in candidates if column.role in FLOWS]
    if len(headed) == 1 and not any(
        vocabulary.sex_of(each.name) or vocabulary.row_meaning(each.name) for each in candidates
    ):
        return headed[0]
    if len(candidates) == 1:
        if has_population and not headed:
            dialogue.say(f"No column is headed as migrants or rates, so column {candidates[0].name} was read.")
        return candidates[0]
    if not table.has_header and len(candidates) == 2:
        first, second = (read_values(column, whole, dialogue) for column in candidates)
        for flow, people in ((first, second), (second, first)):
            if _could_be_population(people, flow):
                return flow.column
    are_rates = all(column.role == "rate" for column in candidates)
    question = "Several columns could be the migrants or their rates. Which one do you want?"
    if dimension := _dimension(table):
        question = f"There is a column for each {dimension.lower()}. Which {dimension.lower()} do you want?"
    if options.ages:
        question = "Which column holds the migrants of the first age? The other ages follow it."
    preview = {column.name: column.preview(table.age, range(len(table))) for column in candidates}
    raise dialogue.ask(question, "rate" if are_rates else "migrants", preview, title=dimension, preview=preview)


def _could_be_population(people: Values, flow: Values) -> bool:
    return not (flow.numbers > people.numbers).any() and np.nansum(flow.numbers) < 0.3 * np.nansum(people.numbers)


def _far_larger(others: Sequence[Column], flow: Values, whole: Table, dialogue: Dialogue) -> list[Column]:
    """The columns with unfamiliar headings, such as ``Census 2021``, that dwarf all the columns of migrants."""

    def is_flow(column: Column) -> bool:
        return column.role == "migrants" or (not column.role and bool(vocabulary.sex_of(column.name)))

    numeric = [column for column in others if column.is_numeric]
    unfamiliar = [column for column in numeric if not column.role and not is_flow(column)]
    if not (is_flow(flow.column) and unfamiliar):
        return []
    numbers = {}
    for column in [*filter(is_flow, numeric), *unfamiliar]:
        with suppress(InputError):  # a column that cannot be read need not stop the others
            numbers[column] = read_values(column, whole, dialogue)
    moves = sum(np.nansum(each.numbers) for each in [flow, *numbers.values()] if is_flow(each.column))
    return [
        column
        for column, values in numbers.items()
        if column in unfamiliar and _could_be_population(values, flow) and np.nansum(values.numbers) > 1.5 * moves
    ]


def _named_for_another(people: Column, flows: Sequence[Column], rivals: Sequence[Column]) -> bool:
    """Whether a population shares a name, such as its area's, with other migrants but not with the ``flows``."""

    def names(columns: Sequence[Column]) -> set[str]:
        terms = {word for column in columns for word in vocabulary.fold(column.name).split()}
        return {word for word in terms if word.isalpha() and len(word) > 3 and not vocabulary.is_known(word)}

    return bool(names([people]) & names(rivals)) and not names([people]) & names(flows)


def _population(table: Table, whole: Table, flows: list[Values], dialogue: Dialogue) -> list[Column]:
    options, used = dialogue.options, [flow.column for flow in flows]
    if options.population_file is not None or several(options.population) == [NONE]:
        return []
    if options.population is not None:
        chosen = named_columns(table, "population", options.population, dialogue)
        if set(chosen) & set(used):
            question = (
                f"Column {chosen[0].name} cannot be both the migrants and the population. Which is the population?"
            )
            raise dialogue.ask(question, "population", [c.name for c in table.numeric if c not in used] + [NONE])
        return chosen
    others = [column for column in table.values if column not in used and column.codes.any()]
    others += [key for key in table.keys if vocabulary.fold(key.name) == "population" and key.at[0] > used[0].at[0]]
    unfilled = [column for column in table.values if column.role == "population" and not column.codes.any()]
    if unfilled and used[0].role != "rate" and not table.is_own_format:
        dialogue.say(f"Column {unfilled[0].name} is empty, so it was not used.")
    if headed := [column for column in others if column.role == "population"]:
        found = [companion(column, headed) for column in used]
        rivals = [column for column in others if column.role == "migrants"]
        if all(people and not _named_for_another(people, used, rivals) for people in found):
            return list(dict.fromkeys(filter(None, found)))
        if used[0].role == "rate":
            return []
    elif len(others) == 1 and others[0].is_numeric and (others[0].role in ("", "area") or used[0].role == "population"):
        if used[0].role == "rate" or not _could_be_population(
            read_values(others[0], whole, replace(dialogue, notices=[])), flows[0]
        ):
            return []
        if not table.has_header:
            dialogue.say(
                f"The table has no header. Column {used[0].name} was read as the migrants, and column "
                f"{others[0].name}, which is larger, as the population."
            )
            return others
        headed = others
    elif not (headed := _far_larger(others, flows[0], whole, replace(dialogue, notices=[]))):
        return []
    question = f"Which column, if any, holds the population that the migrants in {used[0].name} came from?"
    raise dialogue.ask(question, "population", [*(column.name for column in headed), NONE])
