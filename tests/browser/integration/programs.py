"""The other programs that these tests need."""

import os
import shutil
import subprocess

import pytest


def find(*names):
    """The first that is installed. Without any, the test is skipped."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    found = next(filter(None, (shutil.which(name, path=path) for name in names)), None)
    return found or pytest.skip(f"{names[0]} is not installed")


def run(name, *arguments):
    return subprocess.run([find(name), *arguments], capture_output=True, check=True, timeout=300).stdout.decode()


def pages_of(pdf):
    """Each page's text, on one line."""
    return [" ".join(page.split()) for page in run("pdftotext", pdf, "-").split("\f")[:-1]]
