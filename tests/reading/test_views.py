"""Tables without ages, labels that are blank, columns that cannot be read, moves between areas, and person records."""

import io
from itertools import product

import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.reading import View, read_table
from rcbayes_core.reading.views import PEOPLE as POPULATION
from tests.reading.mocks import LABELS, MEN, PEOPLE, WOMEN, lines, said

TOTALS = View("totals", ("area", "period"), (), ("net_migrants",))
FLOWS = View("flows", ("area", "period", "sex"), ("in_migrants", "out_migrants", "population"))
AREAS = ["Ash", "Elm", "Oak"]
MOVES = pd.DataFrame(product(AREAS, AREAS, LABELS), columns=["origin", "destination", "age"]).assign(
    migrants=lambda frame: np.random.default_rng(1).integers(10, 90, len(frame))
)


def sums(table, measure):
    return table.frame.groupby("area")[measure].sum().to_dict()


@pytest.mark.parametrize(
    "header",
    [
        "County,Net migration,Net migration\n,2030,2040",
        "Area,Net migration,\nName,2030,2040",
        "Source:,Office\nName,2030,2040",
        ",2030,2040\nArea,Net,Net",
    ],
)
def test_years_in_either_row_of_a_header_are_periods(header):
    frame = read_table(header + "\nAsh,10,20\nElm,30,45\n", TOTALS).frame
    assert frame.set_index(["area", "period"])["net_migrants"].to_dict() == {
        ("Ash", "2030"): 10,
        ("Ash", "2040"): 20,
        ("Elm", "2030"): 30,
        ("Elm", "2040"): 45,
    }


def test_the_heading_over_the_years_says_what_they_hold():
    with pytest.raises(rc.AmbiguousInputError, match=r"\(Population has 10, 30, 20\.\)"):
        read_table("Area,Population,\nName,2030,2040\nAsh,10,20\nElm,30,45\n", TOTALS)
    rates = "age,Net migration rate,\n,2010,2020\n" + lines(
        LABELS, [n / 10**5 for n in MEN], [n / 10**5 for n in WOMEN]
    )
    with pytest.raises(rc.InputError, match="holds rates"):
        read_table(rates, View("net migrants", ("period",), ("net_migrants",)))


def test_years_under_a_row_of_ages_are_periods():
    columns = (f"{age},{age}" for age in LABELS), ["2010,2020"] * len(LABELS), map("{},{}".format, MEN, WOMEN)
    text = "\n".join(",".join([first, *cells]) for first, cells in zip(["", "Area", "Ash"], columns, strict=True))
    frame = read_table(text, POPULATION).frame
    assert frame.groupby("period")["population"].sum().to_dict() == {"2010": sum(MEN), "2020": sum(WOMEN)}


def test_values_that_look_like_years_are_no_header():
    assert sums(read_table("area,year,net\nAsh,2010,2030\nElm,2010,5\n", TOTALS), "net_migrants")["Ash"] == 2030


def test_a_first_row_without_a_value_is_no_header():
    table = read_table("area,net\nAsh,n/a\nElm,7\nOak,9\n", TOTALS)
    assert sums(table, "net_migrants") == {"Elm": 7, "Oak": 9}
    assert "A2:B2 (Ash" in said(table)


def test_an_area_may_head_its_years():
    table = read_table("area,year,net\nAsh,2030,3\n,2040,5\nElm,2030,7\n,2040,9\n", TOTALS)
    assert sums(table, "net_migrants") == {"Ash": 8, "Elm": 16}


def test_rows_without_an_area_are_not_given_to_the_one_above():
    blocks = (
        f"{area},{age},{n}\n" for area, own in [("Ash", MEN), ("", WOMEN)] for age, n in zip(LABELS, own, strict=True)
    )
    table = read_table("area,age,population\n" + "".join(blocks), POPULATION, repeated="sum")
    assert sums(table, "population") == {"Ash": sum(MEN), "(blank)": sum(WOMEN)}
    assert f"Row {len(LABELS) + 2}, column area: the area has no label" in said(table)


def test_a_column_of_lists_is_named():
    file = io.BytesIO()
    pd.DataFrame({"age": LABELS, "migrants": MEN, "population": [[each] for each in PEOPLE]}).to_parquet(file)
    assert "hold lists and not single values: population" in said(rc.read_schedule(file))


def test_a_list_in_an_r_data_frame_is_named():
    def texts(*values):
        return [16, len(values), *(part for value in values for part in (9, len(value), value))]

    def attribute(name, value):
        return [1026, 1, 9, len(name), name, *value]

    size = len(LABELS)
    columns = [*texts(*LABELS), 14, size, *MEN, 19, size, *(part for each in PEOPLE for part in (14, 1, each))]
    about = attribute("names", texts("age", "migrants", "population")) + attribute("row.names", [13, 2, "NA", -size])
    file = "\n".join(map(str, ["A", 2, 262913, 131840, 531, 3, *columns, *about, 254, ""])).encode()
    schedule = rc.read_schedule(file)
    assert schedule.migrants.tolist() == MEN
    assert "hold lists and not single values: population" in said(schedule)


