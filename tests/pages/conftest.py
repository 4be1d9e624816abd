import pytest

from rcbayes_core.limits import Keeping
from rcbayes_ui import housekeeping
from rcbayes_ui.workspace.registry import Registry


@pytest.fixture
def restart(monkeypatch, tmp_path):
    """Starts a server that stores its workspaces, and gives the means to start it again."""

    def start():
        spaces = Registry(Keeping(tmp_path, True))
        monkeypatch.setattr(housekeeping, "registry", lambda: spaces)

    start()
    return start
