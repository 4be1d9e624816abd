"""Chunks of trajectories as the draws that are kept of them, and those draws as each place's statistics."""

import tempfile
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rcbayes_core.data.grids import AgeGrid
from rcbayes_core.net.ages import unit
from rcbayes_core.population.ages import BROAD, broad_groups, validation_groups
from rcbayes_core.population.chance import Chance
from rcbayes_core.population.cohorts import by_age
from rcbayes_core.population.scenarios import Variant
from rcbayes_core.population.step import ACCOUNTS, run
from rcbayes_core.types import Array

STATISTICS = ("mean", "median", "lower_80", "upper_80", "lower_95", "upper_95")
EVENTS = ("births", "deaths", "net_migrants")
LEVELS = ("tfr", "life_expectancy_female", "life_expectancy_male")
_QUANTILES = np.array([0.5, 0.1, 0.9, 0.025, 0.975])
_MOST_IN_MEMORY = 2**26


@dataclass(frozen=True, eq=False)
class AreaProjection:
    """An area's results, or a region's. The first three arrays, and the ``checks``, end in an axis of `STATISTICS`.

    ``by_age`` is by year, sex (female, male, both) and age group, and ``totals`` by year and each of the broad groups
    and `EVENTS`. ``checks`` has, for each method, the years with a later census by (count, share) and validation group;
    ``observed`` has those censuses.
    """

    by_age: Array
    totals: Array
    observed: Array
    checks: Mapping[str, Array]
    accounts: Array = field(default_factory=lambda: np.empty((0, len(ACCOUNTS))))
    """By step, the means of `ACCOUNTS`. A gross flow that is not known is NaN."""
    levels: Array = field(default_factory=lambda: np.empty((0, len(LEVELS))))
    """By step, the central `LEVELS`. A region's are its areas' mean, weighted by their first year's people."""
    history: Array = field(default_factory=lambda: np.empty((0, len(BROAD))))
    """By census year, the people in each broad group."""


@dataclass(frozen=True, eq=False)
class Wanted:
    """What to keep: people in the ``grid``, if any; the steps that are ``checked``; and the ``regions``."""

    grid: AgeGrid | None
    checked: Sequence[int]
    regions: Sequence[Array]


@dataclass(frozen=True, eq=False)
class Chunk:
    """``draws`` are by place (the areas, then the regions) and trajectory. ``sums`` are over the trajectories."""

    draws: dict[str, Array]
    sums: dict[str, Array]


def run_chunk(variant: Variant, chance: Chance, wanted: Wanted) -> Chunk:
    """One task."""
    scenario, found = variant.scenario, Chunk({}, {})
    groups, areas = scenario.groups, len(scenario.people)
    members = np.array([np.isin(np.arange(areas), each) for each in wanted.regions], float).reshape(-1, areas)
    broad, compared = (each(groups).holds(groups.age_from).T * 1.0 for each in (broad_groups, validation_groups))

    def keep(name: str, values: Array, at: int, count: int, kind: type = float, is_drawn: bool = True) -> None:
        sums = (members @ values.reshape(chance.count, areas, -1)).reshape(chance.count, -1, *values.shape[2:])
        places, rest = areas + len(members), values.shape[2:]
        if name not in found.sums:
            found.sums[name] = np.zeros((places, count, *rest))
            found.draws[name] = np.empty((places, chance.count * is_drawn, count, *rest), kind)
        for part, own in ((slice(areas), values), (slice(areas, None), sums)):
            found.sums[name][part, at] = own.sum(axis=0)
            if is_drawn:
                found.draws[name][part, :, at] = own.swapaxes(0, 1)

    for step, state in enumerate(run(scenario, chance, variant.targets(chance))):
        both = state.people[:, :, 0] + state.people[:, :, 1]
        if step in wanted.checked:
            keep("checks", by_age(both, compared), wanted.checked.index(step), len(wanted.checked))
        if wanted.grid is None:
            if step == wanted.checked[-1]:
                break
            continue
        people = (
            state.people if wanted.grid is groups else by_age(state.people, wanted.grid.holds(groups.age_from).T * 1.0)
        )
        known = [state.accounts.get(name, np.nan) for name in ACCOUNTS]
        accounts = np.stack(np.broadcast_arrays(*known, state.capped), axis=-1)
        events = accounts[..., [ACCOUNTS.index(name) for name in EVENTS]]
        keep("by_age", people, step, scenario.steps, np.float32 if chance.is_on else float)
        keep("totals", np.concatenate([by_age(both, broad), events], axis=-1), step, scenario.steps)
        keep("accounts", accounts, step, scenario.steps, is_drawn=False)
    return found


class Draws:
    """Every chunk of a run. Past a few megabytes they wait in a temporary file, to be read a place at a time."""

    def __init__(self, trajectories: int) -> None:
        self._file = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115
        self._trajectories, self._lock, self._added = trajectories, threading.Lock(), 0
        self._parts: dict[str, list[tuple[int, tuple[int, ...], np.dtype]]] = {}
        self._waiting: dict[int, dict[str, Array]] = {}
        self._sums: dict[str, Array] = {}

    def add(self, number: int, chunk: Chunk) -> None:
        """In any order. The sums are made in the order of the numbers, so that they are the same on any workers."""
        for name, values in chunk.draws.items():
            self._parts.setdefault(name, []).append((self._file.tell(), values.shape[1:], values.dtype))
            self._file.write(values.reshape(-1).data)
        self._waiting[number] = chunk.sums
        while self._added in self._waiting:
            self._sums = {name: self._sums.get(name, 0) + each for name, each in self._waiting.pop(self._added).items()}
            self._added += 1

    def mean(self, name: str, place: int) -> Array:
        """Over the trajectories."""
        return np.asarray(self._sums[name][place] / max(self._trajectories, 1))

    def statistics(self, name: str, place: int) -> Array:
        """`STATISTICS`. People by sex gain the sexes' sum, and the people who are checked gain their shares."""
        draws, mean = self._read(name, place), self.mean(name, place)
        if name == "by_age":
            draws, mean = (np.concatenate([x, x[..., :1, :] + x[..., 1:, :]], axis=-2) for x in (draws, mean))
        elif name == "checks":
            draws = np.stack([draws, 100 * unit(draws)], axis=2)
            mean = np.sort(draws, axis=0).mean(axis=0)
        return summarised(draws, mean, self._trajectories > 0)

    def _read(self, name: str, place: int) -> Array:
        parts = []
        for start, shape, kind in self._parts[name]:
            size = int(np.prod(shape)) * kind.itemsize
            with self._lock:
                self._file.seek(start + place * size)
                parts.append(np.frombuffer(self._file.read(size), kind).reshape(shape))
        return np.concatenate(parts)

    def close(self) -> None:
        """Remove the file."""
        self._file.close()


def summarised(draws: Array, mean: Array, has_bands: bool) -> Array:
    """`STATISTICS` over the first axis, on a new last one."""
    ordered = np.moveaxis(draws, 0, -1).copy()
    ordered.sort(axis=-1)  # several times as quick as np.quantile
    below, part = np.divmod(_QUANTILES * (len(draws) - 1), 1)
    low, high = (ordered[..., np.minimum(below.astype(int) + up, len(draws) - 1)] for up in (0, 1))
    found = np.concatenate([mean[..., None], low + part * (high - low)], axis=-1)
    found[..., 2:] = found[..., 2:] if has_bands else np.nan
    return np.asarray(found)
