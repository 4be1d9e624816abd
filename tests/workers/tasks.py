"""Tasks that the tests steer through files, so that no test depends on how long anything takes."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from rcbayes_core import cores


def until(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def echo(value, *, progress):
    print("Stan prints, too")
    os.write(1, b"and so does its C++")
    return value


def fail(error, *, progress):
    raise error


def die(*, progress):
    os._exit(1)


def pid(*, progress):
    return os.getpid()


def threads(*, progress):
    return cores.threads()


def unpicklable(*, progress):
    return lambda: None


def hoard(*, progress):
    sys.hoard = b"x" * 400 * 2**20
    return os.getpid()


def note(path, text, *, progress):
    with open(path, "a", encoding="utf-8") as file:
        file.write(text)


def hold(gate, *, progress):
    """Reports its process id, and ends when the file ``gate`` exists."""
    progress(0.25, str(os.getpid()))
    until(Path(gate).exists, 300)
    return "released"


def litter(*, progress):
    """Starts a process and leaves a temporary file, as CmdStan would, and reports all three."""
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
    progress(0.5, f"{os.getpid()} {child.pid} {tempfile.mkstemp()[1]}")
    child.wait()
