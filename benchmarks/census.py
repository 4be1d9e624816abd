"""Census questions, and standards bent to a few age groups or to one total, against what is known to be true."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import rcbayes_core as rc
from benchmarks.harness import in_parallel, options, print_table
from benchmarks.regional import FLOWS, HELD_OUT, TUNED, rows_of, schedule_of, tables
from rcbayes_core.api.standards import standard_of
from rcbayes_core.data.grids import AgeGrid, parse_groups
from rcbayes_core.data.groups import grouping_of
from rcbayes_core.fitting.departures import sample_departures
from rcbayes_core.fitting.estimate import model_for
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.standards import Standard
from rcbayes_core.types import Array

MOVERS = 100_000
BANDS = {1: "0+", 3: "0-14, 15-64, 65+", 5: "0-14, 15-24, 25-44, 45-64, 65+"}
STATES = {"NSW": "new-south-wales", "NT": "northern-territory", "ACT": "australian-capital-territory"}
STATES["WA"] = "western-australia"
_DRAWS = 1000


def timed(schedule: rc.Schedule, **settings: object) -> tuple[rc.Fit, float]:
    """A fit, and its seconds of processor time."""
    started = time.process_time()
    return rc.fit(schedule, **settings), time.process_time() - started  # type: ignore[arg-type]


def pattern(rates: Array, years: int, seed: int) -> tuple[float, float, float, float, float, float]:
    """For one pattern of true rates by single age: the miss of the peak age, the bands' coverage, the mean relative
    error, whether it converged, and the seconds of this fit and of an ordinary one of the same table."""
    ages, rng = np.arange(years, len(rates)), np.random.default_rng(seed)
    past = ages[:, None, None] + np.linspace(0.025, 0.975, 20)[:, None] - (np.arange(20 * years) + 0.5) / 20
    chances = 1 - np.exp(-rates[past.clip(0).astype(int)].sum(axis=2) / 20).mean(axis=1)
    people = np.full(len(ages), round(MOVERS / chances.sum()))
    movers = rng.binomial(people, chances)
    fit, seconds = timed(rc.Schedule(ages, ages, movers, people, interval=years), seed=seed)
    found, young = fit.predict(), np.arange(15, 46)
    top = young[rates[young].argmax()]
    before, here, after = rates[top - 1 : top + 2]
    peak = top + (before - after) / (2 * (before - 2 * here + after))
    return (
        fit.indices.set_index("name")["median"]["peak_age"] - peak,
        np.mean((found["lower"] <= rates) & (rates <= found["upper"])),
        np.abs(found["median"] - rates).sum() / rates.sum(),
        fit.converged,
        seconds,
        timed(rc.Schedule(ages, ages, movers, people), seed=seed)[1] if seed == 1 else np.nan,
    )


def patterns(data: Path, seeds: int, workers: int) -> None:
    """Simulated answers to a one-year and a five-year question."""
    table, rows = pd.read_csv(data / "patterns.csv"), []
    truths = {name: one["rate"].to_numpy() for name, one in table.groupby("pattern")}
    for years in (1, 5):
        cases = [(rates, years, seed + 1) for seed in range(seeds) for rates in truths.values()]
        miss, held, error, converged, own, ordinary = np.array(in_parallel(pattern, cases, workers), dtype=float).T
        far = [f"{name} ({gap:+.1f})" for name, gap in zip([*truths] * seeds, miss, strict=True) if not abs(gap) <= 1]
        within = f"{len(cases) - len(far)} of {len(cases)}"
        seconds = f"{np.median(own):.1f} ({np.nanmedian(ordinary):.1f})"
        rows.append([years, within, f"{held.mean():.1%}", f"{error.mean():.1%}", int(converged.sum()), seconds, far])
    print_table(["Years", "Peak within a year", "Held", "Error", "Converged", "Seconds (ordinary)", "Misses"], rows)


def dissimilarity(one: Array, other: Array) -> float:
    """In per cent."""
    return float(50 * np.abs(one / one.sum() - other / other.sum()).sum())


def australia(data: Path) -> None:
    """The census of 2016 against the moves recorded in 2017, at ages 5 to 74."""
    table, groups, rows = pd.read_csv(data / "regions/australia/transitions-2011-2016.csv"), range(5, 75, 5), []
    for state, name in STATES.items():
        own = table[table["origin"] == state]
        own = own.assign(movers=own["people"] * (own["destination"] != state), population=own["people"])
        census = schedule_of(own, "movers")
        fit = rc.fit(rc.Schedule(census.age_from, census.age_to, census.migrants, census.population, interval=5))
        recorded = rc.read_schedule(data / f"schedules/australia-{name}-out.csv").rate[1:15]
        fitted = fit.group_rates(groups)["median"].to_numpy()
        rows.append([dissimilarity(census.rate[:14], recorded), dissimilarity(fitted, recorded)])
        rows[-1].append(recorded.sum() / fitted.sum())
    found = zip([*STATES, "Mean"], np.round([*rows, np.mean(rows, axis=0)], 1).tolist(), strict=True)
    print_table(["Out of", "As labelled", "By age at the move", "Recorded over fitted"], ([n, *x] for n, x in found))


def collapsed(area: rc.Schedule, bands: AgeGrid) -> rc.Schedule:
    """The area's migrants in these bands, with its population in full."""
    inside, finer = bands.holds(area.age_from), tuple(zip(area.age_from, area.age_to, area.population, strict=True))
    return rc.Schedule(
        bands.age_from, bands.age_to, inside @ area.migrants, inside @ area.population, finer_population=finer
    )


