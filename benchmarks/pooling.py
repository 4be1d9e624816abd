"""The pooled model: whether it converges, and what it gains over separate fits.

python -m benchmarks.pooling [halves] [survey] [real] [simulated] [hidden] [--departures off]
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import data_folder, print_table
from rcbayes_core.api.groups import GroupFits, NamedSchedules, fit_groups
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples.areas import SimulatedArea, simulate_areas
from rcbayes_core.model.curve import curve
from rcbayes_core.model.likelihoods import Counts
from rcbayes_core.model.parameters import parameter_names
from rcbayes_core.reading import read_groups
from rcbayes_core.types import Array

_CHECKS = (
    "Data",
    "Areas",
    "Parameters",
    "Converged",
    "Attempts",
    "R-hat",
    "ESS",
    "Divergences",
    "Seconds",
    "CPU seconds",
)
_HIDDEN_BLOCK, _HIDDEN_EVERY = 5, 3
_YEARS, _AGES = range(1998, 2017), 80
_SMALL_AREAS, _SMALL_MOVES = 15, 250


def panel(folder: Path, name: str, period: int) -> NamedSchedules:
    """One period's moves out of each area."""
    options = {"migrants": "out_migrants", "population": "population", "last_age": "open"}
    return read_groups(folder / f"{name}.csv", "area", where={"period": period}, **options)


def simulated(count: int, seed: int) -> dict[str, SimulatedArea]:
    """From 2,000 to 10,000,000 people, evenly on the log scale, smallest first."""
    return simulate_areas({f"Area {n + 1:03}": size for n, size in enumerate(np.geomspace(2e3, 1e7, count))}, seed)


def pool(label: str, groups: NamedSchedules, options: argparse.Namespace) -> tuple[GroupFits, list[object]]:
    """A pooled fit with the default settings, and its row of `_CHECKS`."""
    wall, cpu = time.perf_counter(), time.process_time()
    fits = fit_groups(groups, pool=True, workers=options.workers, departures=options.departures)
    seconds = [f"{time.perf_counter() - wall:.0f}", f"{time.process_time() - cpu:.0f}"]
    fit = next(iter(fits.values()))
    checks = fit.diagnostics
    return fits, [
        *(label, len(fits), len(parameter_names(fit.components)), "yes" if fits.converged else "NO", checks.attempts),
        *(f"{checks.max_rhat:.3f}", f"{min(checks.min_ess_bulk, checks.min_ess_tail):.0f}", checks.divergences),
        *seconds,
    ]


def separately(groups: NamedSchedules, options: argparse.Namespace) -> GroupFits:
    """Separate fits with the default settings. One worker needs no process of its own."""
    if options.workers == 1:
        with ThreadPoolExecutor(1) as executor:
            return fit_groups(groups, executor=executor, departures=options.departures)
    return fit_groups(groups, workers=options.workers, departures=options.departures)


def _split(folder: Path, year: int) -> dict[str, tuple[Schedule, Schedule]]:
    """Each of Iceland's regions, with its moves at the single ages dealt at random into two halves."""
    rng, found = np.random.default_rng(year), {}
    for name, whole in panel(folder, "iceland-regions", year).items():
        assert isinstance(whole, Schedule)
        ages, moves, people = (values[:_AGES] for values in (whole.age_from, whole.migrants, whole.population))
        half = rng.binomial(moves.astype(int), 0.5)
        found[name] = Schedule(ages, ages, half, people / 2), Schedule(ages, ages, moves - half, people / 2)
    return found


def _predicting(fits: GroupFits, others: Mapping[str, Schedule]) -> Array:
    """For each area: the Poisson log score of the other half's counts, and the mean miss in moves."""
    rows = []
    for name, other in others.items():
        rates = fits[name].rates.at(other.age_from)
        densities = Counts(rates, other.population).log_density(other.rate)
        miss = np.abs(np.median(rates, axis=0) * other.population - other.migrants).mean()
        rows.append([(np.logaddexp.reduce(densities) - np.log(len(rates))).sum(), miss])
    return np.array(rows)


def _moved_peaks(alone: GroupFits, together: GroupFits) -> tuple[int, int]:
    """How many areas' pooled peak age or rate is outside their own interval, and how many of those say so."""
    own, pooled = (fits.table("indices").query("name in ('peak_age', 'peak_rate')") for fits in (alone, together))
    both = own.merge(pooled, on=["group", "name"], suffixes=("", "_pooled"))
    moved = set(both["group"][(both["median_pooled"] < both["lower"]) | (both["median_pooled"] > both["upper"])])
    return len(moved), sum(any(remark.topic == "moved" for remark in together[name].remarks) for name in moved)


def _gain(gains: Array) -> str:
    return f"{gains.sum():.1f} (standard error {gains.std(ddof=1) * len(gains) ** 0.5:.1f})"


