"""The random-intercept line, against statsmodels 0.15.0: `MixedLM(...).fit(reml=True)` on these made-up rates."""

import numpy as np
import pytest

from rcbayes_core.net.mixed_model import mixed_line

GROUP = np.array([0, 0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 2, 3, 4, 4])
X = np.array([4, -2, 9, 1, -8, -3, -11, 15, 6, 12, 2, 8, -1, 3, -5]) / 1000


@pytest.mark.parametrize(
    ("y", "line", "intercepts"),
    [
        (
            [52, 47, 58, 49, 61, 68, 63, 81, 72, 75, 73, 77, 44, 66, 57],
            (0.0590294, 0.785656),
            [0.0492312, 0.0696343, 0.0687732, 0.0452805, 0.0622281],
        ),
        ([62, 57, 67, 59, 57, 56, 55, 70, 62, 65, 63, 63, 59, 63, 56], (0.0598016, 0.565860), [0.0598016] * 5),
    ],
    ids=["groups that differ", "groups that do not"],
)
def test_it_agrees_with_statsmodels(y, line, intercepts):
    found = mixed_line(GROUP, X, np.array(y) / 1000)
    assert (found.intercept, found.slope) == pytest.approx(line, rel=1e-5)
    assert found.intercepts == pytest.approx(dict(enumerate(intercepts)), rel=1e-5)


def test_data_with_no_noise_give_their_own_line():
    found = mixed_line(GROUP + 7, X, 0.05 + 0.01 * GROUP + 0.5 * X)
    assert found.slope == pytest.approx(0.5)
    assert found.intercepts == pytest.approx({7: 0.05, 8: 0.06, 9: 0.07, 10: 0.08, 11: 0.09})


@pytest.mark.parametrize(("group", "x"), [(0 * GROUP, X), (np.arange(15), X), (GROUP, 0 * X)])
def test_one_group_no_repeats_or_a_constant_give_no_line(group, x):
    assert mixed_line(group, x, X) is None
