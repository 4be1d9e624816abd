"""``rcbayes app``: serve the app, to this machine alone unless told otherwise."""

import os
import runpy
import socket
import sys
import webbrowser
from pathlib import Path

import click
import psutil
from click.core import ParameterSource

from rcbayes_core import data_folder, limits
from rcbayes_core.cli.terminal import notify
from rcbayes_core.errors import InputError
from rcbayes_core.resources import ROOT
from rcbayes_core.workers.pool import shared_pool

_FIRST_PORT = 8501
_EVERYWHERE = ("0.0.0.0", "::")


def _free_port(host: str, wanted: int | None) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    cause = ""
    for port in [wanted] if wanted else range(_FIRST_PORT, _FIRST_PORT + 100):
        try:
            socket.create_server((host, port), family=family).close()
        except OSError as error:
            cause = (error.strerror or str(error)).partition(" (")[0]
        else:
            return port
    raise InputError(f"Cannot listen on {host}, port {wanted or _FIRST_PORT}: {cause}. Give another --port or --host.")


def _network_addresses() -> list[str]:
    found = (entry for entries in psutil.net_if_addrs().values() for entry in entries if entry.family == socket.AF_INET)
    return [entry.address for entry in found if not entry.address.startswith(("127.", "169.254."))]


def _use_the_other(folder: Path, would_serve: bool, no_browser: bool) -> None:
    """Another server has the folder. It ``would_serve`` unless a port or a host was asked for."""
    address = data_folder.address_of(folder)
    if not (address and would_serve):
        raise InputError(
            f"rcbayes is already running{f' at {address}' if address else ''}, with its work in {folder}. "
            f"Use that one, stop it, or set {limits.DATA} to another folder."
        )
    notify(f"rcbayes is already running, at {address}")
    if not no_browser:
        webbrowser.open(address)


@click.command("app")
@click.option("--port", type=click.IntRange(1, 65535), metavar="N", help="The default is the first free from 8501.")
@click.option("--host", default="127.0.0.1", show_default=True, help="0.0.0.0 lets other machines connect.")
@click.option("--no-browser", is_flag=True, help="Do not open a browser.")
def command(port: int | None, host: str, no_browser: bool) -> None:
    """Open the app in a browser. Ctrl-C stops it.

    Without --host, your work is stored in your data folder, and is there again after a restart.
    """
    if is_own := click.get_current_context().get_parameter_source("host") is ParameterSource.DEFAULT:
        os.environ[limits.KEEP_WORK] = os.environ.get(limits.KEEP_WORK, "").strip() or limits.OWN
    if (folder := limits.keeping().folder) and not data_folder.claim(folder):
        _use_the_other(folder, is_own and port is None, no_browser)
        return
    allowed, port = limits.current(), _free_port(host, port)
    options: dict[str, object] = {
        "server.address": host,
        "server.port": port,
        "server.maxUploadSize": allowed.largest_file_mb,
        "browser.serverAddress": "localhost" if host in _EVERYWHERE else host,
        "logger.hideWelcomeMessage": "true",
    }
    if no_browser:
        options["server.headless"] = "true"
    flags = [f"--{name}={value}" for name, value in options.items()]
    if host in limits.LOOPBACK:  # so that a web page cannot reach the app by pointing its own name at this machine
        flags += [f"--server.allowedHosts={name}" for name in limits.LOOPBACK]

    shared_pool()
    name = str(options["browser.serverAddress"])
    reach = "this machine only" if host in limits.LOOPBACK else "open to other machines, with no password"
    address = f"http://{f'[{name}]' if ':' in name else name}:{port}"
    notify(f"rcbayes is at {address} ({reach}). Ctrl-C stops it.")
    if folder:
        data_folder.note_address(folder, address)
        notify(f"Work is stored in {folder}")
    if host in _EVERYWHERE and (addresses := _network_addresses()):
        notify(f"Others on your network can open {' or '.join(f'http://{address}:{port}' for address in addresses)}")
    # `python -m streamlit run`, but in this process, so that there is one process to signal on every system.
    sys.argv = ["streamlit", "run", str(ROOT / "app.py"), *flags]
    runpy.run_module("streamlit", run_name="__main__")
