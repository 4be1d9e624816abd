"""An origin-destination table as each area's arrivals and departures."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import AGES, LabelledTable, Measure
from rcbayes_core.reading.areas import pair_areas, places_in
from rcbayes_core.reading.dimensions import places_of
from rcbayes_core.reading.layout.origins import area_labels
from rcbayes_core.reading.layout.selection import choose_labels
from rcbayes_core.reading.layout.table import Column, Table, matching
from rcbayes_core.reading.measures.columns import is_headed_as
from rcbayes_core.reading.options import EVERY, Dialogue, listing, several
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
    headed = [name for name in _FLOWS if name in named or any(is_headed_as(each.name, name) for each in table.values)]
    has_net = "net_migrants" in named or any(column.role == "net" for column in table.values)
    is_one_end = bool(headed or has_net) and not set(ends.values()).isdisjoint(filtered)
    return ends if len(ends) == 2 and len(headed) < 2 and not is_one_end else {}


def view_of_moves(view: View) -> View:
    """For the table as it is, before its moves are added up."""
    dimensions = (*ENDS, *(name for name in view.dimensions if name != "area"))
    return replace(view, dimensions=dimensions, measures=("migrants", "population"), needed=())


def are_kept(selection: Selection) -> bool:
    """Whether both ends of each move are among its dimensions."""
    return set(ENDS) <= set(selection.keys)


def flows_of(selection: Selection, whole: Table, dialogue: Dialogue) -> LabelledTable:
    """Each origin's moves added over the destinations, and the reverse. An absent row is no moves."""
    origin, destination = (selection.keys[end].name for end in ENDS)
    sizes = {key.name: len(key.factor[1]) for key in whole.keys}
    is_cut = any(len(end.factor[1]) < sizes.get(end.name, 0) for end in _ends(selection))
    everyone = _without_totals(selection, dialogue)
    movers = everyone.movers(whole, _ends, dialogue)
    parts = {name: _added_at(movers, ends, "migrants", dialogue) for name, ends in sorted(_FLOWS.items())}
    moves, people = (sum(np.nansum(each.numbers) for each in part.values["migrants"]) for part in (movers, everyone))
    if "population" in selection.values:
        parts["population"] = _added_at(everyone, ENDS, "population", dialogue)
    elif people > 2 * moves and dialogue.options.population_file is None and not is_cut:
        parts["population"] = _added_at(everyone, ENDS, "migrants", dialogue)
        dialogue.say("Each area's population is all those who started there, whether they stayed or left.")
    places = places_in(parts["out_migrants"])
    pairs = pair_areas(places, places_in(parts["in_migrants"]))
    if changed := [f"{other} as {own}" for other, own in pairs.items() if other != own]:
        dialogue.say(f"Destinations were read as the origins that they match: {listing(changed, 4)}.")
    parts["in_migrants"] = parts["in_migrants"].relabelled("area", pairs)
    measures = {name: Measure("people") if name == "population" else selection.measures["migrants"] for name in parts}
    table = LabelledTable(_side_by_side(parts), measures, places={**parts["in_migrants"].places, **places})
    dialogue.say(
        f"Each area's arrivals and departures were added up from columns {origin} (the origin) and {destination}. "
        + ("Only the moves between the chosen origins and destinations count. " if is_cut else "")
        + "Where there is no row, nobody moved."
    )
    if wanted := [value for name in area_filters(whole, dialogue) for value in several(dialogue.options.where[name])]:
        areas = table.labels("area")
        return table.take(
            table.frame["area"].isin([areas[at] for at in choose_labels("area", areas, wanted, dialogue)])
        )
    return table


def _ends(selection: Selection) -> list[Column]:
    return [selection.keys[end] for end in ENDS]


def _without_totals(selection: Selection, dialogue: Dialogue) -> Selection:
    """Without the rows for all origins or for all destinations."""
    is_area = np.ones(len(selection.table), dtype=bool)
    for key in _ends(selection):
        is_area &= np.isin(key.factor[0], choose_labels(key.name, key.factor[1], EVERY, replace(dialogue, menus={})))
    return selection if is_area.all() else selection.take(np.flatnonzero(is_area))


def _added_at(moves: Selection, ends: Sequence[str], measure: str, dialogue: Dialogue) -> LabelledTable:
    """With the first of the ``ends`` as the area, and the ``measure`` added over the other as its ``value``."""
    area, other = (moves.keys[end] for end in ends)
    keys = {"area": area, **{name: key for name, key in moves.keys.items() if name not in ENDS}}
    names = dict.fromkeys(["migrants", measure])
    values, measures = {name: moves.values[name] for name in names}, {name: moves.measures[name] for name in names}
    aside = replace(dialogue, notices=[])
    own = Selection(moves.table, keys, [other, *moves.added], values, measures)
    table = tabulate(own, np.arange(len(moves.table)), False, aside)[0]
    dialogue.say(*(text for text in aside.notices if not text.startswith(("Not everything", "Among the"))))
    frame = table.frame.filter([*keys, *AGES, "row"]).assign(value=table.frame[measure])
    table = LabelledTable(frame, {"value": measures[measure]}, places=places_of(moves.table, area))
    return table.relabelled("area", dict(zip(area.factor[1], area_labels(area.factor[1]), strict=True)))


def _side_by_side(parts: Mapping[str, LabelledTable]) -> pd.DataFrame:
    """A row for every combination of their labels and ages, with a column for each. An absent flow is zero."""
    rows = pd.concat([parts[name].frame for name in ("out_migrants", *parts)])
    frame = rows[["area"]].drop_duplicates()
    for names in (*([name] for name in parts["out_migrants"].dimensions[1:]), list(AGES)):
        frame = frame.merge(rows[names].drop_duplicates().sort_values(names[0], kind="stable"), how="cross")
    cells, lines = frame.copy(), pd.Series(np.nan, index=frame.index)
    for name, part in parts.items():
        found = cells.merge(part.frame, how="left", on=list(cells))
        frame[name] = found["value"] if name == "population" else found["value"].where(found["row"].notna(), 0)
        lines = lines.fillna(found["row"])
    return frame.assign(row=lines.ffill().bfill().astype(int))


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
