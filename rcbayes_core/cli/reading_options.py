"""The flags that say how to read a table, shared by every command that takes one."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

FLAGS = ("sheet", "range", "age", "migrants", "population", "rate")


def reading_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the reading flags. The command gets those that were given as one dictionary, ``reading``."""

    @functools.wraps(function)
    def gathered(**arguments: Any) -> Any:
        reading = {name: value for name in (*FLAGS, "where") if (value := arguments.pop(name))}
        if "where" in reading:
            reading["where"] = dict(pair.split("=", 1) for pair in reading["where"])
        return function(reading=reading, **arguments)

    for name in FLAGS:
        gathered = click.option(f"--{name}")(gathered)
    return click.option("--where", multiple=True)(gathered)


table_options = reading_options
