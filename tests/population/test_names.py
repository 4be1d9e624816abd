import io

import pandas as pd

import rcbayes_core as rc
from rcbayes_core.export import projection as files
from rcbayes_core.wording import projection as wording
from tests.population.samples import CITY, COAST, panel, tables

CODES = {CITY: "0711", COAST: "0712"}


def coded(table, codes=CODES):
    table = table[table["area"].isin(codes)].rename(columns={"area": "RegionName"})
    table.insert(0, "RegionNumber", table["RegionName"].map(codes))
    return table.to_csv(index=False)


def test_results_keep_the_code_and_show_the_name(tmp_path):
    rc.project_population(coded(tables()["population"]), to=2030, trajectories=0).save(tmp_path / "a.rcproj")
    result = rc.open_projection(tmp_path / "a.rcproj")
    written = pd.read_csv(io.BytesIO(b"".join(files.table_pieces(result))), dtype=str)
    for table in (result.table, result.totals, written):
        assert list(table)[:3] == ["area", "area_name", "year"]
        assert dict(zip(table["area_name"], table["area"], strict=True)) == CODES
    assert wording.lead(result, "0711").startswith(f"{CITY} is projected")
    assert set(wording.areas_summary(result)["Area"]) == {"All areas", *CODES}
    assert "0711" not in files.report_html(result.only("0711"))


def test_a_panel_or_a_fit_is_paired_with_the_population_by_name():
    given = {"to": 2030, "trajectories": 0, "mortality": 80, "fertility": 1.8, "net_ages": "end"}
    people, past = coded(tables()["population"]), panel()[panel()["area"].isin(CODES)]
    expected = rc.project_population(people, net=past, **given).table
    for net in (rc.read_panel(past), rc.fit_net(past, method="recent")):
        pd.testing.assert_frame_equal(rc.project_population(people, net=net, **given).table, expected)
