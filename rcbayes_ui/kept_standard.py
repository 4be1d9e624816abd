"""The standard that is chosen on a page other than Upload and fit. It lasts with the workspace."""

import json
from typing import Any

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.fitting.settings import parse_standard
from rcbayes_core.model.standards import WHOLE, Standard
from rcbayes_ui import workspace


def of(page: str) -> Any:
    """As `FitSettings` holds it."""
    return parse_standard(json.loads(workspace.current().choices.get(f"{page}_standard_kept") or "null"))


def keep(page: str, standard: Any) -> None:
    """A table's whole is kept as the wish for it, since the table may change."""
    kept = standard.to_dict() if isinstance(standard, Standard) else standard
    workspace.current().choose(f"{page}_standard_kept", json.dumps(WHOLE if isinstance(kept, Schedule) else kept))
