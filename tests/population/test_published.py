import io
import re

import numpy as np
import pandas as pd
import pytest

from rcbayes_core.export import projection as files
from rcbayes_core.wording import projection as wording
from tests.population.samples import CITY, COAST, project, tables
from tests.population.test_saved import LISTS, SMALL

WHOLE, YEARS = "All areas", ["2020", "2025", "2030"]


@pytest.fixture(scope="module", params=[1, 0.0007])
def result(request):
    """Of the example, and of one so small that most cells hold less than a person."""
    people = tables()["population"]
    control = LISTS["control"].assign(year=2030, population=round(230_000 * request.param))
    people = people.assign(population=people["population"] * request.param)
    return project(population=people, to=2030, trajectories=50, **LISTS | {"control": control})


def test_the_workbook_is_of_whole_people_and_adds_up_every_way(result):
    high = result.of_variant("high")
    book = pd.read_excel(io.BytesIO(files.workbook(high)), sheet_name=None, engine="openpyxl")
    totals, ages = book["Population"].set_index("Area")[YEARS], book["By age and sex"].set_index(["Sex", "Area", "Age"])
    ages, parts = ages[YEARS].sort_index(), book["Components"].set_index(["Component", "Area"]).filter(like="–")
    assert (ages % 1 == 0).all(axis=None) and (ages >= 0).all(axis=None)
    assert ages.loc["Both"].equals(ages.loc["Female"] + ages.loc["Male"])
    assert ages.loc["Both"].groupby("Area").sum().equals(totals.sort_index())
    assert totals.loc[list(result.areas)].sum().equals(totals.loc[WHOLE])
    assert (
        totals.loc["South", "2030"] == result.inputs.controls[0].population == totals.loc[[CITY, COAST], "2030"].sum()
    )
    means = high.totals.query("quantity == 'total'")["mean"]
    np.testing.assert_allclose(totals.loc[list(result.areas)].to_numpy().ravel(), means, atol=1)
    start, births, deaths, net, adjusted, end = (
        parts.loc[wording.COMPONENTS[name]]
        for name in ("start", "births", "deaths", "net_migrants", "adjustment", "end")
    )
    assert end.equals(start + births - deaths + net + adjusted) and (deaths >= 0).all(axis=None)
    np.testing.assert_array_equal(end, totals[YEARS[1:]])


def test_the_headline_the_report_and_the_csv_agree_on_the_variant(result):
    high = result.of_variant("high")
    summary = pd.read_csv(io.BytesIO(files.summary_csv(high))).query("area == @WHOLE and year == 2030").iloc[0]
    cells = pd.read_csv(io.BytesIO(b"".join(files.table_pieces(result)))).query("year == 2030 and sex != 'both'")
    by_variant = cells.groupby("variant")["mean"].sum()
    assert summary["mean"] == pytest.approx(by_variant["high"], abs=0.1) and list(by_variant.index) == ["high", "main"]
    report = files.report_html(result, variant="high")
    assert f"in variant high to have about {wording.about(summary['mean'])} people in 2030" in report
    assert f"<td>{summary['mean']:,.0f}</td>" in report
    assert re.findall("<h2>(.*?) <small>", report) == [WHOLE, "South", *result.areas]
    assert all(page.count("<svg") == 3 for page in report.split("<section>")[1:])


def test_bands_that_overlap_are_shown_each_for_itself():
    result = project(**SMALL)
    expected = tables(CITY)["population"].query("year == 2010 and age in ['5-9', '10-14', '15-19']")["population"].sum()
    assert list(wording.ages_summary(result, CITY).iloc[0, :2]) == ["5-19", f"{expected:,}"]
    assert "largest" not in wording.lead(result, CITY) and "15-64" in files.report_html(result)
