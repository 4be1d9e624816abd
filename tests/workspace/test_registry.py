"""How long, and within what size, workspaces stay in memory."""

import time

import pytest

from rcbayes_core.errors import InputError
from rcbayes_core.limits import Keeping
from rcbayes_ui.workspace import Workspace, registry
from rcbayes_ui.workspace.registry import Registry, new_key

MB = 2**20


@pytest.fixture
def wait(monkeypatch):
    """Moves the registry's clock on."""
    passed = []
    monkeypatch.setattr(registry, "time", type("Clock", (), {"monotonic": lambda: time.monotonic() + sum(passed)}))
    return passed.append


def test_a_workspace_lasts_for_the_stated_time_after_its_last_tab(wait):
    spaces, key = Registry(Keeping(None, False)), new_key()
    space = spaces.enter(key, "tab")
    wait(10_000)
    assert not spaces.expire(lambda tab: True)
    assert not spaces.expire(lambda tab: False)
    wait(7100)
    assert not spaces.expire(lambda tab: True)  # the same tab is back, and has run no page
    wait(7100)
    assert not spaces.expire(lambda tab: False) and spaces.enter(new_key(), "other") is not space
    wait(200)
    assert spaces.expire(lambda tab: tab == "other") == [space] and spaces.enter(key, "tab") is not space


def test_the_longest_idle_go_first_when_memory_is_short(wait, monkeypatch):
    monkeypatch.setenv("RCBAYES_MAX_IDLE_MB", "5")
    spaces, made = Registry(Keeping(None, False)), []
    for tab in "abcde":
        made.append(spaces.enter(new_key(), tab))
        made[-1].add_table("big.csv", tab.encode() * 2 * MB)
        wait(10)
    assert spaces.expire(lambda tab: tab == "a") == made[1:3]


def test_a_stored_workspace_comes_back_and_its_key_is_not_on_the_disk(wait, tmp_path):
    spaces, key = Registry(Keeping(tmp_path, True)), new_key()
    spaces.enter(key, "tab").save()
    assert not list(tmp_path.iterdir())
    table = (space := spaces.enter(key, "tab")).add_table("mine.csv", b"age,rate")
    space.save()
    wait(8000)
    assert spaces.expire(lambda tab: False) and spaces.enter(key, "tab").tables[table.id].content == b"age,rate"
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(key[:16] in str(path) or key.encode() in path.read_bytes() for path in files)


def test_a_full_workspace_refuses_more_and_keeps_what_it_has(monkeypatch, florida_fit):
    monkeypatch.setenv("RCBAYES_MAX_WORKSPACE_MB", "20")
    space = Workspace()
    result = space.keep("fit", florida_fit, "Florida")
    assert sum(draws.nbytes for draws in florida_fit.sampled.values()) < result.size
    with pytest.raises(InputError, match=r"at most 20 MB in a workspace.*Delete some"):
        space.add_table("big.csv", bytes(20 * MB))
    space.delete(result)
    assert space.add_table("big.csv", bytes(20 * MB))
