"""Faults, crowds and privacy, on a server of this module's own that runs one fit at a time.

To hold a fit for as long as a test needs, the workers are suspended.
"""

import re
import signal
import sys
import time
from contextlib import suppress
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from tests.browser import driver
from tests.browser.student import Student
from tests.workers.tasks import gone, until

SETTINGS = {
    "RCBAYES_WORKERS": "1",
    "RCBAYES_MAX_QUEUE": "1",
    "RCBAYES_ABANDON_SECONDS": "1",
    "RCBAYES_KEEP_SECONDS": "3",
    "STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "2",
}


@pytest.fixture(scope="module")
def own_server(browser):
    """Started as a Streamlit host starts it; the other browser tests go through `rcbayes app`."""
    with driver.serve(driver.STREAMLIT_RUN, SETTINGS) as started:
        yield started


@pytest.fixture
def hold_workers(own_server):
    """Gives a function that waits for the workers to be warm, suspends them, and returns them."""
    held = []

    def idle():
        with suppress(psutil.NoSuchProcess):
            states = []
            for _ in range(2):
                time.sleep(0.3)
                states.append([(each, each.status(), each.cpu_times()) for each in own_server.workers()])
            if states[0] == states[1] and all(status == psutil.STATUS_SLEEPING for _, status, _ in states[0]):
                return [each for each, _, _ in states[0]]

    def hold():
        held.extend(workers := until(idle, 180))
        for worker in workers:
            worker.suspend()
        return workers

    yield hold
    resume(held)


def resume(workers):
    for worker in workers:
        with suppress(psutil.NoSuchProcess):
            worker.resume()


@pytest.fixture
def enrol(new_page, own_server):
    def student(number):
        made = Student(new_page(), number)
        made.upload(own_server.url)
        return made

    return student


def press_fit(student, then):
    student.fit_button.click()
    student.page.get_by_text(then).wait_for()


def test_each_in_a_crowd_gets_their_own_fit_through_a_full_queue_cancel_and_a_killed_worker(enrol, hold_workers):
    first, second, third = enrol(1), enrol(4), enrol(7)
    workers = hold_workers()
    press_fit(first, then="Fitting")
    press_fit(second, then="You are next")
    press_fit(third, then="queue is full")

    for each in workers:
        each.kill()
    first.page.get_by_text("stopped from outside").wait_for()
    second.verdict.wait_for()

    workers = hold_workers()
    press_fit(third, then="Fitting")
    third.page.get_by_role("button", name="Cancel").click()
    third.page.get_by_text("Cancelled. Your data and settings are kept.").wait_for()
    until(lambda: any(gone(each.pid) for each in workers))
    resume(workers)

    press_fit(first, then="R-hat")
    assert first.has_own_fit() and second.has_own_fit()
    driver.go_to(third.page, "glossary")
    driver.go_to(third.page, "fit")
    expect(third.page.get_by_text("from 0 to 90").first).to_be_visible()
    expect(third.verdict).to_have_count(0)


def test_a_closed_browser_gives_up_its_worker_and_then_its_workspace(enrol, hold_workers, own_server):
    student = enrol(3)
    workers = hold_workers()
    press_fit(student, then="Fitting")
    student.page.goto("about:blank")
    until(lambda: any(gone(worker.pid) for worker in workers))
    time.sleep(5)
    driver.visit(student.page, f"{own_server.url}/workspace")
    expect(student.page.get_by_text("for 3 seconds after you close your last tab")).to_be_visible()
    expect(student.page.get_by_text("homework.csv")).to_have_count(0)


def test_two_browsers_do_not_reach_each_others_work_and_a_host_stores_nothing(enrol, own_server, new_page):
    owner, other = enrol(2).page, new_page()
    metrics = owner.request.get(f"{own_server.url}/_stcore/metrics").text()
    assert not re.search(r'cache_type="UploadedFileManager".* [1-9]\d*$', metrics, re.MULTILINE)
    (key,) = (cookie["value"] for cookie in owner.context.cookies() if cookie["name"] == "rcbayes_workspace")
    driver.go_to(owner, "")
    driver.nudge(owner)
    link = owner.url
    driver.go_to(owner, "workspace")
    expect(owner.get_by_text("homework.csv", exact=True)).to_be_visible()
    assert len(key) == 64 and key not in link + owner.url + owner.content()

    driver.visit(other, link)
    driver.go_to(other, "workspace")
    expect(other.get_by_text("It holds nothing")).to_be_visible()
    driver.go_to(other, "fit")
    expect(other.get_by_text("homework")).to_have_count(0)
    assert key not in [cookie["value"] for cookie in other.context.cookies()]
    assert not own_server.data.exists()


def test_both_ways_to_start_listen_on_this_machine_only(own_server, server):
    for each in (own_server, server):
        sockets = each.process.net_connections("inet")
        assert {one.laddr.ip for one in sockets} == {"127.0.0.1"}
        assert not any(worker.net_connections("inet") for worker in each.workers())


def test_no_page_asks_anything_of_another_host(page, app_url):
    hosts = set()
    for event in ("request", "websocket"):
        page.on(event, lambda asked: hosts.add(urlsplit(asked.url.removeprefix("blob:")).netloc))
    page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
    driver.visit(page, f"{app_url}/fit")
    press_fit(Student(page, 0), then="R-hat")
    for address in driver.addresses(page):
        driver.go_to(page, address)
    assert hosts - {""} == {urlsplit(app_url).netloc}


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process on Windows")
def test_ctrl_c_in_mid_fit_leaves_no_process_and_no_file(page):
    with driver.serve() as server:
        driver.visit(page, f"{server.url}/fit")
        press_fit(Student(page, 0), then="Fitting: ")
        family = server.process.children(recursive=True)
        assert family and list(server.temporary.iterdir())
        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(60) == 0
        assert all(gone(process.pid) for process in family) and not list(server.temporary.iterdir())
        assert "Traceback" not in server.log.read_text(encoding="utf-8")
