import shutil
import subprocess
import sys
from pathlib import Path

TESTS = """
import pytest
def test_data(): pytest.skip("the public data is not in ../shared")
def test_browser(): pytest.skip("no Chromium was found")
"""


def test_a_run_that_says_what_it_lacks_fails_any_other_skip(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).parents[1] / "conftest.py", tmp_path)
    (tmp_path / "test_it.py").write_text(TESTS)
    monkeypatch.setenv("TESTS_MAY_LACK", "../shared")
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True)
    assert "1 failed, 1 skipped" in done.stdout and "FAILED test_it.py::test_browser" in done.stdout
