"""``stan/pooled.stan`` against the same model written with SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from rcbayes_core.areas.hierarchy import Hierarchy
from rcbayes_core.areas.program import PooledProgram, Quadratics
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.engines.embedded import Density
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.fitting.estimate import model_for
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.forms import is_age, is_height
from rcbayes_core.model.standards import STANDARD_SCHEDULES

CURVE = STANDARD_SCHEDULES["Fundamental"]


def mixed_schedules():
    """Single years with a gap; five-year groups, the last one open; and ten-year groups."""
    single = simulate_schedule(CURVE, 9_000, last_age=40)
    fives = simulate_schedule(CURVE, 50_000, last_age=89, width=5)
    return [
        replace(single, migrants=np.where(single.age_from == 7, np.nan, single.migrants)),
        replace(fives, age_to=np.r_[fives.age_to[:-1], np.nan]),
        simulate_schedule(CURVE, 3_000, last_age=119, width=10),
    ]


def any_program(schedules, settings, rng):
    """Its standardisation is arbitrary, as it may be: that must not change the posterior."""
    hierarchy = Hierarchy([model_for(schedule, settings) for schedule in schedules])
    areas, size, centre = len(schedules), len(hierarchy.names), hierarchy.prior[0]
    half = rng.normal(size=(areas, size, size))
    anchor = centre[:size] + 0.1 * rng.normal(size=(areas, size))
    root = 0.1 * rng.normal(size=(2 * size, hierarchy.free.sum())) * hierarchy.free[:, None]
    return PooledProgram(hierarchy, Quadratics(anchor, rng.normal(size=(areas, size)), half @ half.mT), centre, root)


def by_scipy(program, z):
    hierarchy = program.hierarchy
    common, log_spread = np.split(program.shared(z), 2)
    spread, total = np.exp(log_spread), log_spread.sum()
    total += stats.gamma.logpdf(spread, 3, scale=np.exp(np.split(hierarchy.prior[0], 2)[1]) / 3).sum()
    log_priors = hierarchy.models[0].log_prior(hierarchy.sampled(common))
    for name, value in zip(hierarchy.names, common, strict=True):
        linear = is_age(name) or name == "noise_power"
        total += log_priors[name] + (0 if linear else special.log_expit(value) if is_height(name) else value)
    for model, own in zip(hierarchy.models, program.positions(z), strict=True):
        total += stats.norm.logpdf(own, common, spread).sum() + model.log_likelihood(hierarchy.sampled(own)).sum()
    nudges = 1e-3 * np.eye(program.size)[program.root.shape[1] :]
    jacobian = np.hstack(program.positions(z + nudges) - program.positions(z - nudges)) / 2e-3
    return total + np.linalg.slogdet(jacobian)[1]


@pytest.mark.parametrize(
    ("rates_alone", "settings"),
    [
        (False, FitSettings(components=["pre_working", "working", "retirement"])),
        (False, FitSettings(components=["pre_working"], likelihood="poisson")),
        (True, FitSettings(components=9)),
        (True, FitSettings(components=7, sigma=0.004)),
    ],
)
def test_log_density_and_gradient(rates_alone, settings):
    rng, schedules = np.random.default_rng(1), mixed_schedules()
    if rates_alone:
        schedules = [Schedule(one.age_from, one.age_to, rate=one.rate) for one in schedules]
    program = any_program(schedules, settings, rng)
    density = Density(program.target)
    here, there, direction = 0.5 * rng.normal(size=(3, program.size))
    expected = by_scipy(program, here) - by_scipy(program, there)
    assert density(here)[0] - density(there)[0] == pytest.approx(expected, rel=1e-6)
    slope = (by_scipy(program, here + 1e-5 * direction) - by_scipy(program, here - 1e-5 * direction)) / 2e-5
    assert density(here)[1] @ direction == pytest.approx(slope, rel=1e-5)


def test_coordinates_and_positions_are_reversible():
    rng = np.random.default_rng(2)
    program = any_program(mixed_schedules(), FitSettings(components=7), rng)
    z = rng.normal(size=(2, program.size))
    positions = program.positions(z)
    assert np.allclose(program.coordinates(program.shared(z), positions), z)
    assert np.allclose(program.hierarchy.position(program.hierarchy.sampled(positions)), positions)


def test_an_areas_log_prior_is_a_density_of_its_sampled_quantities():
    rng = np.random.default_rng(1)
    hierarchy = any_program(mixed_schedules(), FitSettings(components=11), rng).hierarchy
    shared, size = hierarchy.prior[0], len(hierarchy.names)
    own, nudges = shared[:size] + 0.3 * rng.normal(size=size), 1e-6 * np.eye(size)
    ahead, behind = (np.array(list(hierarchy.sampled(own + step).values())) for step in (nudges, -nudges))
    expected = stats.norm.logpdf(own, shared[:size], np.exp(shared[size:])).sum()
    expected -= np.linalg.slogdet((ahead - behind) / 2e-6)[1]
    assert sum(hierarchy.log_prior(shared, own).values()) == pytest.approx(expected, abs=1e-6)
