"""Small simulated areas and cheap settings, with fits that several test modules share."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pandas as pd

from rcbayes_core.api.groups import fit_groups
from rcbayes_core.examples.areas import simulate_areas
from rcbayes_core.fitting.settings import Sampler

HOSTILE = "=1+1 <b>x</b> [a](b) $x$ ../x"
AREAS = simulate_areas({"Huge": 5e6, "Suðurnes": 2e5, HOSTILE: 3e4, "Tiny": 2e3}, seed=3, last_age=59)
SCHEDULES = {name: area.schedule for name, area in AREAS.items()}
SETTINGS = {"components": 7, "sampler": Sampler(draws=500)}
ROUGH = {"components": 7, "sampler": Sampler(chains=2, draws=30, warmup=30, ladder=False)}
"""Too short to converge."""


def fit_here(groups, **arguments):
    """A batch without the cost of starting processes."""
    with ThreadPoolExecutor(1) as executor:
        return fit_groups(groups, executor=executor, **arguments)


@cache
def separate():
    return fit_here(SCHEDULES, **SETTINGS)


@cache
def pooled():
    return fit_groups(SCHEDULES, pool=True, **SETTINGS)


def long_table(schedules):
    frames = [schedule.to_frame().assign(area=name) for name, schedule in schedules.items()]
    return pd.concat(frames).rename(columns={"age_from": "age"})[["area", "age", "migrants", "population"]]


def numbers(fits):
    """All of a result but the time it took."""
    return {name: {**entry, "seconds": None} for name, entry in fits.to_dict().items()}
