"""A net-migration fit and its projection as tables and words for people, and as files."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from rcbayes_core.data.ages import age_labels
from rcbayes_core.export.sheets import csv_bytes
from rcbayes_core.fitting.summary import plain
from rcbayes_core.net.area_projection import WITHOUT_HISTORY
from rcbayes_core.net.result import NetFit
from rcbayes_core.net.settings import METHODS
from rcbayes_core.net.validation import errors_of
from rcbayes_core.text import format_number, listed

if TYPE_CHECKING:
    from rcbayes_core.net.projection import NetProjection

DEVICE = (
    "The inflow and the outflow are a device for getting the net pattern. They are not estimates of the real flows."
)
FILES = (
    *("net.json", "areas.csv", "fitted.csv", "parameters.csv", "validation.csv", "validation-by-age.csv"),
    *("projection.csv", "trajectories.csv"),
)
"""Every name that `files_of` can give."""
HUMPS = {"in": "inflow", "out": "outflow", "none": "none"}
HEADINGS = {"mae": "MAE", "rmse": "RMSE", "bias": "Bias", "coverage_80": "In 80% band", "coverage_95": "In 95% band"}
PLAIN_HEADINGS = HEADINGS | {"mae": "Typical miss (MAE)", "rmse": "Stressing large misses (RMSE)"}


def areas_table(fit: NetFit) -> pd.DataFrame:
    """A row for each area: its verdict, split, checks and errors on counts; or why it could not be fitted."""
    rows = []
    for name, area in fit.areas.items():
        row = {"area": name, "converged": area.converged, **errors_of(area.judged), **vars(area.split)}
        if area.diagnostics is not None:
            checks = {key: value for key, value in area.diagnostics.to_dict().items() if key != "history"}
            row |= {"retirement": area.retirement, **checks}
        rows.append({**row, "message": " ".join(area.notices)})
    rows += [{"area": name, "converged": False, "message": error} for name, error in fit.errors.items()]
    return pd.DataFrame(rows)


def readable_errors(table: pd.DataFrame, headings: Mapping[str, str] = HEADINGS) -> pd.DataFrame:
    """A table's error measures as text under headings for people. Coverage is left out if no row has any."""
    table = table.dropna(axis=1, how="all")
    shown = {}
    for name in [name for name in HEADINGS if name in table]:
        if name.startswith("coverage"):
            shown[name] = [f"{value:.1f}%" if pd.notna(value) else "–" for value in table[name]]
        else:
            shown[name] = [format_number(0 if abs(value) < 1e-6 else value) for value in table[name]]
    return table.assign(**shown).rename(columns=lambda name: headings.get(name, name.capitalize()))


def readable_areas(fit: NetFit) -> pd.DataFrame:
    """Each fitted area's errors on counts, and for the Bayesian method its verdict and retirement hump."""
    table = areas_table(fit).head(len(fit.areas))
    shown = table[["area", *HEADINGS]].drop(columns="bias")
    if "retirement" in table:
        shown.insert(1, "retirement hump", table["retirement"].map(HUMPS))
        shown.insert(1, "verdict", table["converged"].map({True: "converged", False: "NOT CONVERGED"}))
    return readable_errors(shown)


def readable_projection(table: pd.DataFrame) -> pd.DataFrame:
    """Rows of a projection's table as text."""
    shown = table[["area", "period", "method", "sex"]].rename(columns=str.capitalize)
    shown = shown.assign(**{"Age": age_labels(table), "Net migrants": table["net_migrants"]})
    for level in (80, 95) if table["lower_80"].notna().any() else ():
        lower, upper = (table[f"{end}_{level}"].map(format_number) for end in ("lower", "upper"))
        shown[f"{level}% interval"] = lower + " to " + upper
    return shown


def with_errors(projection: NetProjection, *, trajectories: bool) -> pd.DataFrame:
    """One of a projection's tables, with a row at the top for each area that is not in it, and why."""
    table = projection.trajectories if trajectories else projection.table
    if not projection.errors:
        return table
    failed = pd.DataFrame(projection.errors.items(), columns=["area", "error"])
    return pd.concat([failed, table], ignore_index=True)


def verdict(fit: NetFit) -> str:
    """The method, and how many areas it served."""
    settings, count = fit.settings, len(fit.areas) + len(fit.errors)
    text = f"{METHODS[settings.method]} method" + f", {settings.split} split" * (settings.method != "basic")
    unsound = [name for name, area in fit.areas.items() if not area.converged]
    outcome = "converged" if settings.method == "bayesian" else "fitted"
    text += f": {len(fit.areas) - len(unsound):,} of {count:,} area{'s' * (count > 1)} {outcome}."
    return text + f" NOT CONVERGED, and not to be relied on: {listed(unsound)}." * bool(unsound)


def area_notices(fit: NetFit) -> list[str]:
    """The areas' notices, each after the names of those that share it."""
    names: dict[str, list[str]] = {}
    for name, area in fit.areas.items():
        for notice in area.notices:
            names.setdefault(notice, []).append(name)
    return [f"{listed(areas)}: {notice}" for notice, areas in names.items()]


def results_of(fit: NetFit | None, projection: NetProjection | None) -> dict[str, Any]:
    """What ``rcbayes net --json`` prints."""
    results = fit.to_dict() if fit else {"method": WITHOUT_HISTORY, "validation": None, "areas": {}}
    if projection is not None:
        found = {"table": projection.table, "errors": projection.errors, "notices": projection.notices}
        results["projection"] = plain(found)
    return results


def files_of(
    fit: NetFit | None, projection: NetProjection | None = None, *, trajectories: bool = False
) -> Iterable[tuple[str, bytes | str]]:
    """Each file's name and contents."""
    yield "net.json", json.dumps(results_of(fit, projection), indent=2, allow_nan=False)
    if fit is not None:
        yield "areas.csv", csv_bytes(areas_table(fit))
        yield "fitted.csv", csv_bytes(fit.table)
        yield "validation.csv", csv_bytes(fit.validation_table().assign(converged=fit.converged))
        yield "validation-by-age.csv", csv_bytes(fit.validation_table(by_age=True).assign(converged=fit.converged))
        parameters = [
            pd.DataFrame({"area": name, **area.parameters, "converged": area.converged})
            for name, area in fit.areas.items()
            if area.parameters is not None
        ]
        if parameters:
            yield "parameters.csv", csv_bytes(pd.concat(parameters))
    if projection is not None:
        yield "projection.csv", csv_bytes(projection.table)
        if trajectories:
            yield "trajectories.csv", csv_bytes(projection.trajectories)


def stale(fit: NetFit | None, projection: NetProjection | None, trajectories: bool) -> list[str]:
    """Those of `FILES` that `files_of` does not give, and that an earlier run may have left."""
    is_bayesian = fit is not None and fit.settings.method == "bayesian"
    given = {"net.json": True, "parameters.csv": is_bayesian, "projection.csv": projection is not None}
    given["trajectories.csv"] = trajectories
    return [name for name in FILES if not given.get(name, fit is not None)]
