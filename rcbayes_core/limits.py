"""What one visitor may ask of the app. The host sets each with a variable: ``max_chains`` is ``RCBAYES_MAX_CHAINS``.

The library and the command line run on their user's own machine, and are not bound by these.
"""

import os
from dataclasses import dataclass, field, fields

from rcbayes_core import cores
from rcbayes_core.errors import InputError


def _variable(name: str) -> str:
    return f"RCBAYES_{name.upper()}"


@dataclass(frozen=True)
class Limits:
    """The limits in force. Each ``check_`` method raises `InputError` past its limit."""

    workers: int = field(default_factory=lambda: min(cores.available(), 8))
    max_queue: int = 100
    max_seconds: int = 900
    abandon_seconds: int = 30
    max_chains: int = 8
    max_iterations: int = 20_000
    max_groups: int = 200
    max_upload_mb: int = 100

    def check_sampler(self, chains: int, iterations: int) -> None:
        """``iterations`` counts one chain's warm-up and draws together."""
        self._check("max_chains", chains, "chains", "Use fewer")
        self._check("max_iterations", iterations, "iterations a chain, with the warm-up", "Use fewer")

    def check_groups(self, groups: int) -> None:
        """For the areas or groups that are fitted in one go."""
        self._check("max_groups", groups, "groups at a time", "Choose fewer, or use the rcbayes command")

    def check_upload(self, size: int) -> None:
        """``size`` is in bytes."""
        self._check("max_upload_mb", -(-size // 2**20), "MB in a file", "Keep only the rows and sheets you need")

    def _check(self, name: str, asked: int, what: str, remedy: str) -> None:
        if asked > (most := getattr(self, name)):
            raise InputError(
                f"This server takes at most {most:,} {what}, and this is {asked:,}. {remedy}. "
                f"Whoever runs the server can raise the limit with {_variable(name)}."
            )


def current() -> Limits:
    """The defaults, overridden by the environment."""
    chosen = {}
    for limit in fields(Limits):
        if text := os.environ.get(_variable(limit.name), "").strip():
            if not (text.isdecimal() and int(text) > 0):
                raise InputError(f"{_variable(limit.name)} is {text!r}. Set it to a whole number above 0, or unset it.")
            chosen[limit.name] = int(text)
    return Limits(**chosen)
