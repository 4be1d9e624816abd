from pathlib import Path

import pandas as pd
import pytest

from tests.export.samples import SAVED
from tests.pages.harness import checked, open_page, words
from tests.pages.test_net import named
from tests.population.samples import CITY, COAST, panel, project, tables


def upload(at, label, table):
    content = table.to_csv(index=False).encode()
    return checked(named(at.file_uploader, label).set_value(("mine.csv", content, "text/csv")).run())


def says(at, result):
    total = result.totals.query("quantity == 'total'")["median"].iloc[-1]
    return f"about {float(f'{total:.3g}'):,.0f} people in {result.years[-1]}" in words(at.markdown)


def test_it_opens_on_the_example_and_scenarios_redraw():
    at = open_page("projection")
    assert says(at, project(trajectories=1000).only(CITY))
    assert "simulated" in words(at.caption)
    checked(named(at.segmented_control, "Migration").set_value("My total").run())
    checked(named(at.number_input, "Net migrants a year").set_value(2000).run())
    assert "net migration is 2,000 people a year" in words(at.info) and "% more than in 2020" in words(at.markdown)
    checked(named(at.toggle, "Show the methods").set_value(True).run())
    assert "No migration" in words(at.markdown)
    checked(named(at.selectbox, "From").set_value(2010).run())
    assert "Against the population of 2020 in 3 areas" in words(at.markdown)


def test_two_censuses_are_enough_and_a_panels_ages_are_asked_about():
    at = upload(open_page("projection"), "Population", tables(CITY)["population"])
    assert says(at, project(CITY, trajectories=1000, mortality=None, fertility=None))
    named(at.number_input, "Or a life expectancy").set_value(80)
    named(at.number_input, "Or a total fertility").set_value(1.8)
    assert "at the period's end" in words(upload(at, "Net migrants and", panel()).error)
    checked(named(at.radio, "A migrant's age").set_value("end").run())
    assert says(at, project(CITY, trajectories=1000, mortality=80, fertility=1.8, net=panel(), net_ages="end"))


@pytest.mark.parametrize("is_saved", [True, False])
def test_a_saved_projection_opens_and_another_file_is_refused(is_saved):
    uploader = named(open_page("projection").file_uploader, "A saved projection")
    contents = (SAVED / "v1-projection.rcproj").read_bytes() if is_saved else b"age,rate"
    at = checked(uploader.set_value(("a.rcproj", contents, "application/zip")).run())
    assert (COAST in words(at.markdown)) == is_saved != ("not a saved projection" in words(at.error))


def test_a_long_file_of_codes_and_names_is_shown_by_name():
    table = pd.read_csv(Path(__file__).parents[1] / "reading/faults/population-areas-with-their-sums.csv", dtype=str)
    assert "Norvale is projected" in words(upload(open_page("projection"), "Population", table).markdown)
