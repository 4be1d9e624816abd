import socket
import subprocess
import sys
from types import SimpleNamespace

import click
import pytest
from click.testing import CliRunner

from rcbayes_core.cli import app, read
from rcbayes_core.cli.main import COMMANDS, main
from rcbayes_core.errors import EngineError, InputError
from rcbayes_core.resources import ROOT


@pytest.mark.parametrize("name", COMMANDS)
def test_every_listed_command_exists(name):
    result = CliRunner().invoke(main, [name, "--help"])
    assert result.exit_code == 0 and f"rcbayes {name}" in result.stdout


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from rcbayes_core.cli.main import main; main(['-h'], standalone_mode=False); print(*sys.modules)"
    )
    words = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True).stdout.split()
    assert "Commands:" in words and not {"streamlit", "stanli", "pandas", "scipy", "plotly"} & set(words)


@pytest.mark.parametrize(
    ("error", "status", "said"),
    [
        (InputError("Row 3 of \x1b[2Jx is empty."), 2, "Error: Row 3 of ?[2Jx is empty.\n"),
        (EngineError("No CmdStan."), 2, "Error: No CmdStan.\n"),
        (PermissionError(13, "Permission denied", "out/a.csv"), 2, "Error: out/a.csv: Permission denied.\n"),
        (KeyboardInterrupt(), 130, "\nStopped.\n"),
    ],
)
def test_an_error_gives_its_cause_and_a_status_but_no_traceback(monkeypatch, error, status, said):
    def fail():
        raise error

    monkeypatch.setattr(read, "command", click.Command("read", callback=fail))
    result = CliRunner().invoke(main, ["read"])
    assert (result.exit_code, result.stdout, result.stderr) == (status, "", said)


@pytest.fixture
def launch(monkeypatch):
    """Runs `rcbayes app` as far as the point where it hands over to Streamlit."""
    monkeypatch.setattr(app, "shared_pool", lambda: None)
    monkeypatch.setattr(app.runpy, "run_module", lambda *_, **__: print(*sys.argv, sep="\n"))
    monkeypatch.setattr(sys, "argv", ["rcbayes"])
    return lambda *flags, **variables: CliRunner().invoke(main, ["app", *flags], env=variables)


def test_the_app_serves_this_machine_only_by_default(launch):
    result = launch(RCBAYES_MAX_UPLOAD_MB="5")
    flags = {"--server.address=127.0.0.1", "--server.allowedHosts=localhost", "--server.maxUploadSize=5"}
    assert flags <= set(result.stdout.split()) and "this machine only" in result.stderr


def test_serving_others_comes_with_a_warning_and_the_address_to_give_them(launch, monkeypatch):
    monkeypatch.setattr(app, "_free_port", lambda host, port: 8501)
    cards = [SimpleNamespace(family=socket.AF_INET, address=address) for address in ("127.0.0.1", "192.0.2.7")]
    monkeypatch.setattr(app.psutil, "net_if_addrs", lambda: {"card": cards})
    result = launch("--host", "0.0.0.0")
    assert "can open http://192.0.2.7:8501\n" in result.stderr
    assert "no password" in result.stderr and "allowedHosts" not in result.stdout


@pytest.mark.parametrize(
    ("flags", "setting", "folder"),
    [
        ((), "", "workspaces"),
        ((), "memory", None),
        (("--host", "127.0.0.1"), "", None),
        (("--host", "127.0.0.1"), "disk", "visitors"),
    ],
)
def test_work_is_stored_only_without_a_host_or_if_the_host_asks(launch, tmp_path, flags, setting, folder):
    said = launch(*flags, RCBAYES_KEEP_WORK=setting, RCBAYES_DATA=str(tmp_path)).stderr
    assert f"Work is stored in {tmp_path / folder}" in said if folder else "stored" not in said


def test_a_busy_port_is_refused_when_asked_for_and_otherwise_passed_over(launch, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused = launch("--port", str(port))
        monkeypatch.setattr(app, "_FIRST_PORT", port)
        moved = launch()
    assert refused.exit_code == 2 and "another --port" in refused.stderr
    assert moved.exit_code == 0 and f"--server.port={port}" not in moved.stdout.split()


def test_a_mistyped_limit_stops_the_app_from_starting(launch):
    result = launch(RCBAYES_WORKERS="two")
    assert result.exit_code == 2 and "RCBAYES_WORKERS is 'two'" in result.stderr
