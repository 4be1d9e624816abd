"""The files of a net-migration fit and its projection."""

import json
from collections.abc import Iterable
from typing import Any

import pandas as pd

from rcbayes_core.data.labelled import SEXES
from rcbayes_core.data.periods import following
from rcbayes_core.export.net_saved import SUFFIX, net_to_bytes
from rcbayes_core.export.sheets import csv_bytes
from rcbayes_core.fitting.summary import plain
from rcbayes_core.net.area_projection import WITHOUT_HISTORY
from rcbayes_core.net.projection import NetProjection
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.validation import compare_methods
from rcbayes_core.wording.net import areas_table

SAVED = f"fit{SUFFIX}"
FILES = (
    *("net.json", "areas.csv", "fitted.csv", "parameters.csv", "validation.csv", "validation-by-age.csv"),
    *("comparison.csv", "held-out.csv", "fitted-by-sex.csv", SAVED, "projection.csv", "trajectories.csv"),
)


def with_errors(projection: NetProjection, *, trajectories: bool) -> pd.DataFrame:
    """One of a projection's tables, with a row at the top for each area that is not in it, and why."""
    table = projection.trajectories if trajectories else projection.table
    if not projection.errors:
        return table
    failed = pd.DataFrame(projection.errors.items(), columns=["area", "error"])
    return pd.concat([projection.area_names.beside(failed), table], ignore_index=True)


def future_labels(fit: PanelFit) -> list[str]:
    """The three periods that follow the data's."""
    return following(next(iter(fit.areas.values())).history.periods, 3, fit.settings.period_years or 1)


def totals_template(fit: PanelFit | None) -> pd.DataFrame:
    """An empty table of future totals: with a column for each year, unless the periods are not years."""
    areas, periods = (list(fit.areas), future_labels(fit)) if fit else (["My area"], ["2030", "2035", "2040"])
    if periods[0].isdecimal():
        return pd.DataFrame({"area": areas, **dict.fromkeys(periods, "")})
    cells = pd.MultiIndex.from_product([areas, periods], names=["area", "period"])
    return cells.to_frame(index=False).assign(net_migrants="")


def results_of(fit: PanelFit | None, projection: NetProjection | None) -> dict[str, Any]:
    """What ``rcbayes net --json`` prints."""
    results = fit.to_dict() if fit else {"method": WITHOUT_HISTORY, "validation": None, "areas": {}}
    if projection is not None:
        found = {"table": projection.table, "errors": projection.errors, "notices": projection.notices}
        results["projection"] = plain(found)
    return results


def files_of(
    fit: PanelFit | None, projection: NetProjection | None = None, *, trajectories: bool = False
) -> Iterable[tuple[str, bytes | str]]:
    """Each file's name and contents."""
    yield "net.json", json.dumps(results_of(fit, projection), indent=2, allow_nan=False)
    if fit is not None:
        yield "areas.csv", csv_bytes(areas_table(fit))
        yield "fitted.csv", csv_bytes(fit.table)
        yield "validation.csv", csv_bytes(fit.validation_table().assign(converged=not fit.tally.unconverged))
        yield (
            "validation-by-age.csv",
            csv_bytes(fit.validation_table(by_age=True).assign(converged=not fit.tally.unconverged)),
        )
        yield SAVED, net_to_bytes(fit)
        if fit.held_out is not None:
            yield "comparison.csv", csv_bytes(compare_methods(fit.held_out))
            yield "held-out.csv", csv_bytes(fit.area_names.beside(fit.held_out))
        if by_sex := [own.table.assign(sex=sex) for sex in SEXES if (own := fit.of_sex(sex))]:
            yield "fitted-by-sex.csv", csv_bytes(pd.concat(by_sex))
        parameters = [
            pd.DataFrame({"area": name, **area.parameters, "converged": area.converged})
            for name, area in fit.areas.items()
            if area.parameters is not None
        ]
        if parameters:
            yield "parameters.csv", csv_bytes(fit.area_names.beside(pd.concat(parameters)))
    if projection is not None:
        yield "projection.csv", csv_bytes(projection.table)
        if trajectories:
            yield "trajectories.csv", csv_bytes(projection.trajectories)


def stale_files(fit: PanelFit | None, projection: NetProjection | None, trajectories: bool) -> list[str]:
    """Those of `FILES` that `files_of` does not give, and that an earlier run may have left."""
    is_bayesian = fit is not None and fit.settings.method == "bayesian"
    given = {"net.json": True, "parameters.csv": is_bayesian, "projection.csv": projection is not None}
    given |= dict.fromkeys(("comparison.csv", "held-out.csv"), fit is not None and fit.held_out is not None)
    given["fitted-by-sex.csv"] = fit is not None and fit.of_sex(SEXES[0]) is not None
    given["trajectories.csv"] = trajectories
    return [name for name in FILES if not given.get(name, fit is not None)]
