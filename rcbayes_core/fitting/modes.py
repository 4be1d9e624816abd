"""The search for a posterior's modes, and a normal approximation around each."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from rcbayes_core.engines.base import Target
from rcbayes_core.engines.embedded import Density
from rcbayes_core.errors import EngineError
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.types import Array

Candidate = TypeVar("Candidate")

RIVAL_SHARE = 0.003
"""Real mass. It is well under the 2.5% that would move an interval's end, since Laplace's estimate is rough."""
_MOST_RIVALS = 4
_SHALLOW = 3.0
_WORST_COST = 1e30
_NEWTON_STEPS = 60
_TOLERANCE = 1e-4
_SAME_MODE = 1.0
"""Points within so many posterior standard deviations are the same mode."""
_HOPELESS = 40.0
"""A start that ends this far below the best log density, and has stopped climbing, is not polished further."""


@dataclass(frozen=True, eq=False)
class Mode:
    """A local maximum ``z``, its log density, and the inverse of the curvature there."""

    z: Array
    log_density: float
    covariance: Array

    @property
    def log_mass(self) -> float:
        """Laplace's estimate of the log of the density's integral around this mode."""
        return self.log_density + 0.5 * float(np.linalg.slogdet(2 * np.pi * self.covariance)[1])

    def distance(self, z: Array) -> Array:
        """How many of this mode's standard deviations away each point on the last axis of ``z`` lies."""
        offset = np.asarray(z - self.z)
        scaled = np.linalg.solve(self.covariance, offset.reshape(-1, len(self.z)).T).T.reshape(offset.shape)
        return np.asarray(np.sqrt(np.abs((offset * scaled).sum(axis=-1))))


@one_blas_thread()
def find_modes(target: Target, starts: Iterable[Array]) -> list[Mode]:
    """The distinct modes reached from ``starts``, the one with most mass first."""
    density = Density(target)
    ends = [_climb(density, z) for z in starts]
    modes: list[Mode] = []
    for value, z in sorted(ends, key=lambda end: -end[0]):
        if np.isfinite(value) and _is_new(z, modes):
            mode = _polish(density, z, modes)
            if mode is not None and _is_new(mode.z, modes):
                modes.append(mode)
    if not modes:
        raise EngineError(
            "No curve with these priors can explain the data. Check the data's unit, or widen the priors."
        )
    return sorted(modes, key=lambda mode: -mode.log_mass)


def log_mass(modes: Sequence[Mode]) -> float:
    """Laplace's estimate of the log evidence, summed over the modes.

    See Tierney and Kadane (1986, doi:10.1080/01621459.1986.10478240).
    """
    return float(np.logaddexp.reduce([mode.log_mass for mode in modes]))


def most_probable(evidence: Mapping[Candidate, float], extras: Callable[[Candidate], int], burden: float) -> Candidate:
    """The candidate with most log ``evidence``, after each of its optional components has paid the ``burden``."""
    return max(evidence, key=lambda candidate: evidence[candidate] - extras(candidate) * burden)


def mass_shares(modes: Sequence[Mode]) -> Array:
    """Each mode's share of the posterior, by Laplace's estimate."""
    masses = np.array([mode.log_mass for mode in modes])
    return np.asarray(np.exp(masses - log_mass(modes)))


def rivals(modes: Sequence[Mode]) -> list[Mode]:
    """The first of ``modes``, and the few others that hold real mass."""
    shares = mass_shares(modes) if modes else np.empty(0)
    return [mode for index, mode in enumerate(modes[:_MOST_RIVALS]) if not index or shares[index] >= RIVAL_SHARE]


def are_joined(density: Density, modes: Sequence[Mode]) -> bool:
    """True if no deep valley lies on the straight way from the first mode to any other."""
    return all(
        density(z)[0] > min(mode.log_density, modes[0].log_density) - _SHALLOW
        for mode in modes[1:]
        for z in np.linspace(modes[0].z, mode.z, 12)
    )


def _is_new(z: Array, modes: Sequence[Mode]) -> bool:
    return all(mode.distance(z) > _SAME_MODE for mode in modes)


def _climb(density: Density, z: Array) -> tuple[float, Array]:
    """The log density and the point that L-BFGS gets to in a short run. Newton's method finishes the climb sooner.

    It is SciPy's, because stanli's own crashes the process on any thread but the one that imported stanli.
    """
    from scipy.optimize import fmin_l_bfgs_b

    def cost(point: Array) -> tuple[float, Array]:
        value, gradient = density(point)
        return min(-value, _WORST_COST), -gradient

    end = fmin_l_bfgs_b(cost, z, m=20, maxiter=4 * len(z))[0]
    return density(end)[0], end


def _polish(density: Density, z: Array, known: Sequence[Mode]) -> Mode | None:
    """Newton's method, since L-BFGS stops short on sharp posteriors. None if it leads nowhere new."""
    best = max((mode.log_density for mode in known), default=-np.inf)
    value, gradient = density(z)
    for _ in range(_NEWTON_STEPS):
        covariance = _inverse_curvature(density, z, gradient)
        step = covariance @ gradient
        if (promised := step @ gradient) < _TOLERANCE:
            break
        if value + 10 * promised < best - _HOPELESS:
            return None
        for shrink in 0.4 ** np.arange(16) * min(1.0, 20 / np.abs(step).max()):
            trial = density(z + shrink * step)
            if trial[0] > value:
                z, (value, gradient) = z + shrink * step, trial
                break
        else:
            break
        if value < best and not _is_new(z, known):
            return None
    return Mode(z, value, covariance)


def _inverse_curvature(density: Density, z: Array, gradient: Array, step: float = 1e-6) -> Array:
    """The inverse of minus the Hessian, made positive definite where the density is not concave."""
    hessian = np.array([gradient - density(z + shift)[1] for shift in step * np.eye(len(z))]) / step
    size = np.sqrt(np.maximum(np.abs(np.diag(hessian)), 1e-8))
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2 / np.outer(size, size))
    vectors = vectors / size[:, None]
    return np.asarray(vectors / np.maximum(np.abs(values), 1e-8) @ vectors.T)
