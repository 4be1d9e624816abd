"""What one visitor may ask of the app. The host sets each with a variable: ``max_chains`` is ``RCBAYES_MAX_CHAINS``.

The library and the command line run on their user's own machine, and are not bound by these.
"""

import os
from dataclasses import dataclass, field, fields
from pathlib import Path

import platformdirs

from rcbayes_core import cores
from rcbayes_core.errors import InputError

KEEP_WORK, DATA = "RCBAYES_KEEP_WORK", "RCBAYES_DATA"
IN_MEMORY, ON_DISK, OWN = "memory", "disk", "own"
LOOPBACK = ("127.0.0.1", "localhost", "::1")
_OWN_WORKSPACE_MB = 2000


def _variable(name: str) -> str:
    return f"RCBAYES_{name.upper()}"


@dataclass(frozen=True)
class Limits:
    """The limits in force. Each ``check_`` method raises `InputError` past its limit."""

    workers: int = field(default_factory=lambda: min(cores.processes(spare=1), 8))
    idle_seconds: int = 60
    max_queue: int = 100
    max_seconds: int = 900
    abandon_seconds: int = 1800
    max_chains: int = 8
    max_iterations: int = 20_000
    max_groups: int = 200
    max_upload_mb: int = 100
    max_workspace_mb: int = 200
    max_idle_mb: int = 500
    keep_seconds: int = 7200
    keep_days: int = 30

    @property
    def largest_file_mb(self) -> int:
        """What the server lets through. A saved workspace may be larger than a table, unless the host set a limit."""
        is_set = os.environ.get(_variable("max_upload_mb"), "").strip()
        return self.max_upload_mb if is_set else max(self.max_upload_mb, self.max_workspace_mb)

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

    def check_workspace(self, size: int) -> None:
        """``size`` is in bytes, of its tables and results together."""
        remedy = "Delete some tables or results on the Workspace page"
        self._check("max_workspace_mb", -(-size // 2**20), "MB in a workspace", remedy)

    def _check(self, name: str, asked: int, what: str, remedy: str) -> None:
        if asked > (most := getattr(self, name)):
            raise InputError(
                f"This server takes at most {most:,} {what}, and this is {asked:,}. {remedy}. "
                f"Whoever runs the server can raise the limit with {_variable(name)}."
            )


@dataclass(frozen=True)
class Keeping:
    """The ``folder`` that workspaces are stored in, if any. On one's own machine they stay until they are deleted."""

    folder: Path | None
    is_own: bool


def keeping() -> Keeping:
    """Nothing is stored unless the environment asks for it. A host's visitors are kept apart from one's own work."""
    if (how := os.environ.get(KEEP_WORK, "").strip() or IN_MEMORY) not in (IN_MEMORY, ON_DISK, OWN):
        raise InputError(f"{KEEP_WORK} is {how!r}. Set it to {IN_MEMORY}, {ON_DISK} or {OWN}, or unset it.")
    if how == IN_MEMORY:
        return Keeping(None, False)
    data = Path(os.environ.get(DATA) or platformdirs.user_data_dir("rcbayes", appauthor=False)).expanduser()
    return Keeping(data.absolute() / ("workspaces" if how == OWN else "visitors"), how == OWN)


def current() -> Limits:
    """The defaults, overridden by the environment."""
    chosen = {"max_workspace_mb": _OWN_WORKSPACE_MB} if keeping().is_own else {}
    for limit in fields(Limits):
        if text := os.environ.get(_variable(limit.name), "").strip():
            if not (text.isdecimal() and int(text) > 0):
                raise InputError(f"{_variable(limit.name)} is {text!r}. Set it to a whole number above 0, or unset it.")
            chosen[limit.name] = int(text)
    return Limits(**chosen)
