"""The published model against long runs of the R package."""

import pandas as pd
import pytest

import rcbayes_core as rc

CASES = [
    ("rcbayes-florida", 11, "poisson"),
    ("rcbayes-florida", 11, "normal"),
    ("rcbayes-florida", 7, "poisson"),
    ("rcbayes-low-rates", 11, "poisson"),
    ("rcbayes-hard-case", 11, "poisson"),
    ("rcbayes-hard-case", 13, "poisson"),
    ("wilson-standard", 7, "normal"),
]


@pytest.mark.parametrize(("name", "components", "likelihood"), CASES)
def test_every_parameter_matches(request, florida_in_r, name, components, likelihood):
    table, schedule = florida_in_r, rc.example("florida")
    if name != "rcbayes-florida":
        shared = request.getfixturevalue("shared")
        table, schedule = (
            pd.read_csv(shared / "reference" / "posteriors.csv"),
            shared / "data/schedules" / f"{name}.csv",
        )
        assert set(table.groupby(["schedule", "components", "likelihood"]).groups) == set(CASES)
    expected = table[(table.schedule == name) & (table.components == components) & (table.likelihood == likelihood)]
    long_run = rc.Sampler(draws=4000, adapt_delta=0.97, ladder=False)
    if (name, components, likelihood) == CASES[0]:
        # The lower tail of `c` is a funnel that chains enter seldom and leave slowly, so it needs a far longer run.
        long_run = rc.Sampler(draws=25_000, adapt_delta=0.995, ladder=False)
    fit = rc.fit(schedule, components=components, likelihood=likelihood, priors="rcbayes", sampler=long_run)
    ours = fit.parameters.set_index("name")
    assert set(ours.index) == set(expected.parameter)
    for row in expected.itertuples():
        width, found = row.upper - row.lower, ours.loc[row.parameter]
        assert found["median"] == pytest.approx(row.median, abs=0.05 * width), row.parameter
        assert (found.lower, found.upper) == pytest.approx((row.lower, row.upper), abs=0.15 * width), row.parameter
