"""`fit_groups`: a fit for each group of a long table, separately or pooled."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

from rcbayes_core.api.fit import Fit, fit_with
from rcbayes_core.api.standards import get_standard
from rcbayes_core.api.store import Store, inputs_key
from rcbayes_core.areas.results import Entry, GroupResults, Kept
from rcbayes_core.data.names import AreaNames
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.data.wholes import whole_of
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.export.areas import all_files
from rcbayes_core.export.files import PathLike, write_files
from rcbayes_core.export.saved import fit_to_bytes
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.standards import WHOLE
from rcbayes_core.types import Progress, silent
from rcbayes_core.workers.executors import check_workers, run_counted

NamedSchedules = Mapping[str, Schedule | InputError]


class GroupFits(GroupResults[Fit]):
    """The `Fit` of each group that could be fitted, by name. Check `converged` or `summary` before anything else.

    Attributes
    ----------
    names
        Every group, fitted or not, in the table's order.
    errors
        Why each of the others has no fit.
    common
        For a pooled fit, the common curve and the prediction for an area with no data. Otherwise None.
    resumed
        How many fits were found in ``out``, and not made again.
    group_names
        What each group is shown as: by its area's name, where the groups go by a code.
    """

    def export(self, folder: PathLike) -> None:
        """Write the tables, and a saved fit for each group. Other files in ``folder`` are left alone."""
        write_files(folder, all_files(self))


def fit_groups(
    groups: NamedSchedules | Any,
    by: str | list[str] | tuple[str, ...] | None = None,
    *,
    pool: bool = False,
    out: PathLike | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> GroupFits:
    """Fit a Rogers-Castro curve to each group. One that cannot be fitted is reported, and does not stop the rest.

    Parameters
    ----------
    groups, by
        Schedules by name, as from `read_groups`; or a path or DataFrame, with the columns that name its groups.
    pool
        Fit one hierarchical model, in which each group keeps its own level and borrows shape from the others.
        Otherwise each group gets exactly what `fit` would give it.
    out
        A folder. Each fit is written as it finishes and not kept in memory, and the tables are written at the end.
        A fit already there is reused if its data and settings are the same.
    workers
        How many cores to use; by default all of them. With an ``executor``, how many tasks it runs at once.
    executor, scheduler
        Run separate fits on this ``concurrent.futures`` executor, or on the Dask cluster at this address.
    progress
        Called with the share that is done, and a few words.
    **settings
        ``components``, ``likelihood``, ``priors``, ``sigma``, ``engine``, ``seed``, ``sampler``, ``departures`` and
        ``standard``, as in `fit`. The standard ``whole`` is that of all the groups added together.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> rc.fit_groups(rc.example_areas(), components=7)  # doctest: +SKIP
    <GroupFits, separate: 8 converged>
    """
    known = [setting.name for setting in fields(FitSettings)]
    if strange := [name for name in settings if name not in known]:
        raise unknown("argument", strange[0], known)
    settings["standard"] = get_standard(settings.get("standard"))
    chosen = FitSettings(**{name: value for name, value in settings.items() if value is not None})
    check_workers(workers)
    if pool and (executor is not None or scheduler is not None):
        raise InputError("A pooled fit is one model, and runs on one machine. Leave out pool, or the cluster.")
    if pool and chosen.standard is not None:
        raise InputError("A pooled fit finds its own common shape, and takes no standard. Leave out one or the other.")
    batch = Batch.of(_as_groups(groups, by), chosen)
    store = None if out is None else Store(out)
    if pool:
        result = _pooled(batch, store, workers, progress or silent)
    else:
        where = {"executor": executor, "scheduler": scheduler, "workers": workers}
        result = _separate(batch, store, where, progress or silent)
    if store and result:
        store.finish(result)
    return result


@dataclass(frozen=True)
class Batch:
    """What is to be fitted: every group's name, the schedules, why the other groups have none, and the settings."""

    names: tuple[str, ...]
    schedules: Mapping[str, Schedule]
    unread: Mapping[str, str]
    settings: FitSettings
    group_names: AreaNames = field(default_factory=AreaNames, compare=False)

    def __post_init__(self) -> None:
        if self.settings.standard == WHOLE and self.schedules:
            object.__setattr__(self, "settings", replace(self.settings, standard=whole_of(self.schedules.values())))

    @classmethod
    def of(cls, groups: NamedSchedules, settings: FitSettings) -> Batch:
        """Each schedule takes its group's name."""
        schedules = {name: replace(one, name=name) for name, one in groups.items() if isinstance(one, Schedule)}
        unread = {name: str(error) for name, error in groups.items() if name not in schedules}
        return cls(tuple(groups), schedules, unread, settings, AreaNames(getattr(groups, "group_names", {})))

    def gather(self, entries: Mapping[str, Entry], errors: Mapping[str, object], **more: Any) -> GroupFits:
        """The result, in which a group with neither an entry nor an error counts as stopped."""
        causes = {**self.unread, **errors}
        missing = [name for name in self.names if name not in entries]
        told = {name: str(causes.get(name, "The run was stopped before this group was fitted.")) for name in missing}
        return GroupFits(self.names, entries, told, group_names=self.group_names, **more)


