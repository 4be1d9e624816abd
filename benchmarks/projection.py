"""Population projections against later censuses and Hamilton-Perry, from earlier data alone; and their speed."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

import rcbayes_core as rc
from benchmarks.harness import data_folder, print_table
from rcbayes_core.types import Array
from rcbayes_core.wording.projection import METHODS

GROUPS = 18
"""Errors are in five-year groups to 85+, or to the last that there is, with the sexes together."""
FOLDERS = {
    **{place: f"projections/{place}" for place in ("washington", "new-zealand", "simulated")},
    **{place: f"regions/{place}" for place in ("bavaria-south", "greenland", "iceland")},
}


@dataclass(frozen=True)
class Trial:
    """From the populations of an ``earlier`` year and the ``base`` year, ``to`` a later one."""

    place: str
    earlier: int
    base: int
    to: int
    is_held_out: bool = False
    """Whether no setting was chosen with it in view."""

    def __str__(self) -> str:
        return f"{self.place}, {self.base} to {self.to}{' (held out)' * self.is_held_out}"


TRIALS = (
    Trial("washington", 2000, 2010, 2020),
    Trial("washington", 2000, 2005, 2015),
    Trial("washington", 2010, 2015, 2020),
    Trial("new-zealand", 1996, 2006, 2016),
    Trial("new-zealand", 1996, 2001, 2011),
    Trial("new-zealand", 2006, 2011, 2016),
    Trial("bavaria-south", 2001, 2006, 2011),
    Trial("bavaria-south", 2012, 2017, 2022, is_held_out=True),
    Trial("greenland", 2011, 2016, 2021),
    Trial("iceland", 2006, 2011, 2016, is_held_out=True),
    Trial("simulated", 2000, 2010, 2020),
)


@cache
def table_of(data: Path, place: str, name: str) -> pd.DataFrame | None:
    """One of a place's files, if it has it."""
    path = data / FOLDERS[place] / f"{name}.csv"
    if (place, name) == ("washington", "net-migration"):
        path = data / "panels" / "washington-counties.csv"
    return pd.read_csv(path) if path.is_file() else None


def people_of(data: Path, trial: Trial) -> pd.DataFrame:
    """The trial's three populations."""
    table = table_of(data, trial.place, "population")
    assert table is not None
    return table[table["year"].isin([trial.earlier, trial.base, trial.to])]


