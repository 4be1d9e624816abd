"""`fit_rates` on simulated tables, whose true rates are known."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import rcbayes_core as rc
from rcbayes_core.cli.main import main
from rcbayes_core.rates import learning
from rcbayes_core.rates.tables import read_flows
from tests.rates.simulated_flows import flow_of, frame_of, true_rates
from tests.workers.test_executors import LOOPBACK

TRUTH = true_rates(years=8, growth=0.08, shocks=0.01)
OUT = true_rates(years=8, seed=1)


@pytest.fixture(scope="module")
def frame():
    return frame_of(flow_of(TRUTH), "in_migrants").assign(out_migrants=flow_of(OUT, seed=1).counts.ravel())


@pytest.fixture(scope="module")
def rates(frame):
    return rc.fit_rates(frame, to=2021)


def test_the_rates_are_nearer_the_truth_than_the_counts_and_their_bands_hold_it(rates):
    table, truth = rates.table.query("flow == 'in_migrants' and year <= 2018"), TRUTH.ravel()
    assert rates.converged
    assert np.abs(table["median"] - truth).sum() < 0.3 * np.abs(table["observed"] - truth).sum()
    assert np.mean((table["lower"] < truth) & (truth < table["upper"])) > 0.92


def test_a_result_crosses_between_processes(rates):
    assert pickle.loads(pickle.dumps(rates)).trends.equals(rates.trends)


def test_the_trend_is_found_where_there_is_one(rates):
    levels = rates.changes.query("measure == 'gmr' and area == 'All areas'").set_index("flow")
    assert levels.loc["in_migrants", "change"] == pytest.approx(np.exp(0.08 * 7) - 1, abs=0.08)
    assert set(rates.changes.query("is_clear")["flow"] + rates.changes.query("is_clear")["measure"]) == {
        "in_migrantsgmr"
    }


def test_a_schedule_is_a_fit_with_the_tables_rates(rates, tmp_path):
    fit = rates.schedule(area="Area B", sex="male", year=2014, flow="out_migrants")
    chosen = "flow == 'out_migrants' and area == 'Area B' and sex == 'male' and year == 2014"
    for end in ("median", "lower", "upper", "observed"):
        np.testing.assert_allclose(fit.curve[end], rates.table.query(chosen)[end], rtol=0.04)
    indices, trends = fit.indices.set_index("name")["median"], rates.trends.query(chosen).set_index("measure")["median"]
    assert indices["gmr"] == pytest.approx(trends["gmr"], rel=0.01) == pytest.approx(5 * OUT[1, 1, 3].sum(), rel=0.05)
    assert indices["peak_age"] == pytest.approx(trends["peak_age"], abs=0.5) == pytest.approx(23.3, abs=1.5)
    assert fit.spread(1000)["migrants"].sum() == pytest.approx(1000)
    fit.save(tmp_path / "cell.rcfit")
    assert rc.open_fit(tmp_path / "cell.rcfit").curve.equals(fit.curve)


def test_sums_and_years_are_compared_from_the_joint_draws(rates):
    first, last = (rates.schedule(year=year, flow="in_migrants") for year in (2011, 2018))
    np.testing.assert_allclose(last.curve["median"], TRUTH[:, :, -1].mean(axis=(0, 1)), rtol=0.08)
    assert rc.compare_fits(first, last).differs
    with pytest.raises(rc.InputError, match="several flows"):
        rates.schedule()
    with pytest.raises(rc.InputError, match="Unknown year '1999'"):
        rates.schedule(year=1999, flow="in_migrants")


def test_the_net_is_arrivals_less_departures(rates):
    net, truth = rates.net(rates.areas, ["female", "male"]).query("year <= 2018"), (TRUTH - OUT).ravel()
    assert np.mean((net["lower"] < truth) & (truth < net["upper"])) > 0.92
    moves = rates.trends.query("flow == 'net' and area == 'All areas' and sex == 'both' and year == 2018").iloc[0]
    assert moves["lower"] < 1000 * (TRUTH - OUT)[:, :, -1].sum() < moves["upper"]


def test_the_command_tests_a_forecast_and_prints_json(frame, tmp_path):
    frame.to_csv(file := tmp_path / "moves.csv", index=False)
    run = CliRunner().invoke(main, ["rates", str(file), "--migrants", "out_migrants", "--from", "2015", "--json"])
    found = json.loads(run.stdout)
    assert run.exit_code == 0 and len(found["table"]) == len(frame) and found["last_year"] == 2015
    assert {"area", "sex", "year", "age_from", "age_to", "median", "lower", "upper"} <= set(found["table"][0])
    errors = (
        pd.DataFrame(found["validation"]).query("test == 'forecast'").pivot(index="year", columns="method")["error"]
    )
    assert list(errors.index) == [2016, 2017, 2018] and set(errors.idxmin(axis=1)) == {"The joint model"}
    counts = frame["out_migrants"].to_numpy().reshape(OUT.shape)
    assert errors.loc[2016, "Last year's rates"] == pytest.approx(
        np.abs(counts[:, :, 5] - counts[:, :, 4]).sum() / counts[:, :, 5].sum()
    )


def test_one_schedule_with_no_area_sex_or_year_is_a_table_too(frame):
    one = frame.query("area == 'Area A' and sex == 'male' and year == 2011")[["age", "out_migrants", "population"]]
    found = rc.fit_rates(one)
    assert found.converged and found.changes.empty and found.to_dict()["table"][0]["year"] is None
    assert np.abs(found.table["median"] - OUT[0, 1, 0]).sum() < np.abs(found.table["observed"] - OUT[0, 1, 0]).sum()
    assert found.schedule().curve["median"].to_numpy() == pytest.approx(found.table["median"], rel=0.05)


def test_a_short_table_says_that_it_shows_no_trend(frame):
    found = rc.fit_rates(frame.query("year < 2013"), migrants="in_migrants")
    assert found.changes.empty and "too short to show a trend" in found.notices[0]


def test_a_population_of_1_january_gives_the_years_mean(frame):
    people = frame.drop(columns=["in_migrants", "out_migrants"]).assign(population=frame["year"] - 1000)
    moves = frame.drop(columns="population").query("year < 2018")
    assert list(read_flows(moves, population_file=people).exposure[0, 0, :2, 0]) == [1011.5, 1012.5]
    assert read_flows(moves, population_file=people.query("year < 2018")).exposure[0, 0, 0, 0] == 1011


def test_gaps_sums_and_long_periods_are_read_for_what_they_are(frame):
    whole = frame.groupby(["sex", "year", "age"], as_index=False).sum().assign(area="Province")
    table = read_flows(pd.concat([frame, whole]).query("year != 2013 and age != '30-34'"))
    assert len(table.areas) == 8 and table.exposure.shape == TRUTH.shape
    assert np.isnan(table.counts["in_migrants"][0, 0, 2]).all() and np.isnan(table.exposure[..., 6]).all()
    spans = read_flows(frame.query("year < 2013").replace({"year": {2011: "2010-2015", 2012: "2015-2020"}}))
    assert list(spans.years) == [2010, 2015] and (spans.exposure == 5000).all()
    named = read_flows(frame.rename(columns={"in_migrants": "Arrivals", "out_migrants": "Departures"}))
    assert list(named.counts) == ["in_migrants", "out_migrants"]


BAD = {
    "no population": (lambda frame: frame.drop(columns="population"), {}, "Add a column headed population"),
    "no moves": (lambda frame: frame.assign(in_migrants=0), {}, "in_migrants has no moves"),
    "negative": (lambda frame: frame.assign(in_migrants=np.r_[-3, frame["in_migrants"][1:]]), {}, "ow 2.*negative"),
    "a row twice": (lambda frame: pd.concat([frame, frame[:1]]), {}, "repeated"),
    "rates": (lambda frame: frame.assign(rate=0.01), {"migrants": "rate"}, "holds rates"),
    "too far": (lambda frame: frame, {"to": 2500}, "from 2018 to 2118"),
    "too early": (lambda frame: frame, {"from_year": 2000}, "from 2011 to 2018"),
    "no years": (lambda frame: frame.query("year == 2011").drop(columns="year"), {"to": 2030}, "no years"),
}


@pytest.mark.parametrize(("change", "arguments", "message"), BAD.values(), ids=BAD)
def test_bad_input_gets_a_remedy(frame, change, arguments, message):
    with pytest.raises(rc.InputError, match=message):
        rc.fit_rates(change(frame), **arguments)


def test_many_areas_give_the_same_on_a_dask_cluster(frame, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="the cluster extra is not installed")
    monkeypatch.setattr(learning, "LEARNING_AREAS", 5)
    monkeypatch.setattr(learning, "AREAS_A_TASK", 3)
    part, steps = frame.query("year < 2015").drop(columns="out_migrants"), []
    here = rc.fit_rates(part, to=2016, workers=1, progress=lambda share, words: steps.append(words))
    with distributed.LocalCluster(n_workers=1, **LOOPBACK) as cluster:
        there = rc.fit_rates(part, to=2016, scheduler=cluster.scheduler_address)
    assert here.converged and here.table.equals(there.table) and here.trends.equals(there.trends)
    assert steps[-1] == "Making the tables"
