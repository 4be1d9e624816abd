import numpy as np
import pytest
from scipy.signal import lfilter

from rcbayes_core.fitting.arviz import array_stats
from rcbayes_core.fitting.mixing import convergence_checks


@pytest.mark.parametrize("length", [5, 10, 51, 1000])
@pytest.mark.parametrize("chains", [2, 4])
def test_the_checks_are_arvizs(chains, length):
    noise = np.random.default_rng(length).standard_normal((6, chains, length))
    series = np.array(
        [lfilter([1], [1, -memory], one) for memory, one in zip((-0.6, 0, 0.5, 0.99, 0.3, 0), noise, strict=True)]
    )
    series[4] = series[4].round(1)  # ties, as when a chain stands still
    series[5, 0] += 3
    found = convergence_checks(dict(zip("abcdef", series, strict=True)))
    assert found["rhat"] == pytest.approx(array_stats.rhat(series, method="rank"))
    assert found["ess_bulk"] == pytest.approx(array_stats.ess(series, method="bulk"))
    assert found["ess_tail"] == pytest.approx(array_stats.ess(series, method="tail", prob=(0.05, 0.95)))


def test_one_chain_is_judged_by_its_halves():
    steady = np.random.default_rng(1).standard_normal((1, 2000))
    found = convergence_checks({"steady": steady, "drifting": steady + np.linspace(0, 2, 2000)})["rhat"]
    assert found[0] < 1.01 < 1.1 < found[1]


def test_chains_that_never_move_or_hold_nan_have_no_rhat():
    assert np.isnan(convergence_checks({"stuck": np.ones((4, 50)), "lost": np.full((4, 50), np.nan)})["rhat"]).all()
