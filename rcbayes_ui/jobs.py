"""Long work behind a page. It runs in the shared worker pool, so that a rerun neither restarts nor loses it.

A session holds one job for each key. A page starts it, and on every run takes its result and shows its progress::

    if st.button("Fit", disabled=jobs.running("fit")):
        jobs.start("fit", partial(fit, schedule), label="Fitting", context=schedule)
    for done in jobs.take("fit"):
        st.session_state["fit"] = done.value
    jobs.show("fit")
"""

import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st
from streamlit import runtime
from streamlit.proto.AutoRerun_pb2 import AutoRerun
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.scriptrunner_utils.script_run_context import ThreadState

from rcbayes_core.errors import InputError
from rcbayes_core.text import escape_markdown
from rcbayes_core.workers.job import Job, Status, Task, Visitor
from rcbayes_core.workers.pool import shared_pool
from rcbayes_ui import housekeeping

_LONE = object()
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


@dataclass
class _Entry:
    job: Job
    tasks: Mapping[Any, Task]
    label: str
    context: Any
    ended: bool = False
    """Whether the job was over when this run began."""


def begin_run() -> None:
    """Note which jobs have ended, and have a worker ready for the first press of Fit. Call it before every page.

    A job that ends later in the run counts as running until the next. Otherwise the top of a page could find no
    result, and the foot no job to wait for.
    """
    for entry in list(_entries().values()):
        entry.ended = entry.job.over
    housekeeping.start()
    try:
        shared_pool()
    except InputError as error:
        st.error(escape_markdown(error))
        st.stop()


def start(key: str, task: Task, *, label: str, context: Any = None, long: bool = False) -> bool:
    """Run ``task(progress=...)`` in place of the key's earlier job. False if it is refused; `show` then says why.

    ``context`` comes back with the result. ``long`` marks a task of minutes, which must not hold up single fits.
    """
    return _submit(key, {_LONE: task}, label, context, long)


def start_many(key: str, tasks: Mapping[Any, Task], *, label: str, context: Any = None) -> bool:
    """As `start`, for named tasks that run side by side. One that fails does not stop the rest."""
    return _submit(key, tasks, label, context, long=False)


def running(key: str) -> bool:
    """Whether the key's job is waiting or at work."""
    entry = _entries().get(key)
    return entry is not None and not entry.ended


def take(key: str, *, keep_partial: bool = False) -> Iterator[Finished]:
    """The outcome of the key's job, once; nothing while it runs, or if it failed or was cancelled.

    A click can stop a run at any point, so the outcome is offered again until the loop's body has run to its end.
    With ``keep_partial``, a cancelled job of many tasks gives those that had finished.
    """
    entries = _entries()
    entry = entries.get(key)
    if entry is None or not entry.ended or _LONE in (job := entry.job).errors:
        return
    if job.cancelled and not (keep_partial and job.results):
        return
    results = {name: job.results[name] for name in job.names if name in job.results}
    errors = {name: job.errors[name] for name in job.names if name in job.errors}
    yield Finished(results, errors, entry.context, bool(job.cancelled))
    if entries.get(key) is entry:
        del entries[key]


def show(key: str) -> None:
    """Draw the job's place in the queue or its progress, with Cancel; or why it gave nothing. Call it after `take`.

    The page reruns by itself when the job ends. Call it at most once a run for each key.
    """
    entry = _entries().get(key)
    if refusal := _refusals().get(key):
        st.warning(escape_markdown(refusal), icon=":material/hourglass_top:")
    if entry is None:
        return
    job = entry.job
    if entry.ended and job.cancelled:
        st.info(f"{escape_markdown(job.cancelled)} Your data and settings are kept.", icon=":material/stop_circle:")
    elif entry.ended and _LONE in job.errors:
        st.error(f"{escape_markdown(job.errors[_LONE])} Your data and settings are kept.", icon=":material/error:")
    else:
        st.fragment(_follow, run_every=_poll_interval(job))(key)


def cancel(key: str) -> None:
    """Stop the key's job, and the computation itself."""
    if entry := _entries().get(key):
        shared_pool().cancel(entry.job)


def forget(key: str) -> None:
    """Stop the key's job, and drop its result or message."""
    cancel(key)
    _entries().pop(key, None)
    _refusals().pop(key, None)


def _entries() -> dict[str, _Entry]:
    return st.session_state.setdefault("_jobs", {})


def _refusals() -> dict[str, str]:
    return st.session_state.setdefault("_job_refusals", {})


def _visitor() -> Visitor:
    name = st.session_state.setdefault("_visitor", uuid.uuid4().hex)
    context = get_script_run_ctx()
    if context is None or not runtime.exists():
        return Visitor(name)
    present: Callable[[], bool] = partial(runtime.get_instance().is_active_session, context.session_id)
    return Visitor(name, present)


def _submit(key: str, tasks: Mapping[Any, Task], label: str, context: Any, long: bool) -> bool:
    earlier = _entries().get(key)
    if earlier and not earlier.job.over and _same_work(earlier.tasks, tasks):
        # An impatient second press costs neither the place in the queue nor the work done.
        _entries()[key] = _Entry(earlier.job, tasks, label, context)
        return True
    forget(key)
    try:
        _entries()[key] = _Entry(shared_pool().submit(tasks, _visitor(), long=long), tasks, label, context)
    except InputError as error:
        _refusals()[key] = str(error)
        return False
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
