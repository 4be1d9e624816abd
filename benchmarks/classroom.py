"""A class presses Fit at the same moment, each student in a browser of their own, round after round.

Every round has new workspaces and new tables. One more visitor moves a slider in Explore all the while. The browsers
share the server's cores and are slow to draw, so the wait is timed twice: until the answer reaches the browser, and
until it is on the screen. Closed tabs are kept for 5 s instead of 120, to save time. The server is a shared
host, which keeps workspaces for their two hours. Their cap on memory is lowered, so that a few rounds reach it.

With ``--lessons`` the class instead opens each lesson together, predicts, and moves a slider.
"""

from __future__ import annotations

import argparse
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import psutil
from playwright.sync_api import Browser, Page

from benchmarks.harness import print_table
from rcbayes_ui.lessons.course import LESSONS
from tests.browser import driver, pupil
from tests.browser.student import Student

_KEPT_SECONDS = 5
_PATIENCE_SECONDS = 600
_FAULTS = '[data-testid="stException"], [data-testid="stAlertContentError"]'
_PRESS_AT = """at => {
    const since = () => (Date.now() - at) / 1000;
    let arrived = null;
    window.waited = null;
    window.socket.addEventListener("message", ({data}) => {
        if (arrived === null && new TextDecoder().decode(data).includes("R-hat")) arrived = since();
    });
    const watch = setInterval(() => {
        const alerts = [...document.querySelectorAll('[data-testid="stAlert"]')];
        if (alerts.some(alert => alert.textContent.includes("R-hat"))) {
            window.waited = [arrived, since()];
            clearInterval(watch);
        }
    }, 250);
    setTimeout(() => document.querySelector(".st-key-fit_button button").click(), at - Date.now());
}"""


def _megabytes(processes: Sequence[psutil.Process]) -> str:
    return f"{sum(process.memory_info().rss for process in processes) / 2**20:,.0f}"


def _cpu_seconds(processes: Sequence[psutil.Process]) -> float:
    total = 0.0
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:2])
    return total


def _spread(waits: Sequence[float]) -> str:
    return f"{min(waits):.0f}, {statistics.median(waits):.0f}, {max(waits):.0f}" if waits else "none came"


def _new_page(browser: Browser) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768}, reduced_motion="reduce")
    page.set_default_timeout(1000 * _PATIENCE_SECONDS)
    page.add_init_script(driver.EXPOSE_SOCKET)
    return page


def _round(server: driver.Server, students: Sequence[Student], explorer: Page) -> list[str]:
    for student in students:
        student.upload(server.url)
    start = time.time() + 1 + 0.1 * len(students)
    for student in students:
        student.page.evaluate(_PRESS_AT, 1000 * start)
    time.sleep(max(start - time.time(), 0))
    family = [server.process, *server.workers()]
    used = _cpu_seconds(family)

    waits: list[tuple[float, float]] = []
    delays: list[float] = []
    waiting = list(students)
    while waiting and time.time() < start + _PATIENCE_SECONDS:
        delays.append(driver.nudge(explorer, "ArrowLeft" if len(delays) % 2 else "ArrowRight"))
        explorer.wait_for_timeout(2000)
        for student in list(waiting):
            if (waited := student.page.evaluate("window.waited")) is not None:
                waits.append(waited)
                waiting.remove(student)
    used = _cpu_seconds([server.process, *server.workers()]) - used
    for student in waiting:
        shown = student.page.get_by_test_id("stMain").inner_text()
        print(f"Student {student.number} got no fit. Their page says:\n{shown}", file=sys.stderr)
    own = sum(student.has_own_fit() for student in students if student not in waiting)
    peak = _megabytes([server.process])

    for student in students:
        student.page.goto("about:blank")
    explorer.wait_for_timeout(1000 * (1.25 * _KEPT_SECONDS + 4))
    return [
        f"{own} of {len(students)}",
        _spread([arrived for arrived, _ in waits]),
        _spread([drawn for _, drawn in waits]),
        f"{used:.0f}",
        f"{statistics.median(delays):.2f}, {max(delays):.2f}",
        peak,
        _megabytes([server.process]),
        _megabytes(server.workers()),
    ]


