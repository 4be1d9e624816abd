"""The versions of the software that a result depends on."""

import platform
import tomllib
from importlib import metadata

from rcbayes_core.resources import ROOT

_PACKAGES = ("rcbayes", "stanli", "arviz-stats", "numpy", "scipy")


def versions(engine: str = "embedded") -> dict[str, str]:
    """Each installed package's version by name, and Python's."""
    names = (*_PACKAGES, "cmdstanpy") if engine == "cmdstan" else _PACKAGES
    return {**{name: _version(name) for name in names}, "Python": platform.python_version()}


def _version(name: str) -> str:
    if name == "rcbayes" and (checkout := ROOT / "pyproject.toml").is_file():
        return str(tomllib.loads(checkout.read_text(encoding="utf-8"))["project"]["version"])
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "unknown"
