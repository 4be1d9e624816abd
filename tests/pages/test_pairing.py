import io

import pandas as pd

import rcbayes_core as rc
from rcbayes_core.api.groups import Batch
from rcbayes_core.api.groups_saved import Run, read_saved_run, run_to_bytes
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_ui.open_runs import LAST_READ
from tests.areas.samples import ROUGH, fit_here
from tests.net.samples import net_only
from tests.net.test_names import CODES
from tests.pages.harness import checked, open_page, separately, traces, words
from tests.pages.test_net import named
from tests.population.samples import CITY, COAST, tables
from tests.population.test_names import coded
from tests.reading.mocks import LABELS, MEN, PEOPLE

MOVES = pd.concat(pd.DataFrame({"area": area, "age": LABELS, "migrants": MEN, "population": PEOPLE}) for area in CODES)


def drop(at, label, text):
    return checked(named(at.file_uploader, label).set_value((f"{label}.csv", text.encode(), "text/csv")).run())


def pair(at, theirs, shown, ours):
    menu = named(at.selectbox, f"“{theirs}” is")
    assert menu.options == [shown]
    return checked(menu.set_value(ours).run())


def test_a_projections_input_is_paired_with_its_population():
    at = drop(open_page("projection"), "Population", coded(tables()["population"]))
    named(at.number_input, "Or a life").set_value(80)
    named(at.number_input, "Or a total fertility").set_value(1.8)
    drop(at, "Net totals", f"area,year,net_migrants\n{CITY},2020,100\nSeaside,2020,50")
    assert f"{COAST} is not in" in words(at.info)
    pair(at, "Seaside", f"{COAST} (0712)", "0712")
    assert sorted(at.selectbox("projection_area").options) == ["All areas", CITY, COAST]


def test_net_migration_pairs_its_population_and_its_future_totals():
    rows = net_only()
    at = drop(open_page("net"), "Net migrants", coded(rows.drop(columns="population"), CODES))
    drop(at, "Population by area", rows.drop(columns="net_migrants").replace("North", "Nord").to_csv(index=False))
    pair(at, "Nord", "North (0711)", "0711")
    checked(named(at.selectbox, "Area (3").set_value("0711").run())
    assert named(at.selectbox, "Area (3").options == list(CODES) and "North had a net" in words(at.markdown)
    drop(at, "Future totals", "area,period,net_migrants\nUpland,2020,700\nSouth,2020,1\nEast,2020,2")
    pair(at, "Upland", "North (0711)", "0711")
    assert round(traces(at, -1)["Net"]["y"].sum()) == 700 and "**North**: 700" in words(at.markdown)


def test_many_areas_pairs_its_population():
    at = drop(separately(open_page("workspace")), "A table of several", coded(MOVES.drop(columns="population"), CODES))
    checked(named(at.multiselect, "One curve").set_value(["RegionNumber"]).run())
    drop(at, "A table of the population", MOVES.drop(columns="migrants").replace("North", "Nord").to_csv(index=False))
    groups = pair(at, "Nord", "North (0711)", "0711").session_state["workspace"].memory[LAST_READ]
    assert groups["0711"].population.tolist() == list(PEOPLE)


def test_groups_keep_their_codes_and_are_shown_by_name():
    groups = rc.read_groups(coded(MOVES, CODES), "RegionNumber")
    fits = fit_here(groups, **ROUGH)
    assert dict(zip(fits.summary["group_name"], fits.summary["group"], strict=True)) == CODES
    run = read_saved_run(io.BytesIO(run_to_bytes(Run(Batch.of(groups, FitSettings(**ROUGH)), fits))))
    at = open_page("areas", areas_runs={"Separate": run}, areas_tab="Indices")
    assert at.dataframe[0].value["Group"].tolist() == list(CODES)
