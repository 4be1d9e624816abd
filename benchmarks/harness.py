"""What the fitting benchmarks share."""

from __future__ import annotations

import argparse
import multiprocessing
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

import rcbayes_core as rc
from benchmarks import simulated
from rcbayes_core import cores

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[1]


def data_folder() -> Path:
    """The public data if they lie beside the checkout, and otherwise the simulated set, which says so."""
    if (public := ROOT.parent / "shared" / "data").is_dir():
        return public
    if not (folder := ROOT / "build" / "simulated-data").is_dir():
        simulated.write(folder)
    print(f"There are no public data in {public}. Unless --data names others, the data are simulated.\n")
    return folder


def options(description: str | None, **counts: int) -> argparse.Namespace:
    """``--data`` and ``--workers``, and a whole-number option for each of ``counts``, with that default."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data", type=Path, default=data_folder() / "schedules", help="a folder of schedules, one CSV file each"
    )
    for name, default in {"workers": cores.available(), **counts}.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=int, default=default)
    return parser.parse_args()


def read_schedules(folder: Path) -> list[rc.Schedule]:
    """Every schedule in ``folder``."""
    if not (files := sorted(folder.glob("*.csv"))):
        raise SystemExit(f"There are no CSV files in {folder}. Give a folder of schedules with --data.")
    return [rc.read_schedule(file) for file in files]


def _one_thread() -> None:
    cores.share(1)
    threadpool_limits(1)


def in_parallel(work: Callable[..., T], cases: Sequence[tuple[Any, ...]], workers: int) -> list[T]:
    """``work(*case)`` for each case, on processes of one thread each."""
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _one_thread) as pool:
        return list(pool.map(work, *zip(*cases, strict=True)))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table."""
    for row in chain([header, ["---"] * len(header)], rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()
