import numpy as np
import pytest

from rcbayes_core.data.graduation import graduate
from rcbayes_core.data.grids import parse_groups


def test_a_falling_population_comes_back_without_cliffs():
    grid, truth = parse_groups("0, 1, 5, 10, 15, 25, 45, 60, 65-69"), 1000 * np.exp(-0.03 * np.arange(70))
    np.testing.assert_allclose(graduate(grid.grouping, grid.holds(np.arange(70)) @ truth), truth, rtol=1e-6)


@pytest.mark.parametrize(
    "counts", [[500, 480, 9000, 300, 2, 40], [500, 0, 300, 200, 0, 0], [0.001, 1e9, 1, 1e9, 5, 5], [0, 0, 0, 0, 0, 7]]
)
def test_each_group_keeps_its_sum_and_no_age_is_negative(counts):
    grid = parse_groups("0-4, 5-9, 10-14, 15-24, 30-34, 35+")
    people = graduate(grid.grouping, np.array(counts))
    assert (people >= 0).all()
    np.testing.assert_allclose(grid.holds(grid.grouping.ages) @ people, counts)


def test_single_ages_and_missing_groups_stay_as_they_are():
    np.testing.assert_array_equal(graduate(parse_groups("0, 1, 2, 3").grouping, np.array([5, 9, 0, 4])), [5, 9, 0, 4])
    people = graduate(parse_groups("0, 2, 4").grouping, np.array([6, np.nan, 2]))
    np.testing.assert_array_equal(people, [3, 3, np.nan, np.nan, 1, 1])


def test_there_is_no_cliff_where_an_open_group_starts():
    people = graduate(parse_groups("0, 15, 25, 45, 65+").grouping, np.array([1800, 1300, 2600, 2400, 1200]))
    assert np.abs(np.diff(np.log(people[:70]), 2)).max() < 0.01
    assert (np.diff(people[60:]) < 0).all()
