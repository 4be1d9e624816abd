"""Ages as a user gives them, and as a sentence names them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rcbayes_core.data.schedule import MAX_AGE, age_label
from rcbayes_core.errors import InputError
from rcbayes_core.text import join_words
from rcbayes_core.types import Array


def name_ages(age_from: Array, age_to: Array) -> str:
    """Age groups as a phrase, with neighbours joined: ``age 7``, or ``ages 0-9 and 85+``."""
    spans: list[list[float]] = []
    for start, end in zip(age_from, age_to, strict=True):
        if spans and start == spans[-1][1] + 1:
            spans[-1][1] = end
        else:
            spans.append([start, end])
    word = "age" if len(spans) == 1 and spans[0][0] == spans[0][1] else "ages"
    return f"{word} {join_words([age_label(*span) for span in spans])}"


def as_ages(ages: Iterable[float] | float | None, span: tuple[int, int]) -> Array:
    """A user's ages, checked, and as integers if all are whole. None gives each single age of ``span``."""
    if ages is None:
        return np.arange(span[0], span[1] + 1)
    try:
        grid = np.array(list(ages) if isinstance(ages, Iterable) else [ages], dtype=float)
    except (TypeError, ValueError):
        grid = np.array([np.nan])
    if grid.ndim != 1 or not ((grid >= 0) & (grid <= MAX_AGE)).all():
        raise InputError(f"Ages must be numbers from 0 to {MAX_AGE}. Give a list of them, such as range(101).")
    return grid.astype(int) if (grid % 1 == 0).all() else grid


def age_labels(table: pd.DataFrame) -> list[str]:
    """A table's ``age_from`` and ``age_to`` as text."""
    return [age_label(*bounds) for bounds in table[["age_from", "age_to"]].to_numpy(float, na_value=np.nan)]
