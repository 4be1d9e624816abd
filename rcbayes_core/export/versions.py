"""The versions of the software that a result depends on."""

from __future__ import annotations

import platform
from importlib import metadata

_PACKAGES = ("rcbayes", "stanli", "arviz-stats", "numpy", "scipy")


def versions(engine: str = "embedded") -> dict[str, str]:
    """Each installed package's version by name, and Python's."""
    found = {}
    for name in (*_PACKAGES, "cmdstanpy") if engine == "cmdstan" else _PACKAGES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "unknown"
    return {**found, "Python": platform.python_version()}
