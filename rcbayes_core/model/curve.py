"""The Rogers-Castro curve in NumPy. ``stan/functions/curve.stan`` is its twin."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rcbayes_core.model.components import BASELINE, COMPONENTS
from rcbayes_core.model.parameters import components_in, names_of
from rcbayes_core.types import Array


def component_curves(ages: ArrayLike, values: Mapping[str, Any]) -> dict[str, Array]:
    """Each component's rates, and the ``baseline``'s. Parameters of shape S give arrays of shape (*S, ages)."""
    grid = np.atleast_1d(np.asarray(ages, dtype=float))
    columns = {name: np.asarray(value, dtype=float)[..., None] for name, value in values.items()}
    curves = {
        name: COMPONENTS[name].shape.rates(grid, *(columns[parameter] for parameter in names_of(name)))
        for name in components_in(values)
    }
    curves[BASELINE.name] = columns.get("c", 0.0) + np.zeros_like(grid)
    return curves


def curve(ages: ArrayLike, values: Mapping[str, Any]) -> Array:
    """The rate at each age: the sum of `component_curves`.

    Examples
    --------
    >>> curve([0, 10], {"a1": 0.02, "alpha1": 0.1, "c": 0.003}).round(4)
    array([0.023 , 0.0104])
    """
    return np.asarray(sum(component_curves(ages, values).values()))
