"""The cmdstan engine, on a real CmdStan.

To save time, a small program is compiled once, and a makefile that hands it back stands in for the C++ compiler.
The last test has no stand-in.
"""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import cmdstanpy
import numpy as np
import psutil
import pytest

from rcbayes_core.api.fit import fit
from rcbayes_core.engines import cmdstan, cmdstan_cache
from rcbayes_core.engines.base import STATISTICS, Run, Target
from rcbayes_core.errors import EngineError
from rcbayes_core.resources import ROOT, STAN_FOLDER

MAKEFILE = """\
CMDSTAN_VERSION := 2.37.0
%: %.stan
\t"{stanc}" --o=$@.hpp $<
\techo $(notdir $@) >> compiled.log
\tsleep $${{COMPILE_SECONDS:-0}}
\tcp "{program}" $@
"""
PROGRAM = (
    "functions {\n  #include functions/outer.stan\n}\nparameters { vector[2] z; }\nmodel { z ~ normal(mean_z(), 1); }"
)
NORMALS = "data { vector[2] mu; vector<lower=0>[2] tau; } parameters { vector[2] z; } model { z ~ normal(mu, tau); }"
DATA = {"mu": [0.0, 3.0], "tau": [5.0, 0.1]}
TARGET, RUN = Target("small", DATA), Run(np.zeros((2, 2)), warmup=200, draws=500, seed=1, threads=2)


@pytest.fixture(scope="module")
def parts(cmdstan_folder, tmp_path_factory):
    if sys.platform == "win32":
        pytest.skip("the stand-in for the compiler needs a POSIX shell")
    file = tmp_path_factory.mktemp("normals") / "normals.stan"
    file.write_text(NORMALS)
    return {"stanc": cmdstan_folder / "bin/stanc", "program": cmdstanpy.compile_stan_file(file, cpp_options={"O": 0})}


@pytest.fixture
def compiled(parts, tmp_path, monkeypatch):
    """Sets up the stand-in, and gives a function that lists the programs it has compiled."""
    for name in ("cmdstan/bin", "stan/functions", "tmp"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "cmdstan/bin/stanc").symlink_to(parts["stanc"])
    (tmp_path / "cmdstan/makefile").write_text(MAKEFILE.format(**parts))
    (tmp_path / "stan/small.stan").write_text(PROGRAM)
    (tmp_path / "stan/functions/outer.stan").write_text('#include "functions/inner.stan"\n')
    (tmp_path / "stan/functions/inner.stan").write_text("real mean_z() { return 1; }\n")
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "cmdstan"))
    monkeypatch.setenv("RCBAYES_CACHE", str(tmp_path / "a cache"))
    monkeypatch.setattr(cmdstan_cache, "STAN_FOLDER", tmp_path / "stan")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    return lambda: (tmp_path / "cmdstan/compiled.log").read_text().split()


