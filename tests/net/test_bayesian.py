from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from rcbayes_core.api.net import fit_net
from rcbayes_core.engines.embedded import Density
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.settings import Sampler
from rcbayes_core.net.model import NetModel
from rcbayes_core.net.panel import read_panel
from rcbayes_core.net.projection import project_net
from rcbayes_core.net.split import Split
from rcbayes_core.wording import net as wording
from tests.net.samples import AGES, coefficients, net_only, schedule, simulated_panel

BRIEF = Sampler(chains=2, draws=20, warmup=20, max_treedepth=5, ladder=False)


def model_of(panel, side, priors):
    area = panel.areas["North"]
    return NetModel(area, *Split(0.07).flows(area.net.sum(axis=1), area.population.sum(axis=1), 5, ""), side, priors)


def log_likelihood(model, z):
    """Eqs. 6, 8, 9 and 22, from the parameters as they are reported."""
    area, flows = model.history, []
    for side, people, totals in (("in", area.region, model.total_in), ("out", area.population, model.total_out)):
        values = model.values(z, side)
        retirement = [values.pop(name) for name in ("a3", "alpha3", "mu3", "lambda3") if name in values]
        weighted = schedule(AGES, **values, retirement=retirement) * people
        flows.append(totals[:, None] * weighted / weighted.sum(axis=1, keepdims=True))
    variance = sum(flows) / model.report(z)["v"] + (model.priors == "default") / 12
    return stats.norm.logpdf(area.net, flows[0] - flows[1], np.sqrt(variance)).sum()


def default_prior(model, z):
    priors = enumerate(model.quantities.values())
    return sum(prior.log_density(link.value(z[index])) for index, (prior, link) in priors)


def appendix_a(model, z):
    """The paper's priors, with each curve's scale a2 integrated out numerically."""
    total = 0
    for side in ("in", "out"):
        values = model.values(z, side)
        bounds = {name: bound for name, bound in (("a1", 1), ("a2", 1), ("a3", 1), ("c", 0.01)) if name in values}
        ratios = np.array([values[name] / values["a2"] for name in bounds])
        sds = [0.005 if name == "c" else 0.3 for name in bounds]

        def density(a2, ratios=ratios, sds=sds):
            return stats.norm.pdf(a2 * ratios, 0, sds).prod() * a2 ** (len(ratios) - 1)

        total += np.log(integrate.quad(density, 0, min(list(bounds.values()) / ratios))[0])
        centres = {"mu2": (25, 2), "mu3": (63, 2)}
        total += sum(stats.norm.logpdf(values[name], *centres.get(name, (0, 1))) for name in values.keys() - bounds)
        assert values["a1"] < values["a2"] and values["alpha2"] < values["lambda2"] < 2
        total += np.log(2 - values["alpha2"])  # lambda2 is sampled as a part of the way from alpha2 to 2
    return total


@pytest.mark.parametrize(
    ("side", "priors", "log_prior"),
    [("in", "default", default_prior), ("out", "default", default_prior), ("in", "paper", appendix_a)],
)
def test_stan_gives_the_same_density_and_gradient_as_scipy(panel, side, priors, log_prior):
    model = model_of(panel, side, priors)
    links = [link for _, link in model.quantities.values()]

    def expected(z):
        slopes = [(link.value(at + 1e-4) - link.value(at - 1e-4)) / 2e-4 for link, at in zip(links, z, strict=True)]
        return log_likelihood(model, z) + log_prior(model, z) + np.log(slopes).sum()

    density, points = Density(model.target), model.starts(4)
    assert np.ptp([density(z)[0] - expected(z) for z in points]) < 1e-5
    way = 1e-3 * np.random.default_rng(1).standard_normal(len(links))
    slope = (expected(points[1] + way) - expected(points[1] - way)) / 2
    assert density(points[1])[1] @ way == pytest.approx(slope, rel=1e-3)


def test_it_finds_the_true_pattern_its_scatter_and_the_side_with_the_hump(north_fits):
    fit, truth = north_fits["curves"], simulated_panel().query("area == 'North'")
    north = fit.areas["North"]
    assert fit.converged and north.retirement == "in"
    misses = {
        method: np.abs(each.table["net_migrants"] - truth["expected"].to_numpy()).mean()
        for method, each in north_fits.items()
    }
    noise = (truth["net_migrants"] - truth["expected"]).abs().mean()
    assert misses["curves"] < 0.6 * noise and misses["curves"] < misses["deterministic"] < misses["basic"]
    v = north.parameters.set_index("name").loc["v"]
    assert v["lower"] < 0.5 < v["upper"]
    assert 70 < fit.validation["coverage_80"] < 92 and fit.validation["coverage_95"] > 89


def test_the_hump_follows_the_data_then_the_coefficients_then_the_user():
    rows = net_only(names=["North"]).eval("net_migrants = -net_migrants")
    named = coefficients(["North"], retirement_in=0, retirement_out=0)
    sides = [
        fit_net(rows, sampler=BRIEF, **options).areas["North"].retirement
        for options in ({}, {"coefficients": named}, {"coefficients": named, "retirement": "in"})
    ]
    assert sides == ["out", "none", "in"]


def test_order_and_workers_change_nothing_and_an_unconverged_fit_is_marked(panel):
    backwards = read_panel(net_only()[::-1])
    fits = []
    for data, workers in ((panel, 1), (backwards, 3)):
        with ThreadPoolExecutor(workers) as executor:
            fits.append(fit_net(data, retirement="none", sampler=BRIEF, executor=executor, hold_out_last=True))
    assert list(fits[1].areas) == ["East", "South", "North"]
    assert all(area.table.equals(fits[1].areas[name].table) for name, area in fits[0].areas.items())

    fit = fits[0]
    assert not fit.converged and not fit.table["converged"].any() and not fit.to_dict()["areas"]["East"]["converged"]
    assert "NOT CONVERGED" in wording.verdict(fit) and "Do not rely" in fit.areas["East"].notices[0]
    projection = project_net(100, fit, area="East")
    assert not projection.trajectories["converged"].any() and "did not converge" in " ".join(projection.notices)


def test_a_village_whose_counts_are_mostly_zero_keeps_smooth_curves():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"age": range(81), "population": rng.poisson(1.5, 81)})
    rows["net_migrants"] = rng.poisson(0.1, 81) - rng.poisson(0.06 * rows["population"])
    fit = fit_net(rows, retirement="none", sampler=replace(BRIEF, warmup=100))
    assert fit.table["implied_in"].min() > 1e-3 and fit.validation["coverage_95"] > 80


def test_data_that_cannot_show_two_curves_are_refused(north):
    area = north.areas["North"]
    with pytest.raises(InputError, match="North: net migration is zero at every age"):
        fit_net(replace(north, areas={"North": replace(area, net=0 * area.net)}))
    with pytest.raises(InputError, match="at least 6 age groups"):
        fit_net(net_only(names=["North"]).query("age in ['15-19', '20-24', '25-29', '30-34', '35-39']"))


def test_cmdstan_gives_the_same_pattern(cmdstan_folder, north, north_fits):
    ours = north_fits["bayesian"].table
    other = fit_net(north, coefficients=coefficients(), engine="cmdstan")
    assert other.converged
    assert (
        (other.table["net_migrants"] - ours["net_migrants"]).abs() < 0.03 * (ours["upper_95"] - ours["lower_95"])
    ).all()
