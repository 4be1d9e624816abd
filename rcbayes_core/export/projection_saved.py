"""A saved projection: a ZIP archive of ``projection.json`` and plain arrays. ``docs/saved-fits.md`` defines it.

Every later release must open what this one writes.
"""

import json
import math
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.data.schedule import MAX_AGE
from rcbayes_core.export.archives import Kind, add_member, read_archive, read_member
from rcbayes_core.export.files import PathLike
from rcbayes_core.export.record import NUMBER, NUMBER_OR_NULL, DamageError, entries, entry, fields_of
from rcbayes_core.fitting.summary import plain
from rcbayes_core.population.ages import BROAD, LEAST_OPEN_AGE, step_groups, validation_groups
from rcbayes_core.population.methods import EVENTS, STATISTICS, AreaProjection
from rcbayes_core.population.result import Projections
from rcbayes_core.population.settings import STEPS
from rcbayes_core.population.spool import Spool
from rcbayes_core.types import Array
from rcbayes_core.versions import versions
from rcbayes_core.wording.projection import METHODS

SUFFIX = ".rcproj"
MOST_BYTES = 2**34
KIND = Kind(
    "rcbayes-projection",
    1,
    "projection.json",
    "projection",
    f"This is not a saved projection. Choose a {SUFFIX} file, as the Projection page and Projection.save write.",
)
_PLAIN = {"name": str, "method": str, "trajectories": int, "seed": int, "cautions": int}
_PIECE = 2**20


def projection_pieces(result: Projections) -> Iterator[bytes]:
    """The contents of a saved projection, a piece at a time."""
    methods = list(next(iter(result.areas.values())).checks)
    contents = {
        "format": KIND.format,
        "version": KIND.version,
        "software": versions("embedded"),
        **fields_of(result, [*_PLAIN, "years", "checked", "unconverged", "errors", "notices"]),
        **fields_of(result.grid, ["age_from", "age_to"]),
        "open_age": int(result.groups.age_from[-1]),
        "areas": list(result.areas),
        "checked_methods": methods,
    }
    with tempfile.SpooledTemporaryFile(8 * _PIECE) as file:
        with zipfile.ZipFile(file, "w") as archive:
            add_member(archive, KIND.record, json.dumps(plain(contents), indent=1).encode())
            for at, (name, area) in enumerate(result.areas.items()):
                arrays = {"by_age": result.by_age[name], "totals": area.totals, "observed": area.observed}
                for key, values in {**arrays, "checks": [area.checks[method] for method in methods]}.items():
                    archive.writestr(zipfile.ZipInfo(f"areas/{at}/{key}.f64"), np.asarray(values, "<f8").tobytes())
        file.seek(0)
        yield from iter(lambda: file.read(_PIECE), b"")


def read_saved_projection(source: PathLike | IO[bytes], most_bytes: int = MOST_BYTES) -> Projections:
    """The projection in a path or an open binary file. One that would unpack to more than ``most_bytes`` is refused."""
    return read_archive(source, KIND, most_bytes, _rebuild)


def _rebuild(archive: zipfile.ZipFile, contents: Mapping[str, Any]) -> Projections:
    years, checked = (tuple(entry(contents, name, list, int)) for name in ("years", "checked"))
    names, methods, unconverged, notices = (
        tuple(entry(contents, name, list, str)) for name in ("areas", "checked_methods", "unconverged", "notices")
    )
    plain_entries, errors = entries(contents, _PLAIN), entry(contents, "errors", dict)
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

    def array(name: str, *shape: int) -> Array:
        data = read_member(archive, f"{name}.f64", length := 8 * math.prod(shape))
        if len(data) != length:
            raise DamageError(f"{name}.f64 is cut short")
        return np.frombuffer(data, "<f8").reshape(shape).astype(float)

    for at, name in enumerate(names):
        spool.add(name, by_age := array(f"areas/{at}/by_age", len(years), 3, len(start), size))
        totals = array(f"areas/{at}/totals", len(years), len(BROAD) + len(EVENTS), size)
        if not all(np.isfinite(each[..., :2]).all() for each in (by_age, totals[:, : len(BROAD)])):
            raise DamageError(f"the people of areas/{at} are out of range")
        checks = dict(
            zip(methods, array(f"areas/{at}/checks", len(methods), len(checked), 2, compared, size), strict=True)
        )
        areas[name] = AreaProjection(
            np.empty(0), totals, array(f"areas/{at}/observed", len(checked), compared), checks, 0
        )
    return Projections(
        **plain_entries,
        years=years,
        groups=groups,
        grid=AgeGrid(start, end),
        checked=checked,
        areas=areas,
        by_age=spool,
        unconverged=unconverged,
        errors=entries(errors, dict.fromkeys(errors, str)),
        notices=notices,
    )
