"""Headings, titles and labels that change what the numbers mean. All figures here are simulated."""

import numpy as np
import pytest

from rcbayes_core.analysis.comparable import measure_of, shared_measure
from rcbayes_core.data.groups import grouping_of, rate_label
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.net.futures import TOTALS_LAYOUT
from rcbayes_core.net.panel import LAYOUT
from rcbayes_core.reading import read_groups, read_long, read_schedule
from rcbayes_core.reading.vocabulary import count_unit
from tests.reading.mocks import BOTH, LABELS, MEN, PEOPLE, RATES, WOMEN, changed, check, lines, said

THOUSANDS = [people / 1000 for people in PEOPLE]
PER_1000 = [round(1000 * rate, 2) for rate in RATES]
CENSUS = {"keys": ["area"], "values": ["population"]}


def asked(read, *arguments, **options):
    with pytest.raises(AmbiguousInputError) as question:
        read(*arguments, **options)
    return question.value.option


@pytest.mark.parametrize("heading", ["Population (thousands)", "Population (en milliers)", "Population ('000)"])
def test_a_population_in_thousands_beside_rates(heading):
    table = f"Age,{heading},Rate per 1000\n" + lines(LABELS, THOUSANDS, PER_1000)
    check(read_schedule(table), None, PEOPLE, RATES)


@pytest.mark.parametrize("title", ["In thousands", "Population in thousands and rates per 1000"])
def test_a_titles_thousands_beside_rates(title):
    table = f"{title}\nAge,Population,Rate per 1000\n" + lines(LABELS, THOUSANDS, PER_1000)
    assert asked(read_schedule, table) == "scale"
    check(read_schedule(table, scale=1000), None, PEOPLE, RATES)


@pytest.mark.parametrize("heading", ["area", "name", "Gebiet"])
@pytest.mark.parametrize("name", ["Tract 1000", "Thousand Hills", "Mio", "Brussels (1000)", "Per Mille"])
def test_an_areas_name_is_no_unit(heading, name):
    table = f"{heading},age,population\n" + lines(name, LABELS, PEOPLE)
    assert read_long(table, **CENSUS, columns={"area": heading}).frame["population"].tolist() == PEOPLE


def test_a_number_in_a_name_is_no_unit_anywhere():
    check(read_schedule("Tract,age,migrants\n" + lines("Tract 1000", LABELS, MEN)), MEN)
    check(read_schedule("Moves out of Tract 1000\nage,migrants\n" + lines(LABELS, MEN)), MEN)
    check(read_schedule("age,Tract 1000,Tract 1001\n" + lines(LABELS, MEN, WOMEN), migrants="Tract 1000"), MEN)


def test_a_unit_is_still_a_unit():
    for text in ("Population 1000", "pop1000", "Employed (1000)", "Unit: 1000", "Employed 1 000", "Men 2020 1000"):
        assert count_unit(text) == 1000, text
    table = "area,age,population\n" + lines("Norvale (thousands)", LABELS, THOUSANDS)
    assert asked(read_long, table, **CENSUS) == "scale"
