import io
import json

import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.export.projection_saved import projection_pieces
from rcbayes_core.export.sheets import zip_bytes
from tests.export.samples import SAVED
from tests.export.test_saved import members
from tests.population.samples import CITY, COAST, panel, project, tables

SECOND = SAVED / "v2-projection.rcproj"
LISTS = {
    "regions": pd.DataFrame({"area": [CITY, COAST], "region": "South"}),
    "control": pd.DataFrame({"area": ["South"], "year": 2020, "population": 200_000}),
    "variants": pd.DataFrame({"variant": ["high"], "assumption": "fertility", "change": "+15%", "area": CITY}),
}
SMALL = {"from_year": 2010, "to": 2020, "trajectories": 20, "age_groups": "5-19, 15-64, 20+", **LISTS}


def reopened(result):
    return rc.open_projection(io.BytesIO(b"".join(projection_pieces(result))))


@pytest.mark.parametrize("kind", ["lists", "panel", "fit"])
def test_it_reopens_whole_and_runs_again_to_the_same_numbers(kind):
    if kind == "lists":
        result = project(**SMALL)
    else:
        net = panel() if kind == "panel" else rc.fit_net(panel(), method="recent")
        result = project(CITY, net=net, net_ages="end", mortality=80, totals=100, trajectories=20, age_groups=[0, 20])
    assert (opened := reopened(result)).to_dict() == result.to_dict() == opened.rerun().to_dict()


def test_a_change_gives_what_a_fresh_projection_would():
    changes = {"to": 2030, "fertility": 1.2, "mortality": tables()["mortality"].query("year < 2005"), "control": None}
    opened = rc.open_projection(SECOND)
    assert opened.rerun(**changes).to_dict() == project(**SMALL | changes).to_dict()
    with pytest.raises(rc.InputError, match="South has a control total"):
        opened.rerun(regions=LISTS["regions"][:1])
    with pytest.raises(rc.InputError, match="fertilty"):
        opened.rerun(fertilty=2)


def test_the_second_format_opens():
    opened = rc.open_projection(SECOND)
    assert (list(opened.by_variant), list(opened.regions)) == (["main", "high"], ["All areas", "South"])
    assert opened.accounts_of("South")["end"].iloc[-1] == pytest.approx(200_000)
    assert opened.inputs.population.frame["value"].sum() == tables()["population"]["population"].sum()


@pytest.mark.parametrize("value", [None, "x", [1], {"a": 1}])
def test_damage_is_refused_or_does_no_harm(value):
    files = members(SECOND.read_bytes())
    record = json.loads(files["projection.json"])
    damaged = [{**record, key: value} for key in record]
    damaged += [
        {**record, part: {**record[part], key: value}} for part in ("inputs", "settings") for key in record[part]
    ]
    for each in damaged:
        try:
            opened = rc.open_projection(io.BytesIO(zip_bytes({**files, "projection.json": json.dumps(each)})))
        except rc.InputError:
            continue
        assert opened.table["mean"].sum() > 0
