"""An origin-destination table as each area's arrivals and departures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import AGES, LabelledTable, Measure
from rcbayes_core.reading.layout.origins import area_labels, without_non_movers, without_stayers
from rcbayes_core.reading.layout.selection import choose_labels
from rcbayes_core.reading.layout.table import Table, matching
from rcbayes_core.reading.measures.columns import is_headed_as
from rcbayes_core.reading.options import EVERY, Dialogue, several
from rcbayes_core.reading.tabulating import Selection, tabulate
from rcbayes_core.reading.views import View
from rcbayes_core.reading.vocabulary import fold

ENDS = ("origin", "destination")
_FLOWS = {"out_migrants": ENDS, "in_migrants": ENDS[::-1]}


def area_filters(table: Table, dialogue: Dialogue) -> list[str]:
    """The filters on ``area``, where that is neither end of a move but both."""
    has_ends = set(ENDS) <= {key.kind for key in table.keys}
    return [
        name for name in dialogue.options.where if has_ends and fold(name) == "area" and not matching(table.keys, name)
    ]


def find_ends(table: Table, named: Mapping[str, Any], filtered: Sequence[str], dialogue: Dialogue) -> dict[str, str]:
    """The headings of the origin and the destination, if the table has both, and one flow between them."""
    ends = {key.kind: key.name for key in table.keys if key.kind in ENDS}
    if not ends and table.keys and table.keys[-1].name == "Area" and table.keys[-1].is_exact and len(table.values) <= 2:
        pair = [key.name for key in table.keys if len(set(key.factor[1]) & set(table.keys[-1].factor[1])) > 1]
        if len(pair) == 2 and named.get("origin") not in pair:
            question = f"Column {pair[0]} and the headings (Area) name the same areas. Which of them is the origin?"
            raise dialogue.ask(question, "origin", pair)
        ends = dict(zip(ENDS, sorted(pair, key=lambda name: name != named.get("origin")), strict=False))
        if ends:
            dialogue.offer("origin", pair, ends["origin"])
            dialogue.options = replace(dialogue.options, stayers=dialogue.options.stayers or "drop")
    has_both = all(any(is_headed_as(column.name, name) for column in table.values) for name in _FLOWS)
    return ends if len(ends) == 2 and not has_both and not set(ends.values()) & set(filtered) else {}


def view_of_moves(view: View) -> View:
    """For the table as it is, before its moves are added up."""
    dimensions = (*ENDS, *(name for name in view.dimensions if name != "area"))
    return replace(view, dimensions=dimensions, measures=("migrants", "population"), needed=())


def are_kept(selection: Selection) -> bool:
    """Whether both ends of each move are among its dimensions."""
    return set(ENDS) <= set(selection.keys)


def flows_of(selection: Selection, whole: Table, dialogue: Dialogue) -> LabelledTable:
    """Each origin's moves added over the destinations, and the reverse. An absent row is no moves."""
    others = {name: key for name, key in selection.keys.items() if name not in ENDS}
    is_area = np.ones(len(selection.table), dtype=bool)
    for key in (selection.keys[end] for end in ENDS):
        is_area &= np.isin(key.factor[0], choose_labels(key.name, key.factor[1], EVERY, replace(dialogue, menus={})))
    movers = everyone = selection if is_area.all() else selection.take(np.flatnonzero(is_area))
    movers = movers.only(without_non_movers(movers.table, [movers.keys[end] for end in ENDS], dialogue), dialogue)
    movers = movers.only(without_stayers(whole, movers.table, [movers.keys[end] for end in ENDS], dialogue), dialogue)

    def added(part: Selection, name: str, values: str, ends: Sequence[str]) -> pd.DataFrame:
        keys = {"area": part.keys[ends[0]], **{each: part.keys[each] for each in others}}
        names = dict.fromkeys(["migrants", values])
        own = Selection(
            part.table,
            keys,
            [part.keys[ends[1]], *part.added],
            {n: part.values[n] for n in names},
            {n: part.measures[n] for n in names},
        )
        aside = replace(dialogue, notices=[])
        table = tabulate(own, np.arange(len(part.table)), False, aside)[0]
        dialogue.say(*(text for text in aside.notices if not text.startswith(("Not everything", "Among the"))))
        labels = keys["area"].factor[1]
        frame = table.relabelled("area", dict(zip(labels, area_labels(labels), strict=True))).frame
        return frame.filter([*keys, *AGES, "row"]).assign(**{name: frame[values].fillna(-np.inf)})

    parts = {name: added(movers, name, "migrants", ends) for name, ends in _FLOWS.items()}
    moves, stays = (sum(np.nansum(each.numbers) for each in part.values["migrants"]) for part in (movers, everyone))
    if "population" in selection.values:
        parts["population"] = added(everyone, "population", "population", ENDS)
    elif stays - moves > moves and dialogue.options.population_file is None:
        parts["population"] = added(everyone, "population", "migrants", ENDS)
        dialogue.say("Each area's population is all those who started there, whether they stayed or left.")
    rows = pd.concat(parts.values())
    frame = rows[["area"]].drop_duplicates()
    for names in (*([name] for name in others), list(AGES)):
        frame = frame.merge(rows[names].drop_duplicates().sort_values(names[0], kind="stable"), how="cross")
    cell = list(frame)
    for name in sorted(parts):
        found = frame[cell].merge(parts[name], how="left", on=cell)
        frame[name] = found[name].fillna(np.nan if name == "population" else 0).replace(-np.inf, np.nan)
        frame["row"] = frame.pop("row").fillna(found["row"]) if "row" in frame else found["row"]
    frame["row"] = frame["row"].ffill().bfill().astype(int)
    dialogue.say(
        f"Each area's arrivals and departures were added up from columns {selection.keys['origin'].name} (the origin) "
        f"and {selection.keys['destination'].name}. Where there is no row, nobody moved."
    )
    if wanted := [value for name in area_filters(whole, dialogue) for value in several(dialogue.options.where[name])]:
        areas = list(frame["area"].unique())
        frame = frame[frame["area"].isin([areas[at] for at in choose_labels("area", areas, wanted, dialogue)])]
    moved = selection.measures["migrants"]
    return LabelledTable(frame, {name: Measure("people") if name == "population" else moved for name in sorted(parts)})


def as_one_end(table: Table, by: Sequence[str] | None, dialogue: Dialogue) -> Sequence[str] | None:
    """For a schedule: with the area that is chosen, or grouped ``by``, as one end, and the other end added up."""
    options, ends = dialogue.options, {key.kind: key.name for key in table.keys if key.kind in ENDS}
    filters, groups = area_filters(table, dialogue), [name for name in by or () if fold(name) == "area"]
    if len(ends) < 2 or not (filters or groups) or matching(table.keys, "area"):
        return by
    flow = next((name for name in _FLOWS if is_headed_as(str(options.migrants), name)), None)
    if flow is None:
        question = "The table has moves between areas. Do you want each area's departures, or its arrivals?"
        raise dialogue.ask(question, "migrants", ("departures", "arrivals"))
    own, other = (ends[end] for end in _FLOWS[flow])
    where = {own if name in filters else name: value for name, value in options.where.items()}
    dialogue.options = replace(options, migrants=None, where={other: EVERY, **where})
    return by and [own if name in groups else name for name in by]
