"""An example that really fails to converge, for a class to look at."""

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.fitting.settings import FitSettings, Sampler
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.model.standards import STANDARD_SCHEDULES

DESCRIPTION = (
    "The published model on a simulated region of three million people, in one short, coarse run from random starts. "
    "The chains stick at different curves."
)


def unconverged_example() -> tuple[Schedule, FitSettings]:
    """The data follow the model exactly, so only the sampler's settings are at fault. They also keep the run short."""
    values = {**STANDARD_SCHEDULES["Fundamental"], "a3": 0.015, "alpha3": 0.22, "mu3": 65.0, "lambda3": 0.35}
    sampler = Sampler(draws=300, warmup=150, adapt_delta=0.8, max_treedepth=7, ladder=False, starts="random")
    schedule = simulate_schedule(values, 3_000_000, seed=1, last_age=84, name="Large region (simulated)")
    return schedule, FitSettings(components=11, priors=PRESETS["rcbayes"], seed=4, sampler=sampler)
