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
    """Among the fixed shapes, and twice among the moving ones.

    ``persistence`` is the share of what lasts, and of what passes, that is left after a year.
    """

    fixed: Array
    lasting: Array
    passing: Array
    persistence: tuple[float, float]

    @property
    def parts(self) -> tuple[Array, Array, Array]:
        """The three matrices."""
        return self.fixed, self.lasting, self.passing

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

    def timing(self, years: Array) -> Timing:
        """The moving part's course over these years."""
        lasting, passing = np.array(self.persistence)[:, None, None] ** np.abs(years[:, None] - years)
        return Timing(self.axes[2], lasting, np.linalg.cholesky(passing))

    def onward(self, years: Array, later: Array, shocks: Array, usual_shock: float, scale: float = 1.0) -> Onward:
        """How each moving axis goes on from ``years``, which had these ``shocks``."""
        timing, past = self.timing(np.r_[years, later]), len(years)
        parts = timing.by_axis(timing.kernels(scale, np.r_[shocks, np.full(len(later), usual_shock)]))
        total, links = parts.sum(axis=1), parts[:, :, past - 1, :past]
        weights = links @ np.linalg.inv(total[:, :past, :past])
        kept = np.array(self.persistence)[:, None] ** (later - years[-1])
        new = total[:, past:, past:] - kept.T @ weights @ links.swapaxes(1, 2) @ kept
        return Onward(weights, kept.astype(np.float32), np.linalg.cholesky(new).astype(np.float32))


@dataclass(frozen=True, eq=False)
class Timing:
    """Each moving axis has a share of the ``lasting`` correlation between years. The rest is the ``echoes`` of each
    year's shock, a column each."""

    shares: Array
    lasting: Array
    echoes: Array

    def kernels(self, scale: float, shocks: Array) -> Array:
        """The lasting and the passing covariance. ``scale`` multiplies both, and ``shocks`` each year's variance."""
        return scale * np.array([self.lasting, (self.echoes * shocks) @ self.echoes.T])

    def by_axis(self, kernels: Array) -> Array:
        """Each axis's part of both `kernels`."""
        return np.asarray(np.array([self.shares, 1 - self.shares]).T[..., None, None] * kernels)

    def precisions(self, kernels: Array) -> Array:
        """For each axis, over the years."""
        return np.linalg.inv(self.by_axis(kernels).sum(axis=1))


@dataclass(frozen=True, eq=False)
class Onward:
    """By axis, the ``weights`` on past years that give the last year's lasting and passing parts, and a ``root`` of
    what is new in the later years; by part and later year, the share that is ``kept``."""

    weights: Array
    kept: Array
    root: Array

    def last(self, past: Array) -> Array:
        """By draw, axis and part, from the ``past`` by draw, axis and year."""
        return np.asarray((self.weights @ past.transpose(1, 2, 0)).transpose(2, 0, 1))

    def draw(self, last: Array, noise: Array) -> Array:
        """By draw, axis and later year. ``noise`` is standard normal, by axis, later year and draw."""
        return np.asarray((self.root @ noise + self.kept.T @ last.transpose(1, 2, 0)).transpose(2, 0, 1))


@dataclass(frozen=True, eq=False)
class Terms:
    """Stacks of matrices, which add up to a `Covariance` once each has its size. ``known`` is added to the fixed."""

    fixed: Array
    lasting: Array
    passing: Array
    known: Array
    persistence: tuple[float, float]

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
