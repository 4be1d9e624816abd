"""``rcbayes compare``: two saved fits, set against each other."""

from pathlib import Path

import click

from rcbayes_core.cli.fitting_options import output_options
from rcbayes_core.cli.printing import print_json, print_table, print_text
from rcbayes_core.cli.terminal import NOT_CONVERGED, notify
from rcbayes_core.errors import InputError


@click.command("compare")
@click.argument("first")
@click.argument("second")
@click.option("--names", nargs=2, metavar="FIRST SECOND", help="What to call the two fits.")
@click.option(
    "--period",
    multiple=True,
    metavar="TEXT",
    help="The period that the moves cover, such as 'one year'. Give it twice for one for each fit.",
)
@output_options
@click.pass_context
def command(
    context: click.Context,
    first: str,
    second: str,
    names: tuple[str, str] | None,
    period: tuple[str, ...],
    out: Path | None,
    as_json: bool,
) -> None:
    """Compare the saved fits FIRST and SECOND: by age, in level and in shape.

    Each is an .rcfit file, as `rcbayes fit --out` or the app saves it.

    Exit status: 0 done, whether or not they differ; 2 bad input; 3 a fit had not converged.
    """
    from rcbayes_core.api.contrast import compare_fits
    from rcbayes_core.api.fit import open_fit
    from rcbayes_core.wording import contrast as wording

    fits = []
    for file in (first, second):
        try:
            fits.append(open_fit(file))
        except InputError as error:
            raise InputError(str(error) if file in str(error) else f"{file}: {error}") from None
    if names is None and fits[0].schedule.name == fits[1].schedule.name and first != second:
        names = first, second
    result = compare_fits(*fits, names=names, period=period[0] if len(period) == 1 else period)
    try:
        if out:
            result.export(out)
    finally:
        if as_json:
            print_json(result.to_dict())
        else:
            for sentence in (result.verdict.answer, *result.verdict.details, ""):
                print_text(sentence)
            print_table(wording.index_table(result))
            print_text()
            print_text("In brackets are 95% intervals." + ("" if out else " For each age, add --out DIR or --json."))
        for notice in result.notices:
            notify(f"Note: {notice}")
    if out:
        notify(f"The results are in {out}. Start with comparison.html.")
    context.exit(0 if result.converged else NOT_CONVERGED)
