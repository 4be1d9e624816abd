import math
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest

from rcbayes_core.api.groups import fit_groups
from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.resources import ROOT
from rcbayes_core.workers import executors
from rcbayes_core.workers.executors import run_tasks
from tests.areas.samples import ROUGH, SCHEDULES, fit_here, numbers

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    "threads_per_worker": 1,
    "silence_logs": 50,
}
SCRIPT = """
import os, time
from functools import partial
from rcbayes_core.workers.executors import run_tasks
for name, result in run_tasks([("pid", os.getpid), ("long", partial(time.sleep, 600))], workers=1):
    print(result)
    break
"""


def test_only_a_few_tasks_are_under_way():
    taken, ahead = [], []
    tasks = ((taken.append(number) or number, partial(math.sqrt, number)) for number in range(100))
    with ThreadPoolExecutor(2) as executor:
        for done, (number, root) in enumerate(run_tasks(tasks, executor=executor)):
            assert root == math.sqrt(number)
            ahead.append(len(taken) - done)
    assert len(ahead) == 100 and max(ahead) == 4


def test_a_process_that_dies_costs_only_its_own_task():
    results = dict(run_tasks([("dies", partial(os._exit, 1)), ("next", os.getpid)], workers=1))
    assert isinstance(results["dies"], EngineError)
    assert results["next"] != os.getpid() and not psutil.pid_exists(results["next"])


def test_a_broken_executor_fails_each_task_by_name():
    with ThreadPoolExecutor(1, initializer=partial(math.sqrt, -1)) as executor:
        results = dict(run_tasks([(number, os.getpid) for number in range(5)], executor=executor))
    assert len(results) == 5 and all("BrokenThreadPool" in str(error) for error in results.values())


def test_a_script_needs_no_main_guard_and_leaves_no_process(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT, encoding="utf-8")
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, timeout=120, check=True)
    assert not psutil.pid_exists(int(done.stdout))


def test_results_do_not_depend_on_order_or_workers():
    backwards = fit_groups(dict(reversed(SCHEDULES.items())), workers=2, **ROUGH)
    assert list(backwards) == list(reversed(SCHEDULES))
    assert numbers(backwards) == numbers(fit_here(SCHEDULES, **ROUGH))


def test_a_dask_cluster_gives_the_same_results_and_survives_a_lost_worker():
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    groups = {f"{name} {copy}": schedule for copy in range(2) for name, schedule in SCHEDULES.items()}
    with distributed.LocalCluster(n_workers=2, **LOOPBACK) as cluster:
        lost = []

        def kill_a_busy_worker(share, step):
            if share and not lost:
                busy = next(state for state in cluster.scheduler.workers.values() if state.processing)
                nanny = next(one for one in cluster.workers.values() if one.worker_address == busy.address)
                psutil.Process(nanny.pid).kill()
                lost.append(busy.address)

        fits = fit_groups(groups, scheduler=cluster.scheduler_address, progress=kill_a_busy_worker, **ROUGH)
        assert lost and lost[0] not in cluster.scheduler.workers
    assert not fits.errors and numbers(fits) == numbers(fit_here(groups, **ROUGH))


@pytest.mark.parametrize("workers", [None, 1])
def test_a_lost_scheduler_ends_the_run_with_a_message(workers):
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp://", **LOOPBACK) as cluster:
        with distributed.Client(cluster, set_as_default=False) as client:
            assert list(run_tasks([("own client", os.getpid)], executor=client)) == [("own client", os.getpid())]
        tasks = ((number, os.getpid) for number in range(50))
        outcomes = run_tasks(tasks, scheduler=cluster.scheduler_address, workers=workers)
        assert next(outcomes)[1] == os.getpid()
        cluster.close()
        with pytest.raises(EngineError, match="scheduler was lost"):
            list(outcomes)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed", reason="the cluster extra is not installed")
    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            list(run_tasks([("a", os.getpid)], scheduler=address))
