from dataclasses import replace

import numpy as np
import pytest

from rcbayes_core.api.groups import fit_groups
from rcbayes_core.areas.own_peak import moved_peak_remarks
from rcbayes_core.areas.pooling import MOST_AREAS, usable_models
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.examples.areas import simulate_areas
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.export.saved import fit_to_bytes, read_saved
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.curve import curve
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_core.wording.diagnosis import diagnose
from tests.areas.samples import AREAS, ROUGH, SCHEDULES, SETTINGS, fit_here, numbers, pooled, separate

AGES = np.arange(60)
CURVES_ALONE = {"pool": True, "departures": False, **SETTINGS}


def width(table):
    return (table["upper"] - table["lower"]).mean()


def covers(table, truth):
    return ((table["lower"] < truth) & (truth < table["upper"])).mean()


def test_tiny_and_huge_areas_converge_together_around_the_truth():
    assert pooled().converged and list(pooled()) == list(SCHEDULES)
    assert np.mean([covers(pooled()[name].predict(), curve(AGES, area.values)) for name, area in AREAS.items()]) > 0.85


def test_pooling_steadies_the_tiny_area_and_leaves_the_huge_one_alone():
    alone, together = (fits["Huge"].model_curve() for fits in (separate(), fit_groups(SCHEDULES, **CURVES_ALONE)))
    assert np.abs(alone["median"] - together["median"]).mean() < 0.1 * width(alone)
    alone, together = (fits["Huge"].predict()["median"] for fits in (separate(), pooled()))
    assert np.abs(alone - together).mean() < 0.011 * alone.mean()
    assert width(pooled()["Tiny"].predict()) < 0.9 * width(separate()["Tiny"].predict())


def test_an_area_keeps_the_doubt_about_its_own_level():
    fit = pooled()["Tiny"]
    moves = (fit.rates.at(AGES) * fit.schedule.population).sum(axis=1)
    seen = fit.schedule.migrants.sum()
    assert moves.mean() == pytest.approx(seen, rel=0.05)
    assert moves.std() == pytest.approx(seen**0.5, rel=0.15)


def test_an_area_says_that_it_was_pooled_even_when_reopened():
    reopened = read_saved(fit_to_bytes(pooled()["Tiny"]))
    assert any("one of 4 areas in a pooled fit" in notice for notice in reopened.notices)
    assert reopened.curve.equals(pooled()["Tiny"].curve)
    assert reopened.to_arviz().equals(pooled()["Tiny"].to_arviz())


def test_the_common_curve_and_an_area_with_no_data():
    common = pooled().common
    truths = np.array([curve(AGES, area.values) for area in AREAS.values()])
    assert covers(common.curve(), np.exp(np.log(truths).mean(axis=0))) > 0.9
    others = [curve(AGES, area.values) for area in simulate_areas(dict.fromkeys(map(str, range(30)), 1e3), 9).values()]
    assert np.mean([covers(common.new_area(), truth) for truth in others]) > 0.9
    levelled = common.new_area(mean_rate=others[0].mean())
    assert levelled["median"].mean() == pytest.approx(others[0].mean(), rel=0.05)
    assert width(common.curve()) < width(common.new_area())
    assert width(common.new_area(mean_rate=truths.mean())) < width(common.new_area())
    with pytest.raises(InputError, match="above 0"):
        common.new_area(mean_rate=0)


def test_order_and_cores_change_nothing_and_a_folder_resumes(tmp_path):
    tiny = SCHEDULES["Tiny"]
    groups = {
        "Four rows": replace(tiny, migrants=np.where(np.isin(AGES, [5, 20, 25, 40]), 2, np.nan)),
        "Huge": SCHEDULES["Huge"],
        "Tiny": tiny,
        "Rates": Schedule(tiny.age_from, tiny.age_to, rate=tiny.rate),
    }
    first = fit_groups(groups, pool=True, workers=1, out=tmp_path, **ROUGH)
    assert list(first) == ["Four rows", "Huge", "Tiny"] and "It has rates," in first.errors["Rates"]
    assert numbers(fit_groups(dict(reversed(groups.items())), pool=True, workers=2, **ROUGH)) == numbers(first)
    again = fit_groups(groups, pool=True, out=tmp_path, **ROUGH)
    assert again.resumed == 3 and again.common.new_area().equals(first.common.new_area())
    assert (tmp_path / "new-area.csv").read_text(encoding="utf-8").splitlines()[1].endswith("False")

    assert fit_here({"Tiny": tiny}, out=tmp_path, **ROUGH).resumed == 0
    assert not (tmp_path / "new-area.csv").exists()


def test_auto_finds_a_hump_that_the_areas_share():
    retiring = {**STANDARD_SCHEDULES["Fundamental"], "a3": 0.015, "alpha3": 0.22, "mu3": 63, "lambda3": 0.35}
    groups = {str(seed): simulate_schedule(retiring, 1e5, seed=seed, last_age=74, width=3) for seed in (1, 2)}
    fits = fit_groups(groups, pool=True, sampler=ROUGH["sampler"])
    assert fits["1"].components == fits["2"].components == ["pre_working", "working", "retirement"]