def bent(area: rc.Schedule, whole: rc.Schedule, standard: Standard | str, bands: AgeGrid) -> list[float]:
    """The share of the migrants that is misplaced by the fit and by scaling the whole within each band, then the
    share of the area's own groups whose rate lies in the credible band, and in it once chance is added.

    A standard's rates do not depend on the sampler's draws of the curve, so those are not made here.
    """
    rng, model = np.random.default_rng(1), model_for(collapsed(area, bands), FitSettings(standard=standard))
    sampled = model.prior_draws(_DRAWS, rng)
    moves = CurveDraws(model.values(sampled), sample_departures(model, sampled, 1).log_ratio)
    expected, inside = moves.over(grouping_of(area)) * area.population, bands.holds(area.age_from)
    rule = whole.rate * area.population
    rule *= ((inside @ area.migrants) / (inside @ rule)) @ inside
    errors = [np.abs(guess - area.migrants).sum() / area.migrants.sum() / 2 for guess in (np.median(expected, 0), rule)]
    ends = [np.quantile(draws, [0.025, 0.975], axis=0) for draws in (expected, rng.poisson(expected))]
    return [*errors, *(np.mean((low <= area.migrants) & (area.migrants <= high)) for low, high in ends)]


def standards(data: Path, countries: Sequence[str]) -> Iterator[list[object]]:
    """Each area's arrivals and departures."""
    found: dict[tuple[str, str, int], list[list[float]]] = defaultdict(list)
    for country, whole, areas in tables(data, countries):
        for name, standard in (("the whole", standard_of(rc.fit(whole))), ("nearest", "nearest")):
            for count, bands in BANDS.items():
                found[country, name, count] += [bent(area, whole, standard, parse_groups(bands)) for area in areas]
    for key, rows in found.items():
        yield [*key, len(rows), *(f"{x:.2%}" if n < 2 else f"{x:.1%}" for n, x in enumerate(np.mean(rows, axis=0)))]


def totals(data: Path) -> Iterator[list[object]]:
    """`migrants_by_age` with its usual standards, by sex."""
    for country in ("Bavaria", "Greenland"):
        rows, found = rows_of(data, country), []
        for flow in FLOWS:
            for _, own in rows.groupby("area"):
                sexes = [schedule_of(one, flow) for _, one in own.groupby("sex")]
                people = own.groupby(["sex", "age"], as_index=False)["population"].sum()
                truth = np.concatenate([one.migrants for one in sexes])
                table = rc.migrants_by_age(people, truth.sum())
                is_held = (table["lower"] <= truth) & (truth <= table["upper"])
                found.append([dissimilarity(table["migrants"].to_numpy(), truth) / 100, is_held.mean()])
        yield [country, *(f"{x:.1%}" for x in np.mean(found, axis=0))]


def speed(data: Path) -> Iterator[list[object]]:
    """Whole fits of every eighth area's departures."""
    for country, whole, areas in list(tables(data, TUNED))[1::2]:
        standard, some = rc.fit(whole), areas[:: 8 if len(areas) > 8 else 2]
        runs = {"ordinary": [timed(area) for area in some]}
        for count, bands in BANDS.items():
            runs[str(count)] = [timed(collapsed(area, parse_groups(bands)), standard=standard) for area in some]
        for name, fits in runs.items():
            converged = f"{sum(fit.converged for fit, _ in fits)} of {len(fits)}"
            yield [country, name, converged, f"{np.median([seconds for _, seconds in fits]):.2f}"]


def main() -> None:
    given = options(f"{__doc__} --part 1 is the questions alone, 2 the standards and 3 their speed.", seeds=1, part=0)
    data = given.data.parent
    if given.part in (0, 1):
        australia(data)
        patterns(data, given.seeds, given.workers)
    if given.part in (0, 2):
        header = ["Standard", "Bands", "Tables", "Misplaced", "By scaling the whole", "Held", "Held, with chance"]
        print_table(["Used to set the prior", *header], standards(data, TUNED))
        print_table(["Held out", *header], standards(data, HELD_OUT))
        print_table(["Only a total", "Misplaced", "Held"], totals(data))
    if given.part in (0, 3):
        print_table(["Data", "Bands", "Converged", "Seconds"], speed(data))


if __name__ == "__main__":
    main()
