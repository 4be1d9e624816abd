"""``rcbayes read``: print a table as it is understood."""

from __future__ import annotations

from typing import Any

import click

from rcbayes_core.cli.reading_options import reading_options


@click.command("read")
@click.argument("file")
@reading_options
def command(file: str, reading: dict[str, Any]) -> None:
    """Print the table in FILE as it is understood, as CSV."""
    from rcbayes_core.reading import read_schedule

    click.echo(read_schedule(file, **reading).to_frame().to_csv(index=False, lineterminator="\n"), nl=False)
