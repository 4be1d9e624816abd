"""A posterior that is known to have two modes: two late humps in the data, and one in the model."""

import numpy as np
import pytest
from scipy import special, stats

import rcbayes_core as rc
from rcbayes_core.fitting.estimate import model_for
from rcbayes_core.fitting.method import sample_posterior
from rcbayes_core.fitting.modes import find_modes
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.program import program_for

AGES = np.arange(40.0, 101)
SIGMA, ALPHA, LAMBDA = 0.001, 0.5, 0.6


def hump(peak):
    since = AGES - np.asarray(peak)[..., None]
    return np.exp(-ALPHA * since + (1 - np.exp(-LAMBDA * since)) * ALPHA / LAMBDA)


RATES = 0.01 + 0.005 * (hump(55) + hump(78))
SCHEDULE = rc.Schedule(AGES, AGES, rate=RATES)
SETTINGS = {
    "components": "retirement",
    "sigma": SIGMA,
    "priors": {
        "peak3": rc.Prior("normal", 62, 10),
        "alpha3": rc.Prior("lognormal", ALPHA, 0.001),
        "lambda3": rc.Prior("lognormal", LAMBDA, 0.001),
    },
}


def share_of_the_later_hump():
    """By brute force on a grid, with the two slopes held where their priors pin them."""
    level, priors = RATES.mean(), rc.get_priors()
    peaks, heights, floors = np.arange(50, 85, 0.1), np.linspace(0.1, 0.8, 36), np.linspace(0.88, 1.04, 33)
    fitted = level * (floors[:, None] + heights[:, None, None] * hump(peaks)[:, None, None])
    density = -0.5 * ((RATES - fitted) ** 2).sum(axis=-1) / SIGMA**2 + stats.norm.logpdf(peaks, 62, 10)[:, None, None]
    for values, prior in ((heights[:, None], priors["height3"]), (floors, priors["floor"])):
        density = density + stats.gamma.logpdf(values, prior.second, scale=prior.first / prior.second)
    return special.softmax(density)[peaks > 66].sum()


def test_both_answers_are_reported_in_their_true_proportions():
    expected = share_of_the_later_hump()
    assert 0.15 < expected < 0.4
    fit = rc.fit(SCHEDULE, **SETTINGS)
    assert fit.converged
    assert (fit.sampled["peak3"] > 66).mean() == pytest.approx(expected, abs=0.03)
    position = fit.parameters.set_index("name").loc["mu3"]
    assert position.lower < 56 and position.upper > 76
    assert "no single answer" in fit.warnings[0]
    assert "age of the peak”: 55" in fit.warnings[0]


def test_a_mode_that_the_search_missed_is_taken_in_once_a_chain_shows_it():
    program = program_for(model_for(SCHEDULE, FitSettings(**SETTINGS)))
    guess = {"height3": 0.4, "alpha3": ALPHA, "lambda3": LAMBDA, "floor": 0.95}
    starts = np.array([program.position({**guess, "peak3": peak}) for peak in (55, 55, 55, 78)])
    modes = find_modes(program.target, starts[:1])
    posterior = sample_posterior(
        program.target, modes, program.sampled, sampler=rc.Sampler(), engine="embedded", seed=1, starts=starts
    )
    assert posterior.diagnostics.history[0].max_rhat > 1.1
    assert posterior.diagnostics.converged
    assert (program.sampled(posterior.z)["peak3"] > 66).mean() == pytest.approx(share_of_the_later_hump(), abs=0.03)


def test_the_search_finds_a_minor_mode_in_real_data(shared):
    fit = rc.fit(rc.read_schedule(shared / "data" / "schedules" / "iceland-southwest.csv"), components=13)
    (rival,) = [remark.text for remark in fit.remarks if remark.topic == "rival"]
    assert fit.converged and "Retirement: age of the peak" in rival
