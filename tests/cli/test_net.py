import json
from functools import partial

import pandas as pd
import pytest
from click.testing import CliRunner

from rcbayes_core.cli.main import main
from rcbayes_core.fitting.settings import Sampler
from rcbayes_core.net import settings
from tests.net.samples import coefficients, net_only


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_panel(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    net_only(names=["North", "=1+1", "../x"]).to_csv("panel.csv", index=False)


def run(line):
    return CliRunner().invoke(main, ["net", *line.split()], catch_exceptions=False)


def test_json_and_files_agree_and_names_stay_text(tmp_path):
    done = run("panel.csv --method deterministic --period-years 5 --hold-out-last --out out --json")
    printed = json.loads(done.stdout)
    assert done.exit_code == 0 and all(area["converged"] for area in printed["areas"].values())
    assert list(printed["validation"]) == ["mae", "rmse", "bias", "coverage_80", "coverage_95"]
    assert printed["validation"]["coverage_80"] is None and printed == json.loads(
        (tmp_path / "out/net.json").read_text()
    )
    fitted = pd.read_csv("out/fitted.csv").query("held_out")
    assert printed["validation"]["mae"] == pytest.approx((fitted["net_migrants"] - fitted["observed"]).abs().mean())
    assert pd.read_csv("out/areas.csv")["area"].tolist() == ["North", "'=1+1", "../x"]


def test_an_area_without_coefficients_is_bad_input_and_the_others_are_written():
    coefficients(["North", "../x"]).to_csv("b.csv", index=False)
    done = run("panel.csv --method deterministic --coefficients b.csv --out out --json")
    areas = json.loads(done.stdout)["areas"]
    assert done.exit_code == 2 and "Error: =1+1 has no coefficients" in done.stderr
    assert areas["North"]["converged"] and not areas["=1+1"]["converged"]
    assert set(pd.read_csv("out/fitted.csv")["area"]) == {"North", "../x"}


def test_an_unconverged_fit_exits_with_3_and_is_still_written(monkeypatch):
    brief = Sampler(chains=2, draws=20, warmup=20, ladder=False)
    monkeypatch.setattr(settings, "NetSettings", partial(settings.NetSettings, sampler=brief))
    done = run("panel.csv --where area=North --retirement none --out out")
    assert done.exit_code == 3 and "NOT CONVERGED" in done.stdout
    assert not pd.read_csv("out/parameters.csv")["converged"].any()


def test_trajectories_are_projected_from_a_file():
    totals = pd.DataFrame({"area": "North", "period": 2020, "trajectory": [1, 2], "net_migrants": [-40, 90]})
    totals.to_csv("future.csv", index=False)
    done = run("panel.csv --method deterministic --project future.csv --future-ages single --out out --trajectories")
    assert done.exit_code == 0 and len(pd.read_csv("out/projection.csv")) == 202
    sums = pd.read_csv("out/trajectories.csv").groupby("trajectory")["net_migrants"].sum()
    assert sums.tolist() == pytest.approx([-40, 90])
    assert "From an earlier run" in run("panel.csv --method basic --out out").stderr


def test_a_total_and_a_population_are_enough():
    done = run("--project -500 --future-population 20000")
    assert done.exit_code == 0 and "model schedule" in done.stdout and "no history" in done.stderr


def test_a_projection_that_fails_does_not_lose_the_fit(tmp_path):
    done = run("panel.csv --method basic --project 5 --out out")
    assert done.exit_code == 2 and "name no area" in done.stderr and (tmp_path / "out/fitted.csv").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--method basic", "Give a FILE"),
        ("absent.csv --method basic", "absent.csv"),
        ("panel.csv --method basic --future-population 5", "Add --project"),
        ("panel.csv --method deterministic --coefficients panel.csv", "In the coefficients"),
        ("panel.csv --method basic --where period=2000 --hold-out-last", "none can be held out"),
    ],
)
def test_bad_input_exits_with_2(line, message):
    done = run(line)
    assert done.exit_code == 2 and message in done.stderr and not done.stdout


def test_results_never_overwrite_the_input(tmp_path):
    (tmp_path / "panel.csv").rename("areas.csv")
    assert "would overwrite" in run("areas.csv --method basic --out .").stderr


def test_it_leads_with_the_held_out_error_and_a_saved_fit_projects_alike():
    done = run("panel.csv --where area=North --method recent --project 50 --out out")
    best = pd.read_csv("out/comparison.csv").iloc[0]
    assert done.stdout.startswith("With the last period (2015) held out") and f"{best['mae']:.1f}" in done.stdout[:200]
    assert run("out/fit.rcnet --project 50 --out again").stdout == done.stdout
    assert "--method cannot change it" in run("out/fit.rcnet --method basic").stderr
    assert "female share is 'most'" in run("out/fit.rcnet --project 50 --female-share most").stderr
