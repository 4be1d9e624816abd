"""The three short lists: regions, control totals and variants. All are invented."""

import io
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rcbayes_core import InputError
from rcbayes_core.population.controls import read_controls
from rcbayes_core.population.inputs import read_inputs
from rcbayes_core.population.regions import read_regions
from rcbayes_core.population.variants import Change, read_variants

FAULTS = Path(__file__).parents[1] / "reading" / "faults"


@cache
def people():
    return read_inputs(FAULTS / "population-areas-with-their-sums.csv").population.table


def file(*lines):
    names = [people().area_names[label] for label in people().rows_by_area]
    return io.BytesIO("\n".join(lines).format(*names).encode())


def areas(*places):
    return tuple(list(people().rows_by_area)[place] for place in places)


def test_regions_overlap_and_join_the_sums_of_the_population():
    lines = ("area,region", "{0},Coast", "{2},Coast", f"{areas(2)[0]},Mixed", "Upland,Mixed", "{3},")
    regions = read_regions(file(*lines), people())
    assert list(regions)[-2:] == ["Coast", "Mixed"] and regions["Coast"] == areas(0, 2)
    assert set(regions["Mixed"]) == {*areas(2), *regions["Upland"]}
    assert sorted(regions["Province"]) == sorted(areas(0, 1, 2, 3))
    assert set(read_regions(None, people())) == {"Upland", "Lowland", "Province"}


def test_controls_mix_the_whole_regions_areas_sexes_and_ages():
    lines = ("year,area,sex,age,population", "2030,,,,9000", '2030,Coast,F,,"2,100"', "2040,{1},Total,65+,300")
    found = read_controls(file(*lines, "2040,All areas,male,5-17,12.5"), people(), {"Coast": areas(0, 2)})
    assert [tuple(vars(each).values()) for each in found] == [
        (2030, "", areas(0, 1, 2, 3), None, 0, None, 9000, 2),
        (2030, "Coast", areas(0, 2), "female", 0, None, 2100, 3),
        (2040, areas(1)[0], areas(1), None, 65, None, 300, 4),
        (2040, "", areas(0, 1, 2, 3), "male", 5, 17, 12.5, 5),
    ]


def test_controls_may_have_years_across_thousands_or_first_ages():
    wide = read_controls(file("area,2030,2040", "{0},500,600", "{1},700,800"), people())
    assert {(each.year, each.where): each.population for each in wide}[2040, areas(0)[0]] == 600
    assert read_controls(file("Year,Population (thousands)", "2030,9.5"), people())[0].population == 9500
    table = pd.DataFrame({"year": 2030, "age": range(0, 90, 5), "population": 10})
    groups = [(each.age_from, each.age_to) for each in read_controls(table, people())]
    assert groups[1] == (5, 9) and groups[-1] == (85, None)
    table = pd.concat([table.assign(variant="low"), table.assign(variant="high", population=11)])
    assert read_controls(table, people(), {}, {"control": {"where": {"variant": "high"}}})[0].population == 11
    with pytest.raises(InputError, match="variant"):
        read_controls(table, people())


def test_variants_in_signs_or_words():
    lines = (
        "variant,assumption,change,area,from,to",
        "main,,,,,",
        "high,fertility,+15%,,,",
        "High,e0,up 2,{0},2025,2045",
    )
    found = read_variants(file(*lines, 'low,TFR,"=1,4",,,2030', 'low,net migration,"-1,200",,2030,'), people())
    assert found == {
        "high": (Change("fertility", None, "%", 15, row=3), Change("life_expectancy", areas(0), "+", 2, 2025, 2045, 4)),
        "low": (
            Change("fertility", None, "=", 1.4, None, 2030, 5),
            Change("net_migrants", None, "+", -1200, 2030, row=6),
        ),
    }
    years, level = np.arange(2020, 2060, 10), np.full(4, 2.0)
    applied = [change.applied(level, years).round(6).tolist() for changes in found.values() for change in changes]
    assert applied == [[2.3] * 4, [2, 2.5, 3.5, 4], [2, 1.4, 1.4, 1.4], [2, -1198, -1198, -1198]]


HEAD = "variant,assumption,change,from,to"
REFUSED = [
    (read_regions, ("area,region", "Atlantis,Coast"), "Row 2, column area: 'Atlantis' is not in the population"),
    (read_regions, ("area,region", "{0},{1}"), "Row 2, column region: .* already the name of an area"),
    (read_regions, ("area,region", "{0},Province"), "Province is the sum of"),
    (read_regions, ("a,b", "{0},Coast"), "No row has the headings area and region"),
    (read_controls, ("year,population", "2030,5", "2030,6"), "Rows 2 and 3, column population: .* 5 and 6"),
    (read_controls, ("year,population", "2030-2035,5"), "Row 2, column year"),
    (read_controls, ("year,population", "2030,-5"), "Row 2, column population"),
    (read_controls, ("year,sex,population", "2030,x,5"), "Row 2, column sex"),
    (read_controls, ("year,age,population", "2030,young,5"), "Row 2, column age"),
    (read_controls, ("area,population", "{0},5"), "Add a column headed year"),
    (read_variants, (HEAD, "a,fertility,1.8,,"), "Row 2, column change: '1.8' does not say how"),
    (read_variants, (HEAD, "a,fertility,15%,,"), "up 15%"),
    (read_variants, (HEAD, "a,fertility,+15,,"), "more than fertility can change by"),
    (read_variants, (HEAD, "a,in_migration,-0.15,,"), "less than one person"),
    (read_variants, (HEAD, "a,life_expectancy,=2,,"), "from 20 to 105"),
    (read_variants, (HEAD, "a,mortality,+1,,"), "Row 2, column assumption"),
    (read_variants, (HEAD, "main,fertility,+1%,,"), "Row 2, column variant"),
    (read_variants, (HEAD, "a,fertility,+1%,2040,2030"), "2030 is before 2040"),
    (read_variants, (HEAD, "a,fertility,+1%,,", "a,fertility,+2%,,"), "Rows 2 and 3"),
    (read_variants, ("variant,assumption,change,sex", "a,e0,+1,male"), "Column sex is not known"),
]


@pytest.mark.parametrize(("read", "lines", "words"), REFUSED)
def test_a_bad_row_is_named_with_its_remedy(read, lines, words):
    with pytest.raises(InputError, match=words):
        read(file(*lines), people())


def test_a_fall_in_a_workbook_may_be_a_share_so_it_is_asked_for_in_words(tmp_path):
    pd.DataFrame({"variant": ["low"], "assumption": "fertility", "change": -0.15}).to_excel(
        tmp_path / "v.xlsx", index=False
    )
    with pytest.raises(InputError, match=r"Row 2, column change: .*down 15%"):
        read_variants(tmp_path / "v.xlsx", people())
