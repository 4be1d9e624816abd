"""A saved net fit, `formats.NET`: ``net.json`` and plain arrays. ``docs/saved-fits.md`` defines it.

Each entry is named here and not taken from a class, so that renaming a field cannot change the format.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import SEXES, Place
from rcbayes_core.export import record
from rcbayes_core.export.container import Saved, Source
from rcbayes_core.export.entries import NUMBER, NUMBER_OR_NULL, entries, entry, fields_of, require, texts
from rcbayes_core.export.formats import NET
from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.settings import Sampler
from rcbayes_core.net.area import AreaFit, table_of
from rcbayes_core.net.departures import Departures, Scatter
from rcbayes_core.net.forecast import DRAWS
from rcbayes_core.net.history import History, groups_in
from rcbayes_core.net.patterns import Pattern
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import METHODS, RETIREMENT, NetSettings
from rcbayes_core.net.split import Split
from rcbayes_core.types import Array

SUFFIX = NET.suffix
MOST_BYTES = 2**31

_TEXT_OR_NULL = (str, type(None))
_SETTINGS = {
    **{"method": str, "period_years": NUMBER, "split": str, "m": NUMBER_OR_NULL, "retirement": _TEXT_OR_NULL},
    **{"priors": str, "hold_out_last": bool, "engine": str, "seed": int, "departures": bool},
}
_SPLIT = {"b0": NUMBER, "b1": NUMBER, "min_rate": NUMBER_OR_NULL}
_PLACE = {"code": str, "name": str}
_WEIGHTS = dict.fromkeys(("curve_weight", "flow_weight"), NUMBER)
_SCATTER = {name: name for name in ("chance", "rounding", "shift", "power", "usual_rate", "own")}
_SCATTER |= {"swing": "change_sd", "freedom": "degrees_of_freedom"}
"""The field of `Scatter` that each entry holds."""
_DATA = ("net", "population", "region", "inflow", "outflow")
_FITTED = (
    *("net_migrants", "median", "lower_80", "upper_80", "lower_95", "upper_95"),
    *("implied_in", "implied_out", "recent"),
)


def net_to_bytes(fit: PanelFit) -> bytes:
    """The contents of a saved net fit."""
    arrays: dict[str, Any] = {}
    history = next(iter(fit.areas.values())).history
    contents = {
        "settings": {**fields_of(fit.settings, _SETTINGS), "sampler": fields_of(fit.settings.sampler, record.SAMPLER)},
        "periods": history.periods,
        **fields_of(history.groups, ["age_from", "age_to"]),
        "areas": [_describe(area, f"areas/{at}", arrays) for at, area in enumerate(fit.areas.values())],
        "held_out": [],
        **fields_of(fit, ["errors", "notices"]),
    }
    contents |= {"sex": fit.sex} if fit.sex else {"version": 1}  # which earlier releases open too
    if any(place.code or place.name not in ("", label) for label, place in fit.places.items()):
        contents["places"] = {label: fields_of(place, _PLACE) for label, place in fit.places.items()}
    for method, rows in fit.held_out.groupby("method", sort=False) if fit.held_out is not None else ():
        converged = rows.groupby("area", sort=False)["converged"].all()
        contents["held_out"].append({"method": method, "areas": list(converged.index), "converged": list(converged)})
        arrays[f"held_out/{method}"] = rows[list(_FITTED)].T
    return NET.to_bytes(contents, {f"{name}.f64": values for name, values in arrays.items()}, fit.settings.engine)


def _describe(area: AreaFit, folder: str, arrays: dict[str, Any]) -> dict[str, Any]:
    """The area's entry. Its arrays are added to ``arrays``."""
    departures, checks = area.departures, area.diagnostics.history if area.diagnostics else ()
    scatter = departures.scatter if departures else None
    own = {
        "data": [getattr(area.history, name) for name in _DATA],
        "fitted": area.table[list(_FITTED)].T,
        "curves": [area.pattern.inflow, area.pattern.outflow],
        "v": area.pattern.v,
        "rates": departures and departures.rates,
        "gain": scatter and scatter.gain,
    }
    arrays |= {f"{folder}/{name}": values for name, values in own.items()}
    return {
        "name": area.history.name,
        "draws": len(area.pattern.inflow),
        "split": fields_of(area.split, _SPLIT),
        **fields_of(area, ["retirement", "notices", "parameters"]),
        "attempts": [record.describe_attempt(attempt) for attempt in checks],
        "departures": departures and fields_of(departures, _WEIGHTS),
        "scatter": scatter and {name: getattr(scatter, field) for name, field in _SCATTER.items()},
        "sexes": {sex: _describe(each, f"{folder}/{sex}", arrays) for sex, each in area.sexes.items()},
    }


def read_saved_net(source: Source, most_bytes: int = MOST_BYTES) -> PanelFit:
    """The fit in a saved file. One that would unpack to more than ``most_bytes`` is refused."""
    with NET.open(source, most_bytes) as saved:
        return _Reader(saved).fit()


