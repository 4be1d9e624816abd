"""A real server and a real browser, for the browser tests, the benchmarks and the screenshots."""

from __future__ import annotations

import http.client
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from playwright.sync_api import Browser, BrowserType, Page, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
RCBAYES_APP = (sys.executable, "-m", "rcbayes_core", "app", "--no-browser", "--port")
STREAMLIT_RUN = (sys.executable, "-m", "streamlit", "run", "app.py", "--server.headless=true", "--server.port")

EXPOSE_SOCKET = """window.WebSocket = class extends WebSocket {
    constructor(...details) {
        super(...details);
        window.socket = this;
    }
}"""
_IDLE = """quiet => {
    const app = document.querySelector('[data-testid="stApp"]');
    const idle = app?.dataset.testConnectionState === "CONNECTED" && app.dataset.testScriptState === "notRunning"
        && !document.querySelector('[data-testid="stSkeleton"], [data-testid="stAppSkeleton"]');
    window.idleSince = idle ? window.idleSince ?? performance.now() : null;
    return idle && performance.now() - window.idleSince >= quiet;
}"""


class NoBrowserError(RuntimeError):
    pass


@dataclass(frozen=True)
class Server:
    url: str
    process: psutil.Popen
    log: Path
    temporary: Path
    """The server's own temporary folder."""
    data: Path

    def workers(self) -> list[psutil.Process]:
        found = []
        for child in self.process.children():
            with suppress(psutil.Error):
                if "rcbayes_core.workers.child" in child.cmdline():
                    found.append(child)
        return found


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _healthy(port: int, base: str) -> bool:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=5)
    try:
        connection.request("GET", f"{base}/_stcore/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


@contextmanager
def serve(
    command: Sequence[str] = RCBAYES_APP, environment: Mapping[str, str] | None = None, folder: Path = ROOT
) -> Iterator[Server]:
    """A freshly started server on loopback. ``command`` ends with the flag that takes the port.

    Its data folder is a temporary one, unless the ``environment`` names another.
    """
    port, base = free_port(), (environment or {}).get("STREAMLIT_SERVER_BASE_URL_PATH", "")
    with tempfile.TemporaryDirectory(prefix="rcbayes-server-", ignore_cleanup_errors=True) as scratch:
        log, temporary = Path(scratch, "server.log"), Path(scratch, "tmp")
        temporary.mkdir()
        variables = {**os.environ, **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(temporary))}
        variables |= {"RCBAYES_DATA": str(Path(scratch, "data")), "RCBAYES_KEEP_WORK": "", **(environment or {})}
        with log.open("wb") as output:
            process = psutil.Popen(
                [*command, str(port)], cwd=folder, env=variables, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
        try:
            deadline = time.monotonic() + 120
            while not _healthy(port, base):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"The server did not start:\n{log.read_text(encoding='utf-8')}")
                time.sleep(0.1)
            yield Server(f"http://127.0.0.1:{port}{base}", process, log, temporary, Path(variables["RCBAYES_DATA"]))
        finally:
            with suppress(psutil.NoSuchProcess):
                process.terminate()
                try:
                    process.wait(20)
                except psutil.TimeoutExpired:
                    process.kill()


@contextmanager
def chromium() -> Iterator[Browser]:
    """A headless Chromium, with the Playwright that drives it."""
    with sync_playwright() as playwright, launch(playwright.chromium) as browser:
        yield browser


def launch(kind: BrowserType) -> Browser:
    """The Chromium that ``RCBAYES_BROWSER`` names, else one on the PATH, else Playwright's own."""
    names = ("chromium", "chromium-browser", "google-chrome", "chrome", kind.executable_path)
    path = os.environ.get("RCBAYES_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        raise NoBrowserError("no Chromium was found: install it, or run `playwright install chromium`")
    return kind.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


def wait_idle(page: Page, quiet_ms: int = 300) -> None:
    """Wait until Streamlit has run no script for ``quiet_ms``. To wait for a job, wait for its result's text."""
    page.evaluate("window.idleSince = null")
    page.wait_for_function(_IDLE, arg=quiet_ms, polling=25)


def assert_no_exception(page: Page) -> None:
    shown = page.get_by_test_id("stException").all_inner_texts()
    assert not shown, f"The page shows an exception: {shown}"


def visit(page: Page, url: str) -> None:
    """Open an address, which starts a new session in the browser's workspace, and wait for the page."""
    page.goto(url)
    page.get_by_test_id("stMainBlockContainer").get_by_test_id("stElementContainer").first.wait_for(state="attached")
    wait_idle(page)
    assert_no_exception(page)


def addresses(page: Page) -> list[str]:
    """The address of each page in the sidebar."""
    links = page.get_by_test_id("stSidebarNavLink").evaluate_all("links => links.map(link => link.href)")
    return [link.rpartition("/")[2] for link in links]


def go_to(page: Page, address: str) -> None:
    """Change page through the sidebar, which keeps the session. ``address`` is as in ``fit``; empty for Explore."""
    page.locator(f'[data-testid="stSidebarNavLink"][href$="/{address}"]').click()
    page.wait_for_url(lambda url: url.partition("?")[0].endswith(f"/{address}"))
    wait_idle(page)
    assert_no_exception(page)


def nudge(page: Page, key: str = "ArrowRight") -> float:
    """Move a slider in Explore by one step, and give the seconds until the server has put it in the address."""
    page.get_by_role("slider", name="Working-age position").focus()
    old, start = page.url, time.perf_counter()
    page.keyboard.press(key)
    page.wait_for_function("old => location.href !== old", arg=old, polling=10)
    waited = time.perf_counter() - start
    wait_idle(page, 50)
    return waited
