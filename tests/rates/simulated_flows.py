"""Simulated tables of moves, with their true rates."""

import numpy as np
import pandas as pd

from rcbayes_core.data.groups import group_ages
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_core.rates.flow import Flow
from rcbayes_core.rates.pattern import AgePattern

CURVE = CurveDraws(STANDARD_SCHEDULES["Fundamental"])
AGE_FROM = np.arange(0.0, 80, 5)
GROUPING = group_ages(AGE_FROM, AGE_FROM + 4)
PATTERN = AgePattern.of_rates(CURVE.at(GROUPING.ages))


def true_rates(areas=8, years=6, seed=0, growth=0.0, shocks=0.03):
    """By area, sex, year and age. Areas differ in level and tilt, and each year has a shock in common."""
    rng = np.random.default_rng(seed)
    tilts = rng.normal(0, 0.15, (areas, 1, 1, 1)) * (AGE_FROM - 40) / 40
    in_time = growth * np.arange(years)[:, None] + rng.normal(0, shocks, (years, 1))
    logs = rng.normal(0, 0.25, (areas, 1, 1, 1)) + tilts + in_time + np.array([0.05, -0.05])[:, None, None]
    return 3 * CURVE.over(GROUPING) * np.exp(logs)


def flow_of(rates, people=1000.0, seed=0):
    exposure = np.broadcast_to(people, rates.shape).astype(float)
    counts = np.random.default_rng([seed, 1]).poisson(rates * exposure).astype(float)
    return Flow(counts, exposure, 2011 + np.arange(rates.shape[2]), AGE_FROM, AGE_FROM + 4)


def frame_of(flow, column="migrants"):
    axes = {
        "area": [f"Area {chr(65 + at % 26)}{'x' * (at // 26)}" for at in range(len(flow.counts))],
        "sex": ["female", "male"],
        "year": flow.years,
        "age": [f"{start:g}-{start + 4:g}" for start in AGE_FROM],
    }
    frame = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    return frame.assign(**{column: flow.counts.ravel(), "population": flow.exposure.ravel()})
