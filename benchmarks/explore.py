"""What a redraw of Explore costs: ``python -m benchmarks.explore``.

A real browser nudges a slider on a real server. The cost is the server process's processor time, all of it, divided by
the nudges. The wait runs from the key press until the chart holds the new curve, and includes the slider's own delay.
"""

from __future__ import annotations

import argparse
import statistics

from playwright.sync_api import Page

from tests.browser import driver


def _measure(page: Page, server: driver.Server, nudges: int) -> tuple[float, float]:
    """The server's mean cost and the viewer's median wait, in milliseconds."""
    driver.wait_idle(page)
    before = sum(server.process.cpu_times()[:2])
    waits = [driver.nudge(page) for _ in range(nudges)]
    return 1000 * (sum(server.process.cpu_times()[:2]) - before) / nudges, 1000 * statistics.median(waits)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nudges", type=int, default=50)
    nudges = parser.parse_args().nudges
    print("| Curve | Server time a redraw (ms) | Key press to new chart (ms) |\n|---|--:|--:|")
    with driver.serve() as server, driver.chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        driver.visit(page, server.url)
        _measure(page, server, 3)
        print("| 7 parameters | {:.0f} | {:.0f} |".format(*_measure(page, server, nudges)))
        for label in ("Student peak", "Retirement", "Old age", "Pin to compare"):
            page.get_by_role("switch", name=label).or_(page.get_by_role("button", name=label)).first.press("Space")
            driver.wait_idle(page)
        page.get_by_text("17-parameter curve").wait_for()
        print("| 17 parameters and a pinned curve | {:.0f} | {:.0f} |".format(*_measure(page, server, nudges)))


if __name__ == "__main__":
    main()
