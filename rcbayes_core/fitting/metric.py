"""Improving the sampler's metric from a few draws."""

import numpy as np

from rcbayes_core.engines.embedded import Density
from rcbayes_core.types import Array

_MOST_GRADIENTS = 1000
_DRAWS_A_DIMENSION = 8
_OLD_WEIGHT = 10


def refined_metric(density: Density, draws: Array, metric: Array) -> Array:
    """A better inverse metric than ``metric``, from ``draws`` (by chain, draw and coordinate).

    It is the geometric mean of the draws' covariance and the inverse of their gradients' covariance, as in the
    nutpie sampler. The first says how far the posterior reaches, the second how sharply it bends.
    With too few draws for a full matrix, only the lengths of the old metric's axes change.
    """
    root = np.linalg.cholesky(metric)
    size = len(metric)
    offsets = (draws - draws.mean(axis=1, keepdims=True)).reshape(-1, size)
    points = draws.reshape(-1, size)[:: -(-len(offsets) // _MOST_GRADIENTS)]
    spread = _second_moment(np.linalg.solve(root, offsets.T).T)
    bend = _second_moment(np.array([density(z)[1] for z in points]) @ root)
    if len(points) < _DRAWS_A_DIMENSION * size:
        spread, bend = np.diag(np.diag(spread)), np.diag(np.diag(bend))
    half = _power(bend, -0.5)
    mean = half @ _power(_power(bend, 0.5) @ spread @ _power(bend, 0.5), 0.5) @ half
    refined = root @ mean @ root.T
    return np.asarray((refined + refined.T) / 2) if np.isfinite(refined).all() else metric


def _second_moment(rows: Array) -> Array:
    """Shrunk a little towards the identity, which is the old metric."""
    return np.asarray((rows.T @ rows + _OLD_WEIGHT * np.eye(rows.shape[1])) / (len(rows) + _OLD_WEIGHT))


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(values, 1e-12) ** exponent @ vectors.T)
