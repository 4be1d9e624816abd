"""The cells that a `View` wants of one file, and the labelled table that they make."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rcbayes_core.data.labelled import SEXES, LabelledTable, Measure
from rcbayes_core.reading import bayespop, origins_and_destinations
from rcbayes_core.reading.areas import with_total_sex_named
from rcbayes_core.reading.cells.grid import TEXT
from rcbayes_core.reading.cells.sources import Document, open_source
from rcbayes_core.reading.dimensions import find_dimensions, places_of, told_apart, typed
from rcbayes_core.reading.joining import joined, sex_in_name, with_population
from rcbayes_core.reading.layout.axes import SURE, age_columns, age_rows
from rcbayes_core.reading.layout.lengthening import lengthened
from rcbayes_core.reading.layout.locate import find_sheet, find_table
from rcbayes_core.reading.layout.origins import with_matrix_gathered
from rcbayes_core.reading.layout.packed import unpack
from rcbayes_core.reading.layout.selection import apply_where, spread_measures
from rcbayes_core.reading.layout.table import Column, Table, matching
from rcbayes_core.reading.measures.columns import Found, find_measures, is_headed_as, measure_labels
from rcbayes_core.reading.measures.units import in_persons, per_person
from rcbayes_core.reading.measures.values import Values, read_values
from rcbayes_core.reading.net_rates import with_gains_positive, without_rates
from rcbayes_core.reading.options import Dialogue, Options
from rcbayes_core.reading.records import count_records
from rcbayes_core.reading.tabulating import Selection, tabulate, without_missing_ages
from rcbayes_core.reading.views import MEASURES, View

Named = Mapping[str, Any]
"""The heading that the user gave for a dimension or a measure."""
Prepare = Callable[[Table, Dialogue], tuple[Table, Named]]
"""Settles what another table says of how this one is to be read."""

_WITHIN = ("population_sheet", "population_range", "population_where")


def start(source: Any, given: Mapping[str, Any]) -> tuple[Document, Dialogue]:
    """Check the options and open the source."""
    options = Options.of(given)
    document = open_source(source, options.encoding, options.separator)
    if options.population_file is None and any(map(given.get, _WITHIN)):
        own_place = options.population_sheet or options.population_range
        options = replace(
            options,
            population_file=document,
            population_sheet=options.population_sheet or options.sheet,
            population_range=options.population_range if own_place else options.range,
        )
    return document, Dialogue(options)


def understand_table(
    document: Document, dialogue: Dialogue, view: View, named: Named, prepare: Prepare | None = None
) -> tuple[LabelledTable, Selection]:
    """The table, and the cells that it was made from. Every decision is left in the ``dialogue``."""
    options, by_sex = dialogue.options, [sheet for sheet in document.sheets if sex_in_name(sheet)]
    if options.sheet is None and "sex" in view.dimensions and tuple(sorted(map(sex_in_name, by_sex))) == SEXES:
        tables = []
        for sheet in by_sex:
            dialogue.options = replace(options, sheet=sheet)
            table, selection = understand_table(replace(document, name=sheet), dialogue, view, named, prepare)
            tables.append(table)
        table, dialogue.options = joined(tables), options
        dialogue.offer("sheet", document.sheets, None)
        dialogue.say(*table.notices, f"Both {by_sex[0]} and {by_sex[1]} were read, one for each sex.")
        return replace(table, name=document.name, notices=()), selection
    selection, whole = select(document, dialogue, view, named, prepare)
    if origins_and_destinations.are_kept(selection):
        table = origins_and_destinations.flows_of(selection, whole, dialogue)
    else:
        table = tabulate(selection, np.arange(len(selection.table)), False, dialogue)[0]
        if "area" in selection.keys:
            table = replace(table, places=places_of(selection.table, selection.keys["area"]))
    table = replace(table, frame=table.frame.reset_index(drop=True), name=document.name)
    table = without_missing_ages(table, dialogue) if view.allows_gaps else table
    if "net_migrants" in (*view.measures, *view.totals):
        table = with_gains_positive(table, selection, dialogue)
    if view.is_panel:
        table = _with_periods_matched(without_rates(table, selection, dialogue), dialogue)
    if (
        (codes := bayespop.code_column(whole))
        and "area" in selection.keys
        and selection.keys["area"].name == codes.name
    ):
        table = bayespop.in_plain_terms(table, whole, document.folder, view)
    table = with_total_sex_named(table, "population" if "population" in table.measures else next(iter(table.measures)))
    dialogue.say(*table.notices)
    return replace(table, notices=()), selection


def select(
    document: Document, dialogue: Dialogue, view: View, named: Named, prepare: Prepare | None = None
) -> tuple[Selection, Table]:
    """The cells that the view wants, and the whole table that they are from."""
    by_age = _is_by_age(document, dialogue, view)
    names = view.measures if by_age else view.totals
    counts = count_records(*find_sheet(document, dialogue), view, named, dialogue) if by_age and not prepare else None
    table = whole = typed(counts or find_table(document, dialogue, by_age), dialogue)
    if prepare:
        table, named = prepare(whole, dialogue)
    named = _all_named(named, whole, dialogue.options)
    takes_flows = "in_migrants" in names and "area" not in named
    if takes_flows:
        table = whole = typed(with_matrix_gathered(table, table), dialogue)
    for_later = origins_and_destinations.area_filters(table, dialogue) if takes_flows else []
    table, filtered = _long_and_filtered(table, view, named, by_age, for_later, dialogue)
    if takes_flows and (ends := origins_and_destinations.find_ends(table, named, filtered, dialogue)):
        view, named = origins_and_destinations.view_of_moves(view), {**named, **ends}
        names = view.measures
    table, keys = _with_dimensions(table, find_dimensions(table, view, named, filtered, dialogue))
    values, measures = _read(table, whole, find_measures(table, view, names, named, dialogue), dialogue)
    for name in (name for name in values if view.rate_headings and measures[name].quantity in ("rate", "probability")):
        values[name] = [per_person(table, each, dialogue) for each in values[name]]
    kept = {key.name for key in keys.values()}
    added = [key for key in table.keys if key.name in filtered and key.name not in kept]
    selection = Selection(table, keys, added, values, measures, by_age).settled(whole, dialogue)
    selection.say_unused(selection.lead in named, dialogue)
    return selection, whole


def _all_named(named: Named, table: Table, options: Options) -> Named:
    """With the headings that a schedule's options give, and that bayesPop's layout implies."""
    own = {"population": options.population if options.population_file is None else None, "rate": options.rate}
    named = {name: each for name, each in {**own, "migrants": options.migrants, **named}.items() if each}
    return {"area": codes.name, **named} if (codes := bayespop.code_column(table)) else named


def _long_and_filtered(
    table: Table, view: View, named: Named, by_age: bool, for_later: list[str], dialogue: Dialogue
) -> tuple[Table, list[str]]:
    """With a key for each dimension and a column for each measure; and the names of the keys that were filtered.

    A filter that names no column waits until the headings have become keys.
    """
    names = view.measures if by_age else view.totals
    at_once = [name for name in dialogue.options.where if matching(table.columns, name)]
    table, filtered = apply_where(table, dialogue, dialogue.options.where.keys() - at_once)
    table = typed(lengthened(table, view.dimensions, names, named, filtered, by_age), dialogue)
    table, more = apply_where(table, dialogue, [*at_once, *for_later])
    if by_age:
        headings = [each for name, each in named.items() if name not in view.dimensions]
        table = spread_measures(table, filtered + more, [*headings, *measure_labels(table, names)])
    return table, filtered + more


def _with_dimensions(table: Table, keys: dict[str, Column]) -> tuple[Table, dict[str, Column]]:
    """The dimensions are no values. An area's labels are names, whatever its heading, and so never state a unit."""
    if area := keys.get("area"):
        keys = keys | {"area": told_apart(table, area)}
        marked = (replace(key, headings=("area",)) if key is area and key.role != "area" else key for key in table.keys)
        table = replace(table, keys=tuple(marked))
    kept = {key.name for key in keys.values()}
    return replace(table, values=tuple(column for column in table.values if column.name not in kept)), keys


