"""How often `compare_fits` finds a difference: between samples of one truth, and where the peak comes two years later.

Each truth is sampled and fitted many times, and every pair is compared. The pairs share fits, so they are not
independent: the count of samples sets the precision.
"""

from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

import rcbayes_core as rc
from benchmarks.harness import in_parallel, options, print_table
from rcbayes_core.model.curve import curve
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_core.types import Array

SHIFT = 2
EXACT = "Fundamental"
CASES = (
    (EXACT, 6_000, 1),
    ("spain-female-inter-regional", 6_000, 1),
    ("wilson-standard", 6_000, 5),
    ("iceland-all", 600_000, 1),
)
"""The truth, the people at each age, and the width of the age groups."""


def truth(name: str, later: bool, patterns: Path) -> Array:
    """Rates by single age. In a real pattern that is ``later``, ages 15-35 move and the shift fades out by 5 and 55."""
    if name == EXACT:
        values = STANDARD_SCHEDULES[EXACT]
        return curve(np.arange(91), {**values, "mu2": values["mu2"] + SHIFT * later})
    rates = pd.read_csv(patterns).query("pattern == @name")["rate"].to_numpy()[:80]
    ages = np.arange(len(rates))
    return PchipInterpolator(ages, rates)(ages - later * np.interp(ages, [5, 15, 35, 55], [0, SHIFT, SHIFT, 0]))


def sample(case: int, later: bool, number: int, patterns: Path) -> rc.Fit:
    """The default fit of Poisson counts."""
    name, people, width = CASES[case]
    counts = np.random.default_rng([case, later, number]).poisson(people * truth(name, later, patterns))
    starts = np.arange(0, len(counts), width)
    population = np.full(len(starts), people * width)
    return rc.fit(rc.Schedule(starts, starts + width - 1, np.add.reduceat(counts, starts), population))


def judge(pairs: list[tuple[rc.Fit, rc.Fit]]) -> list[str]:
    """How often the pairs are called different, and how often their shapes are."""
    found = [(one.differs, bool(one.sides("shape").any())) for one in (rc.compare_fits(*pair) for pair in pairs)]
    return [f"{share:.1%}" for share in np.mean(found, axis=0)]


def row(case: int, usual: list[rc.Fit], later: list[rc.Fit]) -> list[object]:
    """One line of the table."""
    same = [*combinations(usual, 2), *combinations(later, 2)]
    converged = sum(fit.converged for fit in usual + later)
    return [*CASES[case], converged, len(same), judge(same)[0], len(usual) ** 2, *judge(list(product(usual, later)))]


def main() -> None:
    """Print the table."""
    given = options(__doc__, samples=30)
    patterns, count = given.data.parent / "patterns.csv", given.samples
    rows = []
    known = {EXACT, *pd.read_csv(patterns)["pattern"]}
    for case in (number for number, (name, *_) in enumerate(CASES) if name in known):
        plan = [(case, later, number, patterns) for later in (False, True) for number in range(count)]
        fits = in_parallel(sample, plan, given.workers)
        rows.append(row(case, fits[:count], fits[count:]))
    header = ["Truth", "People at each age", "Years in a group", "Fits converged", "Identical pairs", "differ"]
    print_table([*header, "Pairs with a later peak", "differ", "in shape"], rows)


if __name__ == "__main__":
    main()