def halves(options: argparse.Namespace) -> None:
    """Fit one half of each year's moves out of Iceland's regions, and predict the other half."""
    scores, moved = [], np.zeros(2, dtype=int)

    def year_row(year: int) -> list[object]:
        split = _split(options.data, year)
        shown, others = ({name: pair[side] for name, pair in split.items()} for side in (0, 1))
        (together, row), alone = pool(f"Iceland, {year}", shown, options), separately(shown, options)
        scores.append([_predicting(fits, others) for fits in (alone, together)])
        moved[:] += _moved_peaks(alone, together)
        return [*row, f"{(scores[-1][1] - scores[-1][0])[:, 0].sum():.1f}"]

    print_table([*_CHECKS, "Gain in log score"], map(year_row, options.iceland or _YEARS))
    alone, together = np.array(scores).swapaxes(0, 1)
    gains = (together - alone)[..., 0]
    print(f"Pooling gains {_gain(gains.ravel())} over {gains.size} region-years, and wins {(gains > 0).sum()}.")
    print(f"By year: {_gain(gains.sum(axis=1))}. By region: {_gain(gains.sum(axis=0))}, {gains.sum(axis=0).round(1)}.")
    print(f"Mean miss in moves: {alone[..., 1].mean():.3f} separate, {together[..., 1].mean():.3f} pooled.")
    print(f"{moved[0]} peaks were moved outside their own interval, and {moved[1]} of them said so.\n")


def surveyed(folder: Path, seed: int) -> dict[str, dict[str, tuple[Schedule, Array]]]:
    """Simulated surveys of 15 small areas, each with its true rates at 75 single ages.

    The truths are the rates out of and into Iceland's regions over 19 years, or patterns from unlike countries.
    Respondents have unequal weights, which doubles the variance of a count, and each age has 10% of noise besides.
    """
    rng, ages = np.random.default_rng(seed), np.arange(1.0, 76)
    iceland = pd.read_csv(folder / "panels/iceland-regions.csv").groupby(["area", "age"]).sum()
    flows = [(iceland[flow] / iceland["population"]).unstack()[ages] for flow in ("out_migrants", "in_migrants")]
    truths = {
        "Iceland": pd.concat(flows),
        "Patterns": pd.read_csv(folder / "patterns.csv").pivot(index="pattern", columns="age", values="rate")[ages],
    }
    found: dict[str, dict[str, tuple[Schedule, Array]]] = {name: {} for name in truths}
    for name, table in truths.items():
        for area, truth in enumerate(table.dropna().to_numpy()[:_SMALL_AREAS]):
            exposure = np.full(len(ages), _SMALL_MOVES * rng.uniform(0.6, 1.4) / truth.sum())
            counts = rng.gamma(rng.poisson(exposure * truth * rng.gamma(100, 0.01, len(ages)))).round()
            found[name][f"Area {area + 1}"] = Schedule(ages, ages, counts, exposure), truth
    return found


def survey(options: argparse.Namespace) -> None:
    """Error and coverage on small surveys with noise beyond Poisson's."""
    rows = []
    for seed in options.seeds:
        for label, areas in surveyed(options.data.parent, seed).items():
            groups = {name: schedule for name, (schedule, _) in areas.items()}
            together, row = pool(f"{label}, seed {seed}", groups, options)
            truth = np.array([rates for _, rates in areas.values()])
            for fits in (separately(groups, options), together):
                table = fits.table("single_years")
                middle, lower, upper = (
                    table[end].to_numpy().reshape(truth.shape) for end in ("median", "lower", "upper")
                )
                error = np.mean(np.abs(middle - truth).sum(axis=1) / truth.sum(axis=1))
                row.append(f"{error:.1%}; {np.mean((lower <= truth) & (truth <= upper)):.0%}")
            rows.append(row)
    print_table([*_CHECKS, "Separate: error; coverage", "Pooled"], rows)


def real(options: argparse.Namespace) -> None:
    """Convergence on Iceland's regions and Alaska's boroughs."""
    cases = [("iceland-regions", year) for year in options.iceland or _YEARS[-1:]]
    cases += [("alaska-boroughs", y) for y in options.alaska]
    rows = (pool(f"{name}, {year}", panel(options.data, name, year), options)[1] for name, year in cases)
    print_table(_CHECKS, rows)


def _against_truth(fits: GroupFits, areas: Mapping[str, SimulatedArea]) -> Array:
    """For each area: the root mean square error over its mean rate, the share of ages covered, and the band's width."""
    rows = []
    for name, area in areas.items():
        table = fits.table("single_years", name)
        truth = curve(table["age"], area.values)
        error = np.sqrt(np.mean((table["median"] - truth) ** 2)) / truth.mean()
        covered = (table["lower"] <= truth) & (truth <= table["upper"])
        rows.append([error, covered.mean(), (table["upper"] - table["lower"]).mean() / truth.mean()])
    return np.array(rows)


