"""The shapes over sex and age that log rates are built from, and the prior's terms in those shapes.

A set of coefficients has the ``fixed`` shapes' first, then each ``moving`` shape's in every year.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from rcbayes_core.data.groups import Grouping
from rcbayes_core.model.departures import departure_prior, matern
from rcbayes_core.rates.covariance import Terms
from rcbayes_core.rates.flow import Flow
from rcbayes_core.rates.pattern import AgePattern
from rcbayes_core.types import Array

_STRETCH = ((0, 15, 30, 70, 130), (0, 15, 55, 95, 130))
"""Ages, and their places on an axis that is stretched where rates change fastest."""
_BROAD_YEARS, _LOCAL_YEARS = 35.0, 7.0
_MOVING_SHAPES, _MOVING_COEFFICIENTS = (4, 14), 190
_SEX_SHAPES = 24
_LOCAL = 2
_SHIFT_WEIGHT = 10
_LEVEL_VARIANCE = 4.0

# The prior's guess at each term's standard deviation: of the level, of broad and of local differences in the log rate,
# and of a shift along the ages, in years. Then the same for the sexes' difference.
_AREA_FIXED = (0.3, 0.2, 0.1, 0.8, 0.05, 0.05, 0.03, 0.2)
_AREA_LASTING = (0.07, 0.07, 0.04, 0.15, 0.02, 0.02, 0.015, 0.05)
_AREA_PASSING = (0.06, 0.06, 0.04, 0.1, 0.02, 0.02, 0.015, 0.05)
_WHOLE_FIXED = (0.1, 0.1, 0.03, 0.3, 0.1, 0.1, 0.05, 0.5)
_WHOLE_LASTING = (0.08, 0.05, 0.02, 0.2, 0.015, 0.015, 0.01, 0.05)
_WHOLE_PASSING = (0.06, 0.05, 0.025, 0.1, 0.015, 0.015, 0.01, 0.05)
_DEPARTURES = (0.1, 0.06, 0.35)
AREA_PERSISTENCE, WHOLE_PERSISTENCE = (0.95, 0.5), (0.98, 0.6)


@dataclass(frozen=True, eq=False)
class Basis:
    """Each has a row for every sex and age group. ``offset`` is the log rate when all coefficients are zero."""

    offset: Array
    fixed: Array
    moving: Array

    def split(self, coefficients: Array) -> tuple[Array, Array]:
        """The last axis as the fixed shapes' coefficients, and the moving ones' by shape and year."""
        count = self.fixed.shape[1]
        moving = coefficients[..., count:]
        return coefficients[..., :count], moving.reshape(*moving.shape[:-1], self.moving.shape[1], -1)

    def at(self, coefficients: Array) -> Array:
        """What they add to the log rates, by year and then by sex and age."""
        fixed, moving = self.split(coefficients)
        return np.asarray((fixed @ self.fixed.T)[..., None, :] + np.swapaxes(moving, -1, -2) @ self.moving.T)

    def project(self, cells: Array) -> Array:
        """The transpose of `at`."""
        return np.concatenate([cells.sum(axis=0) @ self.fixed, (cells @ self.moving).T.ravel()])

    def information(self, weights: Array) -> Array:
        """The coefficients' precision from cells of these ``weights``."""
        count, shapes, years = self.fixed.shape[1], self.moving.shape[1], np.arange(len(weights))
        found = np.zeros((count + shapes * len(years),) * 2)
        weighted = weights[:, None, :] * self.moving.T
        found[:count, :count] = (self.fixed.T * weights.sum(axis=0)) @ self.fixed
        found[count:, :count] = (weighted @ self.fixed).swapaxes(0, 1).reshape(-1, count)
        found[:count, count:] = found[count:, :count].T
        places = count + np.arange(shapes) * len(years) + years[:, None]
        found[places[:, :, None], places[:, None, :]] = weighted @ self.moving
        return found

    def variances(self, covariance: Array) -> Array:
        """Each cell's variance, from the coefficients' ``covariance``."""
        count, shapes = self.fixed.shape[1], self.moving.shape[1]
        places = np.arange(count, len(covariance)).reshape(shapes, -1).T
        moving = self.moving @ covariance[places[:, :, None], places[:, None, :]]
        moving += 2 * self.fixed @ covariance[places, :count].swapaxes(1, 2)
        fixed = ((self.fixed @ covariance[:count, :count]) * self.fixed).sum(axis=1)
        return np.asarray(fixed + (moving * self.moving).sum(axis=2))


