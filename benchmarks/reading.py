"""Time and memory of reading as a file grows, and how soon a file past the limits is refused.

The files are simulated. The text file has the layout and, at size 1, about the 1.7 MB of a Eurostat bulk download.
Each reading runs in a fresh process. Time is processor time, without the library's own imports.
"""

from __future__ import annotations

import argparse
import gzip
import json
import multiprocessing
import os
import random
import tempfile
import threading
import time
import zipfile
from collections.abc import Iterator
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
import xlsxwriter

AGES = ["TOTAL", "UNK", "Y_LT1", *(f"Y{age}" for age in range(1, 100)), "Y_GE100"]
YEARS = [str(year) for year in range(2015, 1989, -1)]
AREAS_AT_SIZE_1 = 48
OPTIONS = {"migrants": "2015", "where": {"sex": "T", "geo": "G7"}}
OF_RECORDS = {"moved": "MOVED", "moved_value": "Moved", "weight": "WEIGHT"}
READERS = ("a panel", "a population", "a schedule")


def simulated_rows(size: float) -> Iterator[list[str]]:
    """Counts with flags, and colons for those that are missing."""
    chance = random.Random(1)
    yield ["age,sex,geo\\time", *YEARS]
    for age in AGES:
        for sex in "FMT":
            for area in range(round(AREAS_AT_SIZE_1 * size)):
                counts = (f"{int(chance.lognormvariate(5, 2))} {'p' * (chance.random() < 0.1)}" for _ in YEARS)
                yield [f"{age},{sex},G{area}", *(count if chance.random() < 0.7 else ": " for count in counts)]


def write_text(path: Path, size: float) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines("\t".join(row) + "\n" for row in simulated_rows(size))


def write_workbook(path: Path, size: float) -> None:
    with xlsxwriter.Workbook(path, {"constant_memory": True, "strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for number, (key, *cells) in enumerate(simulated_rows(size)):
            sheet.write_row(number, 0, [*key.partition("\\")[0].split(","), *cells])


def simulated_records(size: int) -> pd.DataFrame:
    """Each person has an identifier and a weight of their own, which is the slowest case."""
    chance = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "SERIAL": np.arange(size, dtype=np.int32),
            "AGE": chance.integers(0, 95, size, dtype=np.int32),
            "SEX": pd.Categorical(chance.choice(["Male", "Female"], size)),
            "STATE": chance.integers(1, 52, size, dtype=np.int32),
            "MOVED": pd.Categorical(chance.choice(["Stayed", "Moved"], size, p=[0.9, 0.1])),
            "WEIGHT": chance.lognormal(4, 0.6, size).round(4),
        }
    )


