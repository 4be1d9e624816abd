import pytest

import rcbayes_core as rc
from rcbayes_core.export.net import files_of
from rcbayes_core.wording import net as wording
from tests.net.samples import LABELS, SAMPLE, net_only
from tests.population.test_names import coded

CODES = {"North": "0711", "South": "0712", "East": "0713"}


@pytest.fixture(scope="module")
def fit():
    return rc.fit_net(coded(net_only(), CODES), method="recent")


def test_a_fit_keeps_the_codes_and_shows_the_names(fit, tmp_path):
    fit.save(tmp_path / "a.rcnet")
    opened = rc.open_net_fit(tmp_path / "a.rcnet")
    assert dict(zip(opened.table["area_name"], opened.table["area"], strict=True)) == CODES
    assert list(wording.display_areas(opened)["Area"]) == list(CODES)
    assert opened.to_dict()["areas"]["0712"]["area_name"] == "South"
    for name in ("areas.csv", "fitted.csv", "held-out.csv"):
        assert b"0711,North," in dict(files_of(opened))[name]


def test_an_older_file_shows_the_labels():
    table = rc.open_net_fit(SAMPLE).table
    assert table["area_name"].tolist() == table["area"].tolist()


def test_future_tables_are_paired_with_the_fit_and_keep_their_labels(fit):
    people = "area,age,population\n" + "".join(f"north,{age},{900 + at}\n" for at, age in enumerate(LABELS))
    found = rc.project_net("area,period,net_migrants\nNorth County,2020,500", fit, population=people).table
    expected = rc.project_net({2020: 500}, fit, area="North", population=people.replace("north", "0711")).table
    assert (set(found["area"]), set(expected["area"]), set(expected["area_name"])) == (
        {"North County"},
        {"0711"},
        {"North"},
    )
    assert set(found["method"]) == {"recent"}
    assert found["net_migrants"].tolist() == pytest.approx(expected["net_migrants"].tolist())