def test_areas_share_a_departure_that_none_could_show_alone():
    """Every area has the same dip at ages 30 to 32. One of them has no data there."""
    rng, dip = np.random.default_rng(1), np.where((AGES >= 30) & (AGES <= 32), 0.6, 1)
    truth = curve(AGES, STANDARD_SCHEDULES["Fundamental"])
    people = np.full(60, 2500 / truth.sum())
    groups = {str(n): Schedule(AGES, AGES, rng.poisson(people * truth * dip), people) for n in range(5)}
    groups["Unseen"] = replace(groups["0"], migrants=np.where(dip < 1, np.nan, rng.poisson(people * truth)))
    fits = fit_groups(groups, pool=True, **SETTINGS)
    assert fits.converged and not any(remark.topic == "moved" for fit in fits.values() for remark in fit.remarks)
    for table in (fits["Unseen"].predict(31), fits.common.curve(31), fits.common.new_area(31, truth.mean())):
        assert table["median"][0] / truth[31] == pytest.approx(0.6, abs=0.12)
    assert fits["Unseen"].model_curve(31)["median"][0] / truth[31] > 0.8


def test_an_area_says_when_its_peak_lies_outside_its_own_interval():
    fit, settings = pooled()["Suðurnes"], FitSettings(**SETTINGS)
    assert not list(moved_peak_remarks(fit, settings))
    later = replace(fit, sampled={**fit.sampled, "peak2": fit.sampled["peak2"] + 5})
    (remark,) = moved_peak_remarks(later, settings)
    own, moved = (one.indices.set_index("name").loc["peak_age"] for one in (separate()["Suðurnes"], later))
    assert f"peak age from {own['median']:.1f} to {moved['median']:.1f}, outside" in remark.text
    assert f"({own['lower']:.1f} to {own['upper']:.1f})" in remark.text
    warned = replace(later, remarks=(remark,))
    assert warned.warnings == [remark.text] and remark.text in diagnose(warned).verdict.details


def test_survey_rates_are_not_pooled_with_rates_of_unknown_precision():
    rates = Schedule(AGES, AGES, rate=SCHEDULES["Huge"].rate)
    errors = usable_models({"a": rates, "b": rates, "c": replace(rates, weight=np.full(60, 0.01))}, FitSettings())[1]
    assert list(errors) == ["c"] and "rates with their precision" in str(errors["c"])


def mixed_schedules():
    """Single years with a gap; five-year groups, the last one open; and ten-year groups."""
    single = simulate_schedule(STANDARD_SCHEDULES["Fundamental"], 9_000, last_age=40)
    fives = simulate_schedule(STANDARD_SCHEDULES["Fundamental"], 50_000, last_age=89, width=5)
    return [
        replace(single, migrants=np.where(single.age_from == 7, np.nan, single.migrants)),
        replace(fives, age_to=np.r_[fives.age_to[:-1], np.nan]),
        simulate_schedule(STANDARD_SCHEDULES["Fundamental"], 3_000, last_age=119, width=10),
    ]


def rates_of(schedule):
    return Schedule(schedule.age_from, schedule.age_to, rate=schedule.rate)


EXACT = curve(AGES, STANDARD_SCHEDULES["Fundamental"])
AWKWARD = {
    "mixed ages": (mixed_schedules(), {}),
    "rates with no noise": ([Schedule(AGES, AGES, rate=EXACT * n) for n in (1, 1000)], {}),
    "a given sigma": ([rates_of(SCHEDULES[name]) for name in ("Huge", "Tiny")], {"sigma": 0.004}),
    "one move": (
        [SCHEDULES["Huge"], replace(SCHEDULES["Tiny"], migrants=1.0 * (AGES == 9))],
        {"likelihood": "poisson"},
    ),
    "counts alone": ([Schedule(AGES, AGES, EXACT * n * (AGES < 50)) for n in (1e3, 1e8)], {}),
}


@pytest.mark.parametrize(("schedules", "settings"), AWKWARD.values(), ids=AWKWARD)
def test_awkward_areas_keep_their_own_levels(schedules, settings):
    fits = fit_groups({str(n): one for n, one in enumerate(schedules)}, pool=True, **ROUGH, **settings)
    for fit in fits.values():
        table = read_saved(fit_to_bytes(fit)).curve.dropna(subset="observed")
        assert table["median"].mean() == pytest.approx(table["observed"].mean(), rel=0.15, abs=0.001)
    assert np.isfinite(fits.common.new_area()).all(axis=None)


@pytest.mark.parametrize(
    ("count", "settings", "message"),
    [(1, {}, "at least two"), (MOST_AREAS + 1, {}, "at most 200"), (2, {"priors": "rcbayes"}, "Choose default")],
)
def test_what_cannot_be_pooled_is_refused(count, settings, message):
    with pytest.raises(InputError, match=message):
        fit_groups(dict.fromkeys(map(str, range(count)), SCHEDULES["Tiny"]), pool=True, **settings)
