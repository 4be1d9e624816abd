"""The Gaussian prior of a set of coefficients: a fixed part, a part that lasts for some years, and one that passes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, eigh, lapack

from rcbayes_core.errors import EngineError
from rcbayes_core.types import Array

_JITTER = 1e-9


@dataclass(frozen=True, eq=False)
class Covariance:
    """Among the fixed shapes, and twice among the moving ones. Of what lasts, ``persistence`` is left after a year."""

    fixed: Array
    lasting: Array
    passing: Array
    persistence: float

    @property
    def parts(self) -> tuple[Array, Array, Array]:
        """The three matrices."""
        return self.fixed, self.lasting, self.passing

    def over_time(self, years: Array, others: Array | None = None) -> Array:
        """The correlation of the lasting part between years."""
        return np.asarray(self.persistence ** np.abs(years[:, None] - (years if others is None else others)))

    @cached_property
    def axes(self) -> tuple[Array, Array, Array]:
        """Independent directions of unit variance, fixed and moving; and the share of each moving one that lasts."""
        total = _firm(self.lasting + self.passing)
        shares, vectors = eigh(self.lasting, total)
        vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(shares))])
        return np.linalg.cholesky(_firm(self.fixed)), total @ vectors, np.clip(shares, 1e-4, 1 - 1e-4)

    def rotation(self, years: int) -> Array:
        """From coefficients along the `axes` to those of the basis."""
        return np.asarray(block_diag(self.axes[0], np.kron(self.axes[1], np.eye(years))))

    def precisions(self, years: Array, scale: float = 1.0, shocks: Array | float = 1.0) -> Array:
        """For each moving axis, over the years. ``scale`` multiplies its variance, and ``shocks`` each year's own."""
        shares = self.axes[2][:, None, None]
        return np.linalg.inv(scale * (shares * self.over_time(years) + (1 - shares) * np.eye(len(years)) * shocks))

    def forecast(self, years: Array, later: Array, precisions: Array, scale: float = 1.0, shock: float = 1.0) -> Onward:
        """How each moving axis goes on from ``years``, which have these `precisions`."""
        shares, last = self.axes[2][:, None], years[-1:]
        link = scale * shares * self.over_time(last, years)
        weights = (precisions @ link[..., None])[..., 0]
        kept, unexplained = self.over_time(later, last)[:, 0], (weights * link).sum(axis=1)[:, None, None]
        new = scale * (shares[..., None] * self.over_time(later) + shock * (1 - shares[..., None]) * np.eye(len(later)))
        return Onward(weights, kept, np.linalg.cholesky(new - unexplained * np.outer(kept, kept)))


@dataclass(frozen=True, eq=False)
class Onward:
    """By axis, the ``weights`` on past years that give the last year's lasting part, and a ``root`` of what is new in
    the later years; by later year, the share of that part which is ``kept``."""

    weights: Array
    kept: Array
    root: Array

    def draw(self, last: Array, rng: np.random.Generator) -> Array:
        """By draw, axis and later year, from ``last`` by draw and axis."""
        noise = rng.standard_normal((*self.root.shape[:2], len(last)), dtype=np.float32)
        return np.asarray(last[..., None] * self.kept.astype(np.float32) + (self.root @ noise).transpose(2, 0, 1))


@dataclass(frozen=True, eq=False)
class Terms:
    """Stacks of matrices, which add up to a `Covariance` once each has its size. ``known`` is added to the fixed."""

    fixed: Array
    lasting: Array
    passing: Array
    known: Array
    persistence: float

    @property
    def stacks(self) -> tuple[Array, Array, Array]:
        """The three stacks."""
        return self.fixed, self.lasting, self.passing

    def sized(self, log_sizes: Array) -> Terms:
        """With each term's variance multiplied."""
        sizes = np.split(np.exp(log_sizes)[:, None, None], np.cumsum([len(self.fixed), len(self.lasting)]))
        fixed, lasting, passing = (size * stack for size, stack in zip(sizes, self.stacks, strict=True))
        return Terms(fixed, lasting, passing, self.known, self.persistence)

    def total(self) -> Covariance:
        """Their sum."""
        fixed, lasting, passing = (stack.sum(axis=0) for stack in self.stacks)
        return Covariance(fixed + self.known, lasting, passing, self.persistence)


def _firm(matrix: Array) -> Array:
    return np.asarray(matrix + _JITTER * np.trace(matrix) / len(matrix) * np.eye(len(matrix)))


def inverse(matrix: Array) -> Array:
    """Of a symmetric, positive definite matrix."""
    root, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:
        raise EngineError("The joint model could not be computed. Check the table for counts or populations far out.")
    lower = lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    whole = lower + lower.T
    np.fill_diagonal(whole, lower.diagonal())
    return np.asarray(whole)


def times_precision(fixed: float, precisions: Array, matrix: Array) -> Array:
    """The precision along the axes, times a ``matrix``. Every fixed axis has the precision ``fixed``."""
    axes, years, _ = precisions.shape
    count, found = len(matrix) - axes * years, np.empty(matrix.shape)
    np.multiply(fixed, matrix[:count], out=found[:count])
    np.matmul(precisions, matrix[count:].reshape(axes, years, -1), out=found[count:].reshape(axes, years, -1))
    return found


def add_precision(fixed: float, precisions: Array, matrix: Array) -> Array:
    """The same precision, added to ``matrix`` in place."""
    axes, years, _ = precisions.shape
    count = len(matrix) - axes * years
    places = np.arange(count, len(matrix)).reshape(axes, years)
    matrix[np.arange(count), np.arange(count)] += fixed
    matrix[places[:, :, None], places[:, None, :]] += precisions
    return matrix
