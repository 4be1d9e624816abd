"""stan/schedule.stan against SciPy. Nothing here uses the package's own curve, links or densities."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import rcbayes_core as rc
from rcbayes_core.engines.embedded import Density
from rcbayes_core.fitting.estimate import model_for
from rcbayes_core.fitting.modes import Mode
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.fitting.starts import search_starts
from rcbayes_core.fitting.warp import Warp
from rcbayes_core.model.program import program_for

ALL = "pre_working,working,student,retirement,post_retirement"
AGE_FROM = np.r_[0:25, 25:90:5].astype(float)
AGE_TO = np.r_[0:25, 29:89:5, np.nan]


def schedule():
    rng = np.random.default_rng(0)
    population = rng.integers(2000, 9000, len(AGE_FROM)).astype(float)
    migrants = rng.poisson(population * (0.02 + 0.05 * np.exp(-(((AGE_FROM - 24) / 8) ** 2)))).astype(float)
    migrants[[3, 30]] = np.nan
    return rc.Schedule(AGE_FROM, AGE_TO, migrants, population)


def unlink(link, z):
    """The value, and the log of the size of its derivative."""
    softplus = np.log1p(np.exp(z)) if z < 30 else z + np.exp(-z)
    value, slope = {
        1: (z, 1.0),
        2: (np.exp(min(z, 99)), np.exp(min(z, 99))),
        3: (softplus, special.expit(z)),
        4: (softplus - np.log1p(np.exp(min(z - link.span, 99))), special.expit(z) - special.expit(z - link.span)),
    }[link.kind]
    return link.origin + link.scale * value, np.log(abs(link.scale) * slope)


def prior_density(prior, value, lowest):
    one, two = prior.first + lowest * prior.from_lowest_rate, prior.second
    return {
        "normal": lambda: stats.norm(one, two),
        "lognormal": lambda: stats.lognorm(two, scale=one),
        "gamma": lambda: stats.gamma(two, scale=one / two),
        "inverse_gamma": lambda: stats.invgamma(one, scale=two),
    }[prior.family]().logpdf(value)


def rate_at(x, p, level):
    if "c" in p:
        total = (
            p["c"] + p.get("a1", 0) * np.exp(-p.get("alpha1", 0) * x) + p.get("a4", 0) * np.exp(p.get("lambda4", 0) * x)
        )
        for n in (n for n in "235" if f"a{n}" in p):
            d = x - p[f"mu{n}"]
            total = total + p[f"a{n}"] * np.exp(-p[f"alpha{n}"] * d - np.exp(-p[f"lambda{n}"] * d))
        return total
    total = p["floor"] + p.get("height1", 0) * np.exp(-p.get("alpha1", 0) * x)
    total = total + p.get("height4", 0) * np.exp(p.get("lambda4", 0) * (x - 85))
    for n in (n for n in "235" if f"height{n}" in p):
        d, alpha, lam = x - p[f"peak{n}"], p[f"alpha{n}"], p[f"lambda{n}"]
        total = total + p[f"height{n}"] * np.exp(-alpha * d + (1 - np.exp(-lam * d)) * alpha / lam)
    return level * total


def log_posterior(program, data, z):
    model, seen = program.model, data.observed
    p, total = {}, 0.0
    for (name, link), coordinate in zip(program.links.items(), z, strict=True):
        p[name], log_slope = unlink(link, coordinate)
        total += log_slope + prior_density(model.priors[name], p[name], np.nanmin(data.rate))
    rates = []
    for start, end in zip(AGE_FROM[seen], AGE_TO[seen], strict=True):
        x = np.arange(start, 101 if np.isnan(end) else end + 1)
        weights = np.exp(-np.exp(0.1 * (x - 85))) if np.isnan(end) else None
        rates.append(np.average(rate_at(x, p, model.level), weights=weights))
    rates, unit = np.array(rates), model.level if "floor" in p else 1
    expected = rates * data.population[seen]
    if model.likelihood == "poisson":
        return total + stats.poisson.logpmf(data.migrants[seen], expected).sum()
    if model.likelihood == "negative-binomial":
        phi = 1 / (p["dispersion"] ** 2 + 1e-8)
        return total + stats.nbinom.logpmf(data.migrants[seen], phi, phi / (phi + expected)).sum()
    sd = model.sigma or p.get("sigma") or unit * (1e-4 + p["noise"] * (rates / unit + 0.05) ** p["noise_power"])
    return total + stats.norm.logpdf(data.rate[seen] / unit, rates / unit, sd / unit).sum()


def slope_of(function, z, step=1e-5):
    return np.array([(function(z + shift) - function(z - shift)) / (2 * step) for shift in step * np.eye(len(z))])


CASES = [
    {"priors": priors, "components": components, **noise}
    for priors in ("default", "rcbayes")
    for components, noise in [
        (ALL, {"likelihood": "poisson"}),
        (13, {"likelihood": "negative-binomial"}),
        (11, {"likelihood": "normal"}),
        ("working,post_retirement", {"sigma": 0.004}),
    ]
] + [{"priors": "rcbayes-sigma-3-0.5", "components": 7, "likelihood": "normal"}]


@pytest.mark.parametrize("settings", CASES, ids=lambda case: "-".join(map(str, case.values())))
def test_log_density_and_gradient(settings):
    data = schedule()
    program = program_for(model_for(data, FitSettings(**settings)))
    z = search_starts(program, 2)[1]
    value, gradient = Density(program.target)(z)
    assert value == pytest.approx(log_posterior(program, data, z), rel=1e-8)
    assert gradient == pytest.approx(slope_of(lambda at: log_posterior(program, data, at), z), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("settings", CASES, ids=lambda case: "-".join(map(str, case.values())))
def test_the_numpy_model_is_the_one_that_stan_samples(settings):
    program = program_for(model_for(schedule(), FitSettings(**settings)))
    density, gaps = Density(program.target), []
    for z in search_starts(program, 3):
        sampled = program.sampled(z)
        slopes = sum(unlink(link, at)[1] for link, at in zip(program.links.values(), z, strict=True))
        ours = program.model.log_likelihood(sampled).sum() + sum(program.model.log_prior(sampled).values())
        gaps.append(density(z)[0] - ours - slopes)
        assert program.position(sampled) == pytest.approx(z)
    assert np.ptp(gaps) < 1e-4


def test_the_overlay_is_the_sum_of_its_pieces():
    data = schedule()
    program = program_for(model_for(data, FitSettings(components=7)))
    centres, size = search_starts(program, 2), len(program.links)
    sds = [np.full(size, 0.3), np.linspace(0.1, 0.5, size)]
    overlay = Warp(program.target, [Mode(z, 0.0, np.diag(sd**2)) for z, sd in zip(centres, sds, strict=True)])
    pulls = [stats.multivariate_t(z, np.diag(sd**2), df=4) for z, sd in zip(centres, sds, strict=True)]

    def expected(u):
        pieces = []
        for index, point in enumerate(centres + np.array(sds) * u):
            claim = special.log_softmax([pull.logpdf(point) for pull in pulls])[index]
            pieces.append(log_posterior(program, data, point) + claim + np.log(sds[index]).sum())
        return special.logsumexp(pieces)

    u = np.linspace(-1, 1, size)
    value, gradient = Density(overlay.target)(u)
    assert value == pytest.approx(expected(u), rel=1e-8)
    assert gradient == pytest.approx(slope_of(expected, u), rel=1e-4, abs=1e-4)


def test_a_vanishing_dispersion_is_poisson_and_not_rounding_noise():
    model = model_for(schedule(), FitSettings(components=7))
    program, poisson = program_for(model), program_for(replace(model, likelihood="poisson"))
    z = search_starts(poisson, 1)[0]
    prior = stats.norm(np.log(0.05), 1).logpdf(-40)
    assert Density(program.target)(np.r_[z, -40])[0] - prior == pytest.approx(Density(poisson.target)(z)[0], abs=0.01)
