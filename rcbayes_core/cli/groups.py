"""``rcbayes fit --by``: a fit for each group of a long table."""

from __future__ import annotations

import functools
import json
import tempfile
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rcbayes_core.cli.decorating import Command, with_options
from rcbayes_core.cli.printing import print_table, print_text
from rcbayes_core.cli.terminal import NOT_CONVERGED, notify, progress_bar
from rcbayes_core.errors import InputError

if TYPE_CHECKING:
    from rcbayes_core.api.groups import GroupFits
    from rcbayes_core.fitting.settings import FitSettings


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
        "--workers", type=click.IntRange(1), metavar="N", help="Use N cores.  [default: all that the memory allows]"
    )
    scheduler = click.option("--scheduler", metavar="ADDRESS", help="Send the fits to the Dask cluster at ADDRESS.")
    return with_options(function, scheduler, workers)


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
    return with_options(gathered, by, pool, cluster_options)


def run_groups(
    file: Any,
    reading: Mapping[str, Any],
    settings: FitSettings,
    groups: GroupOptions,
    *,
    out: Path | None,
    as_json: bool,
) -> int:
    """Fit, print and write. Returns the exit status: 0 only if every group has a converged fit."""
    from rcbayes_core.api.groups import fit_groups
    from rcbayes_core.export.areas import COMMON_FILES, TABLE_FILES
    from rcbayes_core.export.files import spare_inputs
    from rcbayes_core.reading import read_groups

    schedules = read_groups(file, list(groups.by), **reading)
    spare_inputs(out, [*TABLE_FILES.values(), *COMMON_FILES], [file, reading.get("population_file")])
    # Without --out the fits still wait on disk, so that memory does not grow with their number.
    with tempfile.TemporaryDirectory(prefix="rcbayes-groups-") as scratch:
        try:
            with progress_bar() as progress:
                where: dict[str, Any] = {
                    "out": out or scratch,
                    "workers": groups.workers,
                    "scheduler": groups.scheduler,
                }
                fits = fit_groups(schedules, pool=groups.pool, progress=progress, **where, **settings.as_arguments())
        except KeyboardInterrupt:
            if out and not groups.pool:
                notify(f"The finished fits are kept in {out}. Run the same command again to go on.")
            raise
        _report(fits)
        if as_json:
            _print_json(fits)
        else:
            _print_summary(fits, hint=not out)
        if out:
            reused = f" {fits.resumed:,} of the fits were there already." if fits.resumed else ""
            notify(f"The results are in {out}. Start with summary.csv.{reused}")
        return 0 if fits.converged else NOT_CONVERGED


def _report(fits: GroupFits) -> None:
    """On stderr: the notices that every group shares, once; then what calls for care in each group."""
    from rcbayes_core.areas.results import each_dict, entry_of

    if not fits and len(causes := set(fits.errors.values())) == 1:
        raise InputError(f"No group could be fitted. {causes.pop()}")
    notices = {name: result["notices"] for name, result in each_dict(fits) if name in fits}
    shared = [notice for notice in next(iter(notices.values()), []) if all(notice in own for own in notices.values())]
    for notice in shared:
        notify(f"Note, for every group: {notice}")
    for name in fits.names:
        if name in fits.errors:
            notify(f"Not fitted, {fits.group_names[name]}: {fits.errors[name]}")
            continue
        choice = entry_of(fits, name).record["choice"]
        if own := [notice for notice in notices[name] if notice not in (*shared, choice)]:
            notify(f"Note, {fits.group_names[name]}: {' '.join(own)}")
    if not fits:
        raise InputError("No group could be fitted. Each one's cause is above.")


def _print_json(fits: GroupFits) -> None:
    """A group at a time, since thousands would fill the memory."""
    from rcbayes_core.areas.results import each_dict

    for number, (name, result) in enumerate(each_dict(fits)):
        entry = f"{json.dumps(name)}: {json.dumps(result, indent=2, allow_nan=False)}"
        click.echo(f"{',' if number else '{'}\n{textwrap.indent(entry, '  ')}", nl=False)
    click.echo("\n}")


def _print_summary(fits: GroupFits, hint: bool) -> None:
    from rcbayes_core.wording.areas import index_table, tally

    print_table(index_table(fits, intervals=False))
    print_text()
    print_text(tally(fits))
    if hint:
        print_text("For the intervals and the rates by age, add --out DIR or --json.")
