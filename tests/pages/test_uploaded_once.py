"""A table or a saved result that one page has is offered by the others."""

import io

import pandas as pd

import rcbayes_core as rc
from rcbayes_core.export.net_saved import net_to_bytes
from rcbayes_ui.reading import offers
from rcbayes_ui.workspace.parts import reading_of
from tests.net.test_one_sex import WOMEN
from tests.pages.harness import checked, go_to, open_page, press, separately, space, words
from tests.pages.test_net import named
from tests.pages.test_projection import says, upload
from tests.population.samples import CITY, panel, project, tables
from tests.reading.mocks import LABELS, MEN, lines

MOVES = "area,year,age,migrants\n" + "".join(
    lines(area, year, LABELS, [count * times for count in MEN])
    for area, year, times in (("North", 2019, 1), ("North", 2020, 2), ("South", 2019, 3), ("South", 2020, 4))
)


def drop(at, label, name, content):
    return checked(named(at.file_uploader, label).set_value((name, content, "application/octet-stream")).run())


def offered(at, slot):
    return [
        each.label.replace("\\", "").replace("\u2060", "")
        for each in at.button
        if f".{slot}.offer." in (each.key or "")
    ]


def take(at, slot):
    return checked(next(each for each in at.button if f".{slot}.offer." in (each.key or "")).click().run())


def choose(at, label, value):
    return checked(named(at.selectbox, label).set_value(value).run())


def migrants(at):
    return {name: each.migrants.sum() / sum(MEN) for name, each in space(at).memory["areas_last_read"].items()}


def test_the_year_is_answered_the_area_does_not_leak_and_the_scale_holds_everywhere():
    at = drop(open_page("fit"), "Your table", "moves.csv", MOVES.encode())
    at = choose(choose(at, "area", "South"), "year", "2020")
    assert offered(go_to(at, "net"), "net") == offered(go_to(at, "projection"), "projection_population") == []
    assert offered(separately(at), "groups") == ["Use moves.csv"]
    assert migrants(take(at, "groups")) == {"North": 2, "South": 4}
    choose(at, "year", "2019")
    next(each for (slot, _), each in space(at).readings.items() if slot == "groups").answer("scale", "1000")
    assert migrants(checked(at.run())) == {"North": 1000, "South": 3000}
    assert space(go_to(at, "fit")).schedule.migrants.sum() == 4000 * sum(MEN)
    assert "Which" in words(press(at, "Guess again").warning)


def test_numbers_that_mean_something_else_are_not_offered():
    at = upload(open_page("projection"), "Population", tables(CITY)["population"])
    drop(at, "Death rates", "rates.csv", ("age,rate\n" + lines(LABELS, [0.01] * len(LABELS))).encode())
    assert offered(at, "projection_fertility") == offered(go_to(at, "fit"), "schedule") == []
    assert offered(go_to(at, "net"), "net_people") == ["Use mine.csv"]


def test_each_slot_is_offered_its_own_sheet_of_a_workbook():
    with pd.ExcelWriter(file := io.BytesIO()) as book:
        for name, table in tables(CITY).items():
            table.to_excel(book, sheet_name=name, index=False)
    at = drop(open_page("workspace"), "", "city.xlsx", file.getvalue())
    take(go_to(at, "projection"), "projection_population")
    for name in ("mortality", "fertility"):
        take(at, f"projection_{name}")
        if at.warning:
            checked([each for each in at.selectbox if each.label == "Sheet"][-1].set_value(name).run())
    assert says(at, project(CITY, trajectories=1000))


def test_a_long_table_is_tried_once_and_by_its_first_rows(monkeypatch):
    many = pd.concat([WOMEN.assign(area=f"Area {number}") for number in range(100)])
    at = drop(open_page("workspace"), "", "many.csv", many.to_csv(index=False).encode())
    rows, understand = [], offers._understand_start

    def counted(*given):
        rows.append(len((table := understand(*given)).frame))
        return table

    monkeypatch.setattr(offers, "_understand_start", counted)
    assert offered(go_to(at, "net"), "net") == ["Use many.csv"]
    tried = len(rows)
    checked(at.run())
    assert len(rows) == tried and 0 < max(rows) < 2000 < len(many)


def test_a_net_fit_dropped_on_projection_is_its_past_migration():
    fit = rc.fit_net(rc.read_panel(panel()), method="recent")
    at = drop(open_page("projection"), "Population", "city.rcnet", net_to_bytes(fit))
    assert "city** will be the past net migration" in words(at.info)
    upload(at, "Population", tables(CITY)["population"])
    named(at.number_input, "Or a life expectancy").set_value(80)
    named(at.number_input, "Or a total fertility").set_value(1.8)
    checked(named(at.radio, "A migrant's age").set_value("end").run())
    expected = project(CITY, trajectories=1000, mortality=80, fertility=1.8, net=fit, net_ages="end")
    assert says(at, expected)
    checked(at.button(key="reading.projection_net.remove").click().run())
    assert offered(at, "projection_net") == ["Use city"] and not says(at, expected)
    assert says(take(at, "projection_net"), expected)


def test_readings_that_were_stored_with_different_answers_keep_them():
    at = open_page("workspace")
    table = space(at).add_table("moves.csv", MOVES.encode())
    stored = {
        "schedule": {"where": {"area": "North", "year": "2019"}, "scale": "1000"},
        "groups": {"where": {"year": "2020"}},
    }
    for slot, answers in stored.items():
        space(at).readings[slot, table.id] = reading_of(table, slot, {"answers": answers})
        space(at).using[slot] = table.id
    assert space(go_to(at, "fit")).schedule.migrants.sum() == 1000 * sum(MEN)
    assert migrants(go_to(at, "areas")) == {"North": 2, "South": 4}
