from dataclasses import replace

import numpy as np
import pytest

from rcbayes_core.analysis.representative import representative_values
from rcbayes_core.errors import InputError
from rcbayes_core.model.curve import curve
from rcbayes_core.model.parameters import PARAMETERS
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_ui.explore.sketch import Sketch, axis_top, is_local

FUNDAMENTAL = STANDARD_SCHEDULES["Fundamental"]
LINK = Sketch.of(FUNDAMENTAL).to_query()


@pytest.mark.parametrize("seed", range(20))
def test_any_curve_fits_its_sliders_and_survives_its_link(seed):
    rng = np.random.default_rng(seed)
    scale = 10 ** rng.uniform(-5, 5)
    values = {name: p.example * rng.lognormal(0, 0.2 if "mu" in name else 0.7) for name, p in PARAMETERS.items()}
    values |= {name: values[name] * scale for name in ("a1", "a2", "a3", "a4", "a5", "c")}
    sketch = Sketch.of(values, 95)
    for name, value in values.items():
        low, high, step = sketch.ranges[name]
        assert low <= value <= high and 20 <= (high - low) / step <= 2001
    linked = Sketch.from_query(sketch.to_query())
    assert (linked.values, linked.max_age) == (values, 95)


@pytest.mark.parametrize(
    "change",
    [{"c": "nan"}, {"c": "1e400"}, {"c": ""}, {"a2": "-1"}, {"C": "1"}, {"max_age": "7"}, {"a4": "1", "lambda4": "90"}],
)
def test_a_mangled_link_is_refused(change):
    with pytest.raises(InputError):
        Sketch.from_query(LINK | change)


def test_a_cut_link_is_refused_and_a_tracked_one_is_not():
    with pytest.raises(InputError, match="whole address"):
        Sketch.from_query({name: text for name, text in LINK.items() if name != "c"})
    assert Sketch.from_query(LINK | {"utm_source": "mail"}).values == FUNDAMENTAL


def test_a_component_keeps_its_values_while_it_is_off():
    sketch = Sketch.of(FUNDAMENTAL).changed({"mu2": 30}, ["pre_working"])
    assert "mu2" not in sketch.values
    assert sketch.changed({}, ["working"]).values["mu2"] == 30


def test_the_downloaded_rates_sum_to_the_published_gmr():
    assert Sketch.of(FUNDAMENTAL).rates()["rate"].sum() == pytest.approx(1.0568, abs=5e-5)


def test_the_axis_holds_a_growing_curve_and_rarely_moves():
    tops = [axis_top(0.04)]
    for highest in np.arange(0.04, 0.2, 0.001):
        tops.append(axis_top(highest, tops[-1]))
        assert highest < tops[-1]
    assert len(set(tops)) <= 5


def test_a_fit_becomes_a_curve_inside_its_band(florida_fit):
    # Half of the draws hold the retirement hump in one place and half in another, so the medians describe neither.
    peaks = (
        np.where(np.arange(florida_fit.sampled["peak3"].shape[1]) % 2, 50.0, 72.0) + 0 * florida_fit.sampled["peak3"]
    )
    split = replace(florida_fit, sampled={**florida_fit.sampled, "peak3": peaks})
    assert "nearest" in representative_values(split)[1]
    for fit in (florida_fit, split):
        band = fit.predict()
        rates = curve(band["age"], representative_values(fit)[0])
        assert ((band["lower"] <= rates) & (rates <= band["upper"])).mean() > 0.95


def test_only_an_address_of_ones_own_computer_is_local():
    local = ["http://localhost:8501", "http://127.0.0.1:8501/", "http://[::1]:8501", "http://0.0.0.0:8501"]
    assert all(map(is_local, local))
    assert not any(map(is_local, ["https://example.org/", "http://192.0.2.7:8501", "https://localhost.example.org"]))
