"""The kinds of result, each with its saved format, and how our files are told from tables.

The formats are imported when they are used, since the first page needs none of them.
"""

from __future__ import annotations

import io
import json
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from rcbayes_core import limits

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit
    from rcbayes_core.net.result import PanelFit
    from rcbayes_core.population.result import Projections
    from rcbayes_ui.workspace.areas_file import Run

WORKSPACE, PRIORS, BUNDLE = "workspace", "priors", "bundle"
WORKSPACE_SUFFIX, WORKSPACE_RECORD = ".rcwork", "workspace.json"
_LARGEST_PRIORS = 2**20


class Bounds(NamedTuple):
    """The most that one file may unpack to. By default there is no limit that matters."""

    most_bytes: int = 2**34
    most_draws: int = 2**30

    @classmethod
    def of_uploads(cls) -> Bounds:
        """The host's limits."""
        allowed = limits.current()
        megabytes = max(2 * allowed.max_upload_mb, allowed.max_workspace_mb)
        return cls(megabytes * 2**20, allowed.max_chains * allowed.max_iterations)


@dataclass(frozen=True)
class Kind:
    """``record`` is the member by which its archive is known. ``pages`` show it, and the first is where it opens."""

    label: str
    suffix: str
    record: str
    pages: tuple[str, ...]
    write: Callable[[Any], bytes]
    read: Callable[[bytes, Bounds], Any]
    converged: Callable[[Any], bool]
    describe: Callable[[Any], str]


def _write_fit(fit: Fit) -> bytes:
    from rcbayes_core.export.saved import fit_to_bytes

    return fit_to_bytes(fit)


def _read_fit(data: bytes, bounds: Bounds) -> Fit:
    from rcbayes_core.api.fit import Fit
    from rcbayes_core.export.saved import fit_from_bytes

    return Fit.of(fit_from_bytes(data, bounds.most_draws))


def _describe_fit(fit: Fit) -> str:
    from rcbayes_core.data.schedule import KINDS as DATA
    from rcbayes_core.wording.sentences import describe_model

    return f"{DATA[fit.schedule.kind].capitalize()}, fitted with {describe_model(fit)}"


def _write_areas(run: Run) -> bytes:
    from rcbayes_ui.workspace.areas_file import run_to_bytes

    return run_to_bytes(run)


def _read_areas(data: bytes, bounds: Bounds) -> Run:
    from rcbayes_ui.workspace.areas_file import run_from_bytes

    return run_from_bytes(data, *bounds)


def _describe_areas(run: Run) -> str:
    how = "separately" if run.fits.common is None else "pooled"
    return f"{len(run.fits):,} of {len(run.fits.names):,} fitted, {how}"


def _write_net(fit: PanelFit) -> bytes:
    from rcbayes_core.export.net_saved import net_to_bytes

    return net_to_bytes(fit)


def _read_net(data: bytes, bounds: Bounds) -> PanelFit:
    from rcbayes_core.export.net_saved import read_saved_net

    return read_saved_net(io.BytesIO(data), bounds.most_bytes)


def _describe_net(fit: PanelFit) -> str:
    from rcbayes_core.net.settings import METHODS

    return f"{_areas(fit)}. Method: {METHODS[fit.settings.method]}"


def _write_projection(result: Projections) -> bytes:
    from rcbayes_core.export.projection_saved import projection_pieces

    return b"".join(projection_pieces(result))


def _read_projection(data: bytes, bounds: Bounds) -> Projections:
    from rcbayes_core.export.projection_saved import read_saved_projection

    return read_saved_projection(io.BytesIO(data), bounds.most_bytes)


def _areas(result: PanelFit | Projections) -> str:
    return next(iter(result.areas)) if len(result.areas) == 1 else f"{len(result.areas):,} areas"


KINDS = {
    "fit": Kind(
        *("Fit", ".rcfit", "fit.json", ("results", "fit", "diagnostics", "priors", "compare")),
        *(_write_fit, _read_fit, lambda fit: fit.converged, _describe_fit),
    ),
    "areas": Kind(
        *("Many areas", ".rcareas", "areas.json", ("areas",), _write_areas, _read_areas),
        *(lambda run: all(fit.converged for fit in run.fits.values()), _describe_areas),
    ),
    "net": Kind(
        *("Net migration", ".rcnet", "net.json", ("net",), _write_net, _read_net),
        *(lambda fit: all(area.converged for area in fit.areas.values()), _describe_net),
    ),
    "projection": Kind(
        *("Projection", ".rcproj", "projection.json", ("projection",), _write_projection, _read_projection),
        lambda result: not result.unconverged,
        lambda result: f"{_areas(result)}, from {result.years[0]} to {result.years[-1]}",
    ),
}


def by_suffix(name: str) -> str | None:
    """The kind of result that a file's name promises."""
    return next((key for key, kind in KINDS.items() if name.lower().endswith(kind.suffix)), None)


def recognise(name: str, data: bytes) -> str | None:
    """One of the `KINDS`, `WORKSPACE`, `PRIORS`, or a `BUNDLE` that holds saved results; None for any other file.

    The contents decide. Failing that the name does, so that a damaged file is refused as what it was.
    """
    if data[:2] == b"PK":
        with suppress(zipfile.BadZipFile, OSError, ValueError, RuntimeError):
            members = zipfile.ZipFile(io.BytesIO(data)).namelist()
            records = {WORKSPACE: WORKSPACE_RECORD} | {key: kind.record for key, kind in KINDS.items()}
            if any(map(by_suffix, members)) and not {WORKSPACE_RECORD, KINDS["areas"].record} & set(members):
                return BUNDLE
            if found := next((key for key, record in records.items() if record in members), None):
                return found
    elif len(data) < _LARGEST_PRIORS and b'"priors"' in data:
        with suppress(ValueError, RecursionError):
            if isinstance(contents := json.loads(data), dict) and isinstance(contents.get("priors"), dict):
                return PRIORS
    return WORKSPACE if name.lower().endswith(WORKSPACE_SUFFIX) else by_suffix(name)
