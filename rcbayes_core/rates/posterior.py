"""`FlowPosterior`: all that the joint model keeps of one flow, and the joint draws of rates that follow from it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import digamma

from rcbayes_core.errors import InputError
from rcbayes_core.rates.covariance import Covariance, Onward
from rcbayes_core.rates.flow import Flow
from rcbayes_core.rates.laplace import MOVING, NOISE, AreaProblem, Areas, Shared, by_sex, by_year
from rcbayes_core.rates.pattern import AgePattern
from rcbayes_core.rates.single_ages import SingleAges
from rcbayes_core.types import Array

BLOCK = 50
"""Trajectories are made so many at a time. Chunks that begin and end at its multiples waste none."""
_RUN = 2**20
_KEPT_BYTES = 200 * 2**20
_MOST_CLUSTERED = 0.05
"""Clustering adds at most this to the variance of a cell's own log rate. The rest of it is chance."""
_WHOLE, _AREA, _CELLS, _WITHIN = range(4)


@dataclass(frozen=True, eq=False)
class WholePrior:
    """The ``covariance`` of the whole's coefficients, with the size of each year's ``shocks``."""

    covariance: Covariance
    shocks: Array


@dataclass(frozen=True, eq=False)
class FlowPosterior:
    """Arrays and numbers alone, in frozen dataclasses. ``whole_root`` is a root of the whole's covariance, and
    ``whole_prior`` carries it into the future. ``settled`` says whether Newton's method came to rest."""

    flow: Flow
    pattern: AgePattern
    shared: Shared
    whole_root: Array
    whole_prior: WholePrior
    areas: Areas
    usual_shock: float
    settled: bool
    first_area: int = 0

    def of_areas(self, part: slice) -> FlowPosterior:
        """A run of the areas, with the draws that they have among the rest."""
        flow, areas = self.flow.of_areas(part), self.areas.take(part)
        return replace(self, flow=flow, areas=areas, first_area=self.first_area + part.start)

    def sampler(self, years: Iterable[float], seed: int | tuple[int, ...] = 1, own: bool = False) -> RateSampler:
        """For rising ``years``: any of the flow's, and any later. Give each flow a ``seed`` of its own.

        With ``own``, each cell has its own noise too, which costs several times as much and cancels in sums.
        """
        return RateSampler(self, np.array(list(years), dtype=float), np.atleast_1d(seed).tolist(), own)

    def cell_noise(self, area: int, expected: Array) -> tuple[Array, Array]:
        """The variance of a cell's own rate over the smooth one; and that of its count by chance, over Poisson's."""
        clustering = self.shared.clustering
        own = clustering / (expected + clustering / _MOST_CLUSTERED)
        return self.shared.noise * self.areas.scales[area, NOISE] + own, 1 + clustering - own * expected


@dataclass(frozen=True, eq=False)
class _AreaDraws:
    """An area's coefficients are ``mean + gain @ z + root @ e``, for the whole's standard normal z and its own e."""

    mean: Array
    gain: Array
    root: Array
    onward: Onward


@lru_cache(maxsize=8)
def _long_run(seed: tuple[int, ...]) -> Array:
    return np.random.default_rng(seed).standard_normal(_RUN, dtype=np.float32)


