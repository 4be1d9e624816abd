"""One simulated table with known features, fitted once for the tests of what users see."""

from functools import cache
from pathlib import Path

import numpy as np

import rcbayes_core as rc
from tests.rates.simulated_flows import AGE_FROM, flow_of, frame_of, true_rates

SAMPLE = Path(__file__).parents[1] / "export" / "saved" / "v1-joint.rcrates"
COAST = "=Coast <b>$1$</b> [a](b)"
"""Its arrivals at 60-74 are six times the usual. ``Area C`` has three times its departures in every third cell."""


@cache
def frame():
    """Arrivals grow by 8% a year in every area, and departures have no trend."""
    arrivals, departures = true_rates(12, 8, growth=0.08, shocks=0.01), true_rates(12, 8, seed=1, shocks=0.01)
    arrivals[1, ..., (AGE_FROM >= 60) & (AGE_FROM < 75)] *= 6
    departures[2] *= np.random.default_rng(0).choice([1, 1, 3], departures[2].shape)
    table = frame_of(flow_of(arrivals, 5000), "in_migrants")
    return table.assign(out_migrants=flow_of(departures, 5000, 1).counts.ravel()).replace({"area": {"Area B": COAST}})


@cache
def fitted():
    return rc.fit_rates(frame(), to=2021, from_year=2017)
