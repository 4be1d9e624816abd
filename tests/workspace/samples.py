"""The saved workspaces of each version. Their tables are simulated. Never remake a file in ``saved``."""

import shutil
from pathlib import Path

from rcbayes_core.reading.schedules import understand_schedule
from rcbayes_ui.workspace import Workspace
from rcbayes_ui.workspace.store import Store

SAVED = Path(__file__).parent / "saved"
FIT = "Men, 2015–20"
TABLES = ["moves.csv", "north.csv", "Pasted table"]


def unpacked(folder):
    shutil.unpack_archive(SAVED / "store-v1.zip", folder)
    return folder


def loaded(folder):
    space = Workspace(store=Store(folder))
    space.store.load(space)
    return space


def names(items):
    return [item.name for item in items.values()]


def one_schedule(document, dialogue, _):
    return understand_schedule(document, dialogue)
