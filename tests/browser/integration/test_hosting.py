"""The app as a host runs it: where visitors' work is kept and for how long, and behind a proxy with HTTPS."""

import os
import subprocess
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.browser import driver
from tests.browser.integration.programs import find, run
from tests.browser.student import Student
from tests.workers.tasks import until

HOSTED = (*driver.RCBAYES_APP[:-1], "--host", "127.0.0.1", "--port")
BRIEF = {"RCBAYES_WORKERS": "1", "RCBAYES_KEEP_SECONDS": "8", "STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "1"}
NGINX = """daemon off; master_process off; pid nginx.pid; error_log error.log; events {}
http {
    access_log off;
    client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
    server {
        listen 127.0.0.1:%d ssl; ssl_certificate cert.pem; ssl_certificate_key key.pem;
        client_max_body_size 200m;
        location /migration/ {
            proxy_pass http://%s;
            proxy_http_version 1.1;
            proxy_set_header Host $http_host;
            proxy_set_header X-Forwarded-For $remote_addr;
            proxy_set_header Upgrade $http_upgrade;
            proxy_set_header Connection upgrade;
        }
    }
}"""


def tables_listed(page, url):
    driver.visit(page, f"{url}/workspace")
    return page.get_by_text("homework.csv", exact=True).count()


def stay_away(page):
    page.goto("about:blank")
    time.sleep(int(BRIEF["RCBAYES_KEEP_SECONDS"]) + 4)


def test_in_memory_work_outlasts_a_reload_but_not_its_time_and_never_reaches_the_disk(page):
    with driver.serve(HOSTED, BRIEF) as server:
        Student(page, 1).upload(server.url)
        assert tables_listed(page, server.url) == 1
        expect(page.get_by_text("for 8 seconds after you close your last tab")).to_be_visible()
        stay_away(page)
        assert tables_listed(page, server.url) == 0 and not server.data.exists()


def test_on_disk_work_outlasts_memory_and_a_restart_until_its_days_are_up(new_page, tmp_path):
    environment = BRIEF | {"RCBAYES_KEEP_WORK": "disk", "RCBAYES_KEEP_DAYS": "2", "RCBAYES_DATA": str(tmp_path)}
    early, late = new_page(), new_page()
    with driver.serve(HOSTED, environment) as server:
        Student(early, 1).upload(server.url)
        (old,) = tmp_path.glob("visitors/*")
        assert tables_listed(late, server.url) == 0
        expect(late.get_by_text("Other work")).to_have_count(0)
        Student(late, 2).upload(server.url)
        (recent,) = set(tmp_path.glob("visitors/*")) - {old}
        stay_away(early)
        assert tables_listed(early, server.url) == 1
        expect(early.get_by_text("deleted 2 days after your last visit")).to_be_visible()
    for folder, days in ((old, 2.1), (recent, 1.9)):
        os.utime(folder, (then := time.time() - days * 86_400, then))
    with driver.serve(HOSTED, environment) as server:
        driver.visit(new_page(), server.url)
        until(lambda: not old.exists())
        assert (tables_listed(early, server.url), tables_listed(late, server.url)) == (0, 1)


@contextmanager
def behind_nginx(server, folder):
    """Gives the app's address through the proxy, whose certificate is self-signed."""
    nginx, port = find("nginx"), driver.free_port()
    files = ("-keyout", folder / "key.pem", "-out", folder / "cert.pem")
    run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=127.0.0.1", *files)
    (folder / "nginx.conf").write_text(NGINX % (port, urlsplit(server.url).netloc), encoding="utf-8")
    with subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]) as proxy:
        try:
            until((folder / "nginx.pid").exists)
            yield f"https://127.0.0.1:{port}/migration"
        finally:
            proxy.terminate()


def test_behind_a_proxy_the_cookie_is_secure_keeps_to_the_apps_path_and_finds_the_work(new_page, tmp_path):
    find("nginx")
    page, other = (new_page(ignore_https_errors=True) for _ in range(2))
    environment = {"STREAMLIT_SERVER_BASE_URL_PATH": "/migration", "RCBAYES_KEEP_WORK": "own", "RCBAYES_WORKERS": "1"}
    with driver.serve(HOSTED, environment) as server, behind_nginx(server, tmp_path) as url:
        (student := Student(page, 3)).upload(url)
        student.fit_button.click()
        student.verdict.wait_for()
        (cookie,) = (each for each in page.context.cookies() if each["name"].startswith("rcbayes"))
        assert (cookie["path"], cookie["secure"], cookie["sameSite"]) == ("/migration", True, "Strict")

        page.context.add_cookies([{**cookie, "name": "rcbayes_workspace", "path": "/", "value": "0" * 64}])
        driver.visit(page, f"{url}/fit")  # beside the cookie of another app on the same host
        assert student.has_own_fit()

        assert tables_listed(other, url) == 0
        expect(other.get_by_text("Other work")).to_have_count(0)  # even though the host said that the work is its own
        driver.visit(other, f"{server.url}/workspace")
        expect(other.get_by_text("Other work")).to_be_visible()


def test_starting_the_app_twice_leads_to_the_first(tmp_path):
    environment = {"RCBAYES_DATA": str(tmp_path), "RCBAYES_WORKERS": "1"}
    with driver.serve(environment=environment) as server:
        for flags, status in (((), 0), (("--port", str(driver.free_port())), 2)):
            command = [*driver.RCBAYES_APP[:-1], *flags]
            second = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=120)
            assert second.returncode == status and "already running" in second.stderr and server.url in second.stderr
