"""``rcbayes net``: net migration by age, from a panel, and its projection."""

from __future__ import annotations

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from rcbayes_core.cli.fitting_options import departures_option, engine_options, output_options
from rcbayes_core.cli.groups import cluster_options
from rcbayes_core.cli.printing import print_json, print_table, print_text
from rcbayes_core.cli.reading_options import read_option, table_options
from rcbayes_core.cli.terminal import BAD_INPUT, NOT_CONVERGED, notify, progress_bar
from rcbayes_core.errors import InputError
from rcbayes_core.export.files import spare_inputs, write_files

if TYPE_CHECKING:
    from rcbayes_core.net.projection import NetProjection
    from rcbayes_core.net.result import PanelFit

_COLUMNS = ("area", "origin", "period", "sex", "net_migrants", "in_migrants", "out_migrants")
_SETTINGS = (
    *("method", "period_years", "split", "m", "retirement", "priors", "departures"),
    *("hold_out_last", "engine", "seed"),
)
_MOST_ROWS = 60


def _column_options(function: Any) -> Any:
    for role in reversed(_COLUMNS):
        text = f"The column of {role.replace('_', ' ')}, if its heading does not show it."
        function = click.option(f"--{role.replace('_', '-')}", metavar="COLUMN", help=text)(function)
    return function


@click.command("net")
@click.argument("file", nargs=-1)
@click.option(
    "--method",
    default="bayesian",
    show_default=True,
    metavar="basic|deterministic|recent|bayesian",
    help="How net totals are spread over age.",
)
@click.option(
    "--period-years",
    type=float,
    metavar="N",
    help="The years that each net total covers.  [default: as the periods suggest]",
)
@click.option("--coefficients", metavar="FILE", help="The mixed-effects split: area, b0, b1 and min_rate.")
@click.option("--hold-out-last", is_flag=True, help="Fit without the last period, and measure the errors on it.")
@click.option(
    "--split",
    default="auto",
    show_default=True,
    metavar="auto|heuristic|mixed-effects",
    help="How a net total becomes two flows.",
)
@click.option("--m", type=float, metavar="RATE", help="The heuristic's moves a year for each person.  [default: 0.07]")
@click.option(
    "--retirement",
    metavar="auto|in|out|none",
    help="The flow with a retirement hump.  [default: as the coefficients say, or else auto]",
)
@click.option(
    "--priors", default="default", show_default=True, metavar="default|paper", help="paper is the paper's Appendix A."
)
@departures_option
@click.option("--region", metavar="AREA", help="The area that is the wider region.  [default: the sum of the areas]")
@click.option(
    "--project",
    metavar="TOTAL|FILE",
    help="A future net total; or a table of net_migrants by any of area, period and trajectory, or with a "
    "column for each year.",
)
@click.option(
    "--future-population",
    metavar="TOTAL|FILE",
    help="A total; or a table of population by age, and any of area, period and sex.  [default: the last]",
)
@click.option("--future-years", type=float, metavar="N", help="The years that each future total covers.")
@click.option(
    "--future-ages",
    default="given",
    show_default=True,
    metavar="given|five-year|single",
    help="The projection's age groups.",
)
@click.option(
    "--female-share",
    default="0.5",
    show_default=True,
    metavar="X|past",
    help="The part of the net total from age 15 that is female. With past, each sex follows its own fit.",
)
@click.option("--trajectories", is_flag=True, help="With --out, write every trajectory too.")
@output_options
@engine_options
@cluster_options
@_column_options
@table_options
@read_option("coefficients", "project", "future_population")
@click.pass_context
def command(context: click.Context, file: tuple[str, ...], out: Path | None, as_json: bool, **flags: Any) -> None:
    """Estimate the age pattern of net migration for each area in FILE, and with --project spread future totals.

    FILE has the columns area, period, age, net_migrants and population; or is - for standard input; or is a saved
    fit.rcnet, which is not fitted again. A file for each sex may be given.
    With no FILE, --project gives the model schedule.

    Exit status: 0 done; 2 bad input, with the results of any other areas still printed and written; 3 not converged.
    """
    from rcbayes_core.export.net import stale_files

    _check(file, out, flags)
    future = _future(flags)
    fit = None if not file else _open(file[0], context) if _is_saved(file) else _fit(file, flags)
    projection = None
    try:
        if future:
            from rcbayes_core.net.projection import project_net

            projection = project_net(fit=fit, **future)
    finally:  # a fit is not lost to a fault in the projection, nor either of them to one in writing
        if fit or projection:
            _deliver(fit, projection, out, as_json, flags["trajectories"])
    if out and (
        stale := [name for name in stale_files(fit, projection, flags["trajectories"]) if (out / name).exists()]
    ):
        notify(f"Note: From an earlier run, and not of these results: {', '.join(stale)}.")
    if (fit and fit.errors) or (projection and projection.errors):
        context.exit(BAD_INPUT)
    context.exit(0 if fit is None or fit.converged else NOT_CONVERGED)


