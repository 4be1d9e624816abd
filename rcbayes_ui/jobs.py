"""Long work behind a page. It runs in the shared worker pool, so that neither a rerun nor a reload loses it.

A workspace holds one job for each key. A page starts it, and on every run takes its result and shows its progress::

    if st.button("Fit", disabled=jobs.running("fit")):
        jobs.start("fit", partial(fit, schedule), label="Fitting", context=schedule)
    for done in jobs.take("fit"):
        workspace.current().memory["fit"] = done.value
    jobs.show("fit")

A result that must be stored even if no page is open goes to ``keep`` instead.
"""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st
from streamlit.proto.AutoRerun_pb2 import AutoRerun
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.scriptrunner_utils.script_run_context import ThreadState

from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.text import escape_markdown
from rcbayes_core.workers.job import Job, Status, Task, Visitor
from rcbayes_core.workers.pool import shared_pool
from rcbayes_ui import workspace
from rcbayes_ui.workspace import Workspace

FIT = "fit"
_LONE = object()
_AWAITED = "jobs_awaited"
# Those far back in the queue poll slowly, which leaves the processor to the fits they are waiting for.
_NEAR_THE_FRONT, _FAST_POLL, _SLOW_POLL = 4, 0.4, 2.0


@dataclass(frozen=True)
class Finished:
    """What a job gave: each task's result or error, by name and in the order given, and the caller's ``context``."""

    results: dict[Any, Any]
    errors: dict[Any, Exception]
    context: Any
    cancelled: bool

    @property
    def value(self) -> Any:
        """The result of a job begun with `start`."""
        return self.results[_LONE]


Keep = Callable[[Workspace, Finished], None]
"""Puts an outcome in its workspace. It may run on another thread, so it must not call Streamlit."""


@dataclass
class _Entry:
    job: Job
    tasks: Mapping[Any, Task]
    label: str
    context: Any
    keep: Keep | None
    is_seen_over: bool = False

    def outcome(self, keep_partial: bool) -> Finished | None:
        job = self.job
        if not job.over or _LONE in job.errors or (job.cancelled and not (keep_partial and job.results)):
            return None
        results = {name: job.results[name] for name in job.names if name in job.results}
        errors = {name: job.errors[name] for name in job.names if name in job.errors}
        return Finished(results, errors, self.context, bool(job.cancelled))


def begin_run() -> None:
    """Note which jobs are running, and have a worker ready for the first press of Fit. Call it before every page.

    A job that ends later in the run counts as running until the next. Otherwise the top of a page could find no
    result, and the foot no job to wait for.
    """
    space = workspace.current()
    st.session_state[_AWAITED] = {key for key, entry in list(space.jobs.items()) if not entry.job.over}
    collect(space)
    try:
        shared_pool()
    except InputError as error:
        st.error(escape_markdown(error))
        st.stop()


def collect(space: Workspace) -> bool:
    """Give each job that has ended to its ``keep``, with what had finished if it was cancelled. True if any had."""
    kept = [(key, entry, entry.keep) for key, entry in list(space.jobs.items()) if entry.keep]
    found = [(key, entry, keep, done) for key, entry, keep in kept if (done := entry.outcome(keep_partial=True))]
    for key, entry, keep, done in found:
        with space.lock:
            if space.jobs.get(key) is not entry:  # another thread has taken it
                continue
            try:
                keep(space, done)
            except (InputError, EngineError) as error:
                space.refusals[key] = str(error)
            except Exception:
                logging.getLogger(__name__).exception("A result could not be kept")
                space.refusals[key] = "The result ran into a fault in rcbayes itself. The server's log has the details."
            if space.jobs.get(key) is entry:
                del space.jobs[key]
    return bool(found)


def have_ended(space: Workspace) -> bool:
    """Whether a job has run to its end since this was last asked."""
    new = [e for e in list(space.jobs.values()) if e.job.over and not (e.job.cancelled or e.is_seen_over)]
    for entry in new:
        entry.is_seen_over = True
    return bool(new)


def start(
    key: str, task: Task, *, label: str, context: Any = None, long: bool = False, keep: Keep | None = None
) -> bool:
    """Run ``task(progress=...)`` in place of the key's earlier job. False if it is refused; `show` then says why.

    ``context`` comes back with the result. ``long`` marks a task of minutes, which must not hold up single fits.
    """
    return _submit(key, {_LONE: task}, label, context, long, keep)


def start_many(
    key: str, tasks: Mapping[Any, Task], *, label: str, context: Any = None, keep: Keep | None = None
) -> bool:
    """As `start`, for named tasks that run side by side. One that fails does not stop the rest."""
    return _submit(key, tasks, label, context, False, keep)


def running(key: str) -> bool:
    """Whether the key's job is waiting or at work."""
    entry = _entries().get(key)
    return key in _awaited() or (entry is not None and not entry.job.over)


