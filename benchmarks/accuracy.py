"""How near the fitted rates come to a known truth, and how often their band holds it (Bernard and Bell's test, 2015).

The truths are real age patterns from very large populations, or else exact curves. Each is sampled at three sizes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

import rcbayes_core as rc
from benchmarks.harness import in_parallel, options, print_table
from benchmarks.selection import MIXES, true_curve
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.forms import is_height
from rcbayes_core.types import Array

MOVES = (1_000, 10_000, 100_000)
MEAN_RATE = 0.02
WHITE_NOISE, HEAPING = 0.12, 0.4
INDICES = ("peak_age", "peak_rate", "gmr")


@dataclass(frozen=True)
class Case:
    """One sample of a ``truth`` by single age from 0, and the ``form`` in which the fit is given it."""

    form: str
    source: str
    moves: int
    sample: int
    truth: Array
    migrants: Array
    population: float
    curve: CurveDraws | None = None
    """The truth between whole ages, where that is known. Otherwise its logarithm is interpolated."""

    @property
    def schedule(self) -> rc.Schedule:
        """What the fit sees."""
        ages = np.arange(len(self.truth))
        if self.form == "rates":
            return rc.Schedule(ages, ages, rate=self.migrants / self.population)
        starts = ages[:: 5 if self.form == "five-year" else 1]
        years = np.diff(np.r_[starts, len(ages)])
        return rc.Schedule(starts, starts + years - 1, np.add.reduceat(self.migrants, starts), years * self.population)

    def error(self, rates: Array) -> float:
        """The mean absolute miss, over the mean rate."""
        return float(np.abs(rates - self.truth).mean() / self.truth.mean())

    def score(self, name: str, table: pd.DataFrame) -> dict[str, float]:
        """The error of a table's median, and the share of the true rates in its band."""
        held = (table["lower"] <= self.truth) & (self.truth <= table["upper"])
        return {f"{name} error": self.error(table["median"].to_numpy()), f"{name} held": held.mean()}


def one(case: Case) -> dict[str, object]:
    """Score the default fit, the curve alone, and the raw rates or a monotone spline through their running sum."""
    data, ages = case.schedule, np.arange(len(case.truth))
    fit = rc.fit(data, seed=case.sample + 1)
    alone = rc.fit(data, seed=case.sample + 1, departures=False) if "left out" in fit.choice else fit.curve_alone
    edges = np.r_[data.age_from, len(ages)]
    simple = np.diff(PchipInterpolator(edges, np.r_[0, np.cumsum(data.rate * np.diff(edges))])(np.r_[ages, len(ages)]))
    truth = case.curve or CurveDraws({"c": 1.0}, np.log(case.truth))
    true, found = truth.indices(*fit.age_range), fit.rates.indices(*fit.age_range)
    bands = {name: np.nanquantile(found[name], [0.025, 0.975]) for name in INDICES if np.isfinite(true[name])}
    return {
        **{key: getattr(case, key) for key in ("form", "source", "moves", "sample")},
        **case.score("fit", fit.predict(ages)),
        **case.score("curve", alone.predict(ages)),
        **{name: float(low <= true[name] <= high) for name, (low, high) in bands.items()},
        "simple error": case.error(simple),
        "off groups": np.abs(fit.curve["median"] - data.rate).mean() / data.rate.mean(),
        "heaping named": any("heaped" in notice for notice in fit.notices),
        "converged": fit.converged,
    }


def draw(form: str, source: str, moves: int, sample: int, truth: Array, number: int) -> Case:
    """Poisson counts, from the same population at every age. The forms of one sample share their random numbers."""
    rng, population = np.random.default_rng([number, moves, sample]), round(moves / truth.sum())
    expected = truth * population
    if form == "white noise":
        expected = expected * rng.lognormal(-(WHITE_NOISE**2) / 2, WHITE_NOISE, len(truth))
    if form == "heaping":  # from age 20, each round age gains what its four neighbours lose
        for age in range(20, len(truth) - 2, 5):
            expected[[age - 2, age - 1, age + 1, age + 2]] *= 1 - HEAPING / 4
            expected[age] += (truth[age - 2 : age + 3] * population - expected[age - 2 : age + 3]).sum()
    return Case(form, source, moves, sample, truth, rng.poisson(expected).astype(float), population)


def cases(data: Path, samples: int) -> Iterator[tuple[Case, pd.DataFrame | None]]:
    """Each case, with mgcv's fit where there is one: the first sample of each real pattern is the one that it saw."""
    patterns, reference = pd.read_csv(data / "patterns.csv"), data.parent / "reference" / "mgcv.csv"
    mgcv = pd.read_csv(reference) if reference.is_file() else pd.DataFrame(columns=["pattern", "moves"])
    for number, (name, pattern) in enumerate(patterns.groupby("pattern")):
        real = pattern["rate"].to_numpy()
        values = true_curve(MIXES[number % len(MIXES)], np.random.default_rng(number))
        scale = MEAN_RATE / CurveDraws(values).at(np.arange(91)).mean()
        curve = CurveDraws({name: value * (scale if is_height(name) else 1) for name, value in values.items()})
        exact = curve.at(np.arange(91))
        for moves, sample in product(MOVES, range(samples)):
            theirs = mgcv[(mgcv["pattern"] == name) & (mgcv["moves"] == moves)]
            for form in ("single", "five-year", "rates"):
                if sample or theirs.empty:
                    yield draw(form, "real", moves, sample, real, number), None
                else:
                    counts, people = theirs["migrants"].to_numpy(float), theirs["population"].iloc[0]
                    yield Case(form, "real", moves, 0, real, counts, people), theirs if form == "single" else None
            yield replace(draw("single", "exact", moves, sample, exact, number), curve=curve), None
        for form, sample in product(("white noise", "heaping"), range(samples)):
            yield draw(form, "real", MOVES[-1], sample, real, number), None
            yield replace(draw(form, "exact", MOVES[-1], sample, exact, number), curve=curve), None


def main() -> None:
    """Print the tables."""
    given = options(__doc__, samples=3)
    plan = list(cases(given.data.parent, given.samples))
    runs = pd.DataFrame(in_parallel(one, [(case,) for case, _ in plan], given.workers))
    runs = runs.join(pd.DataFrame([{} if table is None else case.score("mgcv", table) for case, table in plan]))
    print(f"{runs['converged'].sum()} of {len(runs)} converged\n")
    runs = runs.reindex(columns=runs.columns.union(["mgcv error", "mgcv held"], sort=False))
    runs = runs.drop(columns=["sample", "converged"])
    paired = runs.dropna(subset="mgcv error").assign(form="single, mgcv's samples")
    means = pd.concat([runs.drop(columns=["mgcv error", "mgcv held"]), paired])
    means = means.groupby(["source", "form", "moves"]).mean()
    rows = ([*key, *("" if np.isnan(x) else f"{x:.2%}" for x in row)] for key, row in means.iterrows())  # type: ignore[misc]
    print_table([*map(str, means.index.names), *means.columns], rows)


if __name__ == "__main__":
    main()
