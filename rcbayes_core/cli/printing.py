"""Results on stdout, for a person or for a program."""

from __future__ import annotations

import json
import shutil
import sys
import textwrap
from typing import TYPE_CHECKING, Any

import click

from rcbayes_core.cli.terminal import printable

if TYPE_CHECKING:
    import pandas as pd


def _echo(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(printable(text).encode(encoding, errors="replace").decode(encoding))


def print_json(value: Any) -> None:
    """Strict JSON in ASCII, which survives any terminal's or shell's encoding.

    A result with a very long list is one line, which is several times quicker to write.
    """
    is_long = isinstance(value, dict) and any(isinstance(each, list) and len(each) > 10_000 for each in value.values())
    click.echo(json.dumps(value, indent=None if is_long else 2, allow_nan=False))


def print_text(text: str = "") -> None:
    """A paragraph, wrapped on a terminal and left as one line for a program."""
    _echo(textwrap.fill(text, min(shutil.get_terminal_size().columns, 100)) if sys.stdout.isatty() else text)


def print_table(table: pd.DataFrame) -> None:
    """Aligned columns under their names. Text is set left; numbers are rounded and set right."""
    from rcbayes_core.text import format_number

    columns = []
    for name, values in table.items():
        cells = [format_number(cell) if isinstance(cell, float) else " ".join(str(cell).split()) for cell in values]
        width = max(len(cell) for cell in [str(name), *cells])
        align = str.rjust if values.dtype.kind in "iuf" else str.ljust
        columns.append([align(cell, width) for cell in [str(name), "-" * width, *cells]])
    for row in zip(*columns, strict=True):
        _echo("  ".join(row).rstrip())
