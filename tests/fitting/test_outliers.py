from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.stats import multivariate_normal, norm

import rcbayes_core as rc
from rcbayes_core.cli.fit import command
from rcbayes_core.data.groups import measure_of, set_aside
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.fitting.outliers import _left_out, find_outliers, outlier_remarks
from rcbayes_core.model.standards import STANDARD_SCHEDULES

GROUPED = simulate_schedule(STANDARD_SCHEDULES["Fundamental"], 2_000_000, last_age=89, width=5)


def mistyped(schedule, **factors):
    scale = np.array([factors.get(f"_{age:g}", 1) for age in schedule.age_from])
    return replace(schedule, migrants=np.round(schedule.migrants * scale))


def named(schedule):
    return [label for remark in outlier_remarks(schedule) if remark.topic == "outlier" for label in remark.suspects]


def test_leaving_out_is_the_same_as_conditioning_on_the_others():
    rng = np.random.default_rng(1)
    covariances, values = np.array([np.cov(rng.normal(size=(5, 20))) * size for size in (1, 3)]), rng.normal(size=5)
    miss, _, score = _left_out(values, covariances, np.log([0.7, 0.3]), np.zeros(5))
    odds = np.array([0.7, 0.3]) * [multivariate_normal(cov=each[1:, 1:]).pdf(values[1:]) for each in covariances]
    slopes = np.array([np.linalg.solve(each[1:, 1:], each[0, 1:]) for each in covariances])
    misses, sds = (
        values[0] - slopes @ values[1:],
        np.sqrt(covariances[:, 0, 0] - (slopes * covariances[:, 0, 1:]).sum(1)),
    )
    assert miss[0] == pytest.approx(np.average(misses, weights=odds))
    assert score[0] == pytest.approx(abs(norm.ppf(np.average(norm.cdf(misses / sds), weights=odds))))


@pytest.mark.parametrize("factor", [2, 0.5])
@pytest.mark.parametrize("kind", ["counts", "rates", "profile"])
def test_a_slip_is_named_with_its_size_in_every_kind_of_table(kind, factor):
    def given(data):
        columns = {"counts": {"migrants": data.migrants, "population": data.population}, "rates": {"rate": data.rate}}
        return rc.Schedule(data.age_from, data.age_to, **columns.get(kind, {"migrants": data.migrants}))

    assert named(given(GROUPED)) == []
    assert named(slipped := given(mistyped(GROUPED, _45=factor))) == ["45-49"]
    assert find_outliers(slipped)[0].factor == pytest.approx(factor, rel=0.12)


def test_two_slips_are_both_named_and_their_neighbours_are_not():
    assert sorted(named(mistyped(GROUPED, _35=2, _60=0.4))) == ["35-39", "60-64"]


@pytest.mark.parametrize(
    ("name", "slip", "label"),
    [
        ("australia-new-south-wales-out", {"_45": 2}, "45-49"),
        ("australia-new-south-wales-out", {"_25": 0.5}, "25-29"),
        ("alaska-anchorage", {"_40": 2}, "40-44"),
        ("new-zealand-auckland", {"_45": 2}, "45-49"),
    ],
)
def test_slips_in_real_tables_are_named(shared, name, slip, label):
    schedule = rc.read_schedule(shared / "data" / "schedules" / f"{name}.csv")
    assert (named(schedule), named(mistyped(schedule, **slip))) == ([], [label])


def test_the_verdict_the_report_and_the_command_name_the_group(tmp_path):
    slipped = mistyped(GROUPED, _45=2)
    table = pd.DataFrame({"age": slipped.labels, "migrants": slipped.migrants, "population": slipped.population})
    table.to_csv(file := tmp_path / "slip.csv", index=False)
    options = ["--components", "7", "--missing-ages", "0-4", "--out", str(tmp_path)]
    printed = CliRunner().invoke(command, [str(file), *options]).stderr
    assert "At ages 45-49 the data lie far above" in printed and "--missing-ages 0-4,45-49" in printed
    assert "At ages 45-49 the data lie far above" in (tmp_path / "report.html").read_text("utf-8")
    reopened = rc.open_fit(tmp_path / "fit.rcfit")
    verdict = rc.diagnose(reopened).verdict
    assert verdict.status == "caution" and "45-49" in str(verdict)
    assert reopened.suspects() == ["45-49"] and len(reopened.warnings) == 1
    assert set_aside(reopened.schedule, ["45-49"]) == rc.read_schedule(file, missing_ages="0-4,45-49")


@pytest.mark.parametrize("heading", ["rate", "migrants", "share (%)"])
def test_shares_stay_shares_when_a_group_is_set_aside(heading):
    whole = 1 if heading == "rate" else 100
    table = pd.DataFrame({"age": GROUPED.labels, heading: whole * GROUPED.migrants / GROUPED.migrants.sum()})
    options = {"per": "count"} if heading == "migrants" else {}
    read = rc.read_schedule(table, missing_ages="20-24", **options)
    later = set_aside(rc.read_schedule(table, **options), ["20-24"])
    assert measure_of(read) == measure_of(later) == "share"
    pd.testing.assert_frame_equal(read.to_frame(), later.to_frame())


@pytest.mark.parametrize("name", ["spain-male-foreign", "eurostat-it-counts"])
def test_a_dip_in_infancy_that_the_fit_follows_is_noted_and_is_no_misfit(shared, name):
    fit = rc.fit(rc.read_schedule(shared / "data" / "schedules" / f"{name}.csv"), components=7)
    assert rc.diagnose(fit).verdict.status == "good" and not fit.warnings
    assert "below it chiefly at ages 0-" in " ".join(fit.notices)
    assert ("Infants are often counted" in " ".join(fit.notices)) == name.startswith("spain")