def test_columns_that_have_no_place_among_the_years_are_named():
    text = "age,2010,2020,2030\n" + lines(LABELS, MEN, [".."] * len(MEN), WOMEN)
    assert "2020 (no numbers)" in said(read_table(text, POPULATION))
    text = "age,Population 2010,Population 2020,Population\n" + lines(LABELS, MEN, WOMEN, PEOPLE)
    assert "Not used: Population " in said(read_table(text, POPULATION))


def test_an_area_is_chosen_among_columns():
    text = "age,Ash,Elm,Oak,Fir\n" + lines(LABELS, MEN, WOMEN, PEOPLE, MEN[::-1])
    assert sums(read_table(text, POPULATION, where={"area": "Elm"}), "population") == {"Elm": sum(WOMEN)}


def test_mixed_units_are_not_passed_over():
    frame = pd.DataFrame({"area": "Ash", "unit": "persons", "age": LABELS, "population": PEOPLE})
    both = pd.concat([frame, frame.assign(area="Elm", unit="thousands", population=MEN)])
    assert "different units" in said(read_table(both, POPULATION))


@pytest.mark.parametrize(
    "where", [{"origin": "Ash"}, {"destination": "Ash"}, {"origin": AREAS[:2], "destination": AREAS[:2]}]
)
def test_chosen_ends_give_both_flows_without_the_stayers(where):
    table = read_table(MOVES, FLOWS, where=where)
    is_chosen = np.all([MOVES[end].isin(np.atleast_1d(areas)) for end, areas in where.items()], axis=0)
    moves = MOVES[is_chosen & (MOVES["origin"] != MOVES["destination"])]
    for measure, end in (("out_migrants", "origin"), ("in_migrants", "destination")):
        found = {area: total for area, total in sums(table, measure).items() if total}
        assert found == moves.groupby(end)["migrants"].sum().to_dict()
    assert "Only the moves between the chosen" in said(table)


def test_migrants_by_origin_alone_are_departures():
    table = read_table(MOVES[MOVES["destination"] == "Ash"].drop(columns="destination"), FLOWS, area="origin")
    assert list(table.measures) == ["out_migrants"]


def test_an_area_is_one_however_each_end_spells_it():
    table = read_table(MOVES.assign(destination=MOVES["destination"].str.upper()), FLOWS)
    assert sums(table, "in_migrants") == sums(read_table(MOVES, FLOWS), "in_migrants")


def test_coded_ends_keep_their_names():
    codes = {f"{end} code": MOVES[end].map({"Ash": 101, "Elm": 102, "Oak": 103}) for end in ("origin", "destination")}
    table = read_table(MOVES.assign(**codes)[[*codes, *MOVES]], FLOWS)
    assert sorted(table.area_names[area] for area in table.labels("area")) == AREAS


@pytest.fixture(scope="module")
def records():
    """Simulated. Only those who moved have a previous region."""
    chance, size = np.random.default_rng(2), 1500
    frame = pd.DataFrame({"age": chance.integers(0, 60, size), "region": chance.choice(AREAS, size)})
    frame = frame.assign(sex=chance.choice(["F", "M"], size), weight=chance.integers(5, 50, size))
    frame["moved"] = chance.choice(["yes", "no"], size, p=[0.2, 0.8])
    return frame.assign(**{"previous region": np.where(frame["moved"] == "yes", chance.choice(AREAS, size), "")})


def test_records_give_a_population(records):
    table = read_table(records, POPULATION, where={"moved": "no"})
    wanted = records[records["moved"] == "no"].groupby(["region", "age"])["weight"].sum()
    assert (
        table.frame.groupby(["area", "age_from"])["population"].sum().loc[lambda x: x > 0].to_dict() == wanted.to_dict()
    )
    assert len(table.frame) == 3 * 2 * 60


def test_records_give_flows_and_a_panel(records):
    table = read_table(records, FLOWS, moved="moved=yes", weight="weight")
    moves = records[(records["moved"] == "yes") & (records["region"] != records["previous region"])]
    assert sums(table, "in_migrants") == moves.groupby("region")["weight"].sum().to_dict()
    assert sums(table, "out_migrants") == moves.groupby("previous region")["weight"].sum().to_dict()
    started = records["previous region"].where(records["moved"] == "yes", records["region"])
    assert sums(table, "population") == records.groupby(started)["weight"].sum().to_dict()
    net = rc.read_panel(records, moved="moved=yes").areas["Ash"].net.sum()
    assert net == sums(table, "in_migrants")["Ash"] - sums(table, "out_migrants")["Ash"]


def test_records_of_one_destination_give_no_population(records):
    table = read_table(records, FLOWS, moved="moved=yes", where={"region": "Ash"})
    assert list(table.measures) == ["in_migrants", "out_migrants"]
    assert "Only the moves between the chosen" in said(table)


def test_records_with_one_place_give_its_arrivals(records):
    table = read_table(records.drop(columns="previous region"), FLOWS, moved="moved=yes")
    assert sums(table, "in_migrants") == records[records["moved"] == "yes"].groupby("region")["weight"].sum().to_dict()