def grouped(people: pd.DataFrame, year: int) -> Array:
    """By area, sex and five-year group."""
    rows = people[people["year"] == year]
    ages = np.minimum(rows["age"].astype(str).str.extract(r"(\d+)")[0].astype(int) // 5, GROUPS - 1)
    found = np.zeros((rows["area"].nunique(), 2, ages.max() + 1))
    np.add.at(found, (pd.factorize(rows["area"])[0], (rows["sex"] == "male").to_numpy(int), ages), rows["population"])
    return found


def hamilton_perry(people: pd.DataFrame, trial: Trial) -> Array:
    """The textbook's rule, written apart from the library's. By area, sex and five-year group."""
    before, now, steps = grouped(people, trial.earlier), grouped(people, trial.base), (trial.base - trial.earlier) // 5

    def cohorts(counts: Array) -> Array:
        return np.concatenate([counts[..., : -steps - 1], counts[..., -steps - 1 :].sum(-1, keepdims=True)], axis=-1)

    def mothers(counts: Array) -> Array:
        return np.stack([counts[:, :1, 3 + group : 10 + group].sum(axis=-1) for group in range(steps)], axis=-1)

    ratios, children = now[..., steps:] / np.maximum(cohorts(before), 1e-9), now[..., :steps] / mothers(now)
    for _ in range((trial.to - trial.base) // (5 * steps)):
        now = np.concatenate([0 * children, cohorts(now) * ratios], axis=-1)
        now[..., :steps] = children * mothers(now)
    return now


def misses(found: Array, observed: Array) -> tuple[float, float]:
    """The mean absolute error in people, and in percentage points of the area's."""
    counts = [each.sum(axis=1) for each in (found, observed)]
    shares = [100 * each / each.sum(axis=1, keepdims=True) for each in counts]
    return float(np.abs(counts[0] - counts[1]).mean()), float(np.abs(shares[0] - shares[1]).mean())


def whole_of(people: pd.DataFrame, year: int) -> pd.DataFrame:
    """The true whole by sex and five-year group, as control totals."""
    whole = grouped(people, year).sum(axis=0)
    ages = labels(whole.shape[1])
    rows = {"year": year, "sex": np.repeat(["female", "male"], len(ages)), "age": ages * 2}
    return pd.DataFrame({**rows, "population": whole.ravel()})


def labels(groups: int) -> list[str]:
    """Of five-year groups."""
    return [*(f"{5 * at}-{5 * at + 4}" for at in range(groups - 1)), f"{5 * groups - 5}+"]


def tables_of(data: Path, trial: Trial) -> dict[str, Any]:
    """All else that the place has. The projection itself hides the years from the base on."""

    def first(*names: str) -> pd.DataFrame | None:
        return next((each for name in names if (each := table_of(data, trial.place, name)) is not None), None)

    found: dict[str, Any] = {"mortality": first("mortality", "deaths"), "fertility": first("fertility", "births")}
    found |= {"flows": first("flows", "moves"), "net": first("net-migration")}
    found = {name: each for name, each in found.items() if each is not None}
    if "flows" in found and found["flows"]["year"].min() >= trial.base:
        del found["flows"]
    return found | ({"net_ages": "end"} if "net" in found else {})


def runs_of(data: Path, trial: Trial, study: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each run's name and its tables."""
    tables = tables_of(data, trial)
    if study == "censuses":
        yield "", {}
    elif study in tables:
        yield "", tables
        if study == "flows":
            yield ", controlled", tables | {"control": whole_of(people_of(data, trial), trial.to)}


def accuracy(given: argparse.Namespace) -> None:
    """``censuses`` has two populations alone. ``net`` and ``flows`` have that migration, with births and deaths."""
    rows, ratios = [], []
    for trial in (each for each in TRIALS if table_of(given.data, each.place, "population") is not None):
        people = people_of(given.data, trial)
        observed, rule = grouped(people, trial.to), hamilton_perry(people, trial)
        for name, tables in runs_of(given.data, trial, given.study):
            settings = {"from_year": trial.base, "to": trial.to, "trajectories": given.trajectories, "seed": given.seed}
            result = rc.project_population(people, **tables, **settings)
            ours, others = result.validation, result.validation_table()
            assert ours is not None and others is not None
            theirs = misses(rule * (observed.sum(axis=0) / rule.sum(axis=0) if "control" in tables else 1), observed)
            ratios.append(ours["mae"] / theirs[0])
            rivals = (f"{METHODS[row['method']]} {row['mae']:.0f}" for _, row in others[1:].iterrows())
            rows.append(
                [
                    f"{trial}{name}",
                    *(f"{mae:.1f} / {share:.3f}" for mae, share in ((ours["mae"], ours["mae_share"]), theirs)),
                    f"{ratios[-1]:.3f}",
                    f"{ours['coverage_80']:.0f} / {ours['coverage_95']:.0f}",
                    "; ".join(rivals) * given.rivals,
                ]
            )
    print_table(["Trial", "MAE in people / shares", "Hamilton-Perry", "Ratio", "In 80% / 95%", "Others"], rows)
    print(f"The mean ratio is {np.mean(ratios):.3f}." if ratios else "These data have no such migration.")


def against_aargau(folder: Path) -> pd.DataFrame:
    """By variant, the miss of the official projection in its last year: in all, and in the worst five-year group."""
    table, theirs = folder / "assumptions.csv", pd.read_csv(folder / "official-projection.csv")
    given: dict[str, Any] = {
        "flows": table,
        "mortality": table,
        "fertility": table,
        "flow_ages": "end",
        "age_groups": 5,
    }
    ours = rc.project_population(folder / "population.csv", to=int(theirs["year"].max()), trajectories=0, **given).table
    theirs["age_from"] = theirs["age"].astype(str).str.extract(r"(\d+)")[0].astype(int) // 5 * 5
    both = ours.query("sex == 'both' and year == year.max()")
    both = both.merge(theirs.groupby(["variant", "year", "age_from"], as_index=False)["population"].sum())
    found = {"total": both.groupby("variant")[["mean", "population"]].sum(), "group": both.set_index("variant")}
    errors = {name: 100 * (each["mean"] / each["population"] - 1).abs() for name, each in found.items()}
    return pd.DataFrame({name: each.groupby("variant").max() for name, each in errors.items()})


def official(given: argparse.Namespace) -> None:
    """Aargau's projection from its own assumptions, in per cent."""
    found = against_aargau(given.data / "regions" / "aargau").round(2).reset_index()
    print_table(list(found), found.to_numpy().tolist())


def simulated_areas(areas: int, width: int) -> pd.DataFrame:
    """Two censuses of simulated areas: the example's three, resized and with chance added."""
    example, rng = rc.example_population()["population"].query("year >= 2010"), np.random.default_rng(1)
    counts = example.sort_values(["area", "year", "sex"], kind="stable")["population"].to_numpy().reshape(3, 2, 2, -1)
    ages = labels(GROUPS)
    if width == 1:
        oldest = counts[..., -1:] * 0.18 * 0.82 ** np.arange(16)
        counts, ages = np.concatenate([counts[..., :-1].repeat(5, -1) / 5, oldest], -1), [*map(str, range(100)), "100+"]
    people = rng.poisson(counts[np.arange(areas) % 3] * rng.lognormal(0, 0.7, (areas, 1, 1, 1)))
    keys = [[f"Simulated {at}" for at in range(areas)], [2010, 2020], ["female", "male"], ages]
    table = pd.MultiIndex.from_product(keys, names=["area", "year", "sex", "age"]).to_frame(index=False)
    return table.assign(population=people.ravel())


def speed(given: argparse.Namespace) -> None:
    """The whole command with ``--out``, for 25 years."""
    rows = []
    for areas, width in ((100, 1), (3000, 5))[: given.sizes]:
        with tempfile.TemporaryDirectory() as folder:
            simulated_areas(areas, width).to_csv(Path(folder, "population.csv"), index=False)
            line = f"project population.csv --to 2045 --out out --trajectories {given.trajectories}".split()
            line += ["--scheduler", given.scheduler] if given.scheduler else []
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            started, most, used = time.perf_counter(), 0, dict[int, float]()
            process = psutil.Popen([sys.executable, "-m", "rcbayes_core", *line], cwd=folder, **quiet)
            while process.poll() is None:
                with suppress(psutil.Error):
                    family = process, *process.children(True)
                    most = max(most, sum(each.memory_info().rss for each in family))
                    used |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
                time.sleep(0.2)
            seconds = round(time.perf_counter() - started), round(sum(used.values()))
            rows.append([areas, width, process.returncode, *seconds, round(most / 2**20)])
    print_table(["Areas", "Years in a group", "Exit status", "Seconds", "CPU-seconds", "Peak MB, with workers"], rows)


def main() -> None:
    """Print the tables."""
    studies = {"censuses": accuracy, "net": accuracy, "flows": accuracy, "official": official, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--data", type=Path, default=data_folder())
    parser.add_argument("--trajectories", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rivals", action="store_true", help="Show the other methods' errors too.")
    parser.add_argument("--sizes", type=int, default=2)
    parser.add_argument("--scheduler")
    given = parser.parse_args()
    studies[given.study](given)


if __name__ == "__main__":
    main()
