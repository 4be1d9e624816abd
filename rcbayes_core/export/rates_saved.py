"""A saved joint fit, `formats.RATES`: ``rates.json`` and plain arrays. ``docs/saved-fits.md`` defines it.

The data and all that the tables are made from are named here, and kept as they are. The posterior, which gives new
draws, is the working state of one release's model. A release that cannot use it makes its own from the data.
"""

from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from typing import Any, get_args, get_type_hints

import numpy as np

from rcbayes_core.data.labelled import BOTH, SEXES
from rcbayes_core.errors import EngineError
from rcbayes_core.export.container import Saved, Source
from rcbayes_core.export.entries import NUMBER, NUMBER_OR_NULL, DamageError, entries, entry, fields_of, require, texts
from rcbayes_core.export.formats import RATES
from rcbayes_core.export.saved import MOST_DRAWS, fit_to_bytes, read_saved
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.fitting.estimate import Estimate
from rcbayes_core.rates.flow import Flow
from rcbayes_core.rates.learning import fit_flow, here
from rcbayes_core.rates.pattern import AgePattern
from rcbayes_core.rates.posterior import FlowPosterior
from rcbayes_core.rates.result import JointRates
from rcbayes_core.rates.summary import Summary
from rcbayes_core.rates.tables import FLOWS, FlowTable
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array, silent

SUFFIX = RATES.suffix
MOST_BYTES = 2**32
_SUMMARY = ("cells", "trends", "lines", "traits")
_VALIDATION = {"flow", "test", "year", "method", "error", "coverage", "cells", "moves"}
_TYPES = ("float32", "float64", "int64", "int32", "bool")
_REMADE = (
    "This result was saved by a release with another model. Its tables are as they were saved, but a schedule that "
    "is taken from it comes from today's model, and may differ a little."
)


def rates_to_bytes(result: JointRates) -> bytes:
    """The contents of a saved joint fit."""
    data, flows = result.data, {}
    members: dict[str, Any] = {"exposure.f64": data.exposure, "validation.table": result.validation}
    members |= _floats("net_moves", result.net_moves)
    for name in result.flows:
        members |= {f"{name}/counts.f64": data.counts[name]}
        members[f"{name}/curve.rcfit"] = fit_to_bytes(ScheduleFit.of(result.curves[name]))
        for part in _SUMMARY:
            members |= _floats(f"{name}/{part}", getattr(result.summaries[name], part))
        posterior = result.posteriors[name]
        flows[name] = {"settled": bool(posterior.settled), "posterior": _flat(posterior, f"{name}/posterior", members)}
    table = fields_of(data, ["areas", "sexes", "years", "age_from", "age_to", "period_years", "name", "notices"])
    contents: dict[str, Any] = {
        "table": table | {"area_names": dict(data.area_names)},
        "flows": flows,
        "last_year": result.last_year,
    }
    contents["single"] = [name for name in members if name.endswith(".f32") and "/posterior/" not in name]
    return RATES.to_bytes(contents | fields_of(result, ["years", "notices", "seed", "seconds"]), members)


def _floats(name: str, values: Array) -> dict[str, Array]:
    return {f"{name}.{'f32' if values.dtype == np.float32 else 'f64'}": values}


def _flat(value: Any, path: str, members: dict[str, Any]) -> Any:
    """A dataclass as its fields, with its arrays added to ``members``."""
    if is_dataclass(value):
        return {"fields": {f.name: _flat(getattr(value, f.name), f"{path}/{f.name}", members) for f in fields(value)}}
    if isinstance(value, np.ndarray):
        members |= _floats(path, value)
        return {"shape": value.shape, "type": str(value.dtype)}
    if isinstance(value, tuple):
        return {"items": [_flat(item, f"{path}/{at}", members) for at, item in enumerate(value)]}
    return {"value": value}


def _rebuilt(saved: Saved, stored: Any, path: str, hint: Any) -> Any:
    """The reverse of `_flat`. The classes come from the type hints, never from the file."""
    if "fields" in stored:
        kind: Any = next(each for each in (hint, *get_args(hint)) if is_dataclass(each))
        hints, given = get_type_hints(kind), entry(stored, "fields", dict)
        return kind(**{name: _rebuilt(saved, each, f"{path}/{name}", hints[name]) for name, each in given.items()})
    if "items" in stored:
        return tuple(_rebuilt(saved, each, f"{path}/{at}", hint) for at, each in enumerate(stored["items"]))
    if "shape" in stored:
        require((kind := entry(stored, "type", str)) in _TYPES, f"{path} is of an unknown type")
        name = f"{path}.{'f32' if kind == 'float32' else 'f64'}"
        return saved.array(name, *entry(stored, "shape", list, int)).astype(kind)
    return entry(stored, "value", (*NUMBER_OR_NULL, bool, str))


