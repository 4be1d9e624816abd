"""Simulated tables in the shapes that offices use: packed headings, two ends of a move, records, and net migration."""

import csv
import itertools
import random

import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.reading import read_groups, read_schedule
from rcbayes_core.reading.cells import delimited
from rcbayes_core.reading.cells.age_labels import parse_age
from tests.reading.mocks import (
    BOTH,
    LABELS,
    MEN,
    PEOPLE,
    STARTS,
    WOMEN,
    changed,
    check,
    labels,
    lines,
    rows,
    said,
    workbook,
)

WORDED = labels("{} to {} years", "{} years and over", "Under 5 years")
NET = np.subtract(MEN, WOMEN).tolist()


def wide(columns, areas=({"name": "North"},), above=None):
    """The same values on a line for each of the ``areas``."""
    table = pd.DataFrame([{**area, **columns} for area in areas])
    return (above + "\n" if above else "") + table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)


def series(pattern, values, ages=LABELS):
    return {pattern.format(age): value for age, value in zip(ages, values, strict=True)}


@pytest.mark.parametrize(
    ("pattern", "ages"),
    [
        ("{1} {0}", LABELS),
        ("{0} {1}", LABELS),
        ("{0} ({1})", WORDED),
        ("Moved!!{0}!!{1}", WORDED),
        ("{1}; Age: {0}; measures: Value", labels("Age {} to {}", "Age {} and over")),
        ("{1}{0}", STARTS),
        ("{1}Age{0}", labels("{}to{}", "{}Plus")),
        ("mig_{0}_{1}", labels("{}_{}", "{}_plus")),
        ("2019 {1} {0}", labels("{}-{} år", "{}+ år")),
    ],
)
@pytest.mark.parametrize("across", [True, False])
def test_an_age_is_found_anywhere_in_a_label(pattern, ages, across):
    columns = {
        pattern.format(age, sex): n
        for sex, own in (("Men", MEN), ("Women", WOMEN))
        for age, n in zip(ages, own, strict=True)
    }
    text = wide(columns) if across else pd.Series(columns, name="migrants").rename_axis("group").to_csv(sep="\t")
    with pytest.raises(AmbiguousInputError) as asked:
        read_schedule(text)
    assert (asked.value.column, len(asked.value.choices)) == ("Label", 2)
    check(read_schedule(text, where={"Label": asked.value.choices[1]}), WOMEN)


def test_a_survey_table_with_a_row_of_codes_and_other_topics():
    shares = [round(100 * men / people, 1) for men, people in zip(MEN, PEOPLE, strict=True)]
    columns = {}
    for measure, values in {
        "Total": PEOPLE,
        "Moved; within same county": shares[::-1],
        "Moved; from abroad": shares,
    }.items():
        topics = {"": 7, "!!AGE!!Median age (years)": 38.5, "!!SEX!!Male": 9, "!!INCOME!!$1 to $9,999": 4}
        for topic, value in (topics | series("!!AGE!!{}", values, WORDED)).items():
            columns[f"Estimate!!{measure}!!Population 1 year and over{topic}"] = value
            columns[f"Margin of Error!!{measure}!!Population 1 year and over{topic}"] = 0.3
        columns[f"Estimate!!{measure}!!EDUCATION!!Population 25 years and over"] = 5
    areas = [{"Geography": f"0400000US{n:02}", "Area Name": f"State {n}"} for n in range(1, 53)]
    text = wide(columns, areas, "GEO_ID,NAME," + ",".join(f"S0701_C01_{n:03}E" for n in range(len(columns))))
    options = {"where": {"Geography": "0400000US12"}}
    with pytest.raises(AmbiguousInputError) as asked:
        read_schedule(text, **options)
    assert len(asked.value.choices) == 2
    options["migrants"] = asked.value.choices[1]
    with pytest.raises(AmbiguousInputError, match="--per"):
        read_schedule(text, **options)
    schedule = read_schedule(text, per=100, **options)
    check(schedule, (np.multiply(shares, PEOPLE) / 100).tolist(), PEOPLE)
    assert "belong to no series of ages" in said(schedule)
    assert "Margin of Error!!Moved; from abroad" in said(schedule)