def age_kernels(ages: Array) -> Array:
    """Correlations between single ages: of a level, of broad differences and of local ones."""
    places = np.interp(ages, *_STRETCH)
    return np.array([np.ones((len(ages),) * 2), matern(places, _BROAD_YEARS), matern(places, _LOCAL_YEARS)])


def log_averages(grouping: Grouping, log_rates: Array) -> tuple[Array, Array]:
    """Each group's log rate, and how it follows a small change in each single age's."""
    parts = grouping.weights * np.exp(log_rates)
    return np.log(parts.sum(axis=1)), parts / parts.sum(axis=1, keepdims=True)


def design(flow: Flow, pattern: AgePattern, own_levels: bool = False) -> tuple[Basis, Terms, Terms]:
    """The basis, the terms of the whole's prior, and those of an area's difference from the whole."""
    areas, sexes, years, _ = flow.counts.shape
    ages, (counts, exposure) = flow.grouping.ages, flow.observed()
    offset, averaging = log_averages(flow.grouping, pattern.mean)
    expected = exposure.sum(axis=(0, 1, 2)) * np.exp(offset)
    offset += np.log(counts.sum() / expected.sum())
    smooth = age_kernels(ages)
    slopes = np.clip(np.gradient(pattern.mean), -0.5, 0.5) if len(ages) > 1 else np.zeros(1)
    kernels = averaging @ np.array([*smooth, np.outer(slopes, slopes) * smooth[1]]) @ averaging.T
    importance = (expected / expected.mean() + 0.05) ** 0.25
    values, vectors = np.linalg.eigh(
        np.tensordot([1, 1, 0.3, _SHIFT_WEIGHT], kernels, 1) * np.outer(importance, importance)
    )
    vectors = vectors[:, values > 1e-9 * values[-1]][:, ::-1]
    signs = np.array([[1.0, 1.0], [1.0, -1.0]])[:sexes, :sexes]

    def shapes(*ranks: int) -> tuple[Array, list[Array]]:
        """So many for both sexes and for their difference, with what takes an age pattern to its coefficients."""
        own = [vectors[:, :rank] for rank in ranks[:sexes]]
        columns = [np.kron(sign[:, None], each / importance[:, None]) for sign, each in zip(signs, own, strict=True)]
        return np.hstack(columns), [each.T * importance for each in own]

    def terms(inverses: list[Array], by_age: Array, parts: int = sexes) -> Array:
        return np.array([
            block_diag(*(each @ kernel @ each.T * (at == part) for at, each in enumerate(inverses)))
            for part in range(parts) for kernel in by_age
        ])  # fmt: skip

    rank = int(np.clip(_MOVING_COEFFICIENTS // years, *_MOVING_SHAPES))
    fixed, to_fixed = shapes(len(offset), _SEX_SHAPES)
    moving, to_moving = shapes(rank - (sexes - 1) * (rank // 3), rank // 3)
    stays, moves = terms(to_fixed, kernels), terms(to_moving, kernels)
    prior = departure_prior(ages)
    own = averaging @ np.array([prior.broad, prior.local, np.diag(1.0 * (ages == 0))]) @ averaging.T
    known = terms(to_fixed, (averaging @ (pattern.covariance + _LEVEL_VARIANCE) @ averaging.T)[None], 1)[0]

    def guessed(*sizes: tuple[float, ...]) -> list[Array]:
        return [np.square(each[: len(stays)])[:, None, None] * kind
                for each, kind in zip(sizes, (stays, moves, moves), strict=True)]  # fmt: skip

    whole = guessed(_WHOLE_FIXED, _WHOLE_LASTING, _WHOLE_PASSING)
    whole[0] = np.concatenate([whole[0], np.square(_DEPARTURES)[:, None, None] * terms(to_fixed, own, 1)])
    area = guessed(_AREA_FIXED, _AREA_LASTING, _AREA_PASSING)
    if pattern.variety is not None:
        area[0] = np.concatenate([area[0], terms(to_fixed, (averaging @ pattern.variety @ averaging.T)[None], 1)])
    area = [each * (1 if areas > 1 else 0.01) for each in area]
    # The pattern is that of all the moves, and the whole is the typical area's. They differ most if one area dominates.
    known += np.delete(area[0], _LOCAL, axis=0).sum(axis=0) * np.sum((counts.sum(axis=(1, 2, 3)) / counts.sum()) ** 2)
    return (
        Basis(np.tile(offset, sexes), fixed, moving),
        Terms(whole[0], whole[1], whole[2], known, WHOLE_PERSISTENCE),
        Terms(area[0], area[1], area[2], own_levels * _LEVEL_VARIANCE * stays[0], AREA_PERSISTENCE),
    )
