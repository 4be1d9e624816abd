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


def bent(factor, **settings):
    data = simulate_schedule(FUNDAMENTAL, 10_000_000)
    return rc.fit(replace(data, migrants=np.round(data.migrants * factor)), components=7, **settings)


@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (np.where(AGES == 47, 1.7, 1), "At age 47 the data lie far above"),
        (np.where(AGES == 0, 0.5, 1), "At age 0 the data lie far below the curve. Infants"),
        (np.where((AGES % 5 == 0) & (AGES > 20), 1.3, 1), "heaped on round ages: ages 25, 30, 35"),
        (np.where((AGES >= 40) & (AGES <= 47), 1.3, 1), r"run .*above it at ages 40-47"),
    ],
    ids=["spike", "infants", "heaping", "run"],
)
def test_a_curve_alone_names_the_ages_that_it_misses(factor, words):
    fit = bent(factor, departures=False)
    assert fit.converged
    assert re.search(words, " ".join(fit.warnings))
    assert rc.diagnose(fit).verdict.status == "caution"


def test_departures_follow_a_dip_and_a_run_and_say_so():
    fit = bent(np.where(AGES == 0, 0.5, 1) * (1 + 0.3 * np.exp(-0.5 * ((AGES - 44) / 3) ** 2)))
    assert not fit.warnings
    assert re.search(r"above it .*4[0-2]-4[6-8] .*below it .*ages? 0\b", " ".join(fit.notices))


def test_departures_follow_neither_a_spike_nor_heaping():
    assert "At age 47 the data lie far above" in bent(np.where(AGES == 47, 1.7, 1)).warnings[0]
    heaped = bent(np.where((AGES % 5 == 0) & (AGES > 20), 1.3, 1))
    assert "heaped on round ages: ages 25, 30, 35" in heaped.warnings[0]
    rates = heaped.predict([29, 30, 31])["median"]
    assert rates[1] == pytest.approx(rates[[0, 2]].mean(), rel=0.04)


@pytest.mark.parametrize(
    ("age", "factor", "departures", "words"),
    [
        (20, 10, False, "ages 20-24 the data lie far below"),
        (20, 10, True, "ages 20-24 the data lie far below"),
        (45, 10, True, "ages 45-49 the data lie far below"),
        (85, 0.1, True, "ages 85-89 the data lie far above"),
    ],
)
def test_a_typo_among_few_groups_does_not_hide_in_the_noise_or_the_departures(age, factor, departures, words):
    data = simulate_schedule(FUNDAMENTAL, 200_000, last_age=89, width=5)
    mistyped = replace(data, population=data.population * np.where(data.age_from == age, factor, 1))
    fit = rc.fit(mistyped, components=7, departures=departures)
    assert fit.converged and words in " ".join(fit.warnings)
    assert rc.diagnose(fit).verdict.status == "caution"


def test_poisson_on_overdispersed_counts_says_that_its_bands_are_too_narrow():
    data = simulate_schedule(FUNDAMENTAL, 10_000_000, dispersion=0.1)
    assert "Choose the negative binomial" in rc.fit(data, components=7, likelihood="poisson").warnings[0]
    allowed = rc.fit(data, components=7)
    assert f"jump about {np.median(allowed.departures.noise):.0%} more than chance" in allowed.warnings[-1]
    scatter = np.std(data.rate / curve(AGES, FUNDAMENTAL))
    assert allowed.noise.lower[0] < scatter < allowed.noise.upper[0]
    assert np.median(allowed.departures.noise) == pytest.approx(scatter, rel=0.3)


def test_small_poisson_counts_are_not_called_noisy():
    assert not rc.fit(rc.example("small-area"), components=7).warnings


def test_scatter_that_hides_every_miss_is_called_rough():
    data = simulate_schedule(FUNDAMENTAL, 10_000_000, dispersion=0.35)
    warning = rc.fit(rc.Schedule(AGES, AGES, data.migrants), components=7, departures=False).warnings[-1]
    assert "only roughly" in warning
    assert "set the ages from 80 as missing" in warning


def test_canadas_profile_fits_closely_without_the_ages_that_die_away(shared):
    fit = rc.fit(rc.read_schedule(shared / "data" / "as-saved" / "CAN_mig_age.csv", missing_ages="80+"))
    assert fit.converged
    assert fit.curve["median"][5] == pytest.approx(fit.curve.observed[5], rel=0.05)
