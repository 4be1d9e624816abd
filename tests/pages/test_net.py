import pytest

from rcbayes_core.text import escape_plotly
from tests.net.samples import net_only
from tests.pages.harness import checked, figure, go_to, open_page, traces, words

PROJECTION = -1


def upload(at, table):
    return checked(at.file_uploader[0].set_value(("mine.csv", table.to_csv(index=False).encode(), "text/csv")).run())


def named(widgets, start):
    return next(widget for widget in widgets if widget.label.startswith(start))


def test_it_opens_on_stevens_county_then_adds_the_bayesian_method(finish_jobs):
    at = open_page("net")
    assert "not estimates of the real flows" in words(at.markdown) and traces(at)["Data"]["y"][4] == -1221
    flows = traces(checked(finish_jobs(at)))
    assert flows["Inflow"]["y"].min() >= 0 >= flows["Outflow"]["y"].max() and "95% predictive band" in flows
    assert flows["Inflow"]["y"] + flows["Outflow"]["y"] == pytest.approx(flows["Net"]["y"])
    errors = at.table[0].value
    assert errors["Method"].tolist() == ["Basic", "Deterministic", "Bayesian"] and "Converged" in words(at.markdown)
    assert errors["Typical miss (MAE)"].astype(float).idxmax() == errors.index[0]

    checked(named(at.number_input, "Future net total").set_value(-2500).run())
    assert traces(at, PROJECTION)["Net"]["y"].sum() == pytest.approx(-2500)
    go_to(go_to(at, "glossary"), "net")
    assert traces(at, PROJECTION)["Net"]["y"].sum() == pytest.approx(-2500) and len(at.table[0].value) == 3

    checked(named(at.checkbox, "Hold out").check().run())
    assert "out of date" in words(at.warning) and len(at.table[0].value) == 2
    checked(named(at.checkbox, "Hold out").uncheck().run())
    assert not at.warning and len(at.table[0].value) == 3


def test_an_upload_shows_its_sound_areas_and_names_stay_text():
    periods = ["<b>1</b>", "<b>2</b>"]
    rows = net_only(names=["[a](b)", "$x$", "East"], periods=periods).drop(index=20)
    at = upload(open_page("net", net_on_example=True), rows)
    assert at.selectbox(key="net_area").options == ["[a](b)", "East"]
    assert r"\$x\$" in at.error[0].value and "age 15-19 is missing" in words(at.error)
    assert any(r"\[a\]\(b\)" in text.value for text in at.markdown)
    assert figure(at, 1)["data"][0]["x"] == list(map(escape_plotly, periods))
    assert named(at.button, "Fit the Bayesian method")


def test_a_total_and_a_population_get_the_model_schedule():
    at = open_page("net", net_no_history=True)
    assert "Model schedule" in words(at.markdown) and traces(at)["Net"]["y"].sum() == pytest.approx(500)
