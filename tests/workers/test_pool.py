import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest

from rcbayes_core.errors import AmbiguousInputError, EngineError, InputError
from rcbayes_core.limits import Limits
from rcbayes_core.workers.job import Visitor
from rcbayes_core.workers.pool import Pool
from tests.workers import tasks
from tests.workers.tasks import gone, until

ANN, BO, CY = Visitor("a"), Visitor("b"), Visitor("c")


@pytest.fixture
def make_pool():
    pools = []

    def make(**limits):
        pools.append(Pool(Limits(**{"workers": 1, **limits}), warm_up=""))
        return pools[-1]

    yield make
    for pool in pools:
        pool.close()


def finish(job):
    assert job.wait(60)
    return job


def run(pool, task):
    return finish(pool.submit({0: task}, ANN))


def step(pool, job):
    return until(lambda: pool.status(job).step)


def test_a_task_runs_in_another_process_and_reports_progress(make_pool, tmp_path):
    pool = make_pool()
    job = pool.submit({"only": partial(tasks.hold, tmp_path / "gate")}, ANN)
    assert int(step(pool, job)) != os.getpid()
    assert (pool.status(job).share, pool.status(job).place) == (0.25, 0)
    (tmp_path / "gate").touch()
    assert finish(job).results == {"only": "released"}


def test_one_bad_task_does_not_stop_the_rest(make_pool):
    batch = {
        "ambiguous": partial(tasks.fail, AmbiguousInputError("Which?", "sheet", ["A", "B"])),
        "bug": partial(tasks.fail, KeyError("x")),
        "dies": tasks.die,
        "cannot be sent": lambda progress: None,
        "cannot come back": tasks.unpicklable,
        "large": partial(tasks.echo, b"x" * 5_000_000),
    }
    job = finish(make_pool().submit(batch, ANN))
    assert job.results == {"large": b"x" * 5_000_000}
    assert job.errors.pop("ambiguous").choices == ("A", "B")
    assert "KeyError" in str(job.errors["bug"])
    assert "stopped from outside" in str(job.errors["dies"])
    assert [type(error) for error in job.errors.values()] == [EngineError] * 4


def test_an_empty_job_is_over_at_once(make_pool):
    assert make_pool().submit({}, ANN).over


def test_cancel_ends_the_process_its_children_and_its_files(make_pool):
    pool = make_pool()
    job = pool.submit({0: tasks.litter, 1: tasks.litter}, ANN)
    worker, child, file = step(pool, job).split(" ", 2)
    pool.cancel(job)
    assert job.over and job.cancelled and not job.errors
    until(lambda: gone(int(worker)) and gone(int(child)) and not Path(file).exists())
    assert run(pool, partial(tasks.echo, 7)).results == {0: 7}


def test_a_killed_worker_is_reported_cleaned_up_after_and_replaced(make_pool):
    pool = make_pool()
    job = pool.submit({0: tasks.litter}, ANN)
    worker, child, file = step(pool, job).split(" ", 2)
    psutil.Process(int(worker)).kill()
    assert "Try again" in str(finish(job).errors[0])
    until(lambda: not Path(file).exists() and (sys.platform == "win32" or gone(int(child))))
    assert run(pool, tasks.pid).results[0] != int(worker)


def test_a_worker_killed_while_idle_costs_no_job(make_pool):
    pool = make_pool()
    worker = run(pool, tasks.pid).results[0]
    psutil.Process(worker).kill()
    until(lambda: gone(worker))
    assert all(run(pool, tasks.pid).results for _ in range(3))


def test_a_task_past_the_time_limit_is_stopped(make_pool, tmp_path):
    pool = make_pool(max_seconds=2)
    job = pool.submit({0: partial(tasks.hold, tmp_path / "never")}, ANN)
    assert "time limit of 2 seconds" in str(finish(job).errors[0])
    assert run(pool, partial(tasks.echo, 7)).results == {0: 7}


def test_a_worker_that_hoards_memory_is_replaced(make_pool):
    worker = run(make_pool(), tasks.hoard).results[0]
    assert until(lambda: gone(worker))


def test_a_visitor_who_left_loses_their_job(make_pool, tmp_path):
    pool, here = make_pool(abandon_seconds=1), [True]
    job = pool.submit({0: partial(tasks.hold, tmp_path / "never")}, Visitor("x", lambda: here[0]))
    worker = int(step(pool, job))
    assert not job.wait(2)
    here[0] = False
    assert "lost its connection" in finish(job).cancelled
    until(lambda: gone(worker))


