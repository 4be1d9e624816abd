"""A short quasi-Newton climb towards a mode.

stanli's optimiser crashes the process on any thread but the one that imported stanli, and SciPy's spends four times
as long in its wrappers as in the model.
"""

import math

import numpy as np

from rcbayes_core.engines.embedded import Density
from rcbayes_core.types import Array

_STEPS_A_DIMENSION = 4
_TRIALS = 20
_LEAST_RISE, _FLATTER = 1e-3, 0.9
"""Wolfe's conditions: a step must gain so much of what the slope promises, and end where the slope is so much less."""
_STALLED = 1e-6


@np.errstate(all="ignore")  # a step that overflows is refused by the line search
def climb(density: Density, z: Array) -> tuple[float, Array]:
    """The log density and the point that L-BFGS gets to from ``z``. Newton's method finishes the climb more quickly.

    With every step remembered, its inverse Hessian is ``scale * parts[0] + parts[1]``: the first guess, scaled anew at
    each step, and what the steps have shown (Nocedal and Wright 2006, Eq. 7.19).
    """
    value, gradient = density(z)
    parts, scale = np.array([np.eye(len(z)), np.zeros((len(z), len(z)))]), 1 / max(math.hypot(*gradient), 1)
    for _ in range(_STEPS_A_DIMENSION * len(z)):
        guessed, learned = parts @ gradient
        step, reached, slope = _line_search(density, z, value, gradient, scale * guessed + learned)
        z, rise, value, change, gradient = z + step, reached - value, reached, gradient - slope, slope
        if not rise > _STALLED:
            break
        if (bend := step.dot(change)) > 0:
            scale, moved = bend / change.dot(change), parts @ change
            half = (moved - ((moved @ change / bend + (0, 1)) / 2)[:, None] * step)[:, :, None] * (step / bend)
            parts -= half + half.transpose(0, 2, 1)
    return value, z


def _line_search(density: Density, z: Array, value: float, gradient: Array, way: Array) -> tuple[Array, float, Array]:
    """A step along ``way``, with the log density and its gradient there. It is zero if none gains."""
    promise, length, short, long = float(way.dot(gradient)), 1.0, 0.0, math.inf
    best = 0 * gradient, value, gradient
    for _ in range(_TRIALS if promise > 0 else 0):
        reached, slope = density(z + (step := length * way))
        if reached >= value + _LEAST_RISE * length * promise:
            best, short = (step, reached, slope), length
            if long < math.inf or slope.dot(way) <= _FLATTER * promise:
                break
            length *= 4
        elif short:
            break
        else:
            top = promise * length / (2 * (value + promise * length - reached))  # of the parabola through both ends
            long, length = length, length * max(top, 0.1)
    return best