def test_numbered_codes_are_not_ages():
    with pytest.raises(InputError, match="--ages"):
        read_schedule(wide({f"Q{n}": value for n, value in enumerate(MEN, 1)}))


def test_coded_columns_have_a_population_and_can_be_relabelled():
    text = wide({f"T{n:02}E": value for n, value in enumerate([*PEOPLE, *MEN], 1)})
    check(read_schedule(text, ages="0-4, 5-9, ..., 85+", migrants="T19E", population="T01E"), MEN, PEOPLE)
    text = wide({f"{letter}x": value for letter, value in zip("ABCDEFGHIJKLMNOPQR", MEN, strict=True)})
    check(read_schedule(text, ages=LABELS), MEN)
    check(
        read_schedule(
            text, relabel={f"{letter}x": age for letter, age in zip("ABCDEFGHIJKLMNOPQR", LABELS, strict=True)}
        ),
        MEN,
    )


def test_a_code_is_relabelled_only_among_the_ages():
    text = "agegrp,migrants\n" + lines(list(range(1, 19)), changed(MEN, _17=3))
    check(read_schedule(text, relabel=dict(enumerate(LABELS, 1))), changed(MEN, _17=3))
    assert "No age has the label '99'" in said(read_schedule(text, relabel={99: "skip"}))


@pytest.mark.parametrize(
    ("text", "age"), [("1:01", 1), ("01:01:00", 1), ("1:13 PM", 13), ("36:36:00", 36), ("7:30", None)]
)
def test_a_time_that_was_a_code_and_its_label(text, age):
    assert getattr(parse_age(text), "low", None) == age


def test_numbers_outside_the_table_and_misspelt_labels_are_named():
    text = "Area," + ",".join(LABELS) + "\nNorth," + ",".join(map(str, MEN)) + "\nSouth,77\n"
    assert "Not read, because they stand under or beside no age: B3 (77)" in said(read_schedule(text))
    text = (
        "sex,age,moves\n"
        + lines(changed(["F"] * 18, _17="Fem"), LABELS, WOMEN)
        + lines("M", changed(LABELS, _17="85-99"), MEN)
    )
    assert "Not read: age 85+, which column sex labels 'Fem'" in said(read_schedule(text, where={"sex": "F"}))


def test_the_same_value_at_every_age_is_a_question():
    with pytest.raises(AmbiguousInputError, match="same value at every age"):
        read_schedule("age,migrants\n" + lines(LABELS, 365))


def test_a_large_part_that_is_suppressed_is_a_question():
    text = "age,men,women\n" + lines(LABELS, changed(MEN, _2="x"), WOMEN)
    with pytest.raises(AmbiguousInputError, match="no value for men at age 10-14"):
        read_schedule(text, migrants="men+women")
    check(read_schedule(text, migrants="men+women", suppressed="add-rest"), changed(BOTH, _2=WOMEN[2]))


def test_a_part_of_a_name_finds_it_in_a_long_list():
    text = "area,age,moves\n" + "".join(f"Ward {n},{age},{n + age}\n" for n in range(700) for age in (0, 5, 10, 15))
    with pytest.raises(AmbiguousInputError, match=r'VALUE": "Ward 699", .* 200 more') as asked:
        read_schedule(text, where={"area": "rd 699"})
    assert len(asked.value.choices) == 700


MOVES = {
    ("A", "A"): PEOPLE,
    ("A", "B"): MEN,
    ("A", "C"): WOMEN,
    ("B", "A"): [3] * 18,
    ("B", "B"): PEOPLE,
    ("C", "A"): MEN,
}
INTO_A = [3 + men for men in MEN]


def moves(header, pattern=("{}x", "{}x")):
    return (
        header
        + ",age,moves\n"
        + "".join(lines(*map(str.format, pattern, ends), LABELS, own) for ends, own in MOVES.items())
    )


@pytest.mark.parametrize(
    ("header", "pattern"),
    [("origin,destination", ("{}x", "{}x")), ("OutLA,InLA", ("{}x", "{}x")), ("one,two", ("From {}x", "To {}x"))],
)
def test_moves_within_an_area_are_left_out(header, pattern):
    text, (origin, destination) = moves(header, pattern), header.split(",")
    out = read_schedule(text, where={origin: pattern[0].format("A"), destination: "*"})
    check(out, BOTH)
    assert "Left out, as staying within one area" in said(out)
    check(read_schedule(text, where={origin: "*", destination: pattern[1].format("A")}), INTO_A)
    check(read_groups(text, origin, where={destination: "*"})[pattern[0].format("A")], BOTH)