def whole_tables(folder: Path, areas: int) -> Iterator[tuple[str, Path]]:
    """Flows and population by area, year, sex and age, as a panel, as a population and as one of its schedules."""
    chance, ages = np.random.default_rng(1), [*(f"{age}-{age + 4}" for age in range(0, 85, 5)), "85+"]
    for count in (areas // 10, areas):
        labels = [[f"Area {number}" for number in range(count)], range(2001, 2020), ["female", "male"], ages]
        table = pd.MultiIndex.from_product(labels, names=["area", "year", "sex", "age"]).to_frame(index=False)
        people = chance.poisson(np.repeat(chance.lognormal(7, 1, count), len(table) // count)) + 1
        flows = {name: chance.poisson(0.05 * people) for name in ("in_migrants", "out_migrants")}
        table.assign(**flows, population=people).to_csv(path := folder / "whole", index=False)
        for view in READERS:
            yield f"{len(table):,} rows, as {view}", (path := path.rename(folder / view))


def record_files(folder: Path, size: int) -> Iterator[tuple[str, Path]]:
    import pyreadstat
    import rdata

    people, path = simulated_records(size), folder / "records"
    for name, write in {
        "CSV": lambda: people.to_csv(path, index=False),
        "Stata": lambda: people.to_stata(path, write_index=False),
        "SPSS": lambda: pyreadstat.write_sav(people, path),
        "Parquet": lambda: people.to_parquet(path),
        "R": lambda: rdata.write_rds(path, people),
    }.items():
        write()
        yield f"{size:,} person records, {name}", path


def past_the_limits(folder: Path) -> Iterator[tuple[str, Path]]:
    import pyreadstat
    import rdata

    long, path = pd.DataFrame({"age": np.zeros(6_000_000, np.int32)}), folder / "long"
    names, labels = list("abcdef"), [str(label) for label in range(99)]
    cube = {"id": names, "value": {}, "dimension": {name: {"category": {"index": labels}} for name in names}}
    values = "".join(f'VALUES("{name}")={json.dumps(labels)[1:-1]};' for name in names)
    for name, write in {
        "Stata, 6 million rows": lambda: long.to_stata(path, write_index=False),
        "SPSS, 6 million rows": lambda: pyreadstat.write_sav(long, path, compress=True),
        "Parquet, 6 million rows": lambda: long.to_parquet(path),
        "R, 6 million rows": lambda: rdata.write_rds(path, long),
        "JSON-stat, 10¹² cells": lambda: path.write_text(json.dumps(cube)),
        "PC-Axis, 10¹² cells": lambda: path.write_text(
            f'CHARSET="ANSI";STUB={json.dumps(names)[1:-1]};{values}DATA=1;'
        ),
        "Gzip, 600 MB unpacked": lambda: path.write_bytes(gzip.compress(bytes(600 * 2**20), 1)),
    }.items():
        write()
        yield name, path
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("table.csv", bytes(600 * 2**20))
    yield "ZIP, 600 MB unpacked", path


def _seconds() -> float:
    """This thread's, and those of the process that parses SPSS."""
    return time.thread_time() + os.times().children_user + os.times().children_system


def _read(path: Path) -> str:
    from rcbayes_core.net.panel import read_panel
    from rcbayes_core.population.inputs import read_inputs
    from rcbayes_core.reading import read_schedule

    if path.name in READERS[:2]:
        found = read_panel(path) if path.name == READERS[0] else read_inputs(path).population
        return f"{len(found.areas):,} areas"
    one = {"migrants": "out_migrants", "where": {"area": "Area 7", "sex": "*", "year": 2010}}
    options: dict[str, Any] = {"records": OF_RECORDS, READERS[2]: one}.get(path.name, OPTIONS)  # type: ignore[assignment]
    return f"{len(read_schedule(path, **options))} ages"


def measure(path: Path) -> tuple[str, float, float]:
    """The outcome, the seconds, and the most megabytes that were added to the process."""
    from rcbayes_core.errors import InputError

    import_module("rcbayes_core.population.inputs")
    process, done = psutil.Process(), threading.Event()
    memory = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.01):
            memory.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = _seconds()
    try:
        outcome = _read(path)
    except InputError as error:
        outcome = "refused" if "the limit is" in str(error) else str(error)
    seconds = _seconds() - start
    done.set()
    return outcome, seconds, (max(memory) - memory[0]) / 2**20


def files(folder: Path, sizes: list[float]) -> Iterator[tuple[str, Path]]:
    for size in sizes:
        write_text(path := folder / "table.tsv", size)
        yield f"Text, size {size:g}", path
    for size in sizes[:2]:
        write_workbook(path := folder / "table.xlsx", size / 4)
        yield f"Workbook, size {size / 4:g}", path
    (path := folder / "long.csv").write_bytes(b"0,1\n" * 6_000_000)
    yield "Text, 6 million rows", path
    with zipfile.ZipFile(path := folder / "table.xlsx", "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/padding.xml", bytes(600 * 2**20))
    yield "Workbook, 600 MB unpacked", path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=float, nargs="+", default=[1, 10, 30])
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--areas", type=int, default=3000)
    arguments: Any = parser.parse_args()
    print("| File | MB | Outcome | Seconds | Seconds per MB | Memory, MB |\n|---|--:|---|--:|--:|--:|")
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        for name, path in chain(
            whole_tables(Path(folder), arguments.areas),
            files(Path(folder), arguments.sizes),
            record_files(Path(folder), arguments.records),
            past_the_limits(Path(folder)),
        ):
            megabytes = path.stat().st_size / 10**6
            outcome, seconds, memory = pool.apply(measure, (path,))
            each = f"{seconds / megabytes:.2f}" if outcome != "refused" else ""
            print(f"| {name} | {megabytes:.1f} | {outcome} | {seconds:.2f} | {each} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main()