def fit_one(schedule: Schedule, settings: FitSettings, progress: Progress = silent, threads: int | None = None) -> Kept:
    """One group's task."""
    sampler = replace(settings.sampler, threads=threads or settings.sampler.threads)
    return Kept.of(replace(fit_with(schedule, replace(settings, sampler=sampler), progress), settings=settings))


def _fit_for_disk(schedule: Schedule, settings: FitSettings, threads: int) -> tuple[bytes, Mapping[str, Any]]:
    kept = fit_one(schedule, settings, threads=threads)
    return fit_to_bytes(kept.fit), kept.record


def _as_groups(source: Any, by: Any) -> NamedSchedules:
    if by is not None and not isinstance(source, Mapping):
        from rcbayes_core.reading import read_groups

        return read_groups(source, by)
    if by is not None or not isinstance(source, Mapping):
        raise InputError("Give either a table with by= naming its groups' column, or what read_groups returns.")
    groups = {" / ".join(map(str, name)) if isinstance(name, tuple) else str(name): one for name, one in source.items()}
    if not groups or len(groups) < len(source):
        raise InputError("The groups must have names that differ as text, and there must be at least one.")
    for name, group in groups.items():
        if not isinstance(group, Schedule | InputError):
            raise InputError(f"Group {name} is a {type(group).__name__}. Give a Schedule, as from read_schedule.")
    return source if hasattr(source, "group_names") else groups


def _separate(batch: Batch, store: Store | None, where: Mapping[str, Any], progress: Progress) -> GroupFits:
    entries: dict[str, Entry] = {}
    errors: dict[str, Exception] = {}
    keys = {name: inputs_key([schedule], batch.settings) for name, schedule in batch.schedules.items() if store}
    if store:
        entries = {name: found for name, key in keys.items() if (found := store.find(name, key))}
    resumed, waiting = len(entries), [name for name in batch.schedules if name not in entries]
    work: Any = _fit_for_disk if store else fit_one
    tasks = {name: partial(work, batch.schedules[name], batch.settings, threads=1) for name in waiting}
    with closing(run_counted(tasks, progress, "groups", resumed, **where)) as outcomes:
        for name, outcome in outcomes:
            if isinstance(outcome, Exception):
                errors[name] = outcome
            else:
                entries[name] = store.put(name, keys[name], *outcome) if store else outcome
    return batch.gather(entries, errors, resumed=resumed)


def _pooled(batch: Batch, store: Store | None, workers: int | None, progress: Progress) -> GroupFits:
    from rcbayes_core.areas.pooling import fit_pooled, usable_models

    models, errors = usable_models(batch.schedules, batch.settings)
    schedules = {name: batch.schedules[name] for name in models}
    key = inputs_key(schedules.values(), batch.settings)
    if store and (common := store.find_common(key)):
        stored = {name: found for name in schedules if (found := store.find(name, key))}
        if len(stored) == len(schedules):
            return batch.gather(stored, errors, common=common, resumed=len(stored))
    fits, common = fit_pooled(schedules, models, batch.settings, progress, workers)
    entries: dict[str, Entry] = {}
    for done, (name, estimate) in enumerate(fits.items()):
        progress(done / len(fits), "Making the tables")
        kept = Kept.of(one := Fit.of(estimate))
        entries[name] = store.put(name, key, fit_to_bytes(one), kept.record) if store else kept
    if store:
        store.put_common(key, common)
    return batch.gather(entries, errors, common=common)
