"""A saved projection, `formats.PROJECTION`: ``projection.json`` and plain arrays. ``docs/saved-fits.md`` defines it."""

from collections.abc import Iterator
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
    texts,
)
from rcbayes_core.export.formats import PROJECTION
from rcbayes_core.population.ages import BROAD, LEAST_OPEN_AGE, step_groups, validation_groups
from rcbayes_core.population.outcomes import EVENTS, STATISTICS, AreaProjection
from rcbayes_core.population.result import Projections
from rcbayes_core.population.settings import STEPS
from rcbayes_core.population.spool import Spool
from rcbayes_core.wording.projection import METHODS

SUFFIX = PROJECTION.suffix
_PLAIN = {"name": str, "method": str, "trajectories": int, "seed": int, "cautions": int}


def projection_pieces(result: Projections) -> Iterator[bytes]:
    """The contents of a saved projection, a piece at a time."""
    methods = list(next(iter(result.areas.values())).checks)
    contents = {
        **fields_of(result, [*_PLAIN, "years", "checked", "unconverged", "errors", "notices"]),
        **fields_of(result.grid, ["age_from", "age_to"]),
        "open_age": int(result.groups.age_from[-1]),
        "areas": list(result.areas),
        "checked_methods": methods,
    }
    if names := result.area_names.differing([*result.areas, *result.errors]):
        contents["area_names"] = names
    return PROJECTION.pieces(contents, _arrays(result, methods))


def _arrays(result: Projections, methods: list[str]) -> Iterator[tuple[str, Any]]:
    for at, (name, area) in enumerate(result.areas.items()):
        arrays = {"by_age": result.by_age[name], "totals": area.totals, "observed": area.observed}
        for key, values in {**arrays, "checks": [area.checks[method] for method in methods]}.items():
            yield f"areas/{at}/{key}.f64", values


def read_saved_projection(source: Source, most_bytes: int = MOST_BYTES) -> Projections:
    """The projection in a saved file. One that would unpack to more than ``most_bytes`` is refused."""
    with PROJECTION.open(source, most_bytes) as saved:
        return _rebuild(saved)


def _rebuild(saved: Saved) -> Projections:
    contents = saved.record
    years, checked = (tuple(entry(contents, name, list, int)) for name in ("years", "checked"))
    names, methods, unconverged, notices = (
        tuple(entry(contents, name, list, str)) for name in ("areas", "checked_methods", "unconverged", "notices")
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
    groups, areas, spool = step_groups(steps.pop(), open_age), {}, Spool()
    compared, size = len(validation_groups(groups)), len(STATISTICS)

    for at, name in enumerate(names):
        spool.add(name, by_age := saved.array(f"areas/{at}/by_age.f64", len(years), 3, len(start), size))
        totals = saved.array(f"areas/{at}/totals.f64", len(years), len(BROAD) + len(EVENTS), size)
        if not all(np.isfinite(each[..., :2]).all() for each in (by_age, totals[:, : len(BROAD)])):
            raise DamageError(f"the people of areas/{at} are out of range")
        checks = saved.array(f"areas/{at}/checks.f64", len(methods), len(checked), 2, compared, size)
        observed = saved.array(f"areas/{at}/observed.f64", len(checked), compared)
        areas[name] = AreaProjection(np.empty(0), totals, observed, dict(zip(methods, checks, strict=True)))
    return Projections(
        **plain_entries,
        years=years,
        groups=groups,
        grid=AgeGrid(start, end),
        checked=checked,
        areas=areas,
        by_age=spool,
        unconverged=unconverged,
        errors=errors,
        notices=notices,
        area_names=area_names(contents),
    )
