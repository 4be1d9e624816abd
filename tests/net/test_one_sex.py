"""A panel or a future population of one sex alone. The panel is invented."""

from pathlib import Path

import pandas as pd
import pytest

import rcbayes_core as rc
from tests.population.samples import CITY, tables

HERE = Path(__file__).parent
WOMEN = pd.read_csv(HERE / "panel-women-only.csv")
MEN = WOMEN.assign(sex="male", population=2 * WOMEN["population"], net_migrants=WOMEN["net_migrants"][::-1].to_numpy())
BOTH = pd.concat([WOMEN, MEN])


def last(panel):
    return panel[panel["period"] == panel["period"].max()][["sex", "age", "population"]]


def fitted(panel, **options):
    return rc.fit_net(rc.read_panel(panel, **options), method="recent")


def sums(projection):
    return projection.table.groupby("sex")[["net_migrants", "population"]].sum().round(3).T.to_dict("list")


@pytest.mark.parametrize(
    ("panel", "options", "own"),
    [(WOMEN, {}, WOMEN), (MEN.assign(sex="Männer"), {}, MEN), (BOTH, {"where": {"sex": "female"}}, WOMEN)],
)
def test_the_migrants_and_the_population_stay_of_that_sex(panel, options, own, tmp_path):
    fitted(panel, **options).save(tmp_path / "fit.rcnet")
    sex = own["sex"].iloc[0]
    for fit in (fitted(panel, **options), rc.open_net_fit(tmp_path / "fit.rcnet")):
        for population in (None, last(own), last(BOTH), last(own).drop(columns="sex")):
            projection = rc.project_net(100, fit, population=population)
            assert sums(projection) == {sex: [100, last(own)["population"].sum()]}
            assert set(projection.trajectories["sex"]) == {sex}


def test_a_future_population_of_one_sex_follows_that_sexs_own_pattern():
    alone, of_both = (rc.project_net(100, fitted(each), population=last(MEN)) for each in (MEN, BOTH))
    assert of_both.table["net_migrants"].tolist() == pytest.approx(alone.table["net_migrants"].tolist())
    assert sums(rc.project_net(100, population=last(MEN))) == {"male": [100, last(MEN)["population"].sum()]}


def test_it_is_not_used_for_the_other_sex():
    with pytest.raises(rc.InputError, match="females alone"):
        rc.project_net(100, fitted(WOMEN), population=last(MEN))
    with pytest.raises(rc.InputError, match="females alone"):
        rc.project_population(**tables(CITY), net=WOMEN.assign(area=CITY), net_ages="end", to=2040)


def test_version_2_still_opens():
    projection = rc.project_net(100, rc.open_net_fit(HERE / "saved" / "version-2.rcnet"))
    assert sums(projection) == {"female": [100, last(WOMEN)["population"].sum()]}
