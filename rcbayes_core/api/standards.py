"""Standard schedules, as users name them."""

import os
from typing import Any

import pandas as pd

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError
from rcbayes_core.export.saved import SUFFIX, read_saved
from rcbayes_core.fitting.bending import distances, summarised
from rcbayes_core.fitting.estimate import Estimate
from rcbayes_core.fitting.settings import parse_standard
from rcbayes_core.model.standards import Standard, bundled_standards


def standards(schedule: Schedule | None = None) -> pd.DataFrame:
    """name, source: the bundled standard schedules.

    With a ``schedule`` the nearest comes first, and ``distance`` is the share of its migrants that each standard would
    put in another of its age groups.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> rc.standards()["name"][0]
    'Fundamental'
    """
    if schedule is None:
        return pd.DataFrame([(each.name, each.credit) for each in bundled_standards()], columns=["name", "source"])
    if not isinstance(schedule, Schedule):
        raise InputError(f"This is a {type(schedule).__name__}. Give a Schedule, as from read_schedule.")
    rows = [(each.name, each.credit, gap) for each, gap in distances(schedule)]
    return pd.DataFrame(rows, columns=["name", "source", "distance"])


def standard_of(fit: Estimate, name: str = "") -> Standard:
    """A fit's age pattern."""
    name = name or fit.schedule.name or "your fit"
    if not fit.converged:
        raise InputError(f"The fit of {name} did not converge, so it cannot be a standard. Choose another.")
    return summarised(fit.rates, fit.schedule, name)


def get_standard(standard: Any) -> Standard | Schedule | str | None:
    """As `FitSettings` holds it, also from a fit or a saved fit."""
    is_path = isinstance(standard, str) and (standard.lower().endswith(SUFFIX) or os.path.isfile(standard))
    if is_path or isinstance(standard, os.PathLike) or hasattr(standard, "read"):
        standard = read_saved(standard)
    return standard_of(standard) if isinstance(standard, Estimate) else parse_standard(standard)
