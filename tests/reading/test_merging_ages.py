"""A population whose age groups are wider than the migrants', or whose open age is lower."""

import numpy as np
import pytest

from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.reading import read_schedule
from tests.reading.mocks import LABELS, MEN, PEOPLE, RATES, changed, lines

MOVES = "age,migrants\n" + lines(LABELS, MEN)
TO_75 = "age,population\n" + lines([*LABELS[:15], "75+"], [*PEOPLE[:15], 40_000])
DECADES = "age,population\n" + lines([*(f"{a}-{a + 9}" for a in range(0, 80, 10)), "80+"], PEOPLE[:9])


def test_a_lower_open_age_is_asked_about_and_then_merged():
    with pytest.raises(AmbiguousInputError, match=r"Merge the migrants' groups into 75\+\?.*--population-ages"):
        read_schedule(MOVES, population_file=TO_75)
    found = read_schedule(MOVES, population_file=TO_75, population_ages="merge")
    assert found.labels == [*LABELS[:15], "75+"] and found.migrants.tolist() == [*MEN[:15], 188 + 121 + 96]
    assert found.population.tolist() == [*PEOPLE[:15], 40_000] and "merged into 75+" in " ".join(found.notices)


def test_groups_that_cross_are_merged_to_the_bounds_that_both_have():
    people = "age,population\n0-2,30000\n3-9,70000\n" + lines(LABELS[2:], PEOPLE[2:])
    found = read_schedule(MOVES, population_file=people, population_ages="merge")
    assert (found.labels[:2], found.migrants[0], found.population[0]) == (["0-9", "10-14"], 1204 + 987, 100_000)


def test_a_merged_group_with_a_missing_part_is_missing():
    moves = "age,migrants\n" + lines(LABELS, changed(MEN, _3=""))
    found = read_schedule(moves, population_file=DECADES, population_ages="merge", missing_ages="0-4")
    np.testing.assert_equal(found.migrants[:3], [np.nan, np.nan, 4102 + 3870])


def test_a_group_that_no_merging_can_match_is_left_out():
    moves = "age,migrants\n" + lines(LABELS[1:], MEN[1:])
    with pytest.raises(AmbiguousInputError, match="leave out age 5-9"):
        read_schedule(moves, population_file=DECADES)
    found = read_schedule(moves, population_file=DECADES, population_ages="merge")
    np.testing.assert_equal(found.rate[:2], [np.nan, (811 + 1530) / PEOPLE[1]])


def test_margins_of_merged_groups_add_in_squares():
    moves = "age,migrants,margin of error\n" + lines(LABELS, MEN, 30)
    merged = read_schedule(moves, population_file=DECADES, population_ages="merge")
    pairs = np.reshape(MEN, (9, 2)).sum(axis=1).tolist()
    same = "age,migrants,margin of error\n" + lines(merged.labels, pairs, [30 * 2**0.5] * 9)
    np.testing.assert_allclose(merged.weight, read_schedule(same, population_file=DECADES).weight)


def test_rates_are_never_merged():
    with pytest.raises(InputError, match="same age groups, or in finer ones"):
        read_schedule("age,rate\n" + lines(LABELS, RATES), population_file=TO_75, population_ages="merge")
