"""The chains of two real runs of the sampler on the same simulated data. ``benchmarks/lesson_data.py`` made them."""

from functools import cache

import numpy as np

from rcbayes_core.figures import style
from rcbayes_core.fitting.mixing import convergence_checks
from rcbayes_core.lessons.picture import Layer, Picture
from rcbayes_core.lessons.places import bundled
from rcbayes_core.types import Array

RUNS = {"A": "usual", "B": "short"}


def _paths(run: str) -> Array:
    return np.asarray(bundled("simulated-chains").filter(like=RUNS[run]).to_numpy().T)


@cache
def rhat(run: str) -> float:
    """Of the draws that are shown."""
    return float(convergence_checks({"mu3": _paths(run)})["rhat"][0])


def paths(run: str) -> Picture:
    """Each chain's draws of the retirement position."""
    layers = tuple(
        Layer(f"Chain {number + 1}", np.arange(1, len(path) + 1), path, style.SERIES[number], "thin")
        for number, path in enumerate(_paths(run))
    )
    return Picture("Draw", "Retirement position μ₃", layers, f"Run {run}, on simulated data.")
