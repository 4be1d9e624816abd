import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
MAIN = sys.modules["__main__"]


@pytest.fixture(scope="session")
def shared():
    """The public data and R's reference results, which live beside the checkout and not in it."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the public data is not in ../shared")
    return folder


@pytest.fixture(scope="session")
def florida_in_r():
    import pandas as pd

    return pd.read_csv(ROOT / "tests" / "reference" / "florida-in-r.csv")


@pytest.fixture(scope="session")
def cmdstan_folder():
    from rcbayes_core.engines.cmdstan_cache import find_cmdstan
    from rcbayes_core.errors import EngineError

    try:
        return find_cmdstan()
    except EngineError:
        pytest.skip("CmdStan is not installed")


@pytest.fixture(scope="session")
def florida_fit():
    """A real fit of the Florida example, with the default settings."""
    from rcbayes_core.api.fit import fit
    from rcbayes_core.examples.schedules import EXAMPLES

    return fit(EXAMPLES["florida"].schedule)


@pytest.fixture(scope="session")
def finish_jobs():
    """``finish_jobs(at)`` waits for an AppTest's background jobs and reruns it, as a browser's polling would."""

    def finish(at, timeout=300):
        for key, entry in list(at.session_state["workspace"].jobs.items()):
            assert entry.job.wait(timeout), f"the job {key!r} did not end"
        return at.run()

    return finish


@pytest.fixture(autouse=True)
def _own_main():
    """Streamlit leaves its last script as ``__main__``, which a later test's ``multiprocessing`` would run again."""
    sys.modules["__main__"] = MAIN


@pytest.fixture(autouse=True)
def _full_error_details():
    """The app hides an exception's text from visitors; a failing test should show it."""
    if streamlit := sys.modules.get("streamlit"):
        streamlit.set_option("client.showErrorDetails", "full")


@pytest.fixture(scope="session")
def _data_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(autouse=True)
def _no_stored_work(monkeypatch, _data_folder):
    """No test writes to the user's own data folder, or passes on the setting that `rcbayes app` makes."""
    monkeypatch.setenv("RCBAYES_DATA", str(_data_folder))
    monkeypatch.setenv("RCBAYES_KEEP_WORK", "")


def pytest_configure():
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.is_relative_to(ROOT / "tests" / "browser"):
            item.add_marker(pytest.mark.browser)
        if item.path.is_relative_to(ROOT / "tests" / "browser" / "integration"):
            item.add_marker(pytest.mark.integration)
