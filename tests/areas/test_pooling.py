from dataclasses import replace

import numpy as np
import pytest

from rcbayes_core.api.groups import fit_groups
from rcbayes_core.areas.components import choose_for_all
from rcbayes_core.areas.pooling import MOST_AREAS, usable_models
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.examples.areas import simulate_areas
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.export.saved import fit_from_bytes, fit_to_bytes
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.curve import curve
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from tests.areas.samples import AREAS, ROUGH, SCHEDULES, fit_here, numbers, pooled, separate

AGES = np.arange(60)


def width(table):
    return (table["upper"] - table["lower"]).mean()


def covers(table, truth):
    return ((table["lower"] < truth) & (truth < table["upper"])).mean()


def test_tiny_and_huge_areas_converge_together_around_the_truth():
    assert pooled().converged and list(pooled()) == list(SCHEDULES)
    assert np.mean([covers(pooled()[name].predict(), curve(AGES, area.values)) for name, area in AREAS.items()]) > 0.85


def test_pooling_steadies_the_tiny_area_and_leaves_the_huge_one_alone():
    alone, together = (fits["Huge"].predict() for fits in (separate(), pooled()))
    assert np.abs(alone["median"] - together["median"]).mean() < 0.1 * width(alone)
    assert width(pooled()["Tiny"].predict()) < 0.9 * width(separate()["Tiny"].predict())


def test_an_area_keeps_the_doubt_about_its_own_level():
    fit = pooled()["Tiny"]
    moves = (curve(AGES, fit.values) * fit.schedule.population).sum(axis=1)
    seen = fit.schedule.migrants.sum()
    assert moves.mean() == pytest.approx(seen, rel=0.05)
    assert moves.std() == pytest.approx(seen**0.5, rel=0.15)


def test_an_area_says_that_it_was_pooled_even_when_reopened():
    reopened = fit_from_bytes(fit_to_bytes(pooled()["Tiny"]))
    assert any("one of 4 areas in a pooled fit" in notice for notice in reopened.notices)
    assert reopened.curve.equals(pooled()["Tiny"].curve)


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
    models = usable_models(groups, FitSettings())[0]
    assert choose_for_all(list(models.values())).components == ("pre_working", "working", "retirement")


@pytest.mark.parametrize(
    ("count", "settings", "message"),
    [(1, {}, "at least two"), (MOST_AREAS + 1, {}, "at most 200"), (2, {"priors": "rcbayes"}, "Choose default")],
)
def test_what_cannot_be_pooled_is_refused(count, settings, message):
    with pytest.raises(InputError, match=message):
        fit_groups(dict.fromkeys(map(str, range(count)), SCHEDULES["Tiny"]), pool=True, **settings)
