import numpy as np
import pytest

from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.reading import View, read_groups, read_table
from tests.reading.mocks import BOTH, LABELS, MEN, PEOPLE, STARTS, WOMEN, changed, check, lines

PANEL = View("panel", ("area", "period"), ("net_migrants", "population"))
NET = [men - women for men, women in zip(MEN, WOMEN, strict=True)]


def test_one_bad_group_does_not_stop_the_rest():
    text = "area,age,migrants\n" + lines("NA", LABELS, MEN) + lines("007", LABELS, changed(MEN, _2="?!"))
    groups = read_groups(text + lines("=1+1", STARTS, WOMEN), "area")
    assert list(groups) == ["NA", "007", "=1+1"]
    check(groups["NA"], MEN)
    check(groups["=1+1"], WOMEN)
    assert isinstance(groups["007"], InputError)
    assert "Row 22, column migrants" in str(groups["007"])


def test_a_key_that_is_left_over_is_asked_about():
    text = "area,sex,age,migrants\n" + "".join(
        lines(area, "M", LABELS, MEN) + lines(area, "F", LABELS, WOMEN) for area in "NS"
    )
    with pytest.raises(AmbiguousInputError, match="sex=VALUE"):
        read_groups(text, "area")
    check(read_groups(text, ["area", "sex"])["S / F"], WOMEN)
    check(read_groups(text, "area", where={"sex": ["M", "F"]})["N"], BOTH)
    assert list(read_groups(text, "area", where={"sex": "M", "area": ["S", "N"]})) == ["N", "S"]


def test_a_column_for_each_group():
    groups = read_groups("Age,North,South\n" + lines(LABELS, MEN, WOMEN), "columns")
    check(groups["South"], WOMEN)


def test_columns_keep_their_own_populations():
    text = "Age,North,,South,\n,Migrants,Population,Migrants,Population\n" + lines(
        LABELS, MEN, PEOPLE, WOMEN, PEOPLE[::-1]
    )
    check(read_groups(text, "columns")["South / Migrants"], WOMEN, PEOPLE[::-1])


def test_a_panel_is_read_as_forgivingly_as_a_schedule():
    signed = [f"({-net})" if net < -100 else f"{-net}-" if net < -30 else str(net).replace("-", "−") for net in NET]
    text = "Net moves\n\nCounty;Year;Age;Net migration;Pop\n" + "".join(
        f"North;{year};Total;393;\n" + lines("", "", LABELS, signed, PEOPLE, separator=";") for year in (2010, 2020)
    )
    frame = read_table(text + "South;2020;Total;5;\nTotal;;;791;\n", PANEL).frame
    assert list(frame) == ["area", "period", "age_from", "age_to", "net_migrants", "population", "row"]
    assert frame["net_migrants"].tolist() == NET * 2
    assert frame["period"].tolist() == ["2010"] * 18 + ["2020"] * 18
    assert frame["row"].tolist() == [*range(5, 23), *range(24, 42)]
    assert np.isnan(frame["age_to"][17])


def test_a_panel_with_years_as_columns():
    text = (
        "area,measure,age,2010,2020\n"
        + lines("N", "Net", LABELS, NET, MEN)
        + lines("N", "Population", LABELS, BOTH, PEOPLE)
    )
    frame = read_table(text, PANEL).frame.query("period == '2020'")
    assert (frame["net_migrants"].tolist(), frame["population"].tolist()) == (MEN, PEOPLE)


def test_an_unknown_column_is_asked_about():
    text = "area,period,age,balance,population\n" + lines("N", 2010, changed(LABELS, _1="0-4"), NET, PEOPLE)
    with pytest.raises(AmbiguousInputError, match='--net-migrants: "balance"'):
        read_table(text, PANEL)
    frame = read_table(text, PANEL, net_migrants="balance").frame
    assert frame["age_from"].tolist()[:3] == [0, 0, 10]


def test_a_table_without_ages():
    frame = read_table("Totals\n\nRegion;b0\nN;0,5\nS;-1,25\n", View("coefficients", ("area",), (), ("b0",))).frame
    assert frame.to_dict("list") == {"area": ["N", "S"], "b0": [0.5, -1.25], "row": [4, 5]}
