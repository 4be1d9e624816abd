"""A joint fit's sentences, files and saved form, against the simulated table behind them."""

import io
import json
import re
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import rcbayes_core as rc
from rcbayes_core.cli.main import main
from rcbayes_core.export import rates as files
from rcbayes_core.export.rates_saved import rates_to_bytes
from rcbayes_core.export.sheets import zip_bytes
from rcbayes_core.wording import rates as wording
from rcbayes_core.wording import rates_checks as checks
from rcbayes_core.wording import rates_tables as tables
from tests.rates.shown import COAST, SAMPLE, fitted, frame

TABLES = ("table", "trends", "changes", "differences", "validation", "misfits")


def unconverged():
    result = fitted()
    return replace(result, posteriors={name: replace(each, settled=False) for name, each in result.posteriors.items()})


def test_the_lead_gives_the_counted_moves_and_the_trend_that_was_simulated():
    arrived, left = frame().query("year == 2017")[["in_migrants", "out_migrants"]].sum()
    lead = wording.lead(fitted(), "All areas")
    assert (
        f"had {arrived:,.0f} in-migrants and {left:,.0f} out-migrants in 2017: a net gain of {arrived - left:,.0f}."
        in lead
    )
    rise = int(re.search(r"the level of in-migration rose by about (\d+)%\.$", lead)[1])
    assert rise == pytest.approx(100 * np.expm1(6 * 0.08), abs=6)
    assert not any("level of out-migration" in line for line in wording.changes(fitted(), "All areas"))


def test_missing_counts_make_the_lead_an_estimate():
    data = fitted().data
    counts = {name: each.copy() for name, each in data.counts.items()}
    counts["in_migrants"][0, 0, 6, 4] = np.nan
    result = replace(fitted(), data=replace(data, counts=counts))
    assert "had an estimated" in wording.lead(result, "Area A") and "estimated" not in wording.lead(result, "Area D")


def test_moves_among_the_areas_have_no_net_to_forecast():
    data = fitted().data
    counts = {"in_migrants": data.counts["in_migrants"], "out_migrants": data.counts["in_migrants"][::-1]}
    result = replace(fitted(), data=replace(data, counts=counts))
    assert "the same moves" in wording.lead(result, "All areas") and "net" not in wording.forecast(result, "All areas")
    assert "net migrants" in wording.forecast(result, "Area A")


def test_the_odd_area_and_the_badly_fitted_one_are_named():
    assert any(
        line.startswith(f"{COAST} has more of its in-migration at ages 60–74")
        for line in wording.unusual(fitted(), "All areas")
    )
    assert "does not lie" in wording.unusual(fitted(), "Area A")[0]
    assert [line[:7] for line in checks.misfits(fitted()).details] == ["Area C:"]
    assert checks.verdict(fitted()).status == "caution" and "Badly fitted: Area C." in str(checks.verdict(fitted()))


def test_a_rule_that_wins_and_bands_that_fail_are_owned_up_to():
    rows = fitted().validation
    is_joint = rows["coverage"].notna()
    rows = rows.assign(error=np.where(is_joint, 0.2, 0.1), coverage=np.where(is_joint, 0.7, np.nan))
    found = checks.forecast_test(replace(fitted(), validation=rows))
    assert found.status == "caution" and "counts of 2018 worse than" in found.answer
    assert "20.0% against 10.0%" in found.answer and "only 70%" in found.answer


def test_the_areas_are_ranked_by_their_net_migrants_for_each_thousand_people():
    sums = (
        frame()
        .query("year == 2015 and sex == 'male'")
        .groupby("area")[["in_migrants", "out_migrants", "population"]]
        .sum()
    )
    ranked = tables.ranking(fitted(), "net", "moves", "male", 2015).set_index("area")[:-1]
    counted = 1000 * (sums["in_migrants"] - sums["out_migrants"]) / sums["population"]
    assert ranked["median"].is_monotonic_decreasing and np.allclose(ranked["median"], counted[ranked.index], atol=4)