def _read(
    table: Table, whole: Table, found: Found, dialogue: Dialogue
) -> tuple[dict[str, list[Values]], dict[str, Measure]]:
    """Each measure's numbers, with counts in persons; and what it is."""
    values, measures = {}, {}
    for name, columns in found.items():
        measures[name] = Measure(MEASURES.get(name, ("", ""))[0], " + ".join(column.name for column in columns))
        numbers = [read_values(column, whole, dialogue) for column in columns]
        values[name] = in_persons(table, numbers, dialogue) if measures[name].is_count else numbers
    return values, measures


def _is_by_age(document: Document, dialogue: Dialogue, view: View) -> bool:
    """Where a view takes either kind of table: whether this one has ages."""
    if not (view.measures and view.totals) or dialogue.options.age or dialogue.options.ages:
        return bool(view.measures)
    grid, box = find_sheet(document, replace(dialogue, notices=[]), by_age=False)
    strength = max((axis.strength for axis in age_columns(grid, box) + age_rows(grid, box)), default=0)
    headings = (
        grid.cells[code] for code in grid.codes[box.top : box.top + 10][grid.kinds[box.top : box.top + 10] == TEXT]
    )
    is_headed = any(is_headed_as(str(text), name) for text in headings for name in view.measures)
    return strength >= SURE or (strength > 0 and is_headed) or unpack(grid, box, None, None) is not None


def _with_periods_matched(table: LabelledTable, dialogue: Dialogue) -> LabelledTable:
    """Net migrants for periods such as 2010-2020 may stand beside populations for single years."""
    if not {"period", "net_migrants", "population"} <= set(frame := table.frame):
        return table
    has_net, has_people = (
        frame[name].notna().groupby(frame["period"]).transform("any") for name in ("net_migrants", "population")
    )
    if (has_net & has_people).any() or not (has_net.any() and has_people.any()):
        return table
    return with_population(table.take(has_net), table.take(has_people), dialogue)
