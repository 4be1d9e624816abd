"""The recent-rates method, the departures, and the held-out comparison."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.data.names import AreaNames
from rcbayes_core.fitting.diagnostics import Attempt, Diagnostics
from rcbayes_core.fitting.method import Posterior
from rcbayes_core.fitting.modes import Mode
from rcbayes_core.net import bayesian
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.departures import age_correlation, error_scale, error_shares
from rcbayes_core.net.model import NetModel
from rcbayes_core.net.validation import errors_of
from rcbayes_core.wording import net as wording
from tests.net.samples import AGES, net_only, schedule, with_departures

BRIEF = rc.Sampler(chains=2, draws=40, warmup=60, max_treedepth=6, ladder=False)
MANY = {"names": list("ABCDEF"), "periods": range(1985, 2020, 5)}


def fitted(rows, **options):
    with ThreadPoolExecutor(1) as executor:
        return rc.fit_net(rows, retirement="in", sampler=BRIEF, executor=executor, **options)


@pytest.fixture(scope="module")
def drifting():
    return fitted(with_departures(0.04, **MANY), hold_out_last=True)


@pytest.fixture(scope="module")
def steady():
    return fitted(with_departures(0, **MANY), hold_out_last=True)


def test_recent_rates_are_the_spreadsheet_s_and_every_validation_shows_them(panel):
    area = panel.areas["East"]
    wanted = np.average((area.net / area.population)[:3], axis=0, weights=[1, 2, 4]) * area.population[3]
    movers = area.population[3] * (schedule(AGES, 0.01, 0.09, 0.05, 0.077, 16.5, 0.374, 0.0003) + 0.008)
    wanted += (area.net[3].sum() - wanted.sum()) * movers / movers.sum()
    recent, basic = (rc.fit_net(panel, method=method, hold_out_last=True) for method in ("recent", "basic"))
    assert np.allclose(recent.areas["East"].judged["net_migrants"], wanted)
    assert np.allclose(basic.validation_table()["recent_mae"], recent.validation_table()["mae"])


def test_departures_beat_the_curves_and_the_rule_and_their_bands_hold(drifting, steady):
    curves = fitted(with_departures(0.04, **MANY), hold_out_last=True, departures=False)
    assert drifting.validation["mae"] < 0.85 * curves.validation["mae"]
    assert steady.comparison["method"][0] == "bayesian"
    both = errors_of(pd.concat([fit.held_out.query("method == 'bayesian'") for fit in (drifting, steady)]))
    assert 70 < both["coverage_80"] < 90 and both["coverage_95"] > 90


def test_the_memory_is_shorter_and_the_band_widens_faster_where_the_pattern_drifts(drifting, steady):
    gains, growth = [], []
    for fit in (drifting, steady):
        gains.append(fit.areas["A"].departures.scatter.gain.mean())
        table = rc.project_net({2020: 0, 2025: 0, 2060: 0}, fit, area="A", by_sex=False).table
        widths = (table["upper_80"] - table["lower_80"]).groupby(table["period"]).mean()
        assert widths.is_monotonic_increasing
        growth.append(widths.iloc[-1] / widths.iloc[0])
    assert gains[0] > gains[1] + 0.1 and growth[0] > growth[1] > 1.1


def test_the_held_out_period_is_never_seen_by_the_check_of_a_whole_fit():
    rows = with_departures(0.02, names=["A", "B"])
    other = rows.copy()
    other.loc[(rows["period"] == 2015) & rows["age"].isin(["20-24", "60-64"]), "net_migrants"] += [900, -900] * 2
    first, second = fitted(rows), fitted(other)
    assert np.allclose(first.held_out["net_migrants"], second.held_out["net_migrants"])
    assert not np.allclose(first.table["net_migrants"], second.table["net_migrants"], atol=50)
    assert len(first.comparison) == 4 and not first.table["held_out"].any()


def test_one_period_and_the_paper_s_priors_have_no_departures():
    one = fitted(net_only(names=["A"], periods=[2000]), departures=True)
    assert one.areas["A"].departures is None and "two curves alone" in " ".join(one.notices) and one.comparison is None
    two = net_only(names=["A"], periods=[2000, 2005])
    assert fitted(two).areas["A"].departures
    assert rc.fit_net(two, priors="paper", retirement="none", sampler=BRIEF).areas["A"].departures is None


def test_the_scale_that_is_learned_is_that_of_the_errors_that_are_drawn():
    rng, correlation = np.random.default_rng(1), age_correlation(AgeGroups.regular(5, 0, 39))
    noise, shared = rng.uniform(1, 9, (2, 8))
    error = rng.normal(0, noise, (40_000, 8)) + shared * rng.multivariate_normal(np.zeros(8), correlation, 40_000)
    error -= error_shares(noise, shared) * error.sum(axis=1, keepdims=True)
    assert error.std(axis=0) == pytest.approx(error_scale(noise, shared, correlation), rel=0.02)


def test_the_sentence_names_the_best_method_and_does_not_stretch_a_tie(panel):
    rows = rc.fit_net(panel, method="recent").held_out.query("area == 'East'")

    def said(**misses):
        return wording.best_method(rows.assign(net_migrants=rows["observed"] + rows["method"].map(misses)), AreaNames())

    clear = said(basic=5, deterministic=6, recent=9)
    assert "the basic method did best for East: a typical miss of 5.00" in clear and "9.00 for recent rates." in clear
    assert "5.05 for the basic method, which is about the same" in said(basic=5.05, deterministic=6, recent=5)


def test_rival_answers_are_told_with_what_tells_them_apart(north, north_fits):
    model = NetModel(north.areas["North"], np.ones(4), np.ones(4), "none")
    centres = model.starts(1).repeat(2, axis=0)
    centres[:, list(model.quantities).index(("out", "peak2"))] = 10, 15  # ages 20 and 30
    assigned = (np.arange(400) >= 300).astype(int)[None]
    z = centres[assigned] + np.random.default_rng(1).normal(0, 0.01, (1, 400, centres.shape[1]))
    checks = Diagnostics((Attempt(4, 100, 100, 0.9, 10, 1.0, 999, 999, 0),))
    modes = [Mode(centre, 0, np.eye(len(centre))) for centre in centres]
    (notice,) = bayesian._notices(model, Posterior(z, {}, checks, modes, assigned))
    assert "Outflow, working" in notice and "20 (probability 75%) or 30 (probability 25%)" in notice
    fit = north_fits["bayesian"]
    fit = replace(fit, areas={"North": replace(fit.areas["North"], notices=(notice,))})
    assert (
        "Not on a single answer: North" in wording.verdict(fit) and notice in rc.project_net(5, fit).table["notes"][0]
    )
