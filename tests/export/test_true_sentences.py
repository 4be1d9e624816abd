import re
from dataclasses import replace

import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.model.curve import curve
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_core.text import decimals, format_interval, per_cent
from rcbayes_core.wording import headlines, sentences, tables

AGES = np.arange(91)


@pytest.fixture(scope="module")
def precise_shares():
    """Simulated, with almost no noise and a deep dip in infancy."""
    values = curve(AGES, STANDARD_SCHEDULES["Fundamental"]) * np.where(AGES == 0, 0.1, 1)
    values *= np.random.default_rng(1).lognormal(0, 0.002, len(AGES))
    return rc.fit(rc.Schedule(AGES, AGES, rate=values / values.sum()), components=7)


def test_no_interval_has_ends_that_print_alike(precise_shares):
    shown = [tables.indices(precise_shares), tables.components(precise_shares), tables.rates(precise_shares.curve)]
    texts = [text for table in shown for text in table["95% interval"]]
    texts += re.findall(r"\(([^)]*)\)", " ".join(map(" ".join, headlines.findings(precise_shares))))
    assert len(texts) > 100 and all(len(set(text.split(" to "))) == 2 for text in texts)
    assert format_interval(0.0266, 0.0274, per_cent, 1) == "2.66% to 2.74%"
    assert format_interval(22.96, 23.04, decimals, 1) == "22.96 to 23.04"


def test_the_low_point_is_the_lowest_of_the_ages_that_its_claim_names(precise_shares):
    claims = " ".join(claim for claim, _ in headlines.findings(precise_shares))
    first, low = map(float, re.search(r"From age (\d+) to the peak, migration is lowest at age (\S+)", claims).groups())
    values = precise_shares.schedule.rate
    assert values[0] < values[round(low)] == values[int(first) : 24].min()


def test_a_peak_is_not_called_that_of_working_life_when_a_later_one_is_higher():
    late = {**STANDARD_SCHEDULES["Fundamental"], "a3": 0.15, "alpha3": 0.25, "mu3": 60, "lambda3": 0.4}
    counts = np.random.default_rng(1).poisson(curve(AGES, late) * 20_000)
    fit = rc.fit(rc.Schedule(AGES, AGES, counts, np.full(91, 20_000)), components=11)
    assert headlines.findings(fit)[0][0].startswith("Among young adults, migration peaks at age 2")


def test_shares_are_shares_everywhere_and_take_no_population(precise_shares):
    schedule = precise_shares.schedule
    as_migrants = replace(schedule, migrants=100 * schedule.rate, rate=None)
    assert all("shares of the migrants" in sentences.describe_data(each) for each in (schedule, as_migrants))
    assert "not rates" in " ".join(headlines.cautions(precise_shares))
    with pytest.raises(rc.InputError, match="without a population"):
        precise_shares.spread(1000, population=[100] * 91)