def _check(file: tuple[str, ...], out: Path | None, flags: dict[str, Any]) -> None:
    from rcbayes_core.export.net import FILES

    if flags["project"] is None:
        if not file:
            raise InputError("Give a FILE of net migration by age; or, with no history, a total as --project TOTAL.")
        for name in ("future_population", "future_years", "trajectories"):
            if flags[name]:
                raise InputError(f"--{name.replace('_', '-')} is for a projection. Add --project TOTAL|FILE.")
    if flags["trajectories"] and not out:
        raise InputError("--trajectories are written to a file. Add --out DIR.")
    inputs = [
        *(() if _is_saved(file) else file),
        *flags["reading"].get("population_file", ()),
        *(flags[name] for name in ("coefficients", "project", "future_population")),
    ]
    spare_inputs(out, FILES, inputs)


def _future(flags: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `project_net`. Its tables are read now, so that a fault in one shows before the long fit."""
    from rcbayes_core.net.futures import POPULATION, TOTALS
    from rcbayes_core.reading.tables import read_input

    def number_or_table(name: str, view: Any) -> Any:
        try:
            return None if flags[name] is None else float(flags[name])
        except ValueError:
            return read_input(flags[name], name, view, flags["read"])

    if flags["project"] is None:
        return {}
    return {
        "totals": number_or_table("project", TOTALS),
        "population": number_or_table("future_population", POPULATION),
        "ages": flags["future_ages"],
        "period_years": flags["future_years"],
        "female_share": _share(flags["female_share"]),
        "seed": flags["seed"],
    }


def _share(text: str) -> float | str:
    from rcbayes_core.net.projection import parse_share

    share: float | str = text
    with suppress(ValueError):
        share = float(text)
    parse_share(share)
    return share


def _is_saved(file: tuple[str, ...]) -> bool:
    from rcbayes_core.export.net_saved import SUFFIX

    return len(file) == 1 and file[0].lower().endswith(SUFFIX)


def _open(file: str, context: click.Context) -> PanelFit:
    from rcbayes_core.export.net_saved import read_saved_net

    for name in (*_SETTINGS, "coefficients", "region"):
        if name != "seed" and context.get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise InputError(
                f"A saved fit is not fitted again, so --{name.replace('_', '-')} cannot change it. Leave that out, or "
                "give the table."
            )
    return read_saved_net(file)


def _fit(file: tuple[str, ...], flags: dict[str, Any]) -> PanelFit:
    from rcbayes_core.net.fit import plan_fit
    from rcbayes_core.net.panel import read_panel
    from rcbayes_core.net.settings import NetSettings
    from rcbayes_core.net.split import COEFFICIENTS
    from rcbayes_core.reading.tables import read_input

    settings = NetSettings(**{name: flags[name] for name in _SETTINGS})
    columns = {role: flags[role] for role in _COLUMNS if flags[role]}
    source = [sys.stdin.buffer if each == "-" else each for each in file]
    panel = read_panel(source, region=flags["region"], columns=columns, **flags["reading"])
    given = flags["coefficients"]
    with progress_bar() as progress:
        plan = plan_fit(panel, settings, given and read_input(given, "coefficients", COEFFICIENTS, flags["read"]))
        return plan.run(progress, scheduler=flags["scheduler"], workers=flags["workers"])


def _deliver(
    fit: PanelFit | None, projection: NetProjection | None, out: Path | None, as_json: bool, paths: bool
) -> None:
    from rcbayes_core.export.net import files_of, results_of
    from rcbayes_core.wording.net import area_notices

    try:
        if out:
            write_files(out, files_of(fit, projection, trajectories=paths))
    finally:
        if as_json:
            print_json(results_of(fit, projection))
        else:
            if fit:
                _print_fit(fit)
            if projection:
                _print_projection(projection)
        notices = [*fit.notices, *area_notices(fit)] if fit else []
        for notice in [*notices, *projection.notices] if projection else notices:
            notify(f"Note: {notice}")
        for error in {**(projection.errors if projection else {}), **(fit.errors if fit else {})}.values():
            notify(f"Error: {error}")
    if out:
        notify(f"The results are in {out}.")


def _print_fit(fit: PanelFit) -> None:
    from rcbayes_core.net.settings import WITHOUT_FLOWS
    from rcbayes_core.net.validation import compare_methods
    from rcbayes_core.wording import net as wording

    if fit.held_out is not None:
        print_text(wording.best_method(fit.held_out, fit.area_names))
        if fit.settings.method != "bayesian":
            print_text("The Bayesian method was not tried.")
        print_text()
        print_table(wording.display_comparison(compare_methods(fit.held_out)))
        print_text()
    print_text(wording.verdict(fit))
    print_text()
    print_table(wording.display_errors(fit.validation_table()))
    print_text(f"Rates are for each 100 people. {wording.FLATTERING}")
    print_text()
    print_text(wording.judged_on(fit))
    print_table(wording.display_areas(fit))
    if fit.settings.method not in WITHOUT_FLOWS:
        print_text()
        print_text(wording.DEVICE)


def _print_projection(projection: NetProjection) -> None:
    from rcbayes_core.wording.net import display_projection

    print_text()
    print_table(display_projection(projection.table.head(_MOST_ROWS)))
    if (more := len(projection.table) - _MOST_ROWS) > 0:
        print_text(f"For the other {more:,} rows, use --out DIR or --json.")