def test_two_columns_of_the_same_areas_are_asked_about_unless_one_is_a_birthplace():
    with pytest.raises(AmbiguousInputError, match="--stayers"):
        read_schedule(moves("kutoka,kwenda"), where={"kutoka": "Ax", "kwenda": "*"})
    everyone = np.add(BOTH, PEOPLE).tolist()
    check(read_schedule(moves("kutoka,kwenda"), where={"kutoka": "Ax", "kwenda": "*"}, stayers="keep"), everyone)
    check(read_schedule(moves("geo,citizen"), where={"geo": "Ax", "citizen": "*"}), everyone)


def test_destinations_across_the_columns():
    text = (
        "origin,age,Ax,Bx,Cx\n"
        + lines("Ax", LABELS, PEOPLE, MEN, WOMEN)
        + lines("Bx", LABELS, 3, PEOPLE, 0)
        + lines("Cx", LABELS, MEN, 0, PEOPLE)
    )
    check(read_schedule(text, where={"origin": "Ax", "destination": "*"}), BOTH)
    check(read_schedule(text, where={"origin": "*", "destination": "Ax"}), INTO_A)
    check(read_schedule(text, where={"origin": "Ax"}, migrants="Bx", population="none"), MEN)


def records(size=3000):
    chance = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "serial": np.arange(size) // 3,
            "hhwt": chance.integers(5, 300, size),
            "perwt": chance.lognormal(4, 0.6, size).round(2),
            "sex": chance.choice(["Male", "Female"], size),
            "age": chance.integers(0, 80, size),
            "migrate1": chance.choice(
                ["Same house", "Within state", "Abroad", "Unknown"], size, p=[0.7, 0.2, 0.05, 0.05]
            ),
        }
    )


def test_person_records_give_weighted_counts_and_one_weight():
    people, options = records(), {}
    for option, answer in (("moved", "migrate1"), ("moved_value", ["Within state", "Abroad"]), ("weight", "perwt")):
        with pytest.raises(AmbiguousInputError) as asked:
            read_schedule(people, **options)
        assert asked.value.option == option
        options[option] = answer
    known = people[people["migrate1"] != "Unknown"]
    schedule, weights = read_schedule(people.to_csv(index=False), **options), known["perwt"]
    np.testing.assert_allclose(schedule.population, weights.groupby(known["age"]).sum())
    np.testing.assert_allclose(
        schedule.migrants, (weights * (known["migrate1"] != "Same house")).groupby(known["age"]).sum()
    )
    np.testing.assert_allclose(schedule.weight, (weights**2).sum() / weights.sum())
    assert f"effective sample size of {weights.sum() ** 2 / (weights**2).sum():,.0f}" in said(schedule)
    women = read_groups(people, "sex", **options)["Female"]
    assert women == read_schedule(people, where={"sex": "Female"}, **options)
    assert women.population.sum() == pytest.approx(weights[known["sex"] == "Female"].sum())


def test_the_scale_of_the_weights_does_not_change_the_precision():
    people, options = records(), {"moved": "migrate1=Abroad", "weight": "perwt"}
    large, small = (read_schedule(people.assign(perwt=people["perwt"] / scale), **options) for scale in (1, 5000))
    np.testing.assert_allclose(small.migrants / small.weight, large.migrants / large.weight)


def test_records_of_moves_alone_have_no_population():
    people = records()[["age", "sex"]]
    schedule = read_schedule(people, moved="*")
    assert (schedule.kind, schedule.migrants.tolist()) == ("profile", people.groupby("age").size().tolist())


def by_year(values, years, codes="name"):
    head = f"{codes}\tage\t" + "\t".join(years) + "\n"
    return head + "".join(
        lines(area, LABELS, *([n * k for n in values] for k in range(1, len(years) + 1)), separator="\t")
        for area in ("4\tNorth", "8\tSouth")
    )


