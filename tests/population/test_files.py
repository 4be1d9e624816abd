import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

import rcbayes_core as rc
from rcbayes_core.cli.main import main
from rcbayes_core.export.projection import FILES, report_html
from rcbayes_core.export.sheets import zip_bytes
from rcbayes_core.wording.projection import lead
from tests.export.samples import SAVED
from tests.export.test_saved import members
from tests.population.samples import CITY, COAST, FARMS, panel, people, project, tables

NAME = '=1+1, "Ō" <b>nan</b> 5%'
FIRST = (SAVED / "v1-projection.rcproj").read_bytes()


@pytest.fixture(scope="module")
def result():
    renamed = {name: table.replace(CITY, NAME) for name, table in tables().items()}
    return project(**renamed, from_year=2010, to=2030, trajectories=100)


def test_the_files_hold_the_tables_and_names_stay_text(result, tmp_path):
    result.export(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == set(FILES)
    written = pd.read_csv(tmp_path / "projection.csv")
    assert list(written) == list(result.table) and written["area"][0] == f"'{NAME}"
    np.testing.assert_allclose(written.iloc[:, 4:-1], result.table.iloc[:, 4:-1].astype(float), atol=1e-3)
    book = openpyxl.load_workbook(tmp_path / "projection.xlsx")
    assert (book["Population"]["A3"].value, book["Population"]["A3"].data_type) == (NAME, "s")
    assert "<b>" not in report_html(result) + report_html(result.only(NAME))
    opened = rc.open_projection(tmp_path / "projection.rcproj")
    pd.testing.assert_frame_equal(opened.table, result.table)


def test_the_lead_is_true_to_the_table(result):
    before, after = (people(result, year, FARMS) for year in (2010, 2030))
    text = lead(result, FARMS)
    total = result.totals.query("area == @FARMS and quantity == 'total' and year == 2030").iloc[0]
    about, change = float(f"{total['mean']:.3g}"), total["mean"] / before.sum() - 1
    assert f"about {about:,.0f} people in 2030, {change:.0%} more" in text
    decade = np.add.reduceat(after - before, range(0, 17, 2)).argmax()
    assert f"largest gain is at ages {10 * decade}" in text


def test_the_first_format_opens_and_can_be_saved_again(tmp_path):
    opened = rc.open_projection(io.BytesIO(FIRST))
    assert (opened.method, list(opened.areas), opened.years) == ("blend", [COAST], (2010, 2015, 2020))
    assert people(opened, 2010).sum() == tables(COAST)["population"].query("year == 2010")["population"].sum()
    assert opened.validation["mae"] == pytest.approx(68.720434, abs=1e-6)
    opened.save(tmp_path / "again")
    old, new = members(FIRST), members((tmp_path / "again").read_bytes())
    assert set(old) == set(new) and old["areas/0/by_age.f64"] == new["areas/0/by_age.f64"]
    assert rc.open_projection(tmp_path / "again").to_dict() == opened.to_dict()
    with pytest.raises(rc.InputError, match="saved without its tables"):
        opened.rerun(to=2030)


@pytest.mark.parametrize("value", [None, "x", -1, [], [1], ["x"], {"a": 1}, 10**9])
def test_a_damaged_record_is_refused_or_does_no_harm(value):
    files = members(FIRST)
    for key in (record := json.loads(files["projection.json"])):
        try:
            opened = rc.open_projection(
                io.BytesIO(zip_bytes({**files, "projection.json": json.dumps({**record, key: value})}))
            )
        except rc.InputError:
            continue
        assert people(opened, 2020).sum() > 0 and opened.validation


def test_the_command_prints_the_table_asks_about_ages_and_keeps_good_areas(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, table in tables(net=panel()).items():
        table.to_csv(f"{name}.csv", index=False)

    def run(line):
        return CliRunner().invoke(main, ["project", "population.csv", *line.split()], catch_exceptions=False)

    printed = json.loads(run("--from 2010 --to 2020 --age-groups 10 --trajectories 50 --json").stdout)
    expected = project(from_year=2010, to=2020, age_groups=10, trajectories=50, mortality=None, fertility=None)
    assert printed == expected.to_dict() and printed["table"][-1]["age_to"] is None
    line = "--to 2030 --mortality 80 --fertility fertility.csv --net net.csv --trajectories 0"
    assert (asked := run(line)).exit_code == 2 and "--net-ages end or" in asked.stderr
    done = run(f"{line} --net-ages end --out out")
    assert done.exit_code == 2 and f"Error: {COAST} is not in the net migration" in done.stderr
    assert f"{CITY} is projected to have about" in done.stdout
    assert pd.read_csv("out/projection.csv")["lower_80"].isna().all()
