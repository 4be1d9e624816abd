import re
from dataclasses import replace

import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.model.curve import curve
from rcbayes_core.model.standards import STANDARD_SCHEDULES

FUNDAMENTAL = STANDARD_SCHEDULES["Fundamental"]
AGES = np.arange(91)


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (np.where(AGES == 47, 1.7, 1), "At age 47 the data lie far above the curve"),
        (np.where(AGES == 0, 0.5, 1), "At age 0 the data lie far below the curve. Infants"),
        (np.where((AGES % 5 == 0) & (AGES > 20), 1.3, 1), "heaped on round ages: ages 25, 30, 35"),
        (np.where((AGES >= 40) & (AGES <= 47), 1.3, 1), r"run .*above it at ages 40-47"),
    ],
    ids=["spike", "infants", "heaping", "run"],
)
def test_a_converged_fit_names_the_ages_that_it_misses(factor, words):
    data = simulate_schedule(FUNDAMENTAL, 10_000_000)
    fit = rc.fit(replace(data, migrants=np.round(data.migrants * factor)), components=7)
    assert fit.converged
    assert re.search(words, " ".join(fit.warnings))


def test_a_typo_among_few_groups_does_not_hide_in_the_noise_that_it_widens():
    data = simulate_schedule(FUNDAMENTAL, 200_000, last_age=89, width=5)
    fit = rc.fit(replace(data, population=data.population * np.where(data.age_from == 20, 10, 1)), components=7)
    assert fit.converged and "ages 20-24 the data lie far below" in " ".join(fit.warnings)
    assert rc.diagnose(fit).verdict.status == "caution"


def test_poisson_on_overdispersed_counts_says_that_its_bands_are_too_narrow():
    data = simulate_schedule(FUNDAMENTAL, 10_000_000, dispersion=0.1)
    assert "Choose the negative binomial" in rc.fit(data, components=7, likelihood="poisson").warnings[0]
    allowed = rc.fit(data, components=7)
    assert not allowed.warnings
    scatter = np.std(data.rate / curve(AGES, FUNDAMENTAL))
    assert allowed.noise.lower[0] < scatter < allowed.noise.upper[0]


def test_scatter_that_hides_every_miss_is_called_rough():
    data = simulate_schedule(FUNDAMENTAL, 10_000_000, dispersion=0.35)
    warning = rc.fit(rc.Schedule(AGES, AGES, data.migrants), components=7).warnings[-1]
    assert "only roughly" in warning
    assert "set the ages from 80 as missing" in warning


def test_canadas_profile_fits_closely_without_the_ages_that_die_away(shared):
    fit = rc.fit(rc.read_schedule(shared / "data" / "as-saved" / "CAN_mig_age.csv", missing_ages="80+"))
    assert fit.converged
    assert fit.curve["median"][5] == pytest.approx(fit.curve.observed[5], rel=0.05)