def test_the_files_keep_names_as_text_and_the_saved_result_opens_whole(tmp_path):
    fitted().export(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == set(files.FILES)
    assert f"'{COAST}" in set(pd.read_csv(tmp_path / "rates.csv")["area"])
    book = pd.read_excel(tmp_path / "rates.xlsx", sheet_name=None, engine="calamine")
    assert COAST in set(book["Misfits"]["Area"]) and wording.lead(fitted(), "All areas") in set(book["About"]["Value"])
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$1$" in report and "<b>$1$" not in report and "NOT CONVERGED" not in report
    opened = rc.open_rates(tmp_path / "rates.rcrates")
    assert all(getattr(opened, name).equals(getattr(fitted(), name)) for name in TABLES)
    assert (opened.notices, opened.converged) == (fitted().notices, True)
    one, other = (each.schedule(COAST, "male", 2020, "in_migrants").predict()["median"] for each in (opened, fitted()))
    assert np.allclose(one, other, rtol=1e-4)


def test_an_unconverged_result_says_so_in_every_file():
    result = unconverged()
    assert checks.verdict(result).status == "bad" and not rc.open_rates(io.BytesIO(rates_to_bytes(result))).converged
    assert not pd.read_csv(io.BytesIO(files.every_rate(result)))["converged"].any()
    sample = rc.open_rates(SAMPLE)
    assert "NOT CONVERGED" in files.report_html(sample)
    assert set(pd.read_excel(io.BytesIO(files.workbook(sample)), "Rates", engine="calamine")["Converged"]) == {"No"}


def edited(change):
    with zipfile.ZipFile(SAMPLE) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(record := json.loads(members["rates.json"]))
    return io.BytesIO(zip_bytes(members | {"rates.json": json.dumps(record)}))


def test_the_first_version_opens_even_if_its_model_is_no_longer_known():
    """The figures are those of the release that saved it."""
    other = edited(lambda record: record["flows"]["in_migrants"]["posterior"]["fields"].update(gone={"value": 1}))
    for opened in map(rc.open_rates, (SAMPLE, other)):
        row = opened.table.query("flow == 'in_migrants' and area == 'Area A' and year == 2014 and age_from == 20").iloc[
            0
        ]
        assert row[["median", "lower", "upper"]].tolist() == pytest.approx(
            [np.float64(0.149363), np.float64(0.134999), np.float64(0.165254)], rel=1e-4
        )
        drawn = opened.schedule("Area A", "female", 2014, "in_migrants").predict(range(20, 25))["median"].mean()
        assert drawn == pytest.approx(row["median"], rel=0.1) and opened.years[-1] == 2016
    assert "another model" in opened.notices[-1]


@pytest.mark.parametrize(
    "change",
    [
        lambda record: record["table"]["areas"].pop(),
        lambda record: record["years"].reverse(),
        lambda record: record["flows"].update(births={}),
        lambda record: record.update(last_year=1900),
        lambda record: record["table"].update(age_from=[]),
    ],
)
def test_damage_is_refused(change):
    with pytest.raises(rc.InputError, match="This saved joint fit is damaged"):
        rc.open_rates(edited(change))


def test_the_command_on_one_area_in_one_year(tmp_path):
    rows = frame().query("area == 'Area A' and year == 2011").drop(columns=["area", "year", "out_migrants"])
    rows.to_csv(tmp_path / "one.csv", index=False)
    done = CliRunner().invoke(main, ["rates", str(tmp_path / "one.csv"), "--out", str(tmp_path / "out")])
    assert done.exit_code == 0, done.output
    assert done.stdout.startswith(f"The population had {rows['in_migrants'].sum():,.0f} in-migrants. ")
    assert (
        "too short to show a trend" in done.stdout
        and rc.open_rates(tmp_path / "out" / "rates.rcrates").last_year is None
    )
