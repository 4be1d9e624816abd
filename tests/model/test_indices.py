import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from rcbayes_core.errors import InputError
from rcbayes_core.model.curve import curve
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.indices import INDICES
from rcbayes_core.model.standards import STANDARD_SCHEDULES

FUNDAMENTAL = STANDARD_SCHEDULES["Fundamental"]
RETIREMENT = {"a3": 0.01, "alpha3": 0.25, "mu3": 65, "lambda3": 0.4}


def compute_indices(values, *ages, **named):
    return CurveDraws(values).indices(*ages, **named)


@pytest.mark.parametrize(
    ("name", "expected", "tolerance"),
    [
        ("peak_age", 23.323, 5e-4),
        ("peak_rate", 0.03797, 5e-6),
        ("low_age", 15.406, 1e-3),
        ("low_rate", 0.00746, 5e-6),
        ("labour_force_shift", 7.917, 1e-3),
        ("jump", 0.03051, 5e-6),
        ("parental_shift", 31.4, 0.05),
        ("gmr", 1.0568, 5e-5),
        ("child_dependency", 1 / 3, 1e-12),
        ("labour_dominance", 3, 1e-12),
        ("labour_asymmetry", 4, 1e-12),
        ("regularity", 1, 1e-12),
    ],
)
def test_fundamental_schedule(name, expected, tolerance):
    assert compute_indices(FUNDAMENTAL)[name] == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("lambda2", [0.2, 0.4, 1.5, 3.8])
def test_turning_points_and_parental_shift_match_scipy(lambda2):
    values = FUNDAMENTAL | RETIREMENT | {"lambda2": lambda2}
    found = compute_indices(values)

    def rate(age):
        return curve(age, values)[0]

    for name, sign, bounds in [("peak_age", -1, (20, 35)), ("low_age", 1, (5, 20)), ("retirement_age", -1, (62, 72))]:
        exact = minimize_scalar(lambda age, sign=sign: sign * rate(age), bounds=bounds, options={"xatol": 1e-8}).x
        assert found[name] == pytest.approx(exact, abs=0.01)
    children = range(int(found["low_age"]) + 1)
    gaps = [brentq(lambda age, x=x: rate(age) - rate(x), found["peak_age"], 60) - x for x in children]
    assert found["parental_shift"] == pytest.approx(np.mean(gaps), abs=0.01)


def test_each_draw_gets_what_it_would_get_alone():
    heights = np.array([0.0, 0.0001, 0.01, 0.3])
    together = compute_indices(FUNDAMENTAL | RETIREMENT | {"a3": heights})
    assert np.isnan(together["retirement_age"]).tolist() == [True, True, False, False]
    assert together["peak_age"] == pytest.approx(23.323, abs=1e-3)  # even under a taller retirement peak
    for row, height in enumerate(heights):
        alone = compute_indices(FUNDAMENTAL | RETIREMENT | {"a3": height})
        np.testing.assert_allclose([together[name][row] for name in INDICES], list(alone.values()))


@pytest.mark.parametrize(
    ("values", "existing"),
    [
        ({"c": 0.01}, {"gmr"}),
        ({"a1": 0.02, "alpha1": 0.1}, {"gmr"}),
        (RETIREMENT, {"gmr", "retirement_age"}),
        (
            {"a2": 0.06, "alpha2": 0.1, "mu2": 20, "lambda2": 0.4, "c": 0.003},
            {"gmr", "peak_age", "peak_rate", "labour_asymmetry"},
        ),
        (FUNDAMENTAL | {"a2": 0}, {"gmr", "labour_dominance", "labour_asymmetry", "regularity"}),
        (FUNDAMENTAL, set(INDICES) - {"retirement_age"}),
    ],
)
def test_what_does_not_exist_is_nan(values, existing):
    assert {name for name, value in compute_indices(values).items() if not np.isnan(value)} == existing


def test_the_age_range_bounds_the_search_and_the_sum():
    found = compute_indices(FUNDAMENTAL, first_age=18, last_age=64)
    assert np.isnan(found["low_age"])
    assert found["gmr"] == pytest.approx(curve(np.arange(18, 65), FUNDAMENTAL).sum())
    assert compute_indices(FUNDAMENTAL, 20, 20)["gmr"] == pytest.approx(curve(20, FUNDAMENTAL)[0])
    with pytest.raises(InputError, match="rising range"):
        compute_indices(FUNDAMENTAL, 50, 20)


def test_no_child_is_matched_with_a_parent_beyond_the_retirement_peak():
    # The hump lifts the ages from 45 to 80 above the rate of older children, so these meet it again only in old age.
    values = FUNDAMENTAL | {"a3": 0.06, "alpha3": 0.1, "mu3": 55, "lambda3": 0.15}
    assert 22 < compute_indices(values)["parental_shift"] < 36
