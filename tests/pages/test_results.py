from dataclasses import replace

import pytest

from rcbayes_core.api.fit import open_fit
from rcbayes_core.export import bundle
from rcbayes_core.export.saved import fit_to_bytes
from tests.export.samples import AWKWARD, SAVED
from tests.pages.harness import checked, go_to, open_page, space, traces, words

TABS = ["Indices", "Components", "Rates for any ages", "Spread a total", "All downloads", "Show the code"]


def show(at, tab):
    """AppTest does not send a tab's state back, as a browser does, so each run names it."""
    at.session_state["results_tab"] = tab
    return checked(at.run())


def upload(at, data):
    return checked(at.file_uploader[0].set_value(("mine.rcfit", data, "application/octet-stream")).run())


def test_an_empty_session_offers_an_example_and_opens_a_saved_fit(florida_fit):
    at = open_page("results")
    assert "Fit the Florida example" in [button.label for button in at.button]
    assert "damaged" in words(upload(at, fit_to_bytes(florida_fit)[:-30]).error)
    upload(at, fit_to_bytes(florida_fit))
    assert not at.error and not at.warning
    assert at.table[0].value["Estimate"].iloc[0] == f"{florida_fit.indices['median'][0]:.1f}"
    kept = space(at).fit
    assert "not a saved fit" in words(upload(at, b"age,rate").error) and space(at).fit is kept


def test_an_opened_fit_brings_its_data_and_settings_to_the_fit_page():
    at = go_to(upload(open_page("results"), (SAVED / "v1-counts.rcfit").read_bytes()), "fit")
    assert "Out of date" not in words(at.warning) and "Ōtaki" in words(at.markdown)
    assert space(at).settings_for(space(at).schedule) == space(at).fit.settings != space(at).settings


def test_every_tab_flags_an_unconverged_fit_keeps_text_as_text_and_makes_no_file(monkeypatch):
    for name in bundle.FILES:
        monkeypatch.setitem(bundle.FILES, name, lambda fit: pytest.fail("a file was made before it was asked for"))
    saved = open_fit(SAVED / "v1-rates.rcfit")
    at = open_page("results", fit=replace(saved, schedule=replace(saved.schedule, name=AWKWARD)))
    for tab in TABS:
        assert "Not converged" in words(show(at, tab).error) and len(at.error) == 1
        assert all("Not converged" in chart.proto.spec for chart in at.get("plotly_chart"))
        assert not any("<b>x" in element.value for element in [*at.markdown, *at.caption])
    assert repr(AWKWARD) in at.code[0].value


def test_rates_follow_the_groups_and_bad_groups_get_a_message(florida_fit):
    at = show(open_page("results", fit=florida_fit), TABS[2])
    assert len(at.dataframe[0].value) == 81
    at.selectbox("results_groups").select("My own")
    table = show(at, TABS[2]).dataframe[0].value
    assert table["Age"].tolist() == ["0-14", "15-24", "25-64", "65+"]
    assert table["Estimate"][1] == f"{florida_fit.group_rates('15-24')['median'][0]:.4f}"
    assert "The data do not reach ages 81-100" in words(at.caption)
    at.text_input("results_own").input("0-5, 5-10")
    assert "5-10 does not come after 0-5" in words(show(at, TABS[2]).error)


def test_a_total_is_spread_exactly_and_survives_a_change_of_page(florida_fit):
    at = show(open_page("results", fit=florida_fit), TABS[3])
    at.number_input("results_total").set_value(1234567)
    at.selectbox("results_groups").select("Ten-year groups")
    expected = florida_fit.spread(1234567, 10, population="data", whole=True)["migrants"].tolist()
    assert traces(show(at, TABS[3]))["Migrants"]["y"].tolist() == expected
    assert "exactly **1,234,567**" in words(at.caption)
    assert traces(show(go_to(go_to(at, "glossary"), "results"), TABS[3]))["Migrants"]["y"].tolist() == expected