@pytest.mark.parametrize("path", sorted(STAN_FOLDER.glob("*.stan")), ids=lambda path: path.name)
def test_the_official_compiler_accepts_every_program_without_a_warning(cmdstan_folder, path, tmp_path):
    (tmp_path / path.name).write_text(cmdstan_cache.source(path.name), encoding="utf-8")
    done = subprocess.run([cmdstan_folder / "bin/stanc", path.name], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_draws_match_a_known_posterior_in_full_precision_and_leave_no_file(compiled, tmp_path, capfd):
    shares = []
    draws = cmdstan.sample(TARGET, RUN, shares.append)
    assert draws.z.shape == (2, 500, 2)
    assert draws.z[..., 1].mean() == pytest.approx(3, abs=0.02)
    assert draws.z[..., 1].std() == pytest.approx(0.1, rel=0.15)
    assert draws.z[..., 0].std() == pytest.approx(5, rel=0.15)
    assert (draws.z != draws.z.round(12)).mean() > 0.9
    assert {name: values.shape for name, values in draws.statistics.items()} == dict.fromkeys(STATISTICS, (2, 500))
    assert shares == sorted(shares) and shares[-1] == 1
    assert not list((tmp_path / "tmp").iterdir()) and capfd.readouterr() == ("", "")


def test_the_seed_alone_decides_the_draws(compiled):
    short = replace(RUN, warmup=20, draws=10)
    first, again, other = (cmdstan.sample(TARGET, replace(short, **c)).z for c in ({}, {"threads": 1}, {"seed": 2}))
    assert (first == again).all() and (first != other).any() and (first[0] != first[1]).any()


@pytest.mark.parametrize("shape", [np.array, np.diag], ids=["diagonal", "dense"])
def test_a_given_metric_is_used_and_a_short_warm_up_keeps_it(compiled, shape):
    frozen_first = shape([1e-16, 0.01])
    draws = cmdstan.sample(TARGET, replace(RUN, warmup=100, draws=50, inverse_metric=frozen_first))
    assert np.ptp(draws.z[..., 0], axis=1).max() < 1e-3 < np.ptp(draws.z[..., 1], axis=1).min()


def test_an_interrupt_stops_every_chain_and_leaves_no_file(compiled, tmp_path):
    def interrupt(share):
        if share > 0:
            raise KeyboardInterrupt

    before = set(psutil.Process().children())
    with pytest.raises(KeyboardInterrupt):
        cmdstan.sample(TARGET, replace(RUN, draws=10**8, threads=1), interrupt)
    assert set(psutil.Process().children()) <= before and not list((tmp_path / "tmp").iterdir())


def test_stans_own_complaint_is_passed_on(compiled):
    with pytest.raises(EngineError, match=r"tau\[1\] is -1"):
        cmdstan.sample(Target("small", {**DATA, "tau": [-1.0, 1.0]}), RUN)


def test_a_program_is_compiled_again_only_for_a_new_include_or_cmdstan(compiled, tmp_path):
    sources = sorted((tmp_path / "stan").rglob("*"))
    paths = [cmdstan_cache.executable("small")]
    (tmp_path / "stan/small.stan").touch()
    assert cmdstan_cache.executable("small") == paths[0] and compiled() == ["small"]
    (tmp_path / "stan/functions/inner.stan").write_text("real mean_z() { return 2; }\n")
    paths.append(cmdstan_cache.executable("small"))
    makefile = tmp_path / "cmdstan/makefile"
    makefile.write_text(makefile.read_text().replace(":= 2.37.0", ":= 2.38.0"))
    paths.append(cmdstan_cache.executable("small"))
    assert len(set(paths)) == len(compiled()) == 3
    assert {path.parent.name for path in paths} == {"a cache"} and sorted((tmp_path / "stan").rglob("*")) == sources


def test_two_processes_at_once_compile_once_and_a_third_reuses_it(compiled, tmp_path):
    script = "import sys, rcbayes_core.engines.cmdstan_cache as c; c.STAN_FOLDER = c.Path(sys.argv[1])"
    command = [sys.executable, "-c", f"{script}; print(c.executable('small'))", tmp_path / "stan"]
    options = {"cwd": ROOT, "env": {**os.environ, "COMPILE_SECONDS": "2"}, "stdout": subprocess.PIPE, "text": True}
    pair = [subprocess.Popen(command, **options) for _ in range(2)]
    paths = {process.communicate()[0].strip() for process in pair}
    paths.add(subprocess.run(command, **options).stdout.strip())
    assert compiled() == ["small"] and len(paths) == 1 and Path(paths.pop()).is_file()


def test_a_failed_compilation_says_why_and_is_not_cached(compiled, tmp_path):
    (tmp_path / "stan/functions/inner.stan").write_text("real mean_z() { return nonsense; }\n")
    with pytest.raises(EngineError, match=r"(?s)nonsense.*embedded engine"):
        cmdstan_cache.executable("small")
    assert not list((tmp_path / "a cache").glob("small*"))


def test_a_cache_that_cannot_be_written_names_the_remedy(compiled, tmp_path):
    (tmp_path / "a cache").write_text("a file is in the way")
    with pytest.raises(EngineError, match="RCBAYES_CACHE"):
        cmdstan_cache.executable("small")


def test_without_cmdstan_it_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path / "nothing"))
    with pytest.raises(EngineError, match=r"none in .*nothing.*install_cmdstan"):
        cmdstan.sample(TARGET, RUN)


def test_both_engines_give_the_same_posterior(cmdstan_folder, florida_fit):
    other = fit(florida_fit.schedule, engine="cmdstan")
    ours, theirs = (each.parameters.set_index("name") for each in (florida_fit, other))
    assert other.converged and other.components == florida_fit.components
    assert ((ours["median"] - theirs["median"]).abs() < 0.05 * (ours["upper"] - ours["lower"])).all()