def test_a_file_for_each_sex_in_the_uns_layout(tmp_path):
    for sex, values in (("F", NET), ("M", MEN)):
        (tmp_path / f"mig{sex}.txt").write_text(by_year(values, ["2010-2015", "2015-2020"], "country_code\tname"))
        (tmp_path / f"pop{sex}.txt").write_text(by_year(PEOPLE, ["2010", "2015", "2020"], "country_code\tname"))
    net, people = ([tmp_path / f"{stem}{sex}.txt" for sex in "FM"] for stem in ("mig", "pop"))
    panel = rc.read_panel(net, population_file=people)
    assert panel.sexes["female"].areas["South"].net.tolist() == [NET, [2 * n for n in NET]]
    assert panel.areas["North"].population[:, 0].tolist() == [4 * PEOPLE[0], 6 * PEOPLE[0]]
    result = rc.project_population(
        people, to=2025, mortality=80, fertility=1.8, net=net, net_ages="end", trajectories=0
    )
    assert list(result.areas) == ["North", "South"]
    with pytest.raises(InputError, match="Nothing tells the rows"):
        rc.read_panel([net[0], net[0]], population_file=people)


def test_bayespops_own_files_make_a_panel(shared):
    folder = shared / "reference" / "bayespop" / "bayespop-format"
    net, people = ([folder / f"{stem}{sex}5.txt" for sex in "FM"] for stem in ("mig", "pop"))
    king = rc.read_panel(net, population_file=people).sexes["female"].areas["King"]
    assert (king.net[-1, 0], king.population[-1, 0]) == (4232.46, 58678)


TWICE = [2 * n for n in NET]
PANELS = {
    "measure and year": (
        "age,Net 2010,Population 2010,Net 2020,Population 2020\n" + lines(LABELS, NET, PEOPLE, TWICE, PEOPLE),
        {},
    ),
    "two header rows": (
        ",2010,,2020,\nage,Net,Population,Net,Population\n" + lines(LABELS, NET, PEOPLE, TWICE, PEOPLE),
        {},
    ),
    "one population": ("age,2010,2020,Population\n" + lines(LABELS, NET, TWICE, PEOPLE), {}),
    "periods beside years": (
        "age,Net 2000-2010,Net 2010-2020,Pop 2000,Pop 2010,Pop 2020\n"
        + lines(LABELS, NET, TWICE, BOTH, PEOPLE, PEOPLE),
        {},
    ),
    "flows by year": (
        "age,In 2010,In 2020,Out 2010,Out 2020,Population\n"
        + lines(LABELS, MEN, [2 * n for n in MEN], WOMEN, [2 * n for n in WOMEN], PEOPLE),
        {},
    ),
    "sex in the headings": (
        "age,Net male 2010,Net female 2010,Net male 2020,Net female 2020,Pop male,Pop female\n"
        + lines(LABELS, MEN, [-n for n in WOMEN], TWICE, 0, [n - 9 for n in PEOPLE], 9),
        {},
    ),
    "all in the headings": (
        wide(
            series("net_2010_{}", NET)
            | series("net_2020_{}", TWICE)
            | series("pop_2010_{}", PEOPLE)
            | series("pop_2020_{}", PEOPLE)
        ),
        {},
    ),
    "sexes under each age's total": (
        "age,Net 2010,Net 2020,Population\n"
        + "".join(
            f"{a},{n},{2 * n},{p}\nMale,{n - 1},{n},{p - 9}\nFemale,1,{n},9\n" for a, n, p in rows(LABELS, NET, PEOPLE)
        ),
        {},
    ),
    "rates and population": (
        "year,age,Net rate per 1000,population\n"
        + "".join(
            lines(year, LABELS, (1000 * np.divide(net, PEOPLE)).tolist(), PEOPLE)
            for year, net in ((2010, NET), (2020, TWICE))
        ),
        {},
    ),
    "a finer population by sex": (
        "age,2010,2020\n" + lines(LABELS, NET, TWICE),
        {
            "population_file": "age,men,women\n"
            + "".join(f"{age},{PEOPLE[age // 5] / 10},{PEOPLE[age // 5] / 10}\n" for age in range(85))
            + f"85+,{PEOPLE[-1]},0\n"
        },
    ),
}


@pytest.mark.parametrize("name", PANELS)
def test_panels(name):
    (area,) = rc.read_panel(PANELS[name][0], **PANELS[name][1]).areas.values()
    np.testing.assert_allclose(area.net, [NET, TWICE])
    np.testing.assert_allclose(area.population, [PEOPLE, PEOPLE])


