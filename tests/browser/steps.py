"""What a visitor does, for the walks and the screenshots."""

from __future__ import annotations

from pathlib import Path

from playwright.sync_api import Locator, Page

from tests.browser import driver


def button(page: Page, name: str) -> Locator:
    return page.get_by_test_id("stMain").get_by_role("button", name=name, exact=True)


def press(page: Page, name: str) -> None:
    button(page, name).click()
    driver.wait_idle(page, 100)


def choose(page: Page, menu: str, option: str) -> None:
    page.get_by_role("combobox", name=menu).click()
    page.get_by_role("option", name=option).first.click()
    driver.wait_idle(page, 100)


def fit(page: Page) -> None:
    """Press Fit, and wait for a sound result."""
    button(page, "Fit").click()
    page.get_by_text("Converged.").wait_for()
    page.get_by_role("tab", name="Parameters").wait_for()
    driver.wait_idle(page, 100)


def download(page: Page, name: str) -> Path:
    with page.expect_download() as started:
        button(page, name).click()
    return started.value.path()


def swipe_up(page: Page, target: Locator) -> None:
    """Draw a finger upward from the middle of ``target``. Playwright itself can only tap."""
    box = target.bounding_box()
    assert box is not None
    session, x, y = page.context.new_cdp_session(page), box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    for step, kind in enumerate(["touchStart", *["touchMove"] * 10]):
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - 15 * step}]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def tab_to(page: Page, target: Locator, most: int = 80) -> None:
    """Press Tab until ``target`` has the focus."""
    element = target.element_handle()
    for _ in range(most):
        page.keyboard.press("Tab")
        if element.evaluate("element => element === document.activeElement"):
            return
    raise AssertionError(f"{most} presses of Tab did not reach {target}")
