"""From the log rates of age groups to those of single ages."""

import numpy as np

from rcbayes_core.data.groups import Grouping
from rcbayes_core.rates.basis import age_kernels, log_averages
from rcbayes_core.rates.pattern import AgePattern
from rcbayes_core.types import Array

_VARIANCES = (0.3**2, 0.2**2, 0.1**2)
"""Of `age_kernels`. The groups cannot show how an area strays within them, so this is not learned."""


class SingleAges:
    """The whole's course within each group, bent smoothly to the groups' rates, which it keeps."""

    def __init__(self, grouping: Grouping, pattern: AgePattern) -> None:
        self.is_needless = np.array_equal(grouping.weights, np.eye(len(grouping.ages)))
        self._pattern, self._weights = pattern, grouping.weights.T.astype(np.float32)
        inside = grouping.weights > 0
        self._inside = (inside / inside.sum(axis=0)).astype(np.float32)
        kernel = np.tensordot(_VARIANCES, age_kernels(grouping.ages), 1)
        averaging = log_averages(grouping, pattern.draws.mean(axis=0))[1]
        bending = np.linalg.pinv(averaging @ kernel @ averaging.T, rtol=1e-9, hermitian=True) @ averaging @ kernel
        values, vectors = np.linalg.eigh(kernel - kernel @ averaging.T @ bending)
        self._bending = bending.astype(np.float32)
        self._straying = ((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T).astype(np.float32)

    def shapes(self, first: int, normals: Array) -> Array:
        """For each trajectory from the ``first``, an area's log rates before they are bent."""
        draws = self._pattern.draws[(first + np.arange(len(normals))) % len(self._pattern.draws)]
        return np.asarray(draws + normals @ self._straying)

    def bent(self, log_rates: Array, shapes: Array, ages: Array | slice = slice(None)) -> Array:
        """The first axis of both is the trajectory, and the last is age."""
        groups = log_rates.reshape(len(shapes), -1, log_rates.shape[-1])
        start = shapes - np.log(np.exp(shapes) @ self._weights) @ self._bending
        found = groups @ self._bending[:, ages]
        found += start[:, None, ages]
        return np.asarray(found.reshape(*log_rates.shape[:-1], -1))

    def of(self, log_rates: Array, shapes: Array) -> Array:
        """`bent`, and then scaled within each group to keep its rate exactly."""
        found = self.bent(log_rates, shapes).reshape(-1, shapes.shape[1])
        found += (log_rates.reshape(len(found), -1) - np.log(np.exp(found) @ self._weights)) @ self._inside
        return np.asarray(found.reshape(*log_rates.shape[:-1], -1))
