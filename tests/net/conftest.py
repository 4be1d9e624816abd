import pytest

from rcbayes_core.api.net import fit_net
from rcbayes_core.net.panel import read_panel
from tests.net.samples import coefficients, net_only


@pytest.fixture(scope="session")
def panel():
    return read_panel(net_only())


@pytest.fixture(scope="session")
def north():
    """One area, with the sum of the three as its wider region."""
    rows = net_only()
    total = rows.groupby(["period", "age"], sort=False, as_index=False)["population"].sum().assign(area="Total")
    return read_panel(rows[rows["area"] == "North"].merge(total, how="outer"))


@pytest.fixture(scope="session")
def north_fits(north):
    """North by each method, with the true coefficients. ``curves`` is the Bayesian method without departures."""
    return {
        method: fit_net(north, method=method, coefficients=coefficients())
        for method in ("basic", "deterministic", "recent", "bayesian")
    } | {"curves": fit_net(north, coefficients=coefficients(), departures=False)}