def take(key: str, *, keep_partial: bool = False) -> Iterator[Finished]:
    """The outcome of the key's job, once; nothing while it runs, or if it failed or was cancelled.

    A click can stop a run at any point, so the outcome is offered again until the loop's body has run to its end.
    With ``keep_partial``, a cancelled job of many tasks gives those that had finished.
    """
    entries = _entries()
    entry = entries.get(key)
    if entry and not running(key) and (done := entry.outcome(keep_partial)):
        yield done
        if entries.get(key) is entry:
            entries.pop(key, None)


def show(key: str) -> None:
    """Draw the job's place in the queue or its progress, with Cancel; or why it gave nothing. Call it after `take`.

    The page reruns by itself when the job ends. Call it at most once a run for each key.
    """
    entry, is_running = _entries().get(key), running(key)
    if refusal := workspace.current().refusals.get(key):
        st.warning(escape_markdown(refusal), icon=":material/hourglass_top:")
    if entry is None:
        if is_running:  # it was taken during this run
            st.fragment(_follow, run_every=_FAST_POLL)(key)
        return
    job = entry.job
    if not is_running and job.cancelled:
        st.info(f"{escape_markdown(job.cancelled)} Your data and settings are kept.", icon=":material/stop_circle:")
    elif not is_running and _LONE in job.errors:
        st.error(f"{escape_markdown(job.errors[_LONE])} Your data and settings are kept.", icon=":material/error:")
    else:
        st.fragment(_follow, run_every=_poll_interval(job))(key)


def cancel(key: str) -> None:
    """Stop the key's job, and the computation itself."""
    if entry := _entries().get(key):
        shared_pool().cancel(entry.job)


def drop_failed_fit() -> None:
    """Why the last fit failed says nothing about other data or settings."""
    if not running(FIT):
        forget(FIT)


def forget(key: str) -> None:
    """Stop the key's job, and drop its message. A result that has reached ``keep`` stays."""
    space = workspace.current()
    collect(space)
    if entry := space.jobs.pop(key, None):
        shared_pool().cancel(entry.job)
    space.refusals.pop(key, None)
    _awaited().discard(key)


def stop_all(space: Workspace) -> None:
    """Stop and drop a workspace's jobs, from any thread."""
    while space.jobs:
        shared_pool().cancel(space.jobs.popitem()[1].job)


def _entries() -> dict[str, _Entry]:
    return workspace.current().jobs


def _awaited() -> set[str]:
    """The keys of the jobs that this tab's run treats as running."""
    return st.session_state.setdefault(_AWAITED, set())


def _submit(key: str, tasks: Mapping[Any, Task], label: str, context: Any, long: bool, keep: Keep | None) -> bool:
    space = workspace.current()
    earlier = space.jobs.get(key)
    if earlier and not earlier.job.over and _same_work(earlier.tasks, tasks):
        job = earlier.job  # an impatient second press costs neither the place in the queue nor the work done
    else:
        forget(key)
        try:
            space.check_room()
            job = shared_pool().submit(tasks, Visitor(space.owner, lambda: bool(space.tabs)), long=long)
        except InputError as error:
            space.refusals[key] = str(error)
            return False
    space.jobs[key] = _Entry(job, tasks, label, context, keep)
    _awaited().add(key)
    return True


def _same_work(*both: Mapping[Any, Task]) -> bool:
    first, second = (
        [(name, (t.func, t.args, t.keywords) if isinstance(t, partial) else t) for name, t in tasks.items()]
        for tasks in both
    )
    try:
        return first == second
    except ValueError:  # arrays and tables do not say whether they are equal
        return False


def _poll_interval(job: Job) -> float:
    return _SLOW_POLL if shared_pool().status(job).place > _NEAR_THE_FRONT else _FAST_POLL


def _follow(key: str) -> None:
    entry = _entries().get(key)
    context = get_script_run_ctx()
    if context is not None and context.fragment_ids_this_run:
        if entry is None or entry.job.over:
            st.rerun()
        # This changes the pace without redrawing the page. It also restores the browser's timer, which Streamlit can
        # drop when a poll crosses the end of a full run.
        timer = AutoRerun(interval=_poll_interval(entry.job), fragment_id=ThreadState.get().fragment_id or "")
        context.enqueue(ForwardMsg(auto_rerun=timer))
    if entry is None:
        return
    status = shared_pool().status(entry.job)
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.progress(status.share, escape_markdown(_describe(entry.label, status)))
        st.button("Cancel", key=f"_cancel_{key}", icon=":material/close:", on_click=cancel, args=(key,))


def _describe(label: str, status: Status) -> str:
    if status.place > 1:
        return f"The server is busy. You are number {status.place} in the queue."
    if status.place == 1:
        return "Waiting to start. You are next."
    if status.total > 1:
        return f"{label}: {status.finished} of {status.total} done"
    return f"{label}: {status.step}" if status.step else f"{label}…"