def test_long_jobs_never_shut_out_a_single_fit(make_pool, tmp_path):
    pool, hold = make_pool(), partial(tasks.hold, tmp_path / "never")
    batch = pool.submit(dict.fromkeys(range(50), hold), BO)
    pooled = pool.submit({0: hold}, CY, long=True)
    step(pool, batch)
    assert run(pool, partial(tasks.echo, 7)).results == {0: 7}
    assert pool.status(batch).finished == 0 and not pooled.started


def test_a_lone_fit_has_every_core_and_shares_them_under_load(make_pool, tmp_path):
    pool = make_pool(workers=2)
    assert run(pool, tasks.threads).results == {0: 2}
    pool.submit({0: partial(tasks.hold, tmp_path / "never")}, BO)
    assert run(pool, tasks.threads).results == {0: 1}


def test_batches_take_turns(make_pool, tmp_path):
    pool, order = make_pool(), tmp_path / "order"
    step(pool, pool.submit({0: partial(tasks.hold, tmp_path / "gate")}, CY, long=True))
    jobs = [pool.submit(dict.fromkeys(range(3), partial(tasks.note, order, who.name)), who) for who in (ANN, BO)]
    (tmp_path / "gate").touch()
    for job in jobs:
        finish(job)
    assert order.read_text() == "ababab"


def test_places_in_the_queue_and_a_full_queue(make_pool, tmp_path):
    pool, hold = make_pool(max_queue=2), {0: partial(tasks.hold, tmp_path / "never")}
    step(pool, pool.submit(hold, ANN))
    anns_second, bos = pool.submit(hold, ANN), pool.submit(hold, BO)
    assert [pool.status(job).place for job in (bos, anns_second)] == [1, 2]
    with pytest.raises(InputError, match="queue is full"):
        pool.submit(hold, CY)
    pool.cancel(bos)
    assert pool.status(anns_second).place == 1


def test_one_visitor_cannot_fill_the_queue(make_pool, tmp_path):
    pool, hold = make_pool(), {0: partial(tasks.hold, tmp_path / "never")}
    step(pool, pool.submit(hold, ANN))
    with pytest.raises(InputError, match="several computations"):
        for _ in range(10):
            pool.submit(hold, ANN)
    assert pool.status(pool.submit(hold, BO)).place == 1


def test_workers_that_cannot_start_are_reported(make_pool, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    assert "could not start a worker" in run(make_pool(), tasks.pid).cancelled


SERVER = """
import time
from rcbayes_core.limits import Limits
from rcbayes_core.workers.job import Visitor
from rcbayes_core.workers.pool import Pool
from tests.workers import tasks

pool = Pool(Limits(), warm_up="")
job = pool.submit({0: tasks.litter}, Visitor("a"))
print(tasks.until(lambda: pool.status(job).step), flush=True)
time.sleep(300)
"""


def test_nothing_outlives_a_server_that_is_killed(tmp_path):
    environment = {**os.environ, **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(tmp_path))}
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", SERVER], cwd=root, env=environment, stdout=subprocess.PIPE) as server:
        server.stdout.readline()
        family = [process.pid for process in psutil.Process(server.pid).children(recursive=True)]
        server.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
    assert len(family) >= 2
    until(lambda: all(map(gone, family)) and not list(tmp_path.iterdir()))


def test_idle_workers_are_let_go_but_for_one_and_come_back(make_pool, tmp_path):
    pool = make_pool(workers=2, idle_seconds=1)
    jobs = [pool.submit({0: partial(tasks.hold, tmp_path / "gate")}, visitor) for visitor in (ANN, BO)]
    assert len({step(pool, job) for job in jobs}) == 2
    until(lambda: len(pool._slots) == 3 and all(slot.worker for slot in pool._slots))
    pids = [slot.worker._process.pid for slot in pool._slots]
    (tmp_path / "gate").touch()
    until(lambda: sum(not gone(pid) for pid in pids) == 1)
    again = [pool.submit({0: partial(tasks.hold, tmp_path / "second")}, visitor) for visitor in (ANN, BO)]
    assert len({step(pool, job) for job in again}) == 2
