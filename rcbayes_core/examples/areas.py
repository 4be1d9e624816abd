"""Simulated areas with known curves: the bundled example, and the ground truth of the benchmarks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.model.forms import is_height
from rcbayes_core.model.standards import STANDARD_SCHEDULES

LEVEL_SD, PEAK_SD = 0.4, 1.0
LOG_SDS = {"a1": 0.2, "alpha1": 0.15, "a2": 0.2, "alpha2": 0.15, "lambda2": 0.2, "c": 0.25}
"""How the areas' Rogers-Castro parameters vary around the fundamental schedule's. This is not the pooled model."""

_EXAMPLE = {
    "Capital": 1_200_000,
    "Coast": 300_000,
    "Lakes": 90_000,
    "Plains": 30_000,
    "Forest": 12_000,
    "Valley": 6_000,
    "Uplands": 3_500,
    "Islands": 2_000,
}


@dataclass(frozen=True)
class SimulatedArea:
    """An area's data, and the parameters of the curve behind them."""

    schedule: Schedule
    values: Mapping[str, float]


def simulate_areas(
    populations: Mapping[str, float], seed: int = 1, *, last_age: int = 84, width: int = 1, dispersion: float = 0.03
) -> dict[str, SimulatedArea]:
    """An area for each name, with its own level and shape."""
    rng, areas = np.random.default_rng(seed), {}
    for name, population in populations.items():
        level, values = rng.lognormal(0, LEVEL_SD), dict(STANDARD_SCHEDULES["Fundamental"])
        values["mu2"] += rng.normal(0, PEAK_SD)
        for parameter, sd in LOG_SDS.items():
            values[parameter] *= rng.lognormal(0, sd) * (level if is_height(parameter) else 1)
        layout = {"last_age": last_age, "width": width}
        schedule = simulate_schedule(
            values, population, seed=int(rng.integers(2**31)), dispersion=dispersion, name=name, **layout
        )
        areas[name] = SimulatedArea(schedule, values)
    return areas


def example_areas() -> dict[str, Schedule]:
    """Eight simulated regions of 2,000 to 1,200,000 people, by single years of age."""
    populations = {f"{name} (simulated)": people for name, people in _EXAMPLE.items()}
    return {name: area.schedule for name, area in simulate_areas(populations, last_age=79).items()}
