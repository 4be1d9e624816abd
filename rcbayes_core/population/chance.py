"""`Chance`: the random numbers of one chunk of trajectories."""

import zlib
from dataclasses import dataclass

import numpy as np

from rcbayes_core.types import Array


@dataclass(frozen=True)
class Chance:
    """With no ``trajectories``, every draw is zero and there is one run.

    A draw depends only on the seed, the chunk and its own label, so that variants and methods share them.
    """

    trajectories: range = range(0)
    seed: int = 1

    @property
    def is_on(self) -> bool:
        """Whether anything is drawn."""
        return len(self.trajectories) > 0

    @property
    def count(self) -> int:
        """The length of the trajectory axis."""
        return max(len(self.trajectories), 1)

    def pick(self, given: Array) -> Array:
        """This chunk's rows of the user's trajectories, which repeat if there are too few; or else their mean."""
        return given[np.array(self.trajectories) % len(given)] if self.is_on else given.mean(axis=0, keepdims=True)

    def normal(self, shape: tuple[int, ...], *labels: object) -> Array:
        """Standard normal, by trajectory and ``shape``. They come in opposite pairs, which steadies the median."""
        if not self.is_on:
            return np.zeros((1, *shape), np.float32)
        key = [self.seed, self.trajectories.start, zlib.crc32(repr(labels).encode())]
        both = np.empty((self.count + self.count % 2, *shape), np.float32)
        half = np.random.Generator(np.random.SFC64(key)).standard_normal(dtype=np.float32, out=both[: len(both) // 2])
        np.negative(half, out=both[len(half) :])
        return both[: self.count]

    def lasting(self, shape: tuple[int, ...], label: str, period: int, common: float) -> Array:
        """Standard normal too, by trajectory, area and the rest of ``shape``.

        Half of its variance lasts for ever, and half belongs to the ``period``. A share is ``common`` to all areas.
        """
        own, shared = (
            self.normal(each, label, kind) + self.normal(each, label, kind, period)
            for kind, each in enumerate((shape, (1, *shape[1:])))
        )
        return np.asarray(((1 - common) / 2) ** 0.5 * own + (common / 2) ** 0.5 * shared)

    def walk(self, areas: int, label: str, years: Array) -> Array:
        """Random walks of unit variance a year, by trajectory and area, at these rising ``years`` from their start."""
        steps = np.stack([self.normal((areas,), label, at) for at in range(len(years))], axis=-1)
        return np.cumsum(steps * np.sqrt(np.diff(np.r_[0, years])), axis=-1)
