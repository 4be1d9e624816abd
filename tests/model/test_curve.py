import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.model.curve import component_curves, curve
from rcbayes_core.model.forms import from_peaks
from rcbayes_core.model.parameters import parse_components
from rcbayes_core.model.standards import STANDARD_SCHEDULES

FUNDAMENTAL = STANDARD_SCHEDULES["Fundamental"]


def test_the_fundamental_schedule_has_its_published_figures():
    assert curve([23.323, 15.406], FUNDAMENTAL) == pytest.approx([0.03797, 0.00746], abs=5e-6)
    assert curve(range(101), FUNDAMENTAL).sum() == pytest.approx(1.0568, abs=5e-5)


def test_draws_give_one_curve_each():
    draws = {**FUNDAMENTAL, "mu2": np.array([[18.0, 20.0, 25.0]] * 2)}
    curves = curve(range(50), draws)
    assert curves.shape == (2, 3, 50)
    assert curves[1, 1] == pytest.approx(curve(range(50), FUNDAMENTAL))
    assert list(component_curves([0], draws)) == ["pre_working", "working", "baseline"]


def test_a_hump_given_by_its_peak_peaks_there():
    sampled = {"height2": 2.0, "alpha2": 0.1, "peak2": 23.0, "lambda2": 0.6, "floor": 0.0}
    ages = np.linspace(20, 26, 601)
    rates = curve(ages, from_peaks(sampled, ["working"], level=0.01))
    assert (ages[rates.argmax()], rates.max()) == pytest.approx((23, 0.02))


def test_components_by_number_name_or_list():
    assert parse_components(9) == parse_components("post_retirement, working,pre_working") == parse_components(["9"])
    with pytest.raises(rc.InputError, match=r"Unknown component '8'.*auto, 7, 9, 11, 13, pre_working"):
        parse_components(8)
