import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.data.groups import group_ages
from rcbayes_core.data.observations import observations_of
from rcbayes_core.model.curve import curve
from rcbayes_core.model.standards import STANDARD_SCHEDULES


def test_a_group_is_the_mean_of_its_ages_and_not_its_midpoint():
    grouping, values = group_ages(np.array([15.0]), np.array([19.0])), STANDARD_SCHEDULES["Fundamental"]
    mean = grouping.average(curve(grouping.ages, values))[0]
    assert mean == pytest.approx(curve([15, 16, 17, 18, 19], values).mean())
    assert curve(17, values)[0] / mean == pytest.approx(0.8, abs=0.005)


def test_an_open_group_leans_on_its_youngest_ages():
    grouping = group_ages(np.array([80.0, 85.0]), np.array([84.0, np.nan]))
    assert grouping.weights.sum(axis=1) == pytest.approx(1)
    assert grouping.midpoints[0] == pytest.approx(82)
    assert 88 < grouping.midpoints[1] < 90


def test_a_survey_weight_shrinks_the_moves_seen_and_leaves_the_rate():
    seen = observations_of(rc.Schedule([0, 1], [0, 1], [500, np.nan], [10_000, np.nan], weight=[50, np.nan]))
    assert (seen.rate[0], *seen.exposure) == pytest.approx((0.05, 200, 200))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"age_from": [0, 0], "age_to": [0, 0]}, r"Row 2 \(age 0\), column age: it repeats"),
        ({"migrants": [1, -1]}, r"Row 2 \(age 1\), column migrants: the value is negative"),
        ({"population": [0, 9]}, r"Row 1 \(age 0\), column population: the population is zero"),
        ({"population": [9, np.nan]}, "Row 2.*migrants but no population"),
    ],
)
def test_a_schedule_refuses_what_cannot_be_fitted(columns, message):
    with pytest.raises(rc.InputError, match=message):
        rc.Schedule(**{"age_from": [0, 1], "age_to": [0, 1], "migrants": [1, 2], "population": [9, 9], **columns})
