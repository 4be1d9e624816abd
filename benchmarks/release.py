"""Speed beside an earlier commit, taking turns in one run: ``python -m benchmarks.release``. It needs a quiet machine.

A warm fit is `fit` at the default settings, without and with every table of `Fit.to_dict`. The whole command is
``rcbayes fit`` on the Florida example, beside a process that only imports NumPy, pandas and ``scipy.optimize``.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import ROOT, options, print_table

FIRST_RELEASE = "1a21f4f"
_SERVE_FITS = """
import json, sys, time
import rcbayes_core as rc
rc.fit(rc.example("florida")).to_dict()
for line in sys.stdin:
    schedule, start = rc.read_schedule(line.strip()), time.perf_counter()
    fit = rc.fit(schedule)
    fitted = time.perf_counter()
    fit.to_dict()
    print(json.dumps([fitted - start, time.perf_counter() - start]), flush=True)
"""


def start(tree: Path, *arguments: str) -> "subprocess.Popen[str]":
    """Python, with the code in ``tree`` and its compiled files kept."""
    variables = {**os.environ, "PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}
    pipe, command = subprocess.PIPE, [sys.executable, *arguments]
    return subprocess.Popen(command, cwd=tree, env=variables, text=True, stdin=pipe, stdout=pipe, stderr=pipe)


def warm_fit(server: "subprocess.Popen[str]", file: Path) -> list[float]:
    """The seconds without the tables, and with them."""
    assert server.stdin and server.stdout
    print(file.resolve(), file=server.stdin, flush=True)
    return list(json.loads(server.stdout.readline()))


def whole_process(tree: Path, *arguments: str) -> float:
    """The seconds from start to exit."""
    started, process = time.perf_counter(), start(tree, *arguments)
    errors = process.communicate()[1]
    assert process.returncode == 0, errors
    return time.perf_counter() - started


def main() -> None:
    """Print the table."""
    given = options(__doc__, every=1, repeats=5)
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        trees, files = (Path(folder), ROOT), sorted(given.data.glob("*.csv"))[:: given.every]
        with start(trees[0], "-c", _SERVE_FITS) as old, start(trees[1], "-c", _SERVE_FITS) as new:
            fits = np.array([[warm_fit(server, file) for server in (old, new)] for file in [files[0], *files]])[1:]
        command = ("-m", "rcbayes_core", "fit", str(ROOT / "rcbayes_core/examples/bundled/florida.csv"))
        runs = [(trees[0], command), (trees[1], command), (ROOT, ("-c", "import numpy, pandas, scipy.optimize"))]
        seconds = np.array([[whole_process(tree, *run) for tree, run in runs] for _ in range(given.repeats + 1)])[1:]
    pairs = {"A warm fit": fits[..., 0], "With its tables": fits[..., 1], "The whole command": seconds[:, :2]}
    rows = [[name, *np.median(x, axis=0).round(2), np.median(x[:, 1] / x[:, 0]).round(2)] for name, x in pairs.items()]
    rows.append(["The command over the imports", *np.median(seconds[:, :2] / seconds[:, 2:], axis=0).round(1), ""])
    print_table(["Median seconds", "First release", "Now", "Median ratio"], rows)


if __name__ == "__main__":
    main()
