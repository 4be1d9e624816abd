from dataclasses import replace

import numpy as np
import pytest

import rcbayes_core as rc
from tests.export.samples import AWKWARD


@pytest.fixture(scope="session")
def odd_fit():
    """Too short to converge, and with every setting changed, a gap, an open group, weights and an awkward name."""
    five = rc.example("five-year-groups")
    migrants = np.where(five.age_from == 30, np.nan, five.migrants / 3)
    schedule = replace(five, migrants=migrants, weight=np.full(len(five), 1.5), name=AWKWARD, notices=(AWKWARD,))
    priors = replace(rc.get_priors("default-wide").replace(peak2=rc.Prior("normal", 22.5, 3)), name=AWKWARD)
    sampler = rc.Sampler(chains=2, draws=40, warmup=80, adapt_delta=0.9, max_treedepth=8, ladder=False)
    return rc.fit(schedule, components=7, likelihood="poisson", priors=priors, seed=77, sampler=sampler)
