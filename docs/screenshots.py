"""Remake the pictures in ``docs/images``: ``python -m docs.screenshots``, from the project's folder."""

from pathlib import Path

from playwright.sync_api import Page

from tests.browser import driver, steps

IMAGES = Path(__file__).parent / "images"


def _save(page: Page, name: str) -> None:
    page.evaluate("document.activeElement.blur()")
    page.mouse.move(600, 5)
    driver.wait_idle(page, 1000)
    page.screenshot(path=IMAGES / f"{name}.png")


def main() -> None:
    with driver.serve() as server, driver.chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 822})
        page.set_default_timeout(120_000)
        driver.visit(page, f"{server.url}/fit")
        steps.fit(page)
        _save(page, "fit")

        page.set_viewport_size({"width": 1366, "height": 768})
        driver.go_to(page, "")
        steps.press(page, "Pin to compare")
        page.get_by_role("slider", name="Working-age position").press("PageUp")
        _save(page, "explore")


if __name__ == "__main__":
    main()
