import re

import numpy as np
import pytest

from rcbayes_core.analysis.lesson import Lesson
from rcbayes_core.errors import InputError
from rcbayes_core.model.curve import curve
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_ui import glossary
from tests.pages.harness import APP, go_to, open_page, press, slide, traces, words


def test_more_people_narrow_the_band_and_free_the_estimate_from_its_prior(finish_jobs):
    at, widths = open_page("teaching"), []
    for population in (10_000, 10_000_000):
        at.select_slider("teaching_population").set_value(population).run()
        assert "Fitted curve" not in traces(at)
        finish_jobs(press(at, "Fit this sample"))
        widths.append(float(re.search(r"±([\d.]+)%", words(at.markdown))[1]))
        assert ("The prior is sure of μ₂" in words(at.info)) == (population == 10_000)
    assert 10 < widths[0] / widths[1] < 60  # about the root of a thousand

    prior, estimates = traces(at, 1)["Prior"], traces(at, 1)["Estimate, 95% interval"]
    assert (prior["y"][0], prior["error_y"]["array"][0]) == pytest.approx((25, 1.96), abs=0.15)
    assert estimates["y"][0] > 23 and estimates["y"][1] == pytest.approx(20, abs=0.3)

    assert "Fitted curve" in traces(go_to(go_to(at, "glossary"), "teaching"))
    before = traces(at)["Data"]["y"]
    after = traces(press(at, "Draw a new sample"))
    assert "Fitted curve" not in after and (after["Data"]["y"] != before).any()


def test_the_truth_is_the_curve_in_explore():
    at = slide(open_page("explore"), mu2=30.0)
    truth = traces(go_to(at, "teaching"))["The truth"]
    np.testing.assert_allclose(truth["y"], curve(truth["x"], STANDARD_SCHEDULES["Fundamental"] | {"mu2": 30}))


@pytest.mark.parametrize("truth", [{"c": 0.01}, STANDARD_SCHEDULES["Fundamental"] | {"a2": 60}])
def test_a_curve_that_cannot_be_simulated_is_refused_with_a_remedy(truth):
    with pytest.raises(InputError, match="Change it in Explore"):
        Lesson(truth)


def test_every_linked_term_has_a_place_in_the_glossary():
    sources = [path for folder in ("pages", "rcbayes_ui") for path in (APP.parent / folder).rglob("*.py")]
    linked = {name for path in sources for name in re.findall(r"""\bterm\(["']([^"']+)""", path.read_text("utf-8"))}
    anchors = {heading.anchor for heading in open_page("glossary").subheader}
    assert linked and {glossary.anchor(name) for name in linked} <= anchors
    assert not any('"' in definition for definition in glossary.DEFINITIONS.values())  # it would end a link's title
