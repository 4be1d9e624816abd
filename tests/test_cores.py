import pytest

from rcbayes_core import cores, limits

GB = 2**30


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, (16, 16, 8)),
        ("0::/", {"cpu.max": "250000 100000"}, (3, 3, 3)),
        ("0::/", {"cpu.max": "10000 100000"}, (1, 1, 1)),
        ("0::/", {"memory.max": GB}, (16, 2, 1)),
        ("0::/", {"memory.max": GB // 4}, (16, 1, 1)),
        ("0::/pod/app", {"pod/cpu.max": "200000 100000", "pod/app/cpu.max": "max 100000"}, (2, 2, 2)),
        ("4:cpu,cpuacct:/docker/1", {"cpu/cpu.cfs_quota_us": 400000, "cpu/cpu.cfs_period_us": 100000}, (4, 4, 4)),
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, (16, 16, 8)),
        ("5:memory:/", {"memory/memory.limit_in_bytes": 2 * GB}, (16, 5, 4)),
    ],
)
def test_a_containers_limits_size_the_cores_a_batch_and_the_pool(tmp_path, monkeypatch, own, files, expected):
    for name, text in {"own": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(cores, "CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr("os.sched_getaffinity", lambda pid: range(16), raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("Memory", (), {"total": 64 * GB}))
    assert (cores.available(), cores.processes(), limits.Limits().workers) == expected
