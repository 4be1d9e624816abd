from pathlib import Path

import pandas as pd
import pytest

from rcbayes_ui.projection import running
from tests.export.samples import SAVED
from tests.pages.harness import checked, drop, go_to, open_page, press, space, words
from tests.pages.test_net import named
from tests.population.samples import CITY, COAST, panel, project, tables
from tests.population.test_saved import LISTS, SECOND, SMALL


def upload(at, label, table):
    content = table.to_csv(index=False).encode()
    return checked(named(at.file_uploader, label).set_value(("mine.csv", content, "text/csv")).run())


def says(at, result, place=None):
    total = result.totals_of(place or next(iter(result.regions or result.areas))).query("quantity == 'total'")["mean"]
    return f"about {float(f'{total.iloc[-1]:.3g}'):,.0f} people in {result.years[-1]}" in words(at.markdown)


def test_it_opens_on_the_example_and_everything_follows_the_variant():
    at = open_page("projection")
    assert says(at, project(trajectories=1000)) and "simulated" in words(at.caption)
    checked(named(at.selectbox, "From").set_value(2010).run())
    assert "Against the population of 2020 in 3 areas, this projection" in words(at.markdown)
    press(at, "Add low and high")
    at.selectbox("projection_area").set_value(COAST)
    checked(named(at.segmented_control, "Variant").set_value("high").run())
    changes = {"assumption": ["fertility", "life_expectancy", "in_migration"], "change": ["+15%", "+2", "+10%"]}
    high = pd.DataFrame({"variant": "high", **changes, "from": 2010, "to": 2020})
    expected = project(trajectories=1000, from_year=2010, to=2020, variants=high).of_variant("high")
    assert says(at, expected, COAST) and "fertility is 15% higher" in words(at.info)
    assert f"variant high misses by {expected.validation['mae']:.0f} people" in words(at.markdown)
    checked(named(at.toggle, "Show the methods").set_value(True).run())
    assert "No migration" in words(at.markdown)


def test_an_earlier_scenario_becomes_a_variant_and_a_bad_one_can_be_removed():
    at = open_page("projection")
    space(at).choices.update(projection_scenario="My total", projection_typed_total=2000, projection_area=CITY)
    checked(named(checked(at.run()).segmented_control, "Variant").set_value("my total").run())
    assert "net migration is 2,000 people a year" in words(at.info)
    space(at).choose("projection_variants", "variant,assumption,change,area,from,to\nodd,fertility,lots,,,")
    assert "ow 2, column change" in words(checked(at.run()).error) and "Out of date" in words(at.warning)
    assert not press(at, "Remove all").error


def test_regions_and_controls_are_read_and_the_tables_fold_away():
    at = upload(open_page("projection"), "Population", tables()["population"])
    upload(at, "Each area's region", LISTS["regions"])
    upload(at, "Totals to meet", LISTS["control"].assign(year=2040))
    checked(at.selectbox("projection_area").set_value("South").run())
    assert "about 200,000 people in 2040" in words(at.markdown) and "Meeting the control totals" in words(at.markdown)
    assert not named([*at.expander, *at.status], "Your tables").proto.expanded


def test_a_saved_projection_is_changed_and_run_again():
    uploader = named(open_page("projection").file_uploader, "A saved projection")
    at = press(
        checked(uploader.set_value(("a.rcproj", SECOND.read_bytes(), "application/zip")).run()), "Change and run again"
    )
    assert says(at, project(**SMALL))
    named(at.number_input, "To").set_value(2030)
    named(at.number_input, "Or a total fertility").set_value(1.2)
    named(at.multiselect, "Leave out").set_value(["control"])
    checked(named(at.segmented_control, "Variant").set_value("high").run())
    assert says(at, project(**SMALL | {"to": 2030, "fertility": 1.2, "control": None}).of_variant("high"))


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
    at = upload(open_page("projection"), "Population", table)
    menu = at.selectbox("projection_area")
    assert "Norvale is projected" in words(checked(menu.select_index(menu.options.index("Norvale")).run()).markdown)


def test_a_long_run_goes_to_the_background(monkeypatch, finish_jobs):
    monkeypatch.setattr(running, "_QUICK", 0)
    at = open_page("projection")
    assert says(finish_jobs(at), project(trajectories=1000))


def test_the_table_of_many_areas_is_offered_as_the_flows():
    rows = tables(CITY)["population"].assign(in_migrants=30, out_migrants=20)
    at = drop(open_page("areas"), "moves.csv", rows.to_csv(index=False).encode())
    upload(go_to(at, "projection"), "Population", tables(CITY)["population"])
    offers = [each.label for each in at.button if ".projection_flows.offer." in (each.key or "")]
    assert [label.replace("\\", "") for label in offers] == ["Use moves.csv"]
