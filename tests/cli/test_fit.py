import json
from importlib import import_module

import pytest
from click.testing import CliRunner

import rcbayes_core as rc
from rcbayes_core.api.fit import open_fit
from rcbayes_core.cli.main import main
from rcbayes_core.export import bundle
from rcbayes_core.resources import ROOT

FLORIDA = ROOT / "rcbayes_core" / "examples" / "bundled" / "florida.csv"


def run(*arguments, **options):
    return CliRunner().invoke(main, ["fit", *map(str, arguments)], catch_exceptions=False, **options)


@pytest.fixture
def short_run(monkeypatch):
    """Real fits that are too short to converge, with only the files that are quick to make."""
    real, sampler = rc.fit, rc.Sampler(chains=2, draws=20, warmup=60, ladder=False)
    module = import_module("rcbayes_core.api.fit")
    monkeypatch.setattr(module, "fit", lambda schedule, **given: real(schedule, **{**given, "sampler": sampler}))
    monkeypatch.setattr(bundle, "FILES", {name: bundle.FILES[name] for name in ("curve.csv", "fit.rcfit")})


def test_json_alone_goes_to_stdout_and_is_the_librarys_answer(florida_fit):
    result = run(FLORIDA, "--json")
    printed, expected = json.loads(result.stdout), florida_fit.to_dict()
    assert result.exit_code == 0 and printed["converged"] is True
    assert all(printed[key] == expected[key] for key in ("components", "diagnostics", "parameters", "curve"))
    assert result.stderr.splitlines() == [f"Note: {notice}" for notice in printed["notices"]]


def test_plain_output_leads_with_the_verdict(florida_fit, monkeypatch):
    monkeypatch.setattr(import_module("rcbayes_core.api.fit"), "fit", lambda *_, **__: florida_fit)
    lines = run(FLORIDA).stdout.splitlines()
    peak = florida_fit.indices.iloc[0]
    assert lines[0].startswith("Converged")
    assert f"Peak age {peak['median']:.1f} {peak['lower']:.1f} to {peak['upper']:.1f}".split() in map(str.split, lines)


def test_a_fit_that_does_not_converge_exits_with_3_and_is_still_written(short_run, tmp_path):
    (priors := tmp_path / "p.json").write_text(json.dumps(rc.get_priors("rcbayes").to_dict()), encoding="utf-8")
    flags = ["--components", "pre_working,working", "--sigma", 0.002, "--priors", priors, "--seed", 5]
    result = run("-", *flags, "--out", tmp_path / "a" / "b", input=FLORIDA.read_bytes())
    assert result.exit_code == 3 and result.stdout.startswith("NOT CONVERGED") and "did not converge" in result.stderr
    saved = open_fit(tmp_path / "a" / "b" / "fit.rcfit")
    assert (saved.components, saved.likelihood) == (["pre_working", "working"], "normal")
    assert (saved.settings.sigma, saved.settings.priors.name, saved.settings.seed) == (0.002, "rcbayes", 5)


def test_a_failed_write_keeps_the_earlier_files_and_still_prints_the_fit(short_run, tmp_path):
    (tmp_path / "curve.csv").write_bytes(b"earlier")
    (tmp_path / "fit.rcfit").mkdir()
    result = run(FLORIDA, "--components", 7, "--json", "--out", tmp_path)
    assert result.exit_code == 2 and "fit.rcfit: it is a folder" in result.stderr
    assert (tmp_path / "curve.csv").read_bytes() == b"earlier" and len(json.loads(result.stdout)["curve"]) == 81


def test_the_results_never_overwrite_the_table(tmp_path):
    (table := tmp_path / "curve.csv").write_bytes(FLORIDA.read_bytes())
    result = run(table, "--out", tmp_path)
    assert result.exit_code == 2 and "would overwrite your table" in result.stderr
    assert table.read_bytes() == FLORIDA.read_bytes()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nothing.csv"], "nothing.csv"),
        ([FLORIDA, "--components", "8"], "Unknown component '8'. Choose from: auto, 7, 9"),
        ([FLORIDA, "--likelihood", "gamma"], "Unknown likelihood 'gamma'"),
        ([FLORIDA, "--sigma", "nan"], "sigma is nan"),
        ([FLORIDA, "--sigma", "1", "--likelihood", "poisson"], "sigma belongs to the normal"),
        ([FLORIDA, "--priors", FLORIDA], "not JSON"),
        ([FLORIDA, "--engine", "jags"], "Unknown engine 'jags'"),
        ([FLORIDA, "--seed", "-1"], "seed is -1"),
        ([FLORIDA, "--pool"], "--by"),
        ([FLORIDA, "--migrants", "absent"], "absent"),
        ([FLORIDA, "--out", FLORIDA], "is a file"),
        ([FLORIDA, "--out", ""], "it is empty"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(arguments, cause):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "") and cause in result.stderr
