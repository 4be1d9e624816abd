"""A standard bent to a few age groups, and a total spread without a fit."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import rcbayes_core as rc
from rcbayes_core.areas.common_shape import CommonShape
from rcbayes_core.cli.main import main
from rcbayes_core.data.wholes import whole_of
from rcbayes_core.export.report import report_html
from rcbayes_core.model.curve import curve
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.standards import STANDARD_SCHEDULES

AGES = np.arange(90)
TRUTH = 1.5 * curve(AGES, STANDARD_SCHEDULES["Fundamental"])
PEOPLE = np.where((AGES >= 20) & (AGES < 30), 30_000, 10_000)
FINER = pd.DataFrame({"age": AGES, "population": PEOPLE})
BANDS = {"0-14": AGES < 15, "15-64": (AGES >= 15) & (AGES < 65), "65-89": AGES >= 65}
THREE = pd.DataFrame({"age": list(BANDS), "migrants": [round(TRUTH[b] @ PEOPLE[b]) for b in BANDS.values()]})


@pytest.fixture(scope="module")
def fit():
    return rc.fit(rc.read_schedule(THREE, population_file=FINER), standard="fundamental")


def test_a_finer_population_weights_the_ages_within_a_band(fit):
    found = fit.predict()
    assert fit.converged and ((found["lower"] < TRUTH) & (found["upper"] > TRUTH)).all()
    assert found["median"].to_numpy() == pytest.approx(TRUTH, rel=0.15)
    assert fit.curve["median"].to_numpy() == pytest.approx(fit.schedule.rate, rel=0.01)
    assert fit.spread(1, "0-89", population=FINER)["population"][0] == PEOPLE.sum()
    totals = fit.rates.at(AGES[BANDS["15-64"]]) @ PEOPLE[BANDS["15-64"]]
    assert np.quantile(totals, [0.05, 0.95]) == pytest.approx(THREE["migrants"][1], rel=0.025)


def test_it_says_what_comes_from_the_standard(fit):
    assert "From the data: the level in each of the 3 age groups. From the standard: the shape" in fit.notices[0]
    assert "This comes mostly from the standard." in report_html(fit)
    assert rc.diagnose(fit).verdict.status == "caution"
    assert fit.to_dict()["standard"] == "Fundamental" and len(fit.to_dict()["rates"]) == 90
    for study in (rc.prior_sensitivity, rc.compare_models):
        with pytest.raises(rc.InputError, match="takes its shape from a standard"):
            study(fit)


def test_the_nearest_standard_is_the_one_that_made_the_data():
    rates = curve(AGES, STANDARD_SCHEDULES["Old labour entry, male"])
    table = rc.standards(rc.Schedule(AGES, AGES, rates * PEOPLE, PEOPLE))
    assert table["name"][0] == "Old labour entry, male" and table["distance"][0] < 1e-4 < table["distance"][1]
    assert table["source"].str.len().min() > 20


def test_one_total_takes_a_saved_fit_as_its_standard_and_is_saved_and_repeated(florida_fit, tmp_path):
    florida_fit.save(tmp_path / "florida.rcfit")
    schedule = rc.read_schedule("age,migrants\n0-89,20000", population_file=FINER)
    fit = rc.fit(schedule, standard=tmp_path / "florida.rcfit")
    ratio = fit.predict(AGES[:80])["median"] / florida_fit.predict(AGES[:80])["median"]
    assert fit.converged and ratio.max() / ratio.min() < 1.15
    fit.save(tmp_path / "bent.rcfit")
    opened, names = rc.open_fit(tmp_path / "bent.rcfit"), {}
    assert opened.to_dict() == fit.to_dict() and opened.settings == fit.settings
    exec(opened.to_code(), names)
    assert names["fit"].predict().equals(fit.predict())


def test_a_census_question_in_wide_bands_gives_annual_rates():
    ages = AGES[5:]
    moved = np.array([1 - np.exp(-np.trapezoid(3 * TRUTH[age - 5 : age + 1])) for age in ages]) * PEOPLE[5:]
    table = THREE.assign(age=["5-14", "15-64", "65-89"], migrants=[moved[b[5:]].sum() for b in BANDS.values()])
    fit = rc.fit(rc.read_schedule(table, population_file=FINER, interval=5), standard="fundamental")
    assert fit.rates.at(AGES).mean(axis=0) @ PEOPLE == pytest.approx(3 * TRUTH @ PEOPLE, rel=0.04)


def test_the_command_names_a_remedy_that_works_and_takes_the_whole(tmp_path):
    THREE.to_csv(tmp_path / "three.csv", index=False)
    refused = CliRunner().invoke(main, ["fit", str(tmp_path / "three.csv")])
    assert refused.exit_code == 2 and "--standard nearest" in refused.output
    late = curve(AGES, STANDARD_SCHEDULES["Old labour entry, male"])
    nation = FINER.assign(area="Nation", migrants=(late * PEOPLE).round())
    county = THREE.assign(area="County", population=[PEOPLE[b].sum() for b in BANDS.values()])
    pd.concat([nation, county]).to_csv(tmp_path / "both.csv", index=False)
    options = ["--by", "area", "--standard", "whole", "--workers", "1", "--json"]
    found = json.loads(CliRunner().invoke(main, ["fit", str(tmp_path / "both.csv"), *options]).stdout)["County"]
    assert found["standard"] == "the whole table"
    assert found["indices"][0]["median"] == pytest.approx(23.99 + np.log(0.391 / 0.112) / 0.391, abs=1)


def test_the_whole_adds_the_groups_and_allows_for_a_gap():
    one = rc.Schedule([0, 15], [14, None], [10, 30], [100, 300])
    whole = whole_of([one, replace(one, migrants=[50, None])])
    assert whole.migrants.tolist() == [60, 30] and whole.population.tolist() == [200, 300]


def test_a_total_is_spread_by_age_and_sex_with_no_fit():
    people = pd.concat([FINER.assign(sex="female"), FINER.assign(sex="male", population=2 * PEOPLE)])
    table = rc.migrants_by_age(people, 9000, standard="Fundamental")
    assert table["migrants"].sum() == 9000 and (table["lower"] < table["migrants"]).all()
    assert table["migrants"][:90].to_numpy() == pytest.approx(3000 * TRUTH * PEOPLE / (TRUTH @ PEOPLE), rel=1e-3)
    crude = rc.migrants_by_age(people, crude_rate=0.01, groups=10, whole=True)
    assert crude["migrants"].sum() == 3 * PEOPLE.sum() // 100 and len(crude) == 18


def test_a_crude_rate_and_a_population_set_a_new_areas_level():
    curves = CurveDraws({name: np.full(2, x) for name, x in STANDARD_SCHEDULES["Fundamental"].items()})
    found = CommonShape(curves, curves, (0, 89), True).new_area(crude_rate=0.03, population=FINER)
    assert found["median"] @ PEOPLE / PEOPLE.sum() == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rc.fit(THREE, standard="student town"), "arrivals.*departures"),
        (lambda: rc.fit(THREE, standard="whole"), "groups of one table"),
        (lambda: rc.fit(THREE, standard=3), "not a standard"),
        (lambda: rc.fit_groups(rc.example_areas(), pool=True, standard="whole"), "takes no standard"),
        (lambda: rc.migrants_by_age(FINER, crude_rate=25), "0.025 for 25 in 1,000"),
        (lambda: rc.migrants_by_age(FINER, 10**7), "more than the population"),
        (lambda: rc.migrants_by_age(FINER), "either the total"),
    ],
)
def test_what_cannot_work_is_refused_with_a_remedy(call, message):
    with pytest.raises(rc.InputError, match=message):
        call()
