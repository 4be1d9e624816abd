"""The kinds of result, each with its saved format, and how our files are told from tables.

Their readers and writers are imported when they are used, since the first page needs none of them.
"""

from __future__ import annotations

import io
import json
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from rcbayes_core import limits
from rcbayes_core.export import formats
from rcbayes_core.export.container import UNREADABLE, Format, read_member
from rcbayes_core.export.entries import DamageError

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit
    from rcbayes_core.api.groups_saved import Run
    from rcbayes_core.net.result import PanelFit
    from rcbayes_core.population.result import Projections
    from rcbayes_core.rates.result import JointRates

WORKSPACE, PRIORS, BUNDLE = "workspace", "priors", "bundle"
_LARGEST_PRIORS = 2**20
_NAME, _LARGEST_NAME = "name.txt", 2**12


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
    """A kind of result. ``pages`` show it, and the first is where it opens."""

    label: str
    format: Format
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
    from rcbayes_core.export.saved import read_saved

    return Fit.of(read_saved(data, bounds.most_draws))


def _describe_fit(fit: Fit) -> str:
    from rcbayes_core.data.schedule import KINDS as DATA
    from rcbayes_core.wording.sentences import describe_model

    return f"{DATA[fit.schedule.kind].capitalize()}, fitted with {describe_model(fit)}"


def _write_areas(run: Run) -> bytes:
    from rcbayes_core.api.groups_saved import run_to_bytes

    return run_to_bytes(run)


def _read_areas(data: bytes, bounds: Bounds) -> Run:
    from rcbayes_core.api.groups_saved import read_saved_run

    return read_saved_run(data, *bounds)


def _describe_areas(run: Run) -> str:
    how = "separately" if run.fits.common is None else "pooled"
    return f"{len(run.fits):,} of {len(run.fits.names):,} fitted, {how}"


def _write_net(fit: PanelFit) -> bytes:
    from rcbayes_core.export.net_saved import net_to_bytes

    return net_to_bytes(fit)


def _read_net(data: bytes, bounds: Bounds) -> PanelFit:
    from rcbayes_core.export.net_saved import read_saved_net

    return read_saved_net(data, bounds.most_bytes)


def _describe_net(fit: PanelFit) -> str:
    from rcbayes_core.net.settings import METHODS

    return f"{_areas(fit)}. Method: {METHODS[fit.settings.method]}"


def _write_projection(result: Projections) -> bytes:
    from rcbayes_core.export.projection_saved import projection_pieces

    return b"".join(projection_pieces(result))


def _read_projection(data: bytes, bounds: Bounds) -> Projections:
    from rcbayes_core.export.projection_saved import read_saved_projection

    return read_saved_projection(data, bounds.most_bytes)


def _write_rates(result: JointRates) -> bytes:
    from rcbayes_core.export.rates_saved import rates_to_bytes

    return rates_to_bytes(result)


def _read_rates(data: bytes, bounds: Bounds) -> JointRates:
    from rcbayes_core.export.rates_saved import read_saved_rates

    return read_saved_rates(data, *bounds)


def _describe_rates(result: JointRates) -> str:
    from rcbayes_core.wording.rates import extent

    return extent(result.data).removesuffix(".")


def _areas(result: PanelFit | Projections) -> str:
    return next(iter(result.areas)) if len(result.areas) == 1 else f"{len(result.areas):,} areas"


KINDS = {
    "fit": Kind(
        *("Fit", formats.FIT, ("results", "fit", "diagnostics", "priors", "compare"), _write_fit, _read_fit),
        converged=lambda fit: fit.converged,
        describe=_describe_fit,
    ),
    "areas": Kind(
        *("Many areas", formats.AREAS, ("areas",), _write_areas, _read_areas),
        *(lambda run: all(fit.converged for fit in run.fits.values()), _describe_areas),
    ),
    "rates": Kind(
        *("Joint fit", formats.RATES, ("areas",), _write_rates, _read_rates),
        *(lambda result: result.converged, _describe_rates),
    ),
    "net": Kind(
        *("Net migration", formats.NET, ("net",), _write_net, _read_net),
        *(lambda fit: all(area.converged for area in fit.areas.values()), _describe_net),
    ),
    "projection": Kind(
        *("Projection", formats.PROJECTION, ("projection",), _write_projection, _read_projection),
        lambda result: not result.unconverged,
        lambda result: f"{_areas(result)}, from {result.years[0]} to {result.years[-1]}",
    ),
}


def title_of(fit: Fit, name: str) -> str:
    """A fit's name in the workspace, unless that is only its data's."""
    return "" if re.fullmatch(rf"{re.escape(fit.schedule.name or 'Your data')}( \(\d+\))?", name) else name


def named_file(kind: str, value: Any, name: str) -> bytes:
    """A result's saved file, which carries its name. A fit takes that as its title too."""
    if kind == "fit" and (title := title_of(value, name)):
        from rcbayes_core.wording.headlines import retitled

        value = retitled(value, title)
    with zipfile.ZipFile(file := io.BytesIO(KINDS[kind].write(value)), "a") as archive:
        archive.writestr(zipfile.ZipInfo(_NAME), name.encode(errors="replace"))
    return file.getvalue()


def name_in(data: bytes) -> str:
    """The name that `named_file` gave a file, if any."""
    with suppress(*UNREADABLE, DamageError), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return " ".join(read_member(archive, _NAME, _LARGEST_NAME).decode().split())
    return ""


def by_suffix(name: str) -> str | None:
    """The kind of result that a file's name promises."""
    return _kind_of(formats.by_name(name))


def _kind_of(found: Format | None) -> str | None:
    return next((key for key, kind in KINDS.items() if kind.format is found), None)


def recognise(name: str, data: bytes) -> str | None:
    """One of the `KINDS`, `WORKSPACE`, `PRIORS`, or a `BUNDLE` that holds saved results; None for any other file.

    The contents decide. Failing that the name does, so that a damaged file is refused as what it was.
    """
    if formats.is_bundle(data):
        return BUNDLE
    if not (found := formats.by_contents(data)) and len(data) < _LARGEST_PRIORS and b'"priors"' in data:
        with suppress(ValueError, RecursionError):
            if isinstance(contents := json.loads(data), dict) and isinstance(contents.get("priors"), dict):
                return PRIORS
    found = found or formats.by_name(name)
    return WORKSPACE if found is formats.WORKSPACE else _kind_of(found)
