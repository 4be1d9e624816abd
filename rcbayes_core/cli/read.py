"""``rcbayes read``: print a table as it is understood."""

import sys
from typing import Any

import click

from rcbayes_core.cli.reading_options import reading_options
from rcbayes_core.cli.terminal import notify


@click.command("read")
@click.argument("file")
@reading_options
def command(file: str, reading: dict[str, Any]) -> None:
    """Print the table in FILE as it is understood, as CSV. What was assumed goes to stderr.

    FILE is CSV or other text, a workbook, PC-Axis, JSON-stat, an R, Stata, SPSS or Parquet file, or a ZIP of
    those; or - for standard input.
    """
    from rcbayes_core.reading import read_schedule

    schedule = read_schedule(sys.stdin.buffer if file == "-" else file, **reading)
    for notice in schedule.notices:
        notify(f"Note: {notice}")
    frame = schedule.to_frame()
    if (schedule.weight != 1).any():
        frame["weight"] = schedule.weight
    click.echo(frame.to_csv(index=False, lineterminator="\n", float_format=_shortest), nl=False)


def _shortest(value: float) -> str:
    """Every digit that is needed to read the same number back."""
    return repr(float(value)).removesuffix(".0")
