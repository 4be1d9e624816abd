"""From a whole table to what a schedule is made of. A dimension may be a key, or lie in the columns' headings."""

from collections.abc import Sequence
from dataclasses import replace

from rcbayes_core.reading.layout import headings
from rcbayes_core.reading.layout.lengthening import lengthened
from rcbayes_core.reading.layout.origins import with_matrix_gathered
from rcbayes_core.reading.layout.packed import SERIES
from rcbayes_core.reading.layout.selection import (
    apply_where,
    choose_labels,
    key_column,
    names_label,
    require_one_each,
    spread,
    spread_measures,
)
from rcbayes_core.reading.layout.table import EMPTY, Column, Table, matching
from rcbayes_core.reading.measures.roles import flow_columns
from rcbayes_core.reading.options import EACH_COLUMN, EVERY, Dialogue, listing, several

_FEW_COLUMNS = 8
"""So few are offered by their whole names."""


def narrow(table: Table, by: Sequence[str] | None, dialogue: Dialogue) -> tuple[Table, list[str]]:
    """The table after the filters, with a column for each measure; and the names of the keys that were filtered."""
    options = dialogue.options
    flows = [*several(options.migrants), *several(options.rate)]
    named = [*flows, *several(options.population), *several(options.margin), *several(options.sample_size)]
    if not flows and EACH_COLUMN not in (by or ()):
        table = with_matrix_gathered(table, table)
    if any(_is_in_headings(table, name) for name in by or ()):
        table = lengthened(table, ("area", "period", "sex"), ("migrants", "population"), {}, (), True)
    grouped = [key.name for name in by or () for key in matching(table.keys, name)]
    in_headings = [name for name in options.where if _is_in_headings(table, name)]
    series = next((name for name in options.where if _is_series(table, name, named, grouped, dialogue)), None)
    whole = table
    table, filtered = apply_where(table, dialogue, [*in_headings, *filter(None, [series])])
    if series:
        return _one_series(table, key_column(table, series), options.where[series], dialogue), filtered
    table = spread_measures(table, filtered + grouped, named)
    for key in table.keys:
        if (
            key.name == SERIES
            and key.name not in filtered + grouped
            and (in_headings or _is_grid(key.factor[1]))
            and by is None
        ):
            table = spread(table, key)
    if not in_headings and (flows or options.ages or by is not None):
        return table, filtered
    table, added = _by_headings(table, in_headings, filtered, not flows and by is None, dialogue)
    if len(added) > 1:  # they may be the destinations of one origin
        people = (column for column in table.values if column.role == "population")
        matrix = replace(table, values=(*(replace(column, name=name) for column, name in added.items()), *people))
        if (long := with_matrix_gathered(matrix, whole)) is not matrix:
            return long, [*filtered, long.keys[-1].name]
    if added:
        dialogue.options = replace(options, migrants=[column.name for column in added])
    return table, filtered


def _is_grid(names: Sequence[str]) -> bool:
    """Whether they are too many to offer whole, and are each a label of every one of several dimensions."""
    found = headings.split_names(names) if len(names) > _FEW_COLUMNS else {}
    return (
        len(found) > 1 and all(map(all, found.values())) and len(set(zip(*found.values(), strict=True))) == len(names)
    )


def _is_in_headings(table: Table, name: str) -> bool:
    """Whether a filter is about a dimension of the headings."""
    return bool(headings.NAMES.fullmatch(str(name))) and not matching(table.columns, name)


def _is_series(table: Table, name: str, named: list[object], grouped: list[str], dialogue: Dialogue) -> bool:
    """Whether a filter picks the migrants among labels that may also name their population or their margins."""
    keys, wanted = matching(table.keys, name), several(dialogue.options.where[name])
    if len(keys) != 1 or len(table.values) != 1 or keys[0].name in grouped or wanted in ([], [EVERY]):
        return False
    return (keys[0].name == SERIES and not keys[0].letter) or names_label(table, keys[0], named)


def _one_series(table: Table, key: Column, wanted: object, dialogue: Dialogue) -> Table:
    chosen = [key.factor[1][number] for number in choose_labels(key.name, key.factor[1], wanted, dialogue)]
    option = "migrants" if dialogue.options.rate is None else "rate"
    if all(matching(table.values, name) for name in several(getattr(dialogue.options, option))):
        dialogue.options = replace(dialogue.options, **{option: chosen})  # type: ignore[arg-type]
    return spread(table, key)


def _by_headings(
    table: Table, names: list[str], filtered: list[str], choose: bool, dialogue: Dialogue
) -> tuple[Table, dict[Column, str]]:
    """Without the columns of migrants that the filters rule out. Among many, ask about one dimension at a time.

    If it is left to the filters to ``choose``, the columns come back too, each with what tells it from the others.
    """
    columns = flow_columns(table)
    found = headings.split_names([column.name for column in columns], [key.name for key in table.columns])
    wanted = {name.casefold(): dialogue.options.where[name] for name in names}
    for name in names:
        if name.casefold() not in map(str.casefold, found):
            key_column(table, name)
    choose = choose and (bool(names) or _is_grid([column.name for column in columns]))
    if choose:
        require_one_each(table, [key for key in table.keys if key.name in filtered], dialogue)
    left = list(range(len(columns)))
    for name in sorted(found, key=lambda name: (name.casefold() not in wanted, name.startswith(headings.YEAR))):
        firsts = {found[name][at] or EMPTY: columns[at] for at in reversed(left)}
        labels = list(dict.fromkeys(found[name][at] or EMPTY for at in left))
        if name.casefold() in wanted:
            chosen = {labels[number] for number in choose_labels(name, labels, wanted[name.casefold()], dialogue)}
            left = [at for at in left if (found[name][at] or EMPTY) in chosen]
        elif choose and len(labels) > 1:
            preview = {label: firsts[label].preview(table.age, range(len(table))) for label in labels}
            kind = "one" if name.startswith(headings.HEADING) else name.split()[0].lower()
            question = f"There are columns for {listing(labels, 3)}. Which {kind} do you want?"
            error = dialogue.ask(question, "where", labels, name, preview=preview)
            dialogue.offer("where", [*labels, EVERY], None, name)
            raise error
    telling = [labels for labels in found.values() if len({labels[at] for at in left}) > 1]
    kept = {columns[at]: " ".join(labels[at] for labels in telling) for at in left}
    values = tuple(column for column in table.values if column in kept or column not in columns)
    return replace(table, values=values), kept if choose else {}
