"""Sampling across rival modes, in their right proportions.

NUTS cannot cross the valley between two modes. So the posterior is shared out smoothly among its modes, each piece is
moved to the origin and scaled to unit size, and Stan samples the sum of the pieces, which has one mode. Each draw is
then sent back to one of the modes, with the probability that it came from that piece. The result is exact whatever
centres and scales are used; poor ones only make it slower. This is the Warp-U transformation of Wang, Jones and Meng
(arXiv:1609.07690).

A program takes part by including ``blocks/warp.stan`` and ``functions/warp.stan``, as ``schedule.stan`` does, and
having `engines.base.NO_WARP` in its data.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rcbayes_core.engines.base import Target
from rcbayes_core.engines.embedded import Density
from rcbayes_core.fitting.modes import Mode
from rcbayes_core.types import Array

_T_DF = 4
"""Of the t distributions that share the posterior out. Heavy tails make the borders between the pieces gentle."""


@dataclass(frozen=True, eq=False)
class Warp:
    """The ``modes`` of ``original``, laid on top of each other."""

    original: Target
    modes: Sequence[Mode]

    @cached_property
    def _centres(self) -> Array:
        return np.array([mode.z for mode in self.modes])

    @cached_property
    def _roots(self) -> Array:
        # Roots that differ as little as they can, so that the pieces lean the same way.
        first = np.linalg.cholesky(self.modes[0].covariance)
        within = np.linalg.inv(first) @ np.array([mode.covariance for mode in self.modes]) @ np.linalg.inv(first).T
        values, vectors = np.linalg.eigh(within)
        return np.asarray(first @ (vectors * np.sqrt(values)[:, None]) @ vectors.transpose(0, 2, 1))

    @property
    def target(self) -> Target:
        """The sum of the pieces."""
        data = {
            "n_warped": len(self.modes),
            "centres": self._centres,
            "roots": self._roots,
            "whiteners": np.linalg.inv(self._roots),
            "log_sizes": np.linalg.slogdet(self._roots)[1],
        }
        return replace(self.original, data={**self.original.data, **data})

    def log_responsibilities(self, z: Array) -> Array:
        """The log of each mode's share of the density at ``z``, on a new last axis."""
        distances = np.stack([mode.distance(z) ** 2 for mode in self.modes], axis=-1)
        log_density = -np.linalg.slogdet(self._roots)[1] - 0.5 * (z.shape[-1] + _T_DF) * np.log1p(distances / _T_DF)
        return np.asarray(log_density - np.logaddexp.reduce(log_density, axis=-1, keepdims=True))

    def restore(self, draws: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """For draws of `target`: draws of the original, the mode that each went to, and the log density at each."""
        flat = draws.reshape(-1, draws.shape[-1])
        points = self._centres + np.einsum("mij,nj->nmi", self._roots, flat)
        density = Density(self.original)
        log_density = np.array([[density(point)[0] for point in row] for row in points])
        weights = (
            log_density + np.einsum("nmm->nm", self.log_responsibilities(points)) + np.linalg.slogdet(self._roots)[1]
        )
        assigned = (weights + rng.gumbel(size=weights.shape)).argmax(axis=1)
        rows, shape = np.arange(len(flat)), draws.shape[:-1]
        return (
            points[rows, assigned].reshape(draws.shape),
            assigned.reshape(shape),
            log_density[rows, assigned].reshape(shape),
        )

    def fold(self, z: Array, assigned: Array) -> Array:
        """The reverse of `restore`."""
        return np.asarray(
            np.einsum("...ij,...j->...i", np.linalg.inv(self._roots)[assigned], z - self._centres[assigned])
        )

    def refitted(self, z: Array, assigned: Array) -> Warp:
        """With each centre and scale moved towards those of the draws that went to that mode."""
        modes = []
        for index, mode in enumerate(self.modes):
            own = z[assigned == index]
            if (trust := len(own) / (len(own) + 5 * len(mode.z))) > 0.2:
                centre = trust * own.mean(axis=0) + (1 - trust) * mode.z
                mode = replace(mode, z=centre, covariance=trust * np.cov(own.T) + (1 - trust) * mode.covariance)
            modes.append(mode)
        return Warp(self.original, modes)
