import pytest

from rcbayes_core.text import escape_plotly
from tests.net.samples import SAMPLE, net_only
from tests.pages.harness import checked, figure, go_to, open_page, traces, words

PROJECTION = -1


def upload(at, table):
    return checked(
        named(at.file_uploader, "Net migrants")
        .set_value(("mine.csv", table.to_csv(index=False).encode(), "text/csv"))
        .run()
    )


def named(widgets, start):
    return next(widget for widget in widgets if widget.label.startswith(start))


def test_it_opens_on_stevens_county_then_adds_the_bayesian_method(finish_jobs):
    at = open_page("net")
    assert "largest loss at age 20" in words(at.markdown) and traces(at)["Data"]["y"][4] == -1221
    assert "has not been tried" in words(at.markdown) and "held out" in words(at.markdown)
    first = traces(checked(finish_jobs(at)))
    assert "95% predictive band" in first and "Inflow" not in first
    flows = traces(checked(named(at.toggle, "Show the two flows").set_value(True).run()))
    assert flows["Inflow"]["y"].min() >= 0 >= flows["Outflow"]["y"].max()
    assert flows["Inflow"]["y"] + flows["Outflow"]["y"] == pytest.approx(flows["Net"]["y"])
    assert "not estimates of the real flows" in words(at.markdown) and "Converged" in words(at.markdown)
    errors = at.table[0].value
    assert set(errors["Method"]) == {"Basic", "Deterministic", "Recent rates", "Bayesian"}
    assert errors["Typical miss (MAE)"].astype(float).is_monotonic_increasing
    assert f"{errors['Method'].iloc[0]} ".lower() in words(at.markdown).partition("did best")[0].lower()[-30:]

    checked(named(at.number_input, "Future net total").set_value(-2500).run())
    assert traces(at, PROJECTION)["Net"]["y"].sum() == pytest.approx(-2500)
    go_to(go_to(at, "glossary"), "net")
    assert traces(at, PROJECTION)["Net"]["y"].sum() == pytest.approx(-2500) and len(at.table[0].value) == 4

    checked(named(at.checkbox, "Hold out").check().run())
    assert "out of date" in words(at.warning) and len(at.table[0].value) == 3
    checked(named(at.checkbox, "Hold out").uncheck().run())
    assert not at.warning and len(at.table[0].value) == 4


def test_the_population_may_come_from_a_second_table():
    rows = net_only()
    at = upload(open_page("net"), rows.drop(columns="population"))
    assert "no population" in words(at.warning)
    people = rows.drop(columns="net_migrants").to_csv(index=False).encode()
    checked(named(at.file_uploader, "Population by area, year").set_value(("people.csv", people, "text/csv")).run())
    last = rows[(rows["area"] == rows["area"].iloc[0]) & (rows["period"] == rows["period"].iloc[-1])]
    assert traces(at)["Data"]["y"].tolist() == last["net_migrants"].tolist()


def test_an_upload_shows_its_sound_areas_and_names_stay_text():
    periods = ["<b>1</b>", "<b>2</b>"]
    rows = net_only(names=["[a](b)", "$x$", "East"], periods=periods).drop(index=20)
    at = upload(open_page("net", net_on_example=True), rows)
    assert at.selectbox(key="net_area").options == ["[a](b)", "East"]
    assert r"\$x\$" in at.error[0].value and "age 15-19 is missing" in words(at.error)
    assert any(r"\[a\]\(b\)" in text.value for text in at.markdown)
    at.selectbox(key="net_method_basic_deterministic_recent").set_value("deterministic").run()
    checked(named(at.toggle, "Show the two flows").set_value(True).run())
    assert figure(at, 1)["data"][0]["x"] == list(map(escape_plotly, periods))
    assert named(at.button, "Fit the Bayesian method")


def test_a_total_and_a_population_get_the_model_schedule():
    at = open_page("net", net_no_history=True)
    assert "Model schedule" in words(at.markdown) and traces(at)["Net"]["y"].sum() == pytest.approx(500)


def test_a_saved_fit_opens_and_projects_and_another_file_is_refused():
    at = open_page("net", net_on_example=True)
    checked(named(at.file_uploader, "A saved net fit").set_value(("a.rcnet", b"age,rate", "application/zip")).run())
    assert "not a saved net fit" in words(at.error)
    checked(
        named(at.file_uploader, "A saved net fit").set_value(("a.rcnet", SAMPLE.read_bytes(), "application/zip")).run()
    )
    assert at.selectbox(key="net_area").options == ["North", "South"] and not at.error
    assert "95% predictive band" in traces(at, PROJECTION) and len(at.table[0].value) == 4
    assert "net female" in words(checked(named(at.radio, "Sex").set_value("female").run()).markdown)
    assert checked(at.button(key="net_close").click().run()).selectbox(key="net_area").options == ["Stevens"]


def test_an_area_of_the_totals_that_was_not_fitted_is_flagged():
    at = upload(open_page("net"), net_only(names=["East"]))
    totals = b"area,period,net_migrants\nEast,2030,100\nNowhere,2030,50\n"
    checked(named(at.file_uploader, "Future totals").set_value(("totals.csv", totals, "text/csv")).run())
    assert "Not among the fitted areas: Nowhere." in words(at.warning)