class RateSampler:
    """Joint draws, in single precision. For given years and seed, a trajectory is the same however it is asked for.

    The areas share the whole's uncertainty and its future shocks. Keep one sampler for all chunks: it remembers.
    """

    def __init__(self, posterior: FlowPosterior, years: Array, seed: list[int], own: bool) -> None:
        self.posterior, self.years, self._seed, self._own = posterior, years, seed, own
        fitted = posterior.flow.years
        self._later, past = years[years > fitted[-1]], years[years <= fitted[-1]]
        if not (len(years) and np.isin(past, fitted).all() and (np.diff(years) > 0).all()):
            raise InputError("Rates can be drawn for the years that were fitted and for later ones, in rising order.")
        self._past, self._sexes = np.searchsorted(fitted, past), posterior.flow.counts.shape[1]
        self._areas: dict[int, _AreaDraws] = {}
        self._wholes: dict[int, tuple[Array, Array]] = {}
        self._latest = -1, range(0), np.empty(0)

    def draw(self, trajectories: range, single_ages: bool = False, areas: Iterable[int] | None = None) -> Array:
        """Rates by trajectory, area, sex, year and age: the flow's groups, or the single ages of its grouping."""
        chosen = list(range(len(self.posterior.flow.counts)) if areas is None else areas)
        ages = self.posterior.flow.grouping.weights.shape[single_ages]
        found = np.empty((len(trajectories), len(chosen), self._sexes, len(self.years), ages), dtype=np.float32)
        for place, area in enumerate(chosen):
            logs = self.log_rates(area, trajectories)
            np.exp(self.at_single_ages(logs, area, trajectories) if single_ages else logs, out=found[:, place])
        return found

    def log_rates(self, area: int, trajectories: range) -> Array:
        """One area's, by trajectory, sex, year and age group."""
        draws, blocks = self._areas.get(area) or self._prepared(area), self._blocks(trajectories)
        self._wholes = {block: self._wholes.get(block) or self._whole(block) for block in blocks}
        parts = [self._smooth(draws, area, block) for block in blocks]
        found = np.concatenate(parts) if len(parts) > 1 else parts[0]
        if self._own:
            self._add_noise(found, area, blocks)
        return by_sex(found[self._rows(trajectories)], self._sexes)

    def at_single_ages(self, log_rates: Array, area: int, trajectories: range) -> Array:
        """From an area's `log_rates`, or any part or sum of them that keeps the first and last axes."""
        if self._single.is_needless:
            return log_rates
        return self._single.of(log_rates, self._within(area, trajectories))

    def bent(self, log_rates: Array, area: int, trajectories: range, ages: Array) -> Array:
        """A quicker `at_single_ages`, at the ``ages`` that are marked. It keeps the groups' rates only roughly."""
        if self._single.is_needless:
            return log_rates[..., ages]
        return self._single.bent(log_rates, self._within(area, trajectories), ages)

    def _within(self, area: int, trajectories: range) -> Array:
        blocks = self._blocks(trajectories)
        if self._latest[:2] != (area, blocks):
            size = BLOCK, len(self.posterior.pattern.mean)
            shapes = [self._single.shapes(at * BLOCK, self._normals(_WITHIN, area, at, size)) for at in blocks]
            self._latest = area, blocks, np.concatenate(shapes)
        return np.asarray(self._latest[2][self._rows(trajectories)])

    def whole(self, trajectories: range) -> Array:
        """The log rates that the areas vary around, by trajectory, sex, year and age group."""
        blocks = self._blocks(trajectories)
        found = np.concatenate([self._whole(block)[1] for block in blocks])
        return by_sex(found[self._rows(trajectories)], self._sexes)

    @staticmethod
    def _blocks(trajectories: range) -> range:
        return range(trajectories[0] // BLOCK, trajectories[-1] // BLOCK + 1)

    @staticmethod
    def _rows(trajectories: range) -> slice:
        """Where rising ``trajectories`` lie within their blocks."""
        first = trajectories[0] % BLOCK
        return slice(first, first + trajectories[-1] - trajectories[0] + 1, trajectories.step)

    def _rng(self, purpose: int, area: int, block: int) -> np.random.Generator:
        place = 0 if purpose == _WHOLE else self.posterior.first_area + area
        return np.random.Generator(np.random.SFC64([*self._seed, purpose, int(place), block]))

    def _normals(self, purpose: int, area: int, block: int, shape: tuple[int, ...]) -> Array:
        """For small errors, a stretch of one long run of random numbers serves as well as fresh ones."""
        rng, size = self._rng(purpose, area, block), math.prod(shape)
        if size > _RUN // 8:
            return rng.standard_normal(shape, dtype=np.float32)
        start = rng.integers(_RUN - size)
        return _long_run(tuple(self._seed))[start : start + size].reshape(shape)

    @cached_property
    def _single(self) -> SingleAges:
        return SingleAges(self.posterior.flow.grouping, self.posterior.pattern)

    @cached_property
    def _turned_root(self) -> Array:
        return np.asarray(self.posterior.shared.unrotation @ self.posterior.whole_root)

    @cached_property
    def _shapes(self) -> tuple[Array, Array]:
        basis = self.posterior.shared.rotated
        return basis.fixed.T.astype(np.float32), basis.moving.T.astype(np.float32)

    def _whole(self, block: int) -> tuple[Array, Array]:
        shared, prior, rng = self.posterior.shared, self.posterior.whole_prior, self._rng(_WHOLE, 0, block)
        normals = rng.standard_normal((BLOCK, len(shared.whole)), dtype=np.float32)
        fixed, moving = shared.basis.split(shared.whole + normals @ self.posterior.whole_root.T)
        onward = prior.covariance.onward(shared.years, self._later, prior.shocks, prior.shocks.mean())
        axes = prior.covariance.axes[1]
        noise = rng.standard_normal((*onward.root.shape[:2], BLOCK))
        later = axes @ onward.draw(onward.last(np.linalg.inv(axes) @ moving), noise)
        moving = np.concatenate([moving[..., self._past], later], axis=2)
        logs = shared.basis.offset + shared.basis.at(np.hstack([fixed, moving.reshape(BLOCK, -1)]))
        return normals, logs.astype(np.float32)

    def _observed(self, area: int) -> tuple[Array, Array]:
        counts, exposure = self.posterior.flow.of_areas(slice(area, area + 1)).observed()
        return by_year(counts[0]), by_year(exposure[0])

    def _prepared(self, area: int) -> _AreaDraws:
        """Only the fixed coefficients, those of the years that are wanted, and what lasts from the last year."""
        shared, areas = self.posterior.shared, self.posterior.areas
        problem = AreaProblem(shared, *self._observed(area), areas, area)
        shocks = areas.shocks[area], self.posterior.usual_shock
        onward = shared.covariance.onward(shared.years, self._later, *shocks, areas.scales[area, MOVING])

        def wanted(matrix: Array) -> Array:
            fixed, moving = shared.basis.split(matrix)
            parts = fixed, moving[..., self._past], onward.last(moving)[..., : 2 * len(self._later)]
            return np.hstack([part.reshape(len(matrix), -1) for part in parts])

        gain = wanted(problem.following - np.eye(len(problem.mean))).T @ self._turned_root
        covariance = wanted(wanted(problem.covariance).T)
        root = np.linalg.cholesky(covariance + 1e-9 * np.eye(len(covariance)))
        mean, gain, root = (each.astype(np.float32) for each in (wanted(problem.mean[None]), gain, root))
        found = _AreaDraws(mean[0], gain, root, onward)
        if not len(self._past) and (gain.nbytes + root.nbytes + onward.root.nbytes) * len(self._areas) < _KEPT_BYTES:
            self._areas[area] = found
        return found

    def _smooth(self, draws: _AreaDraws, area: int, block: int) -> Array:
        (normals, whole), rng, (fixed, moving) = self._wholes[block], self._rng(_AREA, area, block), self._shapes
        own = rng.standard_normal((BLOCK, len(draws.mean)), dtype=np.float32)
        values = draws.mean + normals @ draws.gain.T + own @ draws.root.T
        past, last = np.split(values[:, len(fixed) :], [len(moving) * len(self._past)], axis=1)
        yearly = past.reshape(BLOCK, len(moving), -1)
        if len(self._later):
            noise = rng.standard_normal((len(moving), len(self._later), BLOCK), dtype=np.float32)
            yearly = np.concatenate([yearly, draws.onward.draw(last.reshape(BLOCK, -1, 2), noise)], axis=2)
        found = (yearly.swapaxes(1, 2).reshape(-1, len(moving)) @ moving).reshape(whole.shape)
        found += whole
        found += (values[:, : len(fixed)] @ fixed)[:, None]
        return np.asarray(found)

    def _add_noise(self, logs: Array, area: int, blocks: range) -> None:
        """Given the smooth rate, a cell's own has a gamma posterior, whose logarithm is taken as normal."""
        posterior, nearest = self.posterior, np.r_[self._past, np.full(len(self._later), -1)].astype(int)
        is_past = (np.arange(len(self.years)) < len(self._past))[:, None]
        counts, exposure = (each[nearest] * is_past for each in self._observed(area))
        people = by_year(posterior.flow.of_areas(slice(area, area + 1)).people(self.years)[0])
        variance, chance = posterior.cell_noise(area, people * np.exp(posterior.areas.log_rates[area][nearest]))
        shape = 1 / variance + counts / chance
        mean, sd, weight = (
            each.astype(np.float32)
            for each in (
                digamma(shape) + np.log(variance),
                (shape - 0.5 + 0.2 / (shape + 0.3)) ** -0.5,
                exposure * variance / chance,
            )
        )
        for block, part in zip(blocks, np.split(logs, len(blocks)), strict=True):
            part -= np.log1p(weight * np.exp(part))
            part += mean + sd * self._normals(_CELLS, area, block, part.shape)
