import numpy as np
import pytest
from scipy import stats

from rcbayes_core.model.distributions import DISTRIBUTIONS


@pytest.mark.parametrize(
    ("family", "arguments", "scipys"),
    [
        ("normal", (0.4, 2), stats.norm(0.4, 2)),
        ("lognormal", (0.4, 2), stats.lognorm(2, scale=0.4)),
        ("gamma", (0.4, 2), stats.gamma(2, scale=0.2)),
        ("gamma", (0.4, 1), stats.expon(scale=0.4)),
        ("inverse_gamma", (3, 0.5), stats.invgamma(3, scale=0.5)),
    ],
)
def test_each_family_is_scipys(family, arguments, scipys):
    ours, x, shares = DISTRIBUTIONS[family](*arguments), np.array([-1, 0, 1e-3, 0.3, 40]), np.array([0, 0.01, 0.5, 1])
    assert ours.log_density(x) == pytest.approx(scipys.logpdf(x))
    assert ours.cdf(np.r_[-np.inf, x, np.inf]) == pytest.approx(np.r_[0, scipys.cdf(x), 1])
    assert ours.quantile(shares) == pytest.approx(scipys.ppf(shares))
