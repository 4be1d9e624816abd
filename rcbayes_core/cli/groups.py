"""``rcbayes fit --by``: a fit for each group of a long table."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rcbayes_core.errors import InputError

if TYPE_CHECKING:
    from rcbayes_core.fitting.settings import FitSettings

Command = Callable[..., Any]


@dataclass(frozen=True)
class GroupOptions:
    """The columns that name the groups, and how and where they are fitted."""

    by: tuple[str, ...]
    pool: bool
    scheduler: str | None
    workers: int | None


def cluster_options(function: Command) -> Command:
    """Add ``--scheduler`` and ``--workers``, as `run_tasks` takes them."""
    workers = click.option(
        "--workers", type=click.IntRange(1), metavar="N", help="Use N cores.  [default: all of them]"
    )
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Send the fits to the Dask cluster at ADDRESS.")
    return scheduler(workers(function))


def group_options(function: Command) -> Command:
    """Add the flags for many groups. The command gets them as ``groups``, which is None without ``--by``."""

    @functools.wraps(function)
    def gathered(by: tuple[str, ...], pool: bool, scheduler: str | None, workers: int | None, **rest: Any) -> Any:
        for flag, given in (("--pool", pool), ("--scheduler", scheduler is not None), ("--workers", workers)):
            if given and not by:
                raise InputError(f"{flag} is for many groups. Name the column that holds them with --by COLUMN.")
        if pool and scheduler is not None:
            raise InputError("A pooled fit is one model, and runs on one machine. Leave out --pool or --scheduler.")
        return function(groups=GroupOptions(by, pool, scheduler, workers) if by else None, **rest)

    by = click.option("--by", multiple=True, metavar="COLUMN", help="Fit each group of this column. Repeatable.")
    pool = click.option("--pool", is_flag=True, help="With --by: fit one model, in which small groups borrow shape.")
    return by(pool(cluster_options(gathered)))


def run_groups(
    file: Any, reading: Mapping[str, Any], settings: FitSettings, groups: GroupOptions, *, out: Path | None, as_json: bool
) -> int:
    """Fit, print and write. Returns the exit status."""
    raise NotImplementedError