def read_saved_rates(source: Source, most_bytes: int = MOST_BYTES, most_draws: int = MOST_DRAWS) -> JointRates:
    """The result in a saved file. One that would unpack to more than ``most_bytes`` is refused."""
    with RATES.open(source, most_bytes) as saved, one_blas_thread():
        contents = saved.record
        flows, data = entry(contents, "flows", dict), _table(saved)
        years, last = (
            np.array(entry(contents, "years", list, int)),
            entry(contents, "last_year", (int, type(None))) or 0,
        )
        fitted = data.years[data.years <= last]
        is_ordered = (np.diff(years) > 0).all() and len(fitted) and np.array_equal(years[: len(fitted)], fitted)
        require(is_ordered, "its years are out of order")
        areas, sexes = (len(each) + (len(each) > 1) for each in (data.areas, data.sexes))
        shapes = [(2, sexes, len(years), len(data.age_from)), (3, 4, sexes, len(years)), (4, 3), (4, 6)]

        def floats(name: str, *shape: int) -> Array:
            is_single = f"{name}.f32" in entry(contents, "single", list, str)
            return saved.array(f"{name}.{'f32' if is_single else 'f64'}", areas, *shape)

        curves, posteriors, summaries, notices = {}, {}, {}, entry(contents, "notices", list, str)
        for name, own in flows.items():
            curves[name] = read_saved(saved.file(f"{name}/curve.rcfit"), most_draws)
            parts = {part: floats(f"{name}/{part}", *shape) for part, shape in zip(_SUMMARY, shapes, strict=True)}
            require(np.isfinite(parts["cells"]).all(), f"the rates of the {name} are out of range")
            summaries[name], flow = Summary(**parts), data.flow(name).of_years(data.years <= last)
            if (posterior := _posterior(saved, name, flow, years, parts["cells"])) is None:
                posterior, notices = _remade(flow, curves[name]), [*notices, _REMADE]
            posteriors[name] = replace(posterior, settled=posterior.settled and entry(own, "settled", bool))
        validation = saved.table("validation.table")
        require(set(validation) >= _VALIDATION, "its validation lacks a column")
        return JointRates(
            *(data, years, curves, posteriors, summaries, floats("net_moves", 3, sexes, len(years)), validation),
            notices=tuple(dict.fromkeys(notices)),
            **entries(contents, {"seed": int, "seconds": NUMBER}),
        )


def _table(saved: Saved) -> FlowTable:
    table, flows = entry(saved.record, "table", dict), entry(saved.record, "flows", dict)
    areas, sexes, notices = (tuple(entry(table, name, list, str)) for name in ("areas", "sexes", "notices"))
    years, names = np.array(entry(table, "years", list, int)), texts(table, "area_names")
    age_from, age_to = (np.array(entry(table, name, list, NUMBER_OR_NULL), float) for name in ("age_from", "age_to"))
    require(flows and set(flows) <= set(FLOWS), "its flows are unknown")
    require(areas and len(set(areas)) == len(areas) and set(names) == set(areas), "its areas are missing or repeated")
    require(sexes == SEXES or (len(sexes) == 1 and sexes[0] in (*SEXES, BOTH)), "its sexes are unknown")
    is_aged = 0 < len(age_from) == len(age_to) and 0 <= age_from[0] <= np.fmax(age_from, age_to).max() <= 150
    require(is_aged and (np.diff(age_from) > 0).all(), "its ages are out of order")
    require((period := entry(table, "period_years", int)) > 0, "its periods have no length")
    shape = len(areas), len(sexes), len(years), len(age_from)
    counts = {name: saved.array(f"{name}/counts.f64", *shape) for name in flows}
    labels = (areas, sexes, years, age_from, age_to, names, period, entry(table, "name", str), notices)
    return FlowTable(counts, saved.array("exposure.f64", *shape), *labels)


def _posterior(saved: Saved, name: str, flow: Flow, years: Array, cells: Array) -> FlowPosterior | None:
    """The stored one, if this release's model draws the saved rates of the first area from it."""
    with suppress(AttributeError, LookupError, StopIteration, TypeError, ValueError, DamageError, EngineError):
        stored = saved.record["flows"][name]["posterior"]
        found: FlowPosterior = _rebuilt(saved, stored, f"{name}/posterior", FlowPosterior)
        with np.errstate(all="ignore"):
            drawn = found.sampler(years, own=True).log_rates(0, range(100)).mean(axis=0)
        mean, sd = cells[0, :, : len(drawn)]
        if found.flow.counts.shape == flow.counts.shape and (np.abs(drawn - mean) <= sd + 1e-3).all():
            return found
    return None


def _remade(flow: Flow, curve: Estimate) -> FlowPosterior:
    return fit_flow(flow, AgePattern.of_fit(curve, flow.grouping.ages), silent, here)