def _lesson(server: driver.Server, pages: Sequence[Page], name: str) -> list[str]:
    """Every student is sent on each step before any is waited for."""
    used, seconds = _cpu_seconds([server.process]), []
    steps: list[tuple[Callable[[Page], object], Callable[[Page], object]]] = [
        (
            lambda page: page.evaluate("url => { setTimeout(() => location.assign(url)) }", f"{server.url}/{name}"),
            lambda page: page.get_by_role("button", name="Show the answer").wait_for(),
        ),
        (
            lambda page: pupil.answer(pupil.prediction(page), LESSONS[name].usual_questions[0]),
            lambda page: page.get_by_role("heading", name="Exercises").wait_for(),
        ),
        (pupil.move_a_slider, pupil.wait_for_the_link),
    ]
    for act, wait in steps:
        start = time.perf_counter()
        for step in (act, wait):
            for page in pages:
                step(page)
        seconds.append(f"{time.perf_counter() - start:.1f}")
    sound = sum(page.get_by_text("As you predicted.").count() and not page.locator(_FAULTS).count() for page in pages)
    used = _cpu_seconds([server.process]) - used
    return [name, f"{sound} of {len(pages)}", *seconds, f"{used / len(pages):.2f}", _megabytes([server.process])]


def _lessons(server: driver.Server, pages: Sequence[Page]) -> None:
    header = [
        "Lesson",
        "With no error",
        "All have it open (s)",
        "All have predicted (s)",
        "All have moved a slider (s)",
    ]
    header += ["Server's CPU time a student (s)", "Server (MB)"]
    print_table(header, [_lesson(server, pages, name) for name in LESSONS])
    print(f"Tracebacks in the server's log: {server.log.read_text(encoding='utf-8').count('Traceback')}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--students", type=int, default=30)
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--idle-mb", type=int, default=100, help="RCBAYES_MAX_IDLE_MB")
    parser.add_argument("--lessons", action="store_true", help="run the lessons, in place of the fits")
    options = parser.parse_args()
    settings = {"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": str(_KEPT_SECONDS)}
    settings |= {"RCBAYES_KEEP_WORK": "memory", "RCBAYES_MAX_IDLE_MB": str(options.idle_mb)}
    rows = []
    with driver.serve(environment=settings) as server, driver.chromium() as browser:
        if options.lessons:
            return _lessons(server, [_new_page(browser) for _ in range(options.students)])
        # Linux shares the processor between browsers first, and then between a browser's tabs. As the 31st tab of
        # one browser, this visitor would measure the students' drawing, and not the server.
        explorer = _new_page(driver.launch(browser.browser_type))
        driver.visit(explorer, server.url)
        quiet = statistics.median(driver.nudge(explorer, key) for key in ["ArrowRight", "ArrowLeft"] * 3)
        pages = [_new_page(browser) for _ in range(options.students)]
        for number in range(options.rounds):
            students = [Student(page, number * len(pages) + seat) for seat, page in enumerate(pages)]
            rows.append([str(number + 1), *_round(server, students, explorer)])
            print("Round", " | ".join(rows[-1]), file=sys.stderr)
    header = ["Round", "Got their own fit", "Answer arrives: first, median, last (s)"]
    header += ["Answer is drawn: first, median, last (s)", "CPU time of server and workers (s)"]
    header += ["Explore's delay: median, worst (s)", "Server, tabs open (MB)", "Server, tabs closed (MB)"]
    print_table([*header, "Workers (MB)"], rows)
    print(f"With no one else on the server, Explore's delay is {quiet:.2f} s.")


if __name__ == "__main__":
    main()
