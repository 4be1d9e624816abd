import itertools
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from rcbayes_core.model.curve import curve
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.parameters import PARAMETERS
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_ui.explore import live
from tests.browser import driver, steps

EVERYTHING = {name: parameter.example for name, parameter in PARAMETERS.items()}
CONTRAST = """ink => {
    const canvas = document.createElement("canvas").getContext("2d");
    const light = colour => {
        canvas.fillStyle = colour;
        canvas.fillRect(0, 0, 1, 1);
        const [red, green, blue] = [...canvas.getImageData(0, 0, 1, 1).data]
            .map(x => ((x / 255 + .055) / 1.055) ** 2.4);
        return .2126 * red + .7152 * green + .0722 * blue + .05;
    };
    const paper = light(getComputedStyle(document.querySelector(".stApp")).backgroundColor);
    return ink.map(one => light(getComputedStyle(one).webkitTextFillColor) / paper).map(x => Math.max(x, 1 / x));
}"""


def middle(target):
    box = target.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_the_browsers_curve_and_turning_points_are_pythons(page):
    page.add_script_tag(content=live.source("curve.js"))
    rng, ages = np.random.default_rng(1), np.arange(0, 120.1, 0.5).tolist()
    varied = [
        {name: x * rng.lognormal(0, 0.05 if "mu" in name else 0.3) for name, x in EVERYTHING.items()} for _ in range(20)
    ]
    for values in [*map(dict, STANDARD_SCHEDULES.values()), *varied]:
        given = [live.terms(), values, ages]
        rates, turns = page.evaluate("([t, v, ages]) => [ages.map(curveOf(t, v)), turningPoints(t, v, 100)]", given)
        np.testing.assert_allclose(rates, curve(ages, values), rtol=1e-12)
        indices = CurveDraws(values).indices()
        for name in ("peak", "low", "retirement"):
            assert turns.get(name, np.nan) == pytest.approx(float(indices[f"{name}_age"]), abs=0.02, nan_ok=True)


def test_the_curve_follows_a_slider_and_the_peak_before_they_are_let_go(page, app_url):
    driver.visit(page, app_url)
    total, address = page.locator(".rc-total"), page.url
    expect(page.get_by_text("μ₂ 20.0")).to_be_visible()
    x, y = middle(page.get_by_role("slider", name="Working-age position"))
    page.mouse.move(x, y)
    page.mouse.down()
    for step in (1, 2, 3):
        before = total.get_attribute("d")
        page.mouse.move(x + 10 * step, y)
        expect(total).not_to_have_attribute("d", before)
    assert page.url == address
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"mu2=3\d"))

    steps.press(page, "Reset")
    expect(page.get_by_text("Peak 23.3")).to_be_visible()
    x, y = middle(page.locator(".rc-handle"))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 60, y + 40, steps=3)
    expect(page.get_by_text("Peak 23.3")).to_have_count(0)
    assert middle(page.locator(".rc-handle")) == pytest.approx((x + 60, y + 40), abs=6)
    page.mouse.up()
    expect(page).to_have_url(re.compile(r"a2=0.05\d*&alpha2=0.1&mu2=(29|3\d)"))

    box = page.get_by_role("spinbutton", name="Childhood level")
    box.fill("-1")
    box.press("Enter")
    expect(page.get_by_text("a1 is -1")).to_be_visible()
    expect(box).to_have_value("0.02")
    steps.press(page, "Share")
    expect(page.get_by_text("This link works only on this computer")).to_be_visible()


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_on_a_phone_labels_keep_apart_and_the_formula_is_legible(new_page, app_url, theme):
    page = new_page(viewport={"width": 360, "height": 740}, color_scheme=theme, is_mobile=True, has_touch=True)
    driver.visit(page, app_url + "?" + "&".join(f"{name}={value}" for name, value in EVERYTHING.items()))
    expect(page.locator(".rc-note")).to_have_count(4)
    boxes = page.locator(".rc-note").evaluate_all("notes => notes.map(note => note.getBoundingClientRect().toJSON())")
    for one, other in itertools.combinations(boxes, 2):
        across = min(one["right"], other["right"]) - max(one["left"], other["left"])
        assert min(across, min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])) < 3
    assert min(page.locator(".katex-html .mord").evaluate_all(CONTRAST)) >= 4.5
