from contextlib import closing
from functools import partial

import pytest
from streamlit.testing.v1 import AppTest

from rcbayes_core.errors import InputError
from rcbayes_core.limits import Limits
from rcbayes_core.workers.pool import Pool
from rcbayes_ui import jobs
from tests.workers import tasks


def script():
    import streamlit as st

    from rcbayes_ui import jobs

    jobs.begin_run()
    if st.button("Start", key="start"):
        work = st.session_state["work"]
        (jobs.start_many if isinstance(work, dict) else jobs.start)("job", work, label="Working", context="mine")
    for done in jobs.take("job", keep_partial=True):
        if st.session_state.pop("interrupt", False):
            st.rerun()
        st.session_state["done"] = done
    jobs.show("job")


@pytest.fixture(autouse=True)
def pool(monkeypatch):
    pool = Pool(Limits(workers=1, max_queue=2), warm_up="")
    monkeypatch.setattr(jobs, "shared_pool", lambda: pool)
    yield pool
    pool.close()


def start(work):
    at = AppTest.from_function(script, default_timeout=60)
    at.session_state["work"] = work
    return at.run().button("start").click().run()


def progress_text(at):
    return "".join(bar.proto.text for bar in at.run().get("progress")).replace("\\", "")


def test_a_job_survives_reruns_and_comes_back_with_its_context(tmp_path, finish_jobs):
    at = start(partial(tasks.hold, tmp_path / "gate"))
    tasks.until(lambda: progress_text(at).startswith("Working: "))
    (tmp_path / "gate").touch()
    done = finish_jobs(at).session_state["done"]
    assert (done.value, done.context) == ("released", "mine")
    assert not at.exception and not at.get("progress")


def test_a_result_outlasts_a_run_that_is_stopped_while_taking_it(finish_jobs):
    at = start(partial(tasks.echo, 7))
    at.session_state["interrupt"] = True
    assert finish_jobs(at).session_state["done"].value == 7
    assert "interrupt" not in at.session_state and not at.session_state["workspace"].jobs


def test_a_failure_is_shown_as_plain_text(finish_jobs):
    at = finish_jobs(start(partial(tasks.fail, InputError("[a](b) is empty."))))
    assert at.error[0].value == r"\[a\]\(b\) is empty\. Your data and settings are kept."
    assert "done" not in at.session_state


def test_a_cancelled_batch_keeps_what_had_finished(tmp_path):
    at = start({"a": partial(tasks.echo, 1), "b": partial(tasks.hold, tmp_path / "never")})
    tasks.until(lambda: progress_text(at) == "Working: 1 of 2 done")
    done = at.button("_cancel_job").click().run().session_state["done"]
    assert (done.results, done.cancelled) == ({"a": 1}, True)


def test_a_second_press_keeps_the_job_unless_the_work_has_changed(tmp_path):
    at = start(partial(tasks.hold, tmp_path / "never"))
    job = at.session_state["workspace"].jobs["job"].job
    for gate, kept in (("never", True), ("other", False)):
        at.session_state["work"] = partial(tasks.hold, tmp_path / gate)
        at.button("start").click().run()
        assert (at.session_state["workspace"].jobs["job"].job is job, job.over) == (kept, not kept)


def test_a_time_limit_is_explained_on_the_page(tmp_path, monkeypatch, finish_jobs):
    with closing(Pool(Limits(workers=1, max_seconds=1), warm_up="")) as strict:
        monkeypatch.setattr(jobs, "shared_pool", lambda: strict)
        message = finish_jobs(start(partial(tasks.hold, tmp_path / "never"))).error[0].value
    assert "time limit" in message and "data and settings are kept" in message


def test_those_waiting_see_their_place_and_a_full_queue_says_so(tmp_path):
    hold = partial(tasks.hold, tmp_path / "never")
    first = start(hold)
    tasks.until(lambda: progress_text(first).startswith("Working: "))
    second, third, fourth = start(hold), start(hold), start(hold)
    assert "You are next" in progress_text(second)
    assert "number 2 in the queue" in progress_text(third)
    assert "queue is full" in fourth.warning[0].value
    assert "Cancelled" in first.button("_cancel_job").click().run().info[0].value
    tasks.until(lambda: progress_text(second).startswith("Working: "))
