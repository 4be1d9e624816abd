"""``rcbayes fit``: from a table to a fitted curve, printed and written."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rcbayes_core.cli.fitting_options import model_options, output_options
from rcbayes_core.cli.groups import GroupOptions, group_options, run_groups
from rcbayes_core.cli.printing import print_json, print_table, print_text
from rcbayes_core.cli.reading_options import reading_options
from rcbayes_core.cli.terminal import NOT_CONVERGED, notify, progress_bar
from rcbayes_core.errors import InputError
from rcbayes_core.export.files import spare_inputs

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit
    from rcbayes_core.fitting.settings import FitSettings


@click.command("fit")
@click.argument("file")
@model_options
@output_options
@group_options
@reading_options
@click.pass_context
def command(
    context: click.Context,
    file: str,
    reading: dict[str, Any],
    settings: FitSettings,
    groups: GroupOptions | None,
    out: Path | None,
    as_json: bool,
) -> None:
    """Fit a Rogers-Castro curve to the table in FILE, or with --by to each of its groups.

    FILE is CSV, TSV, text, .xlsx, .xls or .ods; or - for standard input.

    Exit status: 0 done; 2 bad input; 3 not converged, with the results still printed and written.
    """
    source = sys.stdin.buffer if file == "-" else file
    if groups:
        context.exit(run_groups(source, reading, settings, groups, out=out, as_json=as_json))

    from rcbayes_core.api.fit import fit
    from rcbayes_core.fitting.estimate import TooFewGroupsError
    from rcbayes_core.reading import read_schedule

    schedule = read_schedule(source, **reading)
    if out:
        from rcbayes_core.export.bundle import FILES

        spare_inputs(out, FILES, [file, reading.get("population_file")])
    try:
        with progress_bar() as progress:
            result = fit(schedule, **settings.as_arguments(), progress=progress)
    except TooFewGroupsError as error:
        raise InputError(f"{error} For a standard, add --standard nearest.") from None
    try:
        if out:
            result.export(out)
    finally:  # a fit is not lost because its files could not be written
        if as_json:
            print_json(result.to_dict())
        else:
            _print_fit(result)
        for notice in result.notices:
            notify(f"Note: {notice}")
        if suspects := [label for remark in result.remarks for label in remark.suspects]:
            ages = ",".join(dict.fromkeys(filter(None, [reading.get("missing_ages"), *suspects])))
            notify(f"To set aside what is named above, add --missing-ages {ages.replace(' ', '')}")
    if out:
        notify(f"The results are in {out}. Start with report.html.")
    context.exit(0 if result.converged else NOT_CONVERGED)


def _print_fit(fit: Fit) -> None:
    from rcbayes_core.wording import sentences
    from rcbayes_core.wording import tables as display

    print_text(sentences.verdict(fit))
    print_text(sentences.checks(fit))
    print_text()
    print_text(f"{sentences.title(fit)}: {sentences.describe_data(fit.schedule)}.")
    print_text(f"Fitted with {sentences.describe_model(fit)}, in {fit.seconds:.1f} s.")
    for table in (display.indices(fit), display.parameters(fit).drop(columns="Symbol")):
        print_text()
        print_table(table.drop(columns="Meaning"))
    print_text()
    print_text("For the rates by age, add --out DIR or --json." if fit.converged else sentences.verdict(fit))