class _Reader:
    def __init__(self, saved: Saved) -> None:
        self._saved = saved
        self._contents = contents = saved.record
        settings = entry(contents, "settings", dict)
        sampler = Sampler(**entries(entry(settings, "sampler", dict), record.SAMPLER))
        self._settings = NetSettings(**entries(settings, _SETTINGS), sampler=sampler)
        self._periods = tuple(entry(contents, "periods", list, str))
        ages = {"age_from": entry(contents, "age_from", list, NUMBER)}
        ages["age_to"] = entry(contents, "age_to", list, NUMBER_OR_NULL)
        self._groups = groups_in("ages", pd.DataFrame({**ages, "row": 0}, dtype=float))
        require(self._periods[self._settings.seen], "it has no fitted periods")

    def fit(self) -> PanelFit:
        sex = entry(self._contents, "sex", str) if self._contents["version"] > 1 else ""
        require(sex in ("", *SEXES), "its sex is not female or male")
        found = [self._area(each, f"areas/{at}", sex) for at, each in enumerate(entry(self._contents, "areas", list))]
        areas = {area.history.name: area for area in found}
        require(areas and len(areas) == len(found), "its areas are missing or repeated")
        errors = texts(self._contents, "errors")
        tables = [table for each in entry(self._contents, "held_out", list) for table in self._held_out(each, areas)]
        notices = tuple(entry(self._contents, "notices", list, str))
        named = entry(self._contents, "places", dict) if "places" in self._contents else {}
        places = {label: Place(**entries(entry(named, label, dict), _PLACE)) for label in named}
        held_out = pd.concat(tables, ignore_index=True) if tables else None
        return PanelFit(areas, errors, self._settings, notices, held_out, places)

    def _array(self, name: str, *shape: int) -> Array:
        return self._saved.array(f"{name}.f64", *shape)

    def _area(self, contents: Any, folder: str, sex: str = "") -> AreaFit:
        name, shape = entry(contents, "name", str), (len(self._periods), len(self._groups))
        data = dict(zip(_DATA, self._array(f"{folder}/data", len(_DATA), *shape), strict=True))
        history = History(name, self._periods, self._groups, **data, sex=sex)
        is_possible = np.isfinite([history.net, history.population, history.region]).all() and history.region.min() > 0
        require(is_possible and history.population.min() >= 0, f"the data of {folder} are out of range")
        fitted = dict(zip(_FITTED, self._array(f"{folder}/fitted", len(_FITTED), *shape), strict=True))
        attempts = tuple(map(record.attempt_of, entry(contents, "attempts", list)))
        retirement, sexes = entry(contents, "retirement", _TEXT_OR_NULL), entry(contents, "sexes", dict)
        is_bayesian = self._settings.method == "bayesian"
        require(bool(attempts) == (retirement in RETIREMENT[1:]) == is_bayesian, "its checks do not suit its method")
        require(not sexes or (tuple(sexes) == SEXES and not sex), "its sexes are not female and male")
        return AreaFit(
            history,
            Split(**entries(entry(contents, "split", dict), _SPLIT)),
            self._pattern(entry(contents, "draws", int), folder, is_bayesian),
            table_of(history, self._settings.hold_out_last, fitted),
            tuple(entry(contents, "notices", list, str)),
            retirement,
            _parameters(entry(contents, "parameters", list, dict)) if is_bayesian else None,
            Diagnostics(attempts) if attempts else None,
            self._departures(contents, folder),
            {own: self._area(each, f"{folder}/{own}", own) for own, each in sexes.items()},
        )

    def _pattern(self, draws: int, folder: str, is_bayesian: bool) -> Pattern:
        require(1 <= draws <= DRAWS, "its number of draws is out of range")
        curves = self._array(f"{folder}/curves", 2, draws, len(self._groups))
        v = self._array(f"{folder}/v", draws) if is_bayesian else None
        is_possible = np.isfinite(curves).all() and curves.min() >= 0 and curves.any(axis=-1).all()
        require(is_possible and (v is None or v.min() > 0), f"the curves of {folder} are out of range")
        return Pattern(self._groups, curves[0], curves[1], v)

    def _departures(self, contents: Any, folder: str) -> Departures | None:
        if not (self._settings.departures or self._settings.method == "recent"):
            return None
        rates = self._array(f"{folder}/rates", len(self._groups))
        found = Departures(rates, **entries(entry(contents, "departures", dict), _WEIGHTS))
        shares = [found.curve_weight, found.flow_weight]
        if self._settings.departures:
            stored, gain = entry(contents, "scatter", dict), self._array(f"{folder}/gain", len(rates))
            sizes = {field: entry(stored, name, NUMBER) for name, field in _SCATTER.items()}
            require(all(size > 0 for name, size in sizes.items() if name != "usual_rate"), "a scatter is not positive")
            found, shares = replace(found, scatter=Scatter(**sizes, gain=gain)), [*shares, sizes["power"], *gain]
        is_possible = np.isfinite(rates).all() and all(0 <= share <= 1 for share in shares)
        require(is_possible, f"the departures of {folder} are out of range")
        return found

    def _held_out(self, contents: Any, areas: Mapping[str, AreaFit]) -> list[pd.DataFrame]:
        method, names = entry(contents, "method", str), entry(contents, "areas", list, str)
        require(method in METHODS and set(names) <= set(areas), "it holds out an unknown method or area")
        values, tables = self._array(f"held_out/{method}", len(_FITTED), len(names), len(self._groups)), []
        for at, (name, converged) in enumerate(zip(names, entry(contents, "converged", list, bool), strict=True)):
            table = table_of(
                areas[name].history.select(slice(-1, None)), True, dict(zip(_FITTED, values[:, at], strict=True))
            )
            tables.append(table.assign(method=method, converged=converged))
        return tables


def _parameters(rows: list[dict[str, Any]]) -> pd.DataFrame:
    require(rows, "it has no parameters")
    kinds = {column: str if column == "name" else NUMBER_OR_NULL for column in {"name": None, **rows[0]}}
    return pd.DataFrame([entries(row, kinds) for row in rows])
