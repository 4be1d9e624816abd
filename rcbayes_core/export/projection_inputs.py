"""The inputs and settings in a saved projection. Its tables are stored as they were read, so none is read twice."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.data.labelled import LabelledTable, Measure, Place
from rcbayes_core.export.container import Saved
from rcbayes_core.export.entries import NUMBER, NUMBER_OR_NULL, area_names, entries, entry, fields_of, require, texts
from rcbayes_core.export.net_saved import net_to_bytes, read_saved_net
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.history import History
from rcbayes_core.net.panel import Panel
from rcbayes_core.population.controls import Control
from rcbayes_core.population.inputs import Inputs
from rcbayes_core.population.settings import ProjectionSettings
from rcbayes_core.population.tables import Input
from rcbayes_core.population.variants import ASSUMPTIONS, Change

_WHOLE, _TEXT = (int, type(None)), (str, type(None))
_SETTINGS = {
    **dict.fromkeys(("to", "trajectories", "seed"), int),
    **dict.fromkeys(("from_year", "step"), _WHOLE),
    **dict.fromkeys(("method", "net_method"), str),
    **dict.fromkeys(("net_ages", "flow_ages"), _TEXT),
    "period_years": NUMBER_OR_NULL,
    "improve_mortality": (bool, type(None)),
    "age_groups": (int, str, list, type(None)),
}
_MEASURE = {"quantity": str, "heading": str, "interval": _WHOLE, "ages_at": str}
_CONTROL = {
    "year": int,
    "where": str,
    "sex": _TEXT,
    "age_from": int,
    "age_to": _WHOLE,
    "population": NUMBER,
    "row": int,
}
_CHANGE = {"assumption": str, "how": str, "amount": NUMBER, "start": _WHOLE, "end": _WHOLE, "row": int}
_BY_KIND, _SINGLE = ("mortality", "fertility"), ("population", "totals", "net_by_age", "quarters", "flows")
_HISTORY = ("net", "population", "region", "inflow", "outflow")


def lists_in(contents: Any, name: str) -> dict[str, tuple[str, ...]]:
    """An entry that is an object of lists of texts."""
    found = entry(contents, name, dict)
    return {key: tuple(entry(found, key, list, str)) for key in found}


def settings_entry(settings: ProjectionSettings) -> dict[str, Any]:
    """Age groups that are neither a width nor a text become an empty list, which stands for the result's."""
    groups = settings.age_groups
    return fields_of(settings, _SETTINGS) | {"age_groups": groups if isinstance(groups, int | str | None) else []}


def settings_from(contents: Any, grid: AgeGrid) -> ProjectionSettings:
    """Those of `settings_entry`."""
    found = entries(contents, _SETTINGS)
    if isinstance(found["age_groups"], list):
        found["age_groups"] = grid
    return ProjectionSettings(**found)


def inputs_entry(inputs: Inputs, members: dict[str, Any]) -> dict[str, Any]:
    """The record of the inputs. Their tables and arrays are added to ``members``."""
    named = [(name, each) for name in _BY_KIND for each in getattr(inputs, name).values()]
    named += [(name, each) for name in _SINGLE if (each := getattr(inputs, name, None))]
    members |= {f"inputs/{at}.table": each.frame for at, (_, each) in enumerate(named)}
    net: Any = None
    if isinstance(inputs.net, Panel):
        net = _panel_entry(inputs.net, "inputs/net", members)
    elif inputs.net:
        net, members["inputs/net.rcnet"] = "fit", net_to_bytes(inputs.net)
    sets = {areas: at for at, areas in enumerate(dict.fromkeys(each.areas for each in inputs.controls))}
    return {
        "tables": [
            {"input": name, "what": each.what, "kind": each.kind, **_labels(each.table)} for name, each in named
        ],
        "net": net,
        "regions": inputs.regions,
        "controlled_areas": [{"areas": areas} for areas in sets],
        "controls": [fields_of(each, _CONTROL) | {"areas": sets[each.areas]} for each in inputs.controls],
        "variants": {name: list(map(asdict, changes)) for name, changes in inputs.variants.items()},
    }


def _labels(table: LabelledTable) -> dict[str, Any]:
    measures = {name: fields_of(each, _MEASURE) for name, each in table.measures.items()}
    return fields_of(table, ["name", "notices", "sums", "layout"]) | {"measures": measures, **_places(table.places)}


def _places(places: Mapping[str, Place]) -> dict[str, Any]:
    return {"places": {label: fields_of(each, ["code", "name"]) for label, each in places.items()}}


