import pytest
from playwright.sync_api import expect

from rcbayes_core.lessons import shape
from rcbayes_core.lessons.places import interstate
from rcbayes_ui.lessons.course import LESSONS
from tests.browser import driver, pupil


def predict(page, url, name):
    driver.visit(page, url)
    pupil.answer(pupil.prediction(page), LESSONS[name].usual_questions[0])
    expect(page.get_by_text("As you predicted.")).to_be_visible()
    driver.wait_idle(page)


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_is_done_by_keyboard_and_its_link_is_sent_to_a_phone(name, page, new_page, app_url):
    predict(page, f"{app_url}/{name}", name)
    slider = page.get_by_role("slider").first
    before = slider.input_value()
    pupil.move_a_slider(page)
    pupil.wait_for_the_link(page)
    link, moved = page.url, slider.input_value()
    assert moved != before
    for number, question in enumerate(LESSONS[name].usual_questions[1:], start=1):
        pupil.answer(pupil.exercise(page, number), question)
        expect(pupil.exercise(page, number)).to_contain_text("Right.")
    page.get_by_role("link", name=LESSONS[name].onward[1]).press("Enter")
    page.wait_for_url(f"**/{LESSONS[name].onward[0]}")

    phone = new_page(viewport={"width": 390, "height": 844})
    predict(phone, link, name)
    expect(phone.get_by_role("slider").first).to_have_value(moved)
    assert phone.get_by_test_id("stMain").evaluate("main => main.scrollWidth <= main.clientWidth")


def test_the_live_score_is_the_librarys_and_stan_does_better(page, app_url):
    predict(page, f"{app_url}/shape", "shape")
    place = interstate("New South Wales")
    expect(page.locator(".rc-score")).to_contain_text(f"{shape.gap(place, shape.poor_start(place)):.1%}")
    page.get_by_role("button", name="See what Stan finds").press("Enter")
    stans = page.locator("p", has_text="Stan's curve leaves a gap").locator("strong").first
    assert float(stans.inner_text().strip("%")) < 10


def test_a_picture_follows_the_hand_before_the_server_hears(page, app_url):
    predict(page, f"{app_url}/flows?inflow=nonsense", "flows")
    slider, caption = page.get_by_role("slider", name="Arrivals"), page.locator(".rc-book p")
    expect(slider).to_have_attribute("aria-valuetext", "100%")
    slider.evaluate("slider => { slider.stepUp(2); slider.dispatchEvent(new Event('input')); }")
    assert f"+{LESSONS['flows'].usual_questions[1].answer} net" in caption.inner_text()
    assert "110" not in page.url
