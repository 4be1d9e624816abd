from dataclasses import replace

import numpy as np

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples.schedules import example
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.figures.curves import data_figure, fit_figure
from rcbayes_core.figures.lessons import truth_figure
from rcbayes_core.model.standards import STANDARD_SCHEDULES


def test_a_group_is_drawn_across_its_ages():
    (points,) = data_figure(example("five-year-groups")).data
    assert (points.x[3], points.error_x.array[3], points.text[3]) == (17, 2, "15-19")


def test_ages_that_the_table_skips_are_marked_as_estimated(florida_fit):
    full, kept = florida_fit.schedule, np.r_[0:30, 35:81]
    skipping = Schedule(full.age_from[kept], full.age_to[kept], full.migrants[kept], full.population[kept])
    figure = fit_figure(replace(florida_fit, schedule=skipping))
    assert [list(trace.x) for trace in figure.data if "Estimated" in trace.name] == [[30, 31, 32, 33, 34]]


def test_a_lesson_keeps_one_axis_and_hides_no_point():
    truth = STANDARD_SCHEDULES["Fundamental"]
    samples = [simulate_schedule(truth, population) for population in (1_000, 1_000_000)]
    small, large = (truth_figure(truth, sample, None) for sample in samples)
    assert small.layout.yaxis.range == large.layout.yaxis.range
    assert list(small.data[-1].x) == list(np.flatnonzero(samples[0].rate > small.layout.yaxis.range[1]))
