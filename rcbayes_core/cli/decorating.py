"""What the decorators that add flags to a command share."""

from collections.abc import Callable
from typing import Any

Command = Callable[..., Any]


def with_options(function: Command, *options: Callable[[Command], Command]) -> Command:
    """The command with these options, which its help lists in this order."""
    for option in reversed(options):
        function = option(function)
    return function