def _panel_entry(panel: Panel, folder: str, members: dict[str, Any]) -> dict[str, Any]:
    areas = {}
    for at, (label, area) in enumerate(panel.areas.items()):
        members[f"{folder}/{at}.f64"] = [getattr(area, name) for name in _HISTORY]
        areas[label] = fields_of(area, ["name", "periods", "sex"]) | fields_of(area.groups, ["age_from", "age_to"])
    sexes = {sex: _panel_entry(each, f"{folder}/{sex}", members) for sex, each in panel.sexes.items()}
    plain = fields_of(panel, ["errors", "periods", "name", "notices", "area_names"])
    return plain | {"areas": areas, "sexes": sexes, **_places(panel.places)}


def inputs_from(contents: Any, saved: Saved, most_bytes: int) -> Inputs:
    """Those of `inputs_entry`."""
    found: dict[str, Any] = {name: {} for name in _BY_KIND}
    for at, own in enumerate(entry(contents, "tables", list, dict)):
        name, table = entry(own, "input", str), _table(own, saved, f"inputs/{at}.table")
        require(name in {*_BY_KIND, *_SINGLE} & {each.name for each in fields(Inputs)}, "it has an unknown input")
        found[name] = {**found[name], table.kind: table} if name in _BY_KIND else table
    needed = {"area", "year", "sex", "age_from", "age_to", "value"}
    require("population" in found and needed <= set(found["population"].frame), "its population is missing")
    if net := entry(contents, "net", (dict, str, type(None))):
        is_fit = isinstance(net, str)
        net = read_saved_net(saved.file("inputs/net.rcnet"), most_bytes) if is_fit else _panel(net, saved, "inputs/net")
    sets = [tuple(entry(each, "areas", list, str)) for each in entry(contents, "controlled_areas", list, dict)]
    controls, variants = entry(contents, "controls", list, dict), entry(contents, "variants", dict)
    require(all(entry(each, "areas", int) in range(len(sets)) for each in controls), "a control has no areas")
    return Inputs(
        **found,
        net=net or None,
        controls=tuple(Control(**entries(each, _CONTROL), areas=sets[each["areas"]]) for each in controls),
        regions=lists_in(contents, "regions"),
        variants={name: tuple(map(_change, entry(variants, name, list, dict))) for name in variants},
    )


def _change(contents: Any) -> Change:
    areas = entry(contents, "areas", (list, type(None)), str)
    change = Change(**entries(contents, _CHANGE), areas=None if areas is None else tuple(areas))
    require(change.assumption in ASSUMPTIONS and change.how in ("%", "+", "="), "a variant has an unknown change")
    return change


def _table(contents: Any, saved: Saved, member: str) -> Input:
    measures = {name: Measure(**entries(each, _MEASURE)) for name, each in entry(contents, "measures", dict).items()}
    frame = saved.table(member)
    require({*measures, "row"} <= set(frame), f"{member} lacks a column")
    table = LabelledTable(
        frame,
        measures,
        notices=tuple(entry(contents, "notices", list, str)),
        places=_places_from(contents),
        sums=lists_in(contents, "sums"),
        **entries(contents, {"name": str, "layout": str}),
    )
    return Input(entry(contents, "what", str), entry(contents, "kind", str), table)


def _places_from(contents: Any) -> dict[str, Place]:
    places = entry(contents, "places", dict)
    return {label: Place(**entries(each, {"code": str, "name": str})) for label, each in places.items()}


def _panel(contents: Any, saved: Saved, folder: str) -> Panel:
    areas = {}
    for at, (label, own) in enumerate(entry(contents, "areas", dict).items()):
        periods = tuple(entry(own, "periods", list, str))
        groups = AgeGroups(*(np.array(entry(own, end, list, NUMBER_OR_NULL), float) for end in ("age_from", "age_to")))
        arrays = saved.array(f"{folder}/{at}.f64", len(_HISTORY), len(periods), len(groups))
        named = entries(own, {"name": str, "sex": str}) | dict(zip(_HISTORY, arrays, strict=True))
        areas[label] = History(periods=periods, groups=groups, **named)
    return Panel(
        areas,
        texts(contents, "errors"),
        tuple(entry(contents, "periods", list, str)),
        entry(contents, "name", str),
        tuple(entry(contents, "notices", list, str)),
        {sex: _panel(each, saved, f"{folder}/{sex}") for sex, each in entry(contents, "sexes", dict).items()},
        _places_from(contents),
        area_names(contents),
    )
