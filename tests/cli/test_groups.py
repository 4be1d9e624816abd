import json

import pandas as pd
import pytest
from click.testing import CliRunner

from rcbayes_core.cli.main import main
from tests.areas.samples import SCHEDULES, long_table

MODEL = ["--components", "7"]


def run(*arguments):
    return CliRunner().invoke(main, ["fit", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def table(tmp_path):
    rows = long_table({"North": SCHEDULES["Huge"], "South": SCHEDULES["Tiny"]}).assign(sex="F")
    rows.loc[rows["area"] == "South", "migrants"] = 0
    rows.to_csv(path := tmp_path / "areas.csv", index=False)
    return path


def test_json_is_keyed_by_group_and_a_second_run_resumes(table, tmp_path):
    flags = [table, "--by", "area", "--by", "sex", "--workers", 1, "--out", tmp_path / "out", *MODEL]
    first = run(*flags, "--json")
    printed = json.loads(first.stdout)
    assert first.exit_code == 3 and list(printed) == ["North / F", "South / F"]
    assert printed["North / F"]["converged"] and len(printed["North / F"]["curve"]) == 60
    assert printed["South / F"]["converged"] is False and "Not fitted, South / F: " in first.stderr
    assert pd.read_csv(tmp_path / "out" / "summary.csv")["verdict"].tolist() == ["converged", "failed"]

    second = run(*flags)
    assert "1 of the fits were there already" in second.stderr and "1 of 2 groups converged" in second.stdout
    assert run(*flags, "--where", "area=North").exit_code == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--pool"], "--by COLUMN"),
        (["--by", "area", "--pool", "--scheduler", "unused"], "one machine"),
        (["--by", "area", "--pool"], "at least two usable areas"),
        (["--by", "region"], "region"),
    ],
)
def test_bad_input_exits_with_2(table, flags, message):
    result = run(table, *flags)
    assert result.exit_code == 2 and message in result.stderr and not result.stdout


def test_the_input_is_never_overwritten(table):
    source = table.rename(table.with_name("summary.csv"))
    result = run(source, "--by", "area", "--out", source.parent)
    assert result.exit_code == 2 and "overwrite your table" in result.stderr
