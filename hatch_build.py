"""Puts the app's files inside the wheel, where ``rcbayes_core.resources`` looks for them."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

BUNDLED = ("app.py", "pages/*.py", "stan/**/*.stan", "stan/**/*.stanfunctions", ".streamlit/config.toml")


class BundleHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # reads the checkout itself; a copy would shadow the package and go stale
            return
        root = Path(self.root)
        for pattern in BUNDLED:
            for path in root.glob(pattern):
                build_data["force_include"][str(path)] = f"rcbayes_core/_bundle/{path.relative_to(root).as_posix()}"