def test_a_coarser_population_is_refused():
    with pytest.raises(InputError, match=r"age group 0-4 cannot be made from its groups \(0-9\). Merge"):
        rc.read_panel("age,net\n" + lines(LABELS, NET), population_file="age,population\n0-9,50\n10-19,60\n20+,70\n")


def test_many_columns_are_asked_about_one_dimension_at_a_time():
    names = [
        f"{flow} {sex} {year}"
        for flow, sex, year in itertools.product(["Arrivals", "Departures"], ["Men", "Women"], range(2001, 2021))
    ]
    chance, where = random.Random(1), {}
    columns = {name: MEN if name == "Departures Men 2007" else chance.sample(range(999), 18) for name in names}
    frame = pd.DataFrame({"age": LABELS, **columns})
    for column, answer in (("Sex", "Men"), ("Measure", "Departures"), ("Year", "2007")):
        with pytest.raises(AmbiguousInputError) as asked:
            read_schedule(frame, where=where)
        assert (asked.value.column, answer in asked.value.preview) == (column, True)
        where[column] = answer
    check(read_schedule(frame, where=where), MEN)


def test_a_sheet_for_each_sex_and_measures_as_labels():
    def sheet(arrivals, departures):
        flows = (("In-migrants", arrivals), ("Out-migrants", departures), ("Population", PEOPLE))
        return [["Flow", "age", "VALUE"], *(row for flow, values in flows for row in rows(flow, LABELS, values))]

    panel = rc.read_panel(workbook(Män=sheet(MEN, WOMEN), Kvinnor=sheet(BOTH, WOMEN)))
    assert [next(iter(panel.sexes[sex].areas.values())).net[0].tolist() for sex in ("male", "female")] == [NET, MEN]


def test_years_and_destinations_packed_with_the_ages():
    places = {"North": PEOPLE, "South": MEN, "West": WOMEN}
    columns = {}
    for year, place in itertools.product(range(2015, 2020), places):
        columns |= series(f"{{}} {year} To {place}", places[place], WORDED)
    text = wide(columns, [{"Origin": place} for place in places])
    check(read_schedule(text, where={"Origin": "North", "Heading": "*", "Year": 2016}), BOTH)


def test_a_large_text_is_read_as_a_small_one_is(monkeypatch):
    text = (
        "area,age,moves\n"
        + lines('"North, upper"', LABELS, changed(MEN, _2=" 811 p", _3='"1530"'))
        + lines("South", LABELS, WOMEN)
    )
    monkeypatch.setattr(delimited, "_LARGE", 0)
    check(read_schedule(text, where={"area": "North, upper"}), MEN)
    check(read_schedule(text + "Source: simulated\n", where={"area": "South"}), WOMEN)


def test_labels_after_the_ages_and_labels_typed_in_two_ways():
    text = (
        ",".join(LABELS)
        + ",NAME,state\n"
        + "".join(f"{','.join(map(str, own))},{name}\n" for own, name in ((MEN, "North,1.0"), (WOMEN, "South,2.0")))
    )
    check(read_schedule(text, where={"state": 2}), WOMEN)
    text = "area,age,net,population\n" + lines(changed(["Åre"] * 18, _0="A\u030are", _1="Åre."), STARTS, NET, PEOPLE)
    (area,) = rc.read_panel(text + "Total,765,393,9\n").areas.values()
    assert area.net.tolist() == [NET]


def test_a_bad_label_in_the_population_is_relabelled_too():
    people = "age,population\n" + lines(changed(LABELS, _9="405-49"), PEOPLE)
    text = "age,migrants\n" + lines(LABELS, MEN)
    check(read_schedule(text, population_file=people, relabel={"405-49": "45-49"}), MEN, PEOPLE)


def test_areas_that_share_a_name_keep_their_codes():
    areas = ((1, "Adams"), (2, "Bay"), (3, "Adams"))
    text = "fips,name,age,net,population\n" + "".join(lines(*area, LABELS, NET, PEOPLE) for area in areas)
    assert list(rc.read_panel(text).areas) == ["Adams (1)", "Bay", "Adams (3)"]
