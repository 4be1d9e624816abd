"""`read_table`: one file or several as a labelled table, with any population from a table of its own."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from rcbayes_core.data.labelled import BOTH, SEXES, LabelledTable
from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.sources import Document
from rcbayes_core.reading.joining import as_exposure, joined, with_population
from rcbayes_core.reading.lists import read_list
from rcbayes_core.reading.measures.units import context
from rcbayes_core.reading.movers import with_moves
from rcbayes_core.reading.net_rates import counted
from rcbayes_core.reading.options import Dialogue, Options, Question
from rcbayes_core.reading.population import read_population
from rcbayes_core.reading.selecting import Named, start, understand_table
from rcbayes_core.reading.views import View

POPULATION_FLAGS = ("sheet", "where", "scale", "decimal")
"""The options that a projection's population has flags of its own for."""


def read_table(source: Any, view: View, *, region: str | None = None, **options: Any) -> LabelledTable:
    """Read a table as forgivingly as a schedule, but leave the checking of its values to the caller.

    ``source`` may be a list, such as a file for each sex. The options are those of `read_schedule`; and each of the
    view's dimensions and measures may be given its heading, as an option or in the mapping ``columns``.
    """
    if isinstance(source, LabelledTable):
        return source
    own = [name for name in (*view.dimensions, *view.measures, *view.totals, "origin") if name not in Options.names()]
    named = {name: options.pop(name) for name in own if name in options} | dict(options.pop("columns", None) or {})
    if options.get("population_file") is not None and "population" in named:
        options["population"] = named.pop("population")
    sources = list(source) if isinstance(source, list | tuple) and source else [source]
    return understand_tables([start(each, options) for each in sources], view, named, region)


def understand_tables(
    opened: list[tuple[Document, Dialogue]], view: View, named: Named, region: str | None = None
) -> LabelledTable:
    """`read_table`, with every decision left in the dialogues."""
    if view.texts and len(opened) > 1 and not view.measures:
        raise InputError("There are several files. Put their rows in one.")
    if view.texts and len(opened) == 1 and not (named and view.measures) and (short := read_list(*opened[0], view)):
        opened[0][1].say_unapplied()
        return replace(short, notices=tuple(opened[0][1].notices))
    read = [understand_table(document, dialogue, view, named) for document, dialogue in opened]
    table, dialogue = joined([table for table, _ in read]), opened[0][1]
    dialogue.say(*(notice for _, other in opened for notice in other.notices), *table.notices)
    if dialogue.options.population_file is not None and "population" in view.measures[1:]:
        people = read_population(read[0][1], named, dialogue)
        people = as_exposure(people, table.labels("period"), dialogue) if view.wants_exposure else people
        table = populated(table, people, region, dialogue)
    if "out_migrants" in view.measures and "net_migrants" not in view.measures:
        table = with_moves(table, context(read[0][1].table), dialogue)
    dialogue.applied.update(name for _, other in opened for name in other.applied)
    dialogue.say_unapplied()
    return replace(table, notices=tuple(dialogue.notices))


def populated(
    table: LabelledTable, people: LabelledTable, region: str | None = None, dialogue: Dialogue | None = None
) -> LabelledTable:
    """With the population from a table of its own. Without a ``dialogue``, nothing is asked."""
    dialogue = dialogue or Dialogue(Options(population_ages="exact"))
    table = with_population(table, people, dialogue, region)
    if (lacking := (frame := table.frame)["population"].isna()).any():
        cell = ", ".join([*frame[table.dimensions][lacking].iloc[0], f"age {frame['age_from'][lacking].iloc[0]:g}"])
        problem = f"The population's table has no value for {cell}, and for {lacking.sum() - 1:,} more rows."
        if lacking.all():
            raise InputError(f"{problem} Spell the areas and sexes the same way in both tables, or relabel them.")
        dialogue.say(problem)
    flows = [name for name, measure in table.measures.items() if measure.is_migration]
    if flows and np.mean(frame[flows[0]].abs() > frame["population"]) > 0.5:
        raise InputError(
            f"In most rows the {flows[0].replace('_', ' ')} outnumber the population. If that is in thousands, add "
            "(thousands) to its heading. If the tables are swapped, exchange them."
        )
    return counted(table).said(*dialogue.notices)


def with_known_sexes(table: LabelledTable, view: View) -> LabelledTable:
    """Refuse a sex that is neither female, male nor both."""
    for label in (label for label in table.labels("sex") if label not in (*SEXES, BOTH)):
        row = table.frame["row"][table.frame["sex"] == label].iloc[0]
        raise InputError(f"In the {view.what}: row {row}, column sex: {label!r} is not known. Write female or male.")
    return table


@contextmanager
def about(name: str, what: str) -> Iterator[None]:
    """An error within says ``what`` table it is about, and a question how to answer it for the input of this name."""
    try:
        yield
    except Question as error:
        question = f"In the {what}: {error.question}"
        name *= name != "population" or error.option not in POPULATION_FLAGS
        raise Question.of(question, error.option, error.choices, error.column, error.preview, name) from None
    except InputError as error:
        raise InputError(f"In the {what}: {error}") from None


def read_input(source: Any, name: str, view: View, reading: Mapping[str, Mapping[str, Any]] = {}) -> LabelledTable:
    """One of several inputs, with the options that ``reading`` has under its name."""
    with about(name, view.what):
        return read_table(source, view, **reading.get(name, {}))
