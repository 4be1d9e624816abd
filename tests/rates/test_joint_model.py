"""The joint model on arrays: against Stan's sampler, and against simulated tables whose true rates are known."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import stanli
from scipy.linalg import block_diag

from rcbayes_core.fitting.mixing import convergence_checks
from rcbayes_core.rates import checks, learning
from rcbayes_core.rates.changes import judged_areas, judged_lines, line_through
from rcbayes_core.rates.flow import Flow
from rcbayes_core.rates.laplace import FIXED, MOVING, NOISE
from rcbayes_core.rates.learning import fit_flow
from rcbayes_core.rates.pattern import AgePattern
from rcbayes_core.rates.running import dealing
from tests.rates.simulated_flows import CURVE, GROUPING, PATTERN, flow_of, true_rates

TRUTH = true_rates()
PROGRAM = """
data { int N; int P; matrix[N, P] X; vector[N] base; vector[N] phi; array[N] int y; }
parameters { vector[P] z; }
model { z ~ std_normal(); y ~ neg_binomial_2_log(base + X * z, phi); }
"""


@cache
def posterior():
    return fit_flow(flow_of(TRUTH), PATTERN)


def cells_covariance(basis, prior, years, shocks, fixed=1.0, moving=1.0):
    """By year and age, written out in full."""
    lasting, passing = (share ** np.abs(years[:, None] - years) for share in prior.persistence)
    echoes = np.linalg.cholesky(passing)
    return (
        fixed * np.kron(np.ones(lasting.shape), basis.fixed @ prior.fixed @ basis.fixed.T)
        + moving * np.kron(lasting, basis.moving @ prior.lasting @ basis.moving.T)
        + moving * np.kron(echoes * shocks @ echoes.T, basis.moving @ prior.passing @ basis.moving.T)
    )


def test_the_approximation_agrees_with_stans_sampler_on_a_part_of_greenland(shared):
    """Women aged 55 to 79 who left the country in three years: about one in a cell. The variances are held."""
    table = pd.read_csv(shared / "data/regions/greenland/flows.csv", dtype={"age": str})
    ages, years = np.arange(55.0, 80), np.arange(2018, 2021)
    part = table[table["age"].isin([f"{age:g}" for age in ages]) & table["year"].isin(years)].query("sex == 'female'")
    counts, people = (part[name].to_numpy(float).reshape(5, 1, 3, 25) for name in ("emigrants", "population"))
    found = fit_flow(Flow(counts, people, years, ages, ages), AgePattern.of_rates(CURVE.at(ages)))
    common, areas, prior = found.shared, found.areas, found.whole_prior
    own = [
        cells_covariance(common.basis, common.covariance, years, shocks, scales[FIXED], scales[MOVING])
        for scales, shocks in zip(areas.scales, areas.shocks, strict=True)
    ]
    whole = cells_covariance(common.basis, prior.covariance, years, prior.shocks)
    values, vectors = np.linalg.eigh(np.kron(np.ones((5, 5)), whole) + block_diag(*own))
    root, offset = (vectors * np.sqrt(values.clip(0)))[:, values > 2e-4], np.tile(common.basis.offset, 15)
    expected = people.ravel() * np.exp(areas.log_rates.ravel())
    phi = 1 / (common.noise * areas.scales[:, NOISE].repeat(75) + common.clustering / expected)
    data = {"N": 375, "P": root.shape[1], "X": root, "base": offset + np.log(people.ravel()), "phi": phi}
    model = stanli.Model(mir=stanli.stan_to_mir(PROGRAM), data=data | {"y": counts.ravel().astype(int)})
    z = model.sample(chains=2, warmup=300, samples=700, seed=1, refresh=0).draws()[..., -root.shape[1] :]
    assert convergence_checks({"z": z})["rhat"].max() < 1.03
    exact = offset + z.reshape(-1, root.shape[1]) @ root.T
    ours = np.log(found.sampler(years).draw(range(4000)).reshape(4000, -1))
    assert counts.mean() < 1.5
    assert np.abs((ours.mean(axis=0) - exact.mean(axis=0)) / exact.std(axis=0)).max() < 0.2
    assert ours.std(axis=0) == pytest.approx(exact.std(axis=0), rel=0.12)
    assert np.exp(ours).sum(axis=1).std() == pytest.approx(np.exp(exact).sum(axis=1).std(), rel=0.1)


def test_a_trajectory_is_the_same_however_it_is_asked_for():
    years = [2013, 2016, 2017, 2030]
    for own, single_ages in ((False, False), (True, True)):
        every = posterior().sampler(years, 7, own).draw(range(130), single_ages)
        some = posterior().of_areas(slice(3, 6)).sampler(years, 7, own).draw(range(40, 110), single_ages, areas=[2])
        np.testing.assert_allclose(some[:, 0], every[40:110, 5], rtol=1e-5)
    assert not np.allclose(posterior().sampler(years, 8, True).draw(range(130), True), every, rtol=0.01)


def test_single_ages_average_to_their_groups_and_follow_the_curve():
    sampler = posterior().sampler([2016])
    groups, singles = (sampler.draw(range(100), single_ages) for single_ages in (False, True))
    np.testing.assert_allclose(GROUPING.average(singles), groups, rtol=1e-4)
    assert np.median(singles, axis=0).mean(axis=(0, 1, 2)).argmax() == CURVE.at(GROUPING.ages).argmax()


def test_forecasts_widen_and_the_areas_share_their_shocks():
    levels = np.log(posterior().sampler([2016, 2017, 2020, 2030]).draw(range(500)).sum(axis=(2, 4)))
    assert (np.diff(levels.std(axis=0), axis=1) > 0).all()
    assert np.corrcoef((levels[:, :, 2] - levels[:, :, 0]).T).min() > 0.5


def test_the_sum_of_the_areas_is_known_as_well_as_its_count_allows():
    flow = posterior().flow
    moves = (posterior().sampler(flow.years, own=True).draw(range(1000)) * flow.exposure).sum(axis=(1, 2, 3, 4))
    assert moves.mean() == pytest.approx(flow.counts.sum(), rel=0.002)
    assert moves.std() == pytest.approx(flow.counts.sum() ** 0.5, rel=0.15)


def test_an_area_with_no_moves_or_no_data_and_a_missing_year_get_rates():
    flow = flow_of(TRUTH, np.array([3.0, *[1000] * 7])[:, None, None, None])
    flow.counts[0], flow.counts[1], flow.counts[:, :, 2] = 0, np.nan, np.nan
    found = fit_flow(flow, PATTERN)
    lower, middle, upper = np.quantile(found.sampler(flow.years).draw(range(400)), [0.025, 0.5, 0.975], axis=0)
    assert found.settled and 0 < middle[0].mean() < 0.5 * middle[2:].mean()
    for cells in (np.s_[1], np.s_[2:, :, 2]):
        assert np.mean(((lower < TRUTH) & (upper > TRUTH))[cells]) > 0.9


def test_a_large_table_gives_the_same_on_any_executor(monkeypatch):
    monkeypatch.setattr(learning, "LEARNING_AREAS", 4)
    monkeypatch.setattr(learning, "AREAS_A_TASK", 3)
    flow = flow_of(TRUTH)
    with ThreadPoolExecutor(2) as executor, dealing(8, executor=executor) as run:
        dealt = fit_flow(flow, PATTERN, run=run)
    rates = dealt.sampler(flow.years).draw(range(200))
    assert np.array_equal(rates, fit_flow(flow, PATTERN).sampler(flow.years).draw(range(200)))
    assert np.abs(np.median(rates, axis=0) - TRUTH).sum() < np.abs(flow.counts / flow.exposure - TRUTH).sum() / 3


def test_an_area_whose_counts_are_erratic_is_named():
    noise = np.ones(TRUTH.shape)
    noise[3] = np.random.default_rng(0).lognormal(0, 0.5, TRUTH.shape[1:])
    assert list(np.flatnonzero(checks.misfits(fit_flow(flow_of(TRUTH * noise), PATTERN))["is_bad"])) == [3]
    assert not checks.misfits(posterior())["is_bad"].any()


def test_held_out_cells_are_predicted_about_as_well_as_chance_allows():
    rows = [row for seed in (1, 2, 3) for row in checks.held_out(posterior(), seed)]  # each hides only 150 cells
    scores = pd.DataFrame(rows, columns=checks.COLUMNS).groupby("method")[["error", "coverage"]].mean()
    flow = posterior().flow
    chance = np.abs(flow.counts - TRUTH * flow.exposure).sum() / flow.counts.sum()
    assert scores["error"].idxmin() == checks.JOINT and len(scores) == 4
    assert scores.loc[checks.JOINT, "error"] == pytest.approx(chance, rel=0.2)
    assert scores.loc[checks.JOINT, "coverage"] > 0.9


def test_counts_in_the_millions_are_followed():
    flow = flow_of(TRUTH * np.random.default_rng(0).lognormal(0, 0.1, TRUTH.shape), 1e9)
    found = fit_flow(replace(flow, years=flow.years * 5), PATTERN)
    rates = found.sampler(found.flow.years, own=True).draw(range(50))
    np.testing.assert_allclose(rates.mean(axis=0), flow.counts / flow.exposure, rtol=0.002)


def test_years_that_only_scatter_are_seldom_called_a_trend():
    rng, years, is_whole = np.random.default_rng(0), np.arange(10), np.arange(30) == 0

    def is_clear(rise):
        draws = rise * years / 9 + rng.normal(0, 0.05, (30, 1, 10)) + rng.normal(0, 0.002, (30, 20, 10))
        return judged_lines(line_through(years, draws), is_whole)["is_clear"]

    assert np.mean([is_clear(0).any() for _ in range(1000)]) < 0.06
    assert is_clear(0.5).mean() > 0.9


def test_an_area_is_unusual_only_beyond_both_its_error_and_the_others_variety():
    values, errors = np.r_[np.linspace(-1, 1, 20), 6, 6][None, :, None], np.r_[np.full(21, 0.1), 5][None, :, None]
    differs, unusual = (each.ravel() for each in judged_areas(values, errors, np.zeros(1), np.zeros(1)))
    assert list(np.flatnonzero(unusual)) == [20] and (differs[0], differs[10], differs[21]) == (-1, 0, 0)
