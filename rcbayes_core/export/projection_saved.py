"""A saved projection, `formats.PROJECTION`: ``projection.json`` and plain arrays. ``docs/saved-fits.md`` defines it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.data.schedule import MAX_AGE
from rcbayes_core.export.container import MOST_BYTES, Saved, Source
from rcbayes_core.export.entries import (
    NUMBER,
    NUMBER_OR_NULL,
    DamageError,
    area_names,
    entries,
    entry,
    fields_of,
    require,
    texts,
)
from rcbayes_core.export.formats import PROJECTION
from rcbayes_core.export.projection_inputs import inputs_entry, inputs_from, lists_in, settings_entry, settings_from
from rcbayes_core.population.ages import BROAD, LEAST_OPEN_AGE, step_groups, validation_groups
from rcbayes_core.population.outcomes import EVENTS, LEVELS, STATISTICS, AreaProjection
from rcbayes_core.population.result import Projections
from rcbayes_core.population.settings import STEPS
from rcbayes_core.population.spool import Spool
from rcbayes_core.population.step import ACCOUNTS
from rcbayes_core.population.variants import MAIN
from rcbayes_core.wording.projection import METHODS

SUFFIX = PROJECTION.suffix
_PLAIN = {"name": str, "method": str, "trajectories": int, "seed": int}
_COLUMNS = {"accounts": ACCOUNTS, "levels": LEVELS, "history": tuple(BROAD)}


def projection_pieces(result: Projections) -> Iterator[bytes]:
    """The contents of a saved projection, with all its variants and its inputs, a piece at a time."""
    first, variants = next(iter(result.areas.values())), list(result.by_variant.values()) or [result]
    methods, members = list(first.checks), dict[str, Any]()
    contents = {
        **fields_of(result, [*_PLAIN, "years", "census_years", "checked", "unconverged", "errors"]),
        **fields_of(result.grid, ["age_from", "age_to"]),
        "open_age": int(result.groups.age_from[-1]),
        "areas": list(result.areas),
        "area_names": result.area_names.differing([*result.areas, *result.errors]),
        "regions": result.members,
        "checked_methods": methods,
        "columns": _COLUMNS if len(first.accounts) else {},
        "variants": [fields_of(each, ["variant", "notices", "cautions"]) for each in variants],
        "settings": result.settings and settings_entry(result.settings),
        "inputs": result.inputs and inputs_entry(result.inputs, members),
    }
    arrays = (_arrays(each, _folder(at), methods) for at, each in enumerate(variants))
    return PROJECTION.pieces(contents, chain(members.items(), *arrays))


def _folder(variant: int) -> str:
    return f"variants/{variant}/" if variant else ""


def _arrays(result: Projections, folder: str, methods: list[str]) -> Iterator[tuple[str, Any]]:
    for kind, places in (("areas", result.areas), ("regions", result.regions)):
        for at, (name, place) in enumerate(places.items()):
            arrays = {"by_age": result.by_age[name], **fields_of(place, ["totals", "observed"])}
            arrays |= fields_of(place, _COLUMNS if len(place.accounts) else ())
            arrays["checks"] = [place.checks[method] for method in _checked_by(kind, result.method, methods)]
            yield from ((f"{folder}{kind}/{at}/{key}.f64", values) for key, values in arrays.items())


def _checked_by(kind: str, own: str, methods: Sequence[str]) -> list[str]:
    """A region is checked by the projection's own method alone."""
    return [method for method in methods if kind == "areas" or method == own]


def read_saved_projection(source: Source, most_bytes: int = MOST_BYTES) -> Projections:
    """The projection in a saved file. One that would unpack to more than ``most_bytes`` is refused."""
    with PROJECTION.open(source, most_bytes) as saved:
        return _rebuild(saved, most_bytes)


