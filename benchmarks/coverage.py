"""How often the band holds age patterns that the departures' priors were not chosen on.

A real pattern is a count, with sampling noise of its own, which a band is not meant to hold. So each is tested twice.
``Resampled`` takes the pattern for the truth, noise and all, and draws counts from it. ``Split`` deals the real moves
at random into a sample and a rest. The two are then independent around the true rates, so the rest's noise is known:
it is added to the band to find the share held, and taken from the squared misses to find their real size.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import rcbayes_core as rc
from benchmarks.harness import in_parallel, options, print_table

MOVES = (1_000, 10_000, 100_000)
COUNTRIES = ("AT", "CZ", "FI", "HU", "LV", "NO", "RO", "SI")
"""Those with registers whose emigrants of 2008-15 number 100,000 or more, and are not among the 16 patterns."""
FLOWS = {
    "greenland/flows.csv": ("out_migrants", "immigrants", "emigrants"),
    "bavaria-south/flows.csv": ("in_migrants", "out_migrants"),
    "australia/overseas.csv": ("immigrants", "emigrants"),
}
AGES = 85
LEAST_REST = 0.4


def patterns(data: Path) -> Iterator[rc.Schedule]:
    """Moves added over areas, sexes and years. Emigrants by country have no population, and get a level one."""
    for file, columns in FLOWS.items():
        for column in columns:
            table = pd.read_csv(data / "regions" / file).dropna(subset=column).rename(columns={column: "migrants"})
            read = rc.read_schedule(table.groupby("age", as_index=False)[["migrants", "population"]].sum())
            kept = [
                getattr(read, name)[read.age_to < AGES] for name in ("age_from", "age_to", "migrants", "population")
            ]
            yield rc.Schedule(*kept, name=f"{file.partition('/')[0]} {column}")
    table = pd.read_csv(data / "as-saved" / "migr_emi2.tsv", sep="\t", index_col=0, dtype=str)
    labels, ages = ["Y_LT1", *(f"Y{age}" for age in range(1, AGES))], np.arange(AGES)
    for country in COUNTRIES:
        sums = []
        for basis in ("COMPLET", "REACH"):
            cells = table.reindex([f"{label},{basis},NR,T,{country}" for label in labels]).iloc[:, :8]
            counts = cells.apply(lambda year: pd.to_numeric(year.astype(str).str.extract(r"(\d+)")[0]))
            sums.append(counts.dropna(axis=1).sum(axis=1).to_numpy(float))
        migrants = max(sums, key=np.sum)
        yield rc.Schedule(ages, ages, migrants, np.full(AGES, migrants.mean() / 0.02), name=country)


def one(pattern: rc.Schedule, moves: int, seed: int) -> dict[str, object]:
    """Both tests of one pattern at one size."""
    rng, share = np.random.default_rng([moves, seed, int(pattern.migrants.sum())]), moves / pattern.migrants.sum()

    def rates(migrants: np.ndarray) -> np.ndarray:
        fit = rc.fit(replace(pattern, migrants=migrants, population=share * pattern.population), seed=seed)
        return fit.rates.over(fit.model.observations.grouping)

    low, high = np.quantile(rates(rng.poisson(share * pattern.migrants)), [0.025, 0.975], axis=0)
    found: dict[str, object] = {
        "ages": "five-year" if len(pattern) < AGES else "single",
        "moves": moves,
        "can split": share <= 1 - LEAST_REST,
        "name": pattern.name,
        "resampled": ((low <= pattern.rate) & (pattern.rate <= high)).mean(),
    }
    if not found["can split"]:
        return found
    sample = rng.binomial(pattern.migrants.astype(int), share)
    draws, rest, people = rates(sample), pattern.migrants - sample, (1 - share) * pattern.population
    simulated = rng.poisson(draws * people)
    place = ((simulated < rest) + rng.uniform(size=len(rest)) * (simulated == rest)).mean(axis=0)
    real = (rest / people - draws.mean(axis=0)) ** 2 - rest / people**2
    return {**found, "split": (np.abs(place - 0.5) < 0.475).mean(), "ratio": (real / draws.var(axis=0)).mean()}


def main() -> None:
    """Print the table. The last column is the real misses' size, in the band's standard deviations: ideally 1."""
    given = options(__doc__, samples=2)
    if not (given.data.parent / "regions").is_dir():
        raise SystemExit("This benchmark needs the public data. It has no simulated form.")
    plan = list(product(patterns(given.data.parent), MOVES, range(1, given.samples + 1)))
    runs = pd.DataFrame(in_parallel(one, plan, given.workers)).groupby(["ages", "moves", "can split"])
    means = runs.mean(numeric_only=True).assign(patterns=runs["name"].nunique()).reset_index()
    print_table(
        ["Ages", "Moves", "Patterns", "Held, resampled", "Held, split", "Real misses"],
        (
            [
                ages,
                moves,
                count,
                f"{resampled:.1%}",
                *([f"{split:.1%}", f"{max(ratio, 0) ** 0.5:.2f}"] if can else "––"),
            ]
            for ages, moves, can, resampled, split, ratio, count in means.to_numpy()
        ),
    )


if __name__ == "__main__":
    main()
