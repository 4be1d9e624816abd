import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.data.observations import observations_of
from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.reading import read_groups, read_schedule
from tests.reading.mocks import LABELS, MEN, PEOPLE, RATES, WOMEN, changed, check, lines, rows, said, workbook

COUNTS = "age,migrants,population\n" + lines(LABELS, MEN, PEOPLE)
ALONE = "age,migrants\n" + lines(LABELS, MEN)
# Each sampled person stands for 25, so a count's standard error is the square root of 25 times the count.
ERRORS = np.sqrt(25 * np.array(MEN))


def test_sample_size():
    schedule = read_schedule(COUNTS, sample_size=sum(PEOPLE) / 100)
    check(schedule, MEN, PEOPLE)
    np.testing.assert_allclose(schedule.weight, 100)
    assert "as 220 observed moves" in said(schedule)
    assert "10.0 times" in said(schedule)
    np.testing.assert_allclose(read_schedule(ALONE, sample_size=11001).weight, 2)
    by_age = "age,migrants,population,sample\n" + lines(LABELS, MEN, PEOPLE, [people / 20 for people in PEOPLE])
    assert "survey" in said(read_schedule(by_age))
    np.testing.assert_allclose(read_schedule(by_age, sample_size="sample").weight, 20)
    with pytest.raises(InputError, match="number of migrants in the sample"):
        read_schedule(ALONE, sample_size=50_000)


@pytest.mark.parametrize(
    ("heading", "z", "options"),
    [
        ("Margin of Error", 1.645, {}),
        ("MOE (95%)", 1.96, {}),
        ("Standard error", 1, {}),
        ("half", 1.96, {"migrants": "Estimate", "margin": "half", "confidence": 95}),
    ],
)
def test_margins(heading, z, options):
    text = f"age,Estimate,{heading}\n" + lines(LABELS, changed(MEN, _17=0), [f"±{z * error:.2f}" for error in ERRORS])
    np.testing.assert_allclose(read_schedule(text, **options).weight, 25, rtol=1e-3)
    assert (read_schedule(text, migrants="Estimate", margin="none", population="none").weight == 1).all()


def test_rates_with_margins_keep_their_precision_and_gain_no_population():
    text = "age,rate,se\n" + lines(LABELS, RATES, [(rate / 800) ** 0.5 for rate in RATES])
    schedule = read_schedule(text)
    assert schedule.kind == "rates" and np.isnan(schedule.population).all()
    np.testing.assert_allclose(observations_of(schedule).exposure[:10], 800, rtol=0.02)
    fit = rc.fit(schedule, components=7)
    assert fit.likelihood == "negative-binomial"
    with pytest.raises(InputError, match="no population"):
        fit.spread(100, population="data")


def test_margins_do_not_discount_the_high_estimates():
    """300 respondents at each age, whose weights have a coefficient of variation of 0.8."""
    rng, ages = np.random.default_rng(1), list(range(80))
    weights = 100 * rng.lognormal(-0.25, 0.7, (80, 300))
    moved = weights * (rng.uniform(size=weights.shape) < 0.02)
    migrants, errors, people = moved.sum(axis=1), np.sqrt((moved**2).sum(axis=1)), weights.sum(axis=1)
    counts = "age,migrants,se,population\n" + lines(ages, *np.round([migrants, errors, people]).tolist())
    rates = "age,rate,se\n" + lines(ages, *np.round([migrants / people, errors / people], 6).tolist())
    for text in (counts, rates):
        seen = observations_of(read_schedule(text))
        assert np.average(seen.rate, weights=seen.exposure) == pytest.approx(migrants.sum() / people.sum(), rel=0.02)


def test_ages_with_many_moves_keep_their_own_weights():
    weights = np.linspace(1.0, 1.5, 18)
    text = "age,migrants,se\n" + lines(LABELS, [9000] * 18, np.sqrt(9000 * weights).tolist())
    np.testing.assert_allclose(read_schedule(text, per="count").weight, weights)


def test_a_survey_is_noticed():
    assert "look far more precise" in said(read_schedule(COUNTS + "\nSource: Labour Force Survey\n"))


def test_population_in_finer_groups_from_a_second_file():
    single = "Age,Population\n" + "".join(f"{age},{5000 + age}\n" for age in range(100)) + "100+,7\n"
    expected = [sum(5000 + age for age in range(start, start + 5)) for start in range(0, 85, 5)]
    check(read_schedule(ALONE, population_file=single), MEN, [*expected, sum(range(5085, 5100)) + 7])
    with pytest.raises(InputError, match=r"population's table: the migrants' age group 0-4 cannot be made from"):
        read_schedule(ALONE, population_file="age,population\n0-14,9000\n15-64,40000\n65+,8000\n")


def test_filters_and_groups_reach_the_second_file():
    moves = "sex,age,2019,2020\n" + lines("M", LABELS, WOMEN, MEN) + lines("F", LABELS, MEN, WOMEN)
    people = "sex,age,2019,2020\n" + lines("F", LABELS, 70_000, 80_000) + lines("M", LABELS, 90_000, PEOPLE)
    check(read_schedule(moves, migrants=2020, where={"sex": "M"}, population_file=people), MEN, PEOPLE)
    check(read_groups(moves, "sex", migrants=2020, population_file=people)["F"], WOMEN, [80_000] * 18)
    with pytest.raises(AmbiguousInputError, match="--population-where"):
        read_schedule(ALONE, population_file=people)
    check(read_schedule(ALONE, population_file=people, population_where={"sex": "M"}, population=2020), MEN, PEOPLE)


def test_population_on_another_sheet():
    book = workbook(Moves=[["Age", "Number"], *rows(LABELS, MEN)], People=[["Age", "Number"], *rows(LABELS, PEOPLE)])
    check(read_schedule(book, sheet="moves", population_sheet="People"), MEN, PEOPLE)
