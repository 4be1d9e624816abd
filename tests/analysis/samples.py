"""Small real fits that several test modules share."""

from functools import cache

import rcbayes_core as rc
from rcbayes_core.analysis.unconverged_example import unconverged_example
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.model.standards import STANDARD_SCHEDULES

TRUTH = STANDARD_SCHEDULES["Fundamental"]
YOUNG = simulate_schedule(TRUTH, 150_000, seed=1, last_age=49, name="=1+1 <b>x</b> [a](b) $x$")
"""Poisson counts around a 7-parameter curve. They end before retirement, so few other models apply."""
SHORT = rc.Sampler(draws=500)
ROUGH = rc.Sampler(chains=2, draws=20, warmup=20, ladder=False)


@cache
def young(**settings):
    return rc.fit(YOUNG, **{"components": 7, "likelihood": "poisson", "sampler": SHORT, **settings})


@cache
def spiked():
    """The basic Poisson model, on overdispersed counts with a student peak."""
    student = {"a5": 0.07, "alpha5": 1.0, "mu5": 18.0, "lambda5": 1.6}
    schedule = simulate_schedule({**TRUTH, **student}, 600_000, seed=1, last_age=49, dispersion=0.1)
    return rc.fit(schedule, components=7, likelihood="poisson", sampler=SHORT, departures=False)


@cache
def failing():
    schedule, settings = unconverged_example()
    return rc.fit(schedule, **settings.as_arguments())
