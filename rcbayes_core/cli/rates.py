"""``rcbayes rates``: the rates of every area, sex and year, in one fit."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rcbayes_core.cli.fitting_options import output_options
from rcbayes_core.cli.groups import cluster_options
from rcbayes_core.cli.printing import print_json, print_table
from rcbayes_core.cli.reading_options import flow_options
from rcbayes_core.cli.terminal import NOT_CONVERGED, notify, progress_bar
from rcbayes_core.export.files import spare_inputs, write_files

if TYPE_CHECKING:
    from rcbayes_core.api.rates import Rates

_FILES = {"rates.csv": "table", "trends.csv": "trends", "validation.csv": "validation"}


@click.command("rates")
@click.argument("file", nargs=-1, required=True)
@click.option("--to", type=int, metavar="YEAR", help="Forecast up to this year.")
@click.option("--from", "from_year", type=int, metavar="YEAR", help="Fit up to this year, and test on the later ones.")
@click.option("--seed", default=1, show_default=True, metavar="N", help="The same seed gives the same result.")
@output_options
@cluster_options
@flow_options
@click.pass_context
def command(
    context: click.Context,
    file: tuple[str, ...],
    out: Path | None,
    as_json: bool,
    reading: dict[str, Any],
    **flags: Any,
) -> None:
    """Estimate migration rates from FILE, a table of migrants and population by age and any of area, sex and year.

    Every flow in it is fitted, unless --migrants chooses one. A file for each sex may be given.
    """
    from rcbayes_core.api.rates import fit_rates
    from rcbayes_core.export.sheets import csv_bytes

    spare_inputs(out, _FILES, [*file, *reading.get("population_file", ())])
    with progress_bar() as progress:
        result = fit_rates(list(file), progress=progress, **flags, **reading)
    try:
        if out:
            write_files(out, {name: csv_bytes(getattr(result, table)) for name, table in _FILES.items()})
    finally:
        if as_json:
            print_json(result.to_dict())
        else:
            _print(result)
        for text in result.notices:
            notify(f"Note: {text}")
    notify(f"The results are in {out}." if out else "For the rates by age, use --out DIR or --json.")
    context.exit(0 if result.converged else NOT_CONVERGED)


def _print(result: Rates) -> None:
    trends = result.trends
    is_shown = (
        (trends["area"] == result.whole) & (trends["sex"] == trends["sex"].iloc[-1]) & (trends["measure"] == "gmr")
    )
    print_table(trends[is_shown])
