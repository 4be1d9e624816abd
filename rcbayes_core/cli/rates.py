"""``rcbayes rates``: the rates of every area, sex and year, in one fit."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rcbayes_core.cli.fitting_options import output_options
from rcbayes_core.cli.groups import cluster_options
from rcbayes_core.cli.printing import print_json, print_table, print_text
from rcbayes_core.cli.reading_options import flow_options
from rcbayes_core.cli.terminal import NOT_CONVERGED, notify, progress_bar
from rcbayes_core.export.files import spare_inputs

if TYPE_CHECKING:
    from rcbayes_core.api.rates import Rates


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
    from rcbayes_core.export.rates import FILES

    spare_inputs(out, FILES, [*file, *reading.get("population_file", ())])
    with progress_bar() as progress:
        result = fit_rates(list(file), progress=progress, **flags, **reading)
    try:
        if out:
            result.export(out)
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
    from rcbayes_core.wording import rates as wording
    from rcbayes_core.wording import rates_checks, rates_tables

    whole, verdict = result.whole, str(rates_checks.verdict(result))
    for text in [wording.lead(result, whole), verdict][:: 1 if result.converged else -1]:
        print_text(text)
    for heading, lines in wording.findings(result, whole).items():
        print_text()
        for text in (heading, *(f"- {line}" for line in lines)):
            print_text(text)
    print_text()
    print_table(rates_tables.summary(result, whole))
