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
from rcbayes_core.reading.layout.table import Column, Table
from rcbayes_core.reading.measures.columns import find_measures, is_headed_as, measure_labels
from rcbayes_core.reading.measures.units import in_persons
from rcbayes_core.reading.measures.values import read_values
from rcbayes_core.reading.narrowing import is_in_headings
from rcbayes_core.reading.net_rates import with_gains_positive, without_rates
from rcbayes_core.reading.options import Dialogue, Options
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
        table, places = origins_and_destinations.flows_of(selection, whole, dialogue), {}
    else:
        table = tabulate(selection, np.arange(len(selection.table)), False, dialogue)[0]
        places = places_of(selection.table, selection.keys["area"]) if "area" in selection.keys else {}
    table = replace(table, frame=table.frame.reset_index(drop=True), name=document.name, places=places)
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
    names, whole = view.measures if by_age else view.totals, find_table(document, dialogue, by_age)
    whole = whole if by_age else replace(whole, age=Column.of_labels("age", ["0"], np.zeros(len(whole), dtype=int)))
    table = whole = typed(whole, dialogue)
    if prepare:
        table, named = prepare(whole, dialogue)
    options = dialogue.options
    own = {"population": options.population if options.population_file is None else None, "rate": options.rate}
    named = {name: each for name, each in {**own, "migrants": options.migrants, **named}.items() if each}
    if codes := bayespop.code_column(whole):
        named = {"area": codes.name, **named}
    if takes_flows := "in_migrants" in names and "area" not in named:
        table = whole = typed(with_matrix_gathered(table, table), dialogue)
    later = [name for name in options.where if is_in_headings(table, name)]
    later += origins_and_destinations.area_filters(table, dialogue) if takes_flows else []
    table, filtered = apply_where(table, dialogue, later)
    table = typed(lengthened(table, view.dimensions, names, named, filtered, by_age), dialogue)
    table, more = apply_where(table, dialogue, [name for name in options.where if not is_in_headings(whole, name)])
    filtered += more
    if by_age:
        headings = [each for name, each in named.items() if name not in view.dimensions]
        table = spread_measures(table, filtered, [*headings, *measure_labels(table, names)])
    if takes_flows and (ends := origins_and_destinations.find_ends(table, named, filtered, dialogue)):
        view, names = origins_and_destinations.view_of_moves(view), ("migrants", "population")
        named = {**named, **ends}
    keys = find_dimensions(table, view, named, filtered, dialogue)
    if "area" in keys:  # whatever its heading, its labels are names, which are not to be searched for a unit
        area = told_apart(table, keys["area"])
        marked = (
            replace(key, headings=("area",)) if key is keys["area"] and key.role != "area" else key
            for key in table.keys
        )
        table, keys = replace(table, keys=tuple(marked)), keys | {"area": area}
    kept = {key.name for key in keys.values()}
    table = replace(table, values=tuple(column for column in table.values if column.name not in kept))
    found = find_measures(table, view, names, named, dialogue)
    quantities = {name: MEASURES.get(name, ("", ""))[0] for name in found}
    measures = {name: Measure(quantities[name], " + ".join(each.name for each in found[name])) for name in found}
    values = {name: [read_values(column, whole, dialogue) for column in columns] for name, columns in found.items()}
    values = {
        name: in_persons(table, each, dialogue) if measures[name].is_count else each for name, each in values.items()
    }
    added = [key for key in table.keys if key.name in filtered and key.name not in kept]
    selection = Selection(table, keys, added, values, measures, by_age).settled(whole, dialogue)
    selection.say_unused(selection.lead in named, dialogue)
    return selection, whole


def _is_by_age(document: Document, dialogue: Dialogue, view: View) -> bool:
    """Where a view takes either kind of table: whether this one has ages."""
    if not (view.measures and view.totals) or dialogue.options.age or dialogue.options.ages:
        return bool(view.measures)
    grid, box = find_sheet(document, Dialogue(dialogue.options), by_age=False)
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