def known_curves(options: argparse.Namespace) -> None:
    """Convergence, error and coverage on simulated areas."""
    checks, scores, unseen = [], [], []
    for seed in options.seeds:
        areas = simulated(options.areas, seed)
        groups = {name: area.schedule for name, area in areas.items()}
        pooled, row = pool(f"simulated, seed {seed}", groups, options)
        checks.append(row)
        scores.append([_against_truth(fits, areas) for fits in (separately(groups, options), pooled)])
        assert pooled.common is not None
        band = pooled.common.new_area()
        truths = np.array([curve(band["age"], area.values) for area in simulated(500, 1000 + seed).values()])
        unseen.append(np.mean((band["lower"].to_numpy() <= truths) & (truths <= band["upper"].to_numpy())))
    print_table(_CHECKS, checks)
    thirds = np.array_split(np.arange(options.areas), 3)
    rows = []
    for label, members in zip(("Smallest third", "Middle third", "Largest third", "All"), [*thirds, ...], strict=True):
        alone, together = np.array(scores).mean(axis=0).swapaxes(0, 1)[members].mean(axis=0)
        change = f"{together[0] / alone[0] - 1:+.0%}"
        shares = [f"{100 * score[column]:.1f}%" for column in range(3) for score in (alone, together)]
        rows.append([label, *shares[:2], change, *shares[2:]])
    both = [f"{what}, {how}" for what in ("Error", "Coverage", "Band width") for how in ("separate", "pooled")]
    print_table(["Areas", *both[:2], "Change", *both[2:]], rows)
    print(f"The band for an area with no data covers {np.mean(unseen):.1%} of 500 further areas' true rates.\n")


def _hide(schedule: Schedule, turn: int) -> Schedule:
    hidden = (schedule.age_from // _HIDDEN_BLOCK + turn) % _HIDDEN_EVERY == 0
    return replace(schedule, migrants=np.where(hidden, np.nan, schedule.migrants))


def hidden_ages(options: argparse.Namespace) -> None:
    """Hide every third five-year block of ages, a different third in neighbouring regions, and predict it."""
    year = (options.iceland or _YEARS)[-1]
    groups = {n: s for n, s in panel(options.data, "iceland-regions", year).items() if isinstance(s, Schedule)}
    scores: dict[str, list[Array]] = {"Separate": [], "Pooled": []}
    converged = dict.fromkeys(scores, 0)
    for fold in range(_HIDDEN_EVERY):
        shown = {name: _hide(schedule, fold + number) for number, (name, schedule) in enumerate(groups.items())}
        for how, found in scores.items():
            fits = pool("", shown, options)[0] if how == "Pooled" else separately(shown, options)
            for name, fit in fits.items():
                whole, table = groups[name], fit.curve
                densities = fit.scatter().log_density(whole.rate).reshape(-1, len(whole))
                log_score = np.logaddexp.reduce(densities) - np.log(len(densities))
                miss = (table["median"] * whole.population - whole.migrants).abs()
                covered = (table["predictive_lower"] <= whole.rate) & (whole.rate <= table["predictive_upper"])
                found.append(np.c_[log_score, miss, covered][~fit.schedule.observed])
                converged[how] += fit.converged
    stacked = {how: np.concatenate(found) for how, found in scores.items()}
    rows = [
        [
            how,
            f"{x[:, 0].sum():.1f}",
            f"{x[:, 1].mean():.2f}",
            f"{x[:, 2].mean():.1%}",
            f"{converged[how]} of {len(scores[how])}",
        ]
        for how, x in stacked.items()
    ]
    print_table([f"Iceland, {year}", "Log score", "Mean miss, in moves", "Within the 95% band", "Converged"], rows)
    gains = np.array([(b - a)[:, 0].sum() for a, b in zip(scores["Separate"], scores["Pooled"], strict=True)])
    print(
        f"Pooling gains {_gain(gains)} on "
        f"{len(stacked['Pooled'])} hidden counts, and scores better in {(gains > 0).sum()} of {len(gains)} fits.\n"
    )


PARTS = {
    "halves": halves,
    "survey": survey,
    "real": real,
    "simulated": known_curves,
    "hidden": hidden_ages,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--data", type=Path, default=data_folder() / "panels", help="the folder of panels")
    parser.add_argument(
        "--iceland", type=int, nargs="*", metavar="YEAR", help="by default all for halves, and else 2016"
    )
    parser.add_argument("--alaska", type=int, nargs="*", default=[2015], metavar="PERIOD")
    parser.add_argument("--areas", type=int, default=50, help="how many to simulate")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1], help="one simulation for each")
    parser.add_argument("--departures", choices=["on", "off"], default="on")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    if unknown := set(options.parts) - PARTS.keys():
        parser.error(f"unknown part {unknown.pop()}")
    for part in options.parts or PARTS:
        PARTS[part](options)


if __name__ == "__main__":
    main()