def _rebuild(saved: Saved, most_bytes: int) -> Projections:
    contents = saved.record if saved.record["version"] > 1 else _from_first(saved.record)
    years, checked, census_years = (
        tuple(entry(contents, name, list, int)) for name in ("years", "checked", "census_years")
    )
    names, methods, unconverged = (
        tuple(entry(contents, name, list, str)) for name in ("areas", "checked_methods", "unconverged")
    )
    plain_entries, errors = entries(contents, _PLAIN), texts(contents, "errors")
    start, end = (
        np.array(entry(contents, name, list, kind), float)
        for name, kind in (("age_from", NUMBER), ("age_to", NUMBER_OR_NULL))
    )
    steps, open_age = set(np.diff(years).tolist()), entry(contents, "open_age", int)
    if len(steps) != 1 or not steps <= set(STEPS) or not set(checked) <= set(years):
        raise DamageError("its years are not in steps")
    bounds = np.r_[start, end[~np.isnan(end)]]
    if not (
        len(start) == len(end) > 0
        and np.isin(bounds, range(MAX_AGE + 1)).all()
        and LEAST_OPEN_AGE <= open_age <= MAX_AGE
    ):
        raise DamageError("its ages are out of range")
    if not {plain_entries["method"], *methods} <= set(METHODS) or bool(checked) != (plain_entries["method"] in methods):
        raise DamageError("it has an unknown method")
    if not 0 < len(names) == len(set(names)):
        raise DamageError("its areas are missing or repeated")
    members = lists_in(contents, "regions")
    if members.keys() & set(names) or not all(own and set(own) <= set(names) for own in members.values()):
        raise DamageError("its regions are not made of its areas")
    grid, has_inputs = AgeGrid(start, end), contents.get("inputs") is not None
    shared = Projections(
        **plain_entries,
        years=years,
        groups=step_groups(steps.pop(), open_age),
        grid=grid,
        checked=checked,
        areas={},
        by_age={},
        unconverged=unconverged,
        errors=errors,
        notices=(),
        cautions=0,
        area_names=area_names(contents),
        members=members,
        census_years=census_years,
        inputs=inputs_from(entry(contents, "inputs", dict), saved, most_bytes) if has_inputs else None,
        settings=settings_from(entry(contents, "settings", dict), grid) if has_inputs else None,
    )
    variants, columns = {}, lists_in(contents, "columns")
    for at, own in enumerate(entry(contents, "variants", list, dict)):
        spool, places = Spool(), dict[str, Any]()
        for kind, labels in (("areas", names), ("regions", members)):
            read = partial(_place, saved, shared, _checked_by(kind, shared.method, methods), columns)
            places[kind] = {}
            for number, name in enumerate(labels):
                place = read(f"{_folder(at)}{kind}/{number}")
                spool.add(name, place.by_age)
                places[kind][name] = replace(place, by_age=np.empty(0))
        said = entries(own, {"variant": str, "cautions": int})
        said["notices"] = tuple(entry(own, "notices", list, str))
        variants[own["variant"]] = replace(shared, by_age=spool, **places, **said)
    require(variants, "it has no results")
    return replace(next(iter(variants.values())), by_variant=variants if len(variants) > 1 else {})


def _from_first(contents: dict[str, Any]) -> dict[str, Any]:
    """Version 1 has one variant, and no regions, accounts or inputs."""
    main = {"variant": MAIN, **entries(contents, {"notices": list, "cautions": int})}
    return contents | {"variants": [main], "regions": {}, "columns": {}, "census_years": []}


def _place(
    saved: Saved, result: Projections, methods: list[str], columns: Mapping[str, tuple[str, ...]], folder: str
) -> AreaProjection:
    years, checked, size = len(result.years), len(result.checked), len(STATISTICS)
    compared = len(validation_groups(result.groups))
    by_age = saved.array(f"{folder}/by_age.f64", years, 3, len(result.grid), size)
    totals = saved.array(f"{folder}/totals.f64", years, len(BROAD) + len(EVENTS), size)
    is_sound = all(np.isfinite(each[..., :2]).all() for each in (by_age, totals[:, : len(BROAD)]))
    require(is_sound, f"the people of {folder} are out of range")
    checks = saved.array(f"{folder}/checks.f64", len(methods), checked, 2, compared, size)
    observed, more = saved.array(f"{folder}/observed.f64", checked, compared), {}
    for name, wanted in _COLUMNS.items() if columns else ():
        stored, rows = columns.get(name, ()), len(result.census_years) if name == "history" else years - 1
        require(set(wanted) <= set(stored), f"its {name} lack a column")
        more[name] = saved.array(f"{folder}/{name}.f64", rows, len(stored))[:, list(map(stored.index, wanted))]
    return AreaProjection(by_age, totals, observed, dict(zip(methods, checks, strict=True)), **more)
