"""How the data's probability changes with a prior's variances, and the steps that raise it.

The sizes of terms move by average information (Gilmour, Thompson and Cullis 1995, doi:10.2307/2533274), and whole
matrices by a fixed-point rule like that of Wood and Fasiolo (2017, doi:10.1111/biom.12666).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rcbayes_core.rates.covariance import Covariance, Terms, Timing
from rcbayes_core.types import Array

_LARGEST_STEP, _WIDER_BELOW = 1.2, 3.0
_SHOCK_WEIGHT = 4.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """For the fixed, lasting and passing parts, along a covariance's axes: the squared pull of the data on the
    coefficients, as ``found`` and as ``expected``. A variance is right where the two are equal."""

    found: tuple[Array, ...]
    expected: tuple[Array, ...]

    @classmethod
    def of(cls, pull: Array, marginal: Array, scale: float, kernels: Array, axes: int) -> Evidence:
        """``pull`` is the prior precision times the estimate, and ``marginal`` its covariance under the model.

        ``scale`` multiplies the fixed part, and ``kernels`` are those of `Timing`.
        """
        years = kernels.shape[1]
        count = len(pull) - axes * years
        moving = pull[count:].reshape(axes, years)
        blocks = marginal[count:, count:].reshape(axes, years, axes, years)
        return cls(
            (scale * np.outer(pull[:count], pull[:count]), *(moving @ kernels @ moving.T)),
            (scale * marginal[:count, :count], *np.tensordot(kernels, blocks, ((1, 2), (1, 3)))),
        )

    def plus(self, other: Evidence, sign: float = 1.0) -> Evidence:
        """Both together."""
        return Evidence(
            tuple(a + sign * b for a, b in zip(self.found, other.found, strict=True)),
            tuple(a + sign * b for a, b in zip(self.expected, other.expected, strict=True)),
        )

    def gradient(self, stacks: list[Array]) -> Array:
        """Of the log evidence, in each term's log variance."""
        parts = zip(stacks, self.found, self.expected, strict=True)
        return np.concatenate([np.tensordot(stack, found - expected) for stack, found, expected in parts]) / 2


def along_axes(terms: Terms, covariance: Covariance) -> list[Array]:
    """The terms' stacks, along the covariance's axes."""
    fixed, moving = (np.linalg.inv(axes) for axes in covariance.axes[:2])
    return [back @ stack @ back.T for back, stack in zip((fixed, moving, moving), terms.stacks, strict=True)]


def information(stacks: list[Array], pull: Array, marginal: Array, scale: float, kernels: Array) -> Array:
    """The average information about the terms' log variances."""
    (terms, count, _), moving = stacks[0].shape, pull[stacks[0].shape[1] :].reshape(-1, kernels.shape[1])
    pushes = np.zeros((sum(map(len, stacks)), len(pull)))
    pushes[:terms, :count] = scale * stacks[0] @ pull[:count]
    both = np.concatenate([stacks[1] @ (moving @ kernels[0]), stacks[2] @ (moving @ kernels[1])])
    pushes[terms:, count:] = both.reshape(len(both), -1)
    return np.asarray(pushes @ marginal @ pushes.T / 2)


def rescaled(scales: Array, totals: Array, weight: Array | float) -> Array:
    """A fixed-point step under an inverse-gamma prior, from the squared pulls as found and as expected."""
    return np.asarray(scales * np.clip((totals[0] + weight / scales) / (np.maximum(totals[1], 0) + weight), 0.2, 5))


def next_shocks(timing: Timing, pull: Array, marginal: Array, scale: float, shocks: Array) -> Array:
    """Each year's own variance, so that one great shock is not taken for a lasting change."""
    places = np.arange(len(pull))[-len(timing.shares) * len(shocks) :].reshape(-1, len(shocks))
    expected = np.tensordot(1 - timing.shares, marginal[places[:, :, None], places[:, None, :]], 1)
    totals = (
        (1 - timing.shares) @ (pull[places] @ timing.echoes) ** 2,
        (expected @ timing.echoes * timing.echoes).sum(axis=0),
    )
    return rescaled(shocks, scale * shocks * np.array(totals), _SHOCK_WEIGHT)


def stepped(
    log_sizes: Array, gradient: Array, curvature: Array, prior_sd: Array | float, may_vanish: Array | bool = True
) -> Array:
    """A Newton step, under a normal prior around zero. It is wider below for the terms that ``may_vanish``."""
    precision = 1 / np.square(prior_sd * np.where((log_sizes < 0) & may_vanish, _WIDER_BELOW, 1))
    damping = np.abs(gradient - precision * log_sizes) / _LARGEST_STEP
    step = np.linalg.solve(curvature + np.diag(precision + damping / 2), gradient - precision * log_sizes)
    return np.asarray(log_sizes + np.clip(step, -_LARGEST_STEP, _LARGEST_STEP))


def learned(covariance: Covariance, evidence: Evidence, centre: Covariance, weights: tuple[float, ...]) -> Covariance:
    """A step for each whole matrix, held towards ``centre`` as if that had been seen so many times."""
    fixed, moving, shares = covariance.axes
    scalings = np.ones(len(fixed)), np.sqrt(shares), np.sqrt(1 - shares)
    parts = []
    for axes, scaling, found, expected, prior, weight in zip(
        (fixed, moving, moving), scalings, evidence.found, evidence.expected, centre.parts, weights, strict=True
    ):
        root, both = axes * scaling, np.outer(scaling, scaling)
        back = np.linalg.inv(root)
        values, vectors = np.linalg.eigh(both * expected)
        root = root @ (vectors / np.sqrt(np.maximum(values, 0) + weight)) @ vectors.T
        part = root @ (both * found + weight * back @ prior @ back.T) @ root.T
        parts.append((part + part.T) / 2)
    return Covariance(parts[0], parts[1], parts[2], covariance.persistence)
