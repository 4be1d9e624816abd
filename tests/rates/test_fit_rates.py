"""`fit_rates` on simulated tables, whose true rates are known."""

import pickle

import numpy as np
import pytest

import rcbayes_core as rc
from tests.rates.simulated_flows import flow_of, frame_of, true_rates

TRUTH = true_rates(years=8, growth=0.08, shocks=0.01)
OUT = true_rates(years=8, seed=1)


@pytest.fixture(scope="module")
def frame():
    return frame_of(flow_of(TRUTH), "in_migrants").assign(out_migrants=flow_of(OUT, seed=1).counts.ravel())


@pytest.fixture(scope="module")
def rates(frame):
    return rc.fit_rates(frame, to=2021)


def test_the_rates_are_nearer_the_truth_than_the_counts_and_their_bands_hold_it(rates):
    table, truth = rates.table.query("flow == 'in_migrants' and year <= 2018"), TRUTH.ravel()
    assert rates.converged
    assert np.abs(table["median"] - truth).sum() < 0.3 * np.abs(table["observed"] - truth).sum()
    assert np.mean((table["lower"] < truth) & (truth < table["upper"])) > 0.92


def test_a_result_crosses_between_processes(rates):
    assert pickle.loads(pickle.dumps(rates)).trends.equals(rates.trends)
