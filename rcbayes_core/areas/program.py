"""A `Hierarchy` as ``stan/pooled.stan`` takes it, and the way back from the sampler's ``z``."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rcbayes_core.areas.hierarchy import SPREAD_SHAPE, Hierarchy
from rcbayes_core.engines.base import Target
from rcbayes_core.model.forms import is_height
from rcbayes_core.model.program import curve_data, likelihood_data, parameter_data
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False)
class Quadratics:
    """By area, a position (``anchor``) with the log likelihood's ``slope`` and ``curvature`` around it."""

    anchor: Array
    slope: Array
    curvature: Array


@dataclass(frozen=True, eq=False)
class PooledProgram:
    """A hierarchy, preconditioned for the sampler: shared is ``centre + root @ z``, and each area as `positions` says.

    Flat ``quadratics`` give the non-centred form, and ``centred`` the centred one. Both serve only for comparison.
    """

    hierarchy: Hierarchy
    quadratics: Quadratics
    centre: Array
    root: Array
    centred: bool = False

    @property
    def size(self) -> int:
        """The length of ``z``."""
        return self.root.shape[1] + self.quadratics.anchor.size

    def shared(self, z: Array) -> Array:
        """The shared vector for the last axis of ``z``."""
        return self.centre + z[..., : self.root.shape[1]] @ self.root.T

    def positions(self, z: Array) -> Array:
        """Each area's position, on a new first axis. ``z`` holds its standard scores given the shared vector."""
        near = self.quadratics
        areas, size = near.anchor.shape
        scores = np.moveaxis(z[..., -areas * size :].reshape(*z.shape[:-1], areas, size), -2, 0)
        if self.centred:
            return scores
        shared, positions = self.shared(z), np.empty(scores.shape)
        for area, score in enumerate(scores):
            # The last entry's place does not depend on the rest, so a first pass at the anchor finds it.
            last = near.anchor[area, -1]
            for _ in range(2 if self.hierarchy.is_dispersed else 1):
                mean, factor = self._normal(area, shared, last)
                positions[area] = mean + np.linalg.solve(np.swapaxes(factor, -1, -2), score[..., None])[..., 0]
                last = positions[area, ..., -1]
        return positions

    def coordinates(self, shared: Array, positions: Array) -> Array:
        """The ``z`` that gives these results of `shared` and `positions`."""
        own = np.linalg.lstsq(self.root, (shared - self.centre).T)[0].T
        scores = list(positions)
        for area, position in enumerate([] if self.centred else positions):
            mean, factor = self._normal(area, shared, position[..., -1])
            scores[area] = _times(np.swapaxes(factor, -1, -2), position - mean)
        return np.concatenate([own, *scores], axis=-1)

    def _normal(self, area: int, shared: Array, last: Array) -> tuple[Array, Array]:
        """The mean of an area's approximate posterior, and the Cholesky factor of its precision.

        The less its counts scatter, the more they say of its shape. Left out, that is a funnel for a large area.
        """
        anchor, slope, curvature = self.quadratics.anchor[area], self.quadratics.slope[area], self._curvature[area]
        weight = np.ones((*np.shape(last), len(anchor)))
        if self.hierarchy.is_dispersed:
            chance = self.hierarchy.chance[area]
            weight[..., :-1] = ((chance + np.exp(2 * anchor[-1])) / (chance + np.exp(2 * np.asarray(last))))[..., None]
        precision = self.hierarchy.precision(shared)
        joint = precision + weight[..., None] * curvature
        information = weight * slope + _times(precision, shared[..., : len(anchor)] - anchor)
        return anchor + np.linalg.solve(joint, information[..., None])[..., 0], np.linalg.cholesky(joint)

    @cached_property
    def _curvature(self) -> Array:
        """The dispersion acts on the shape through `_normal`'s weight instead."""
        curvature = self.quadratics.curvature.copy()
        if self.hierarchy.is_dispersed:
            curvature[:, -1, :-1] = curvature[:, :-1, -1] = 0
        return curvature

    @cached_property
    def target(self) -> Target:
        """What an engine samples."""
        hierarchy, first = self.hierarchy, self.hierarchy.models[0]
        links = list(hierarchy.links.values())
        priors = parameter_data(links, [bounded.prior for bounded in first.bounded_priors.values()])
        data = {
            **_observation_data(hierarchy),
            **curve_data(first.components, by_peak=True),
            **{key: priors[key] for key in ("K", "link", "scale", "family", "first", "second")},
            "level": hierarchy.level + 1,
            "peak": hierarchy.names.index("peak2") + 1 if "peak2" in hierarchy.names else 0,
            "is_height": np.array([is_height(name) for name in hierarchy.names], dtype=int),
            "usual_spread": np.exp(hierarchy.prior[0][len(links) :]),
            "spread_shape": SPREAD_SHAPE,
            "n_shared": self.root.shape[1],
            "centred": int(self.centred),
            **vars(replace(self.quadratics, curvature=self._curvature)),
            "chance": hierarchy.chance,
            "centre": self.centre,
            "root": self.root,
        }
        return Target("pooled", data)


def _times(matrices: Array, vectors: Array) -> Array:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _observation_data(hierarchy: Hierarchy) -> dict[str, Any]:
    """Areas may have different age groups. Each row points to its own among all that occur."""
    groupings = [model.observations.grouping.select(model.observations.seen) for model in hierarchy.models]
    ages = np.unique(np.concatenate([grouping.ages for grouping in groupings]))
    rows = np.concatenate([grouping.weights @ (grouping.ages[:, None] == ages) for grouping in groupings])
    is_wide = (rows > 0).sum(axis=1) > 1
    weights, which = np.unique(rows[is_wide], axis=0, return_inverse=True)
    group = rows.argmax(axis=1)
    group[is_wide] = len(ages) + which.ravel()
    own = [likelihood_data(model) for model in hierarchy.models]
    return {
        "n_areas": len(own),
        "n_ages": len(ages),
        "ages": ages,
        "n_wide": len(weights),
        "weights": weights,
        "n_rows": len(rows),
        "starts": np.cumsum([1, *(len(grouping.weights) for grouping in groupings)]),
        "group": group + 1,
        "likelihood": own[0]["likelihood"],
        **{key: np.hstack([data[key] for data in own]) for key in ("observed", "exposure", "sigma")},
    }
