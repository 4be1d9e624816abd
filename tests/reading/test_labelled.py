"""What every view of the labelled table shares: options, what is left out, areas, and origins and destinations."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import rcbayes_core as rc
from rcbayes_core.cli.main import main
from rcbayes_core.data.labelled import Place
from rcbayes_core.data.sums import sums_among
from rcbayes_core.net.panel import PANEL
from rcbayes_core.population.inputs import read_inputs
from rcbayes_core.reading import read_table
from rcbayes_core.reading.areas import pair_areas
from rcbayes_core.reading.views import PEOPLE as POPULATION
from tests.reading.mocks import BOTH, LABELS, MEN, PEOPLE, WOMEN, changed, check, lines, said, workbook

FAULTS = Path(__file__).with_name("faults")
NET = [men - women for men, women in zip(MEN, WOMEN, strict=True)]
ONE_AREA = "age,net_migrants,population\n" + lines(LABELS, NET, PEOPLE)
TWO_YEARS = pd.read_csv(FAULTS / "population-two-years.csv")
VITAL = {name: FAULTS / f"{name}.csv" for name in ("mortality", "fertility")}


def project(population, **more):
    return rc.project_population(population, **{"to": 2040, "trajectories": 0, **more})


def test_a_panel_drops_its_stayers():
    options = {"where": {"destination": "*"}, "columns": {"area": "origin"}}
    for given in (options, {"where": options["where"]}):
        panel = rc.read_panel(FAULTS / "panel-with-stayers.csv", stayers="drop", **given)
        assert {total for area in panel.areas.values() for total in area.outflow.sum(axis=1)} == {969}
    kept = rc.read_panel(FAULTS / "panel-with-stayers.csv", stayers="keep", **options)
    assert kept.areas["Norvale"].outflow[0].sum() == 39_729


@pytest.mark.parametrize(("rule", "first"), [("first", NET[0]), ("last", 7), ("sum", NET[0] + 7)])
def test_a_panel_settles_a_repeated_age(rule, first):
    (area,) = rc.read_panel(ONE_AREA + "0-4,7,900\n", repeated=rule).areas.values()
    assert area.net[0].tolist() == [first, *NET[1:]]


@pytest.mark.parametrize(
    "option",
    [
        {"stayers": "drop"},
        {"missing_ages": "0-4"},
        {"repeated": "sum"},
        {"sample_size": 9},
        {"moved": "x"},
        {"weight": "w"},
    ],
)
def test_an_option_with_nothing_to_act_on_is_named(option):
    name = next(iter(option)).replace("_", " ")
    assert f"The setting for {name} was not used: " in said(rc.read_panel(ONE_AREA, **option))
    assert "was not used" not in said(rc.read_panel(ONE_AREA))


def test_an_option_that_served_one_group_is_not_called_idle():
    text = "area,age,migrants\n" + lines("N", LABELS, changed(MEN, _3="-")) + lines("S", LABELS, WOMEN)
    assert "not used" not in said(rc.read_groups(text, "area", dash="zero")["S"])
    assert "stayers was not used" in said(rc.read_groups(text, "area", stayers="drop")["S"])


@pytest.mark.parametrize(("heading", "codes"), [("postcode", (2000, 2010)), ("Zone", (2000, 2600))])
def test_a_code_that_looks_like_a_year_is_no_period(heading, codes):
    text = f"{heading},age,net_migrants,population\n" + "".join(lines(code, LABELS, NET, PEOPLE) for code in codes)
    assert rc.read_panel(text, where={heading: 2000}).periods == ("1",)


def test_every_unused_column_of_numbers_is_named():
    text = "age,net_migrants,population,deaths,Z7\n" + lines(LABELS, NET, PEOPLE, MEN, WOMEN)
    assert "Not used: deaths, Z7 (" in said(rc.read_panel(text))
    assert "Not used: net_migrants (holding net migration); deaths, Z7" in said(read_table(text, POPULATION))
    assert "Not used: deaths" in said(
        rc.read_schedule(text.replace("net_migrants", "x"), migrants="Z7", population="none")
    )


def test_a_year_that_few_areas_have_is_named():
    areas = [
        TWO_YEARS.assign(area=name, population=TWO_YEARS["population"] + 97 * n * n) for n, name in enumerate("ABC")
    ]
    result = project(pd.concat([*areas, areas[0].query("year == 2020").assign(year=2025)]))
    assert result.years[0] == 2020 and "population of 2025 is not used, because fewer than half" in said(result)


def test_a_year_that_lacks_its_oldest_rows_is_refused():
    with pytest.raises(rc.InputError, match="2020 stops at 84"):
        project(FAULTS / "population-oldest-rows-missing.csv")
    assert "everyone aged 80 and over" in said(project(TWO_YEARS[~TWO_YEARS["age"].str.match("85|9|100")]))


def test_a_periods_label_states_its_length():
    result = project(FAULTS / "population.csv", totals=FAULTS / "totals-uneven-periods.csv", **VITAL)
    assert result.totals.query("quantity == 'net_migrants'")["mean"].sum() == pytest.approx(20_000)
    with pytest.raises(rc.InputError, match="one period ends in 2025, and the next starts in 2030"):
        project(FAULTS / "population.csv", totals="period,net_migrants\n2020-2025,5\n2030-2040,5\n", **VITAL)


def test_populations_are_not_taken_for_net_migrants():
    with pytest.raises(rc.InputError, match="net totals"):
        project(FAULTS / "population.csv", totals=FAULTS / "totals-that-are-populations.csv", **VITAL)


@pytest.mark.parametrize("dropped", [[], ["RegionNumber"]])
def test_areas_are_kept_apart_from_their_sums(dropped):
    given = pd.read_csv(FAULTS / "population-areas-with-their-sums.csv", dtype=str).drop(columns=dropped)
    table = read_inputs(given).population.table
    names = table.area_names
    assert [names[area] for area in table.labels("area")] == ["Norvale", "Eastmere", "Southby", "Westwick"]
    assert table.labels("area")[0] == ("Norvale" if dropped else "0711")
    assert {names[whole]: [names[part] for part in parts] for whole, parts in table.sums.items()} == {
        "Upland": ["Norvale", "Eastmere"],
        "Lowland": ["Southby", "Westwick"],
        "Province": ["Norvale", "Eastmere", "Southby", "Westwick"],
    }


def test_sums_are_found_in_any_order_and_multiples_of_one_pattern_are_no_sums():
    parts = np.random.default_rng(1).poisson(np.random.default_rng(2).lognormal(7, 0.4, (9, 40))).astype(float)
    rounded = np.round([parts[[0, 3, 7]].sum(axis=0), parts[[2, 8]].sum(axis=0)], -1)
    assert {k: v.tolist() for k, v in sums_among(np.vstack([parts, rounded])).items()} == {9: [0, 3, 7], 10: [2, 8]}
    assert not sums_among(parts) and not sums_among(parts[0] * np.arange(1, 40)[:, None])
    assert not sums_among(parts[0] * np.arange(1, 4)[:, None])


def test_real_areas_are_no_sums_until_they_are_added(shared):
    people = pd.read_csv(shared / "data/regions/bavaria-south/population.csv")
    assert not read_inputs(people).population.table.sums
    cities = people[people["area"].str.contains("Krfr")]
    whole = cities.groupby(["year", "sex", "age"], as_index=False)["population"].sum().assign(area="Cities")
    assert read_inputs(pd.concat([people, whole])).population.table.sums == {"Cities": tuple(cities["area"].unique())}


@pytest.mark.parametrize(
    ("ours", "theirs", "pairs"),
    [
        (["King County", "Åre"], ["KING", "are"], {"KING": "King County", "are": "Åre"}),
        (["Baltimore County"], ["Baltimore city"], {}),
        (["Baltimore County", "Baltimore city"], ["Baltimore"], {}),
        (["Nan", "NAN"], ["NAN", "nan"], {"NAN": "NAN", "nan": "Nan"}),
        (["0711"], ["711"], {"711": "0711"}),
    ],
)
def test_areas_are_paired_only_where_that_is_certain(ours, theirs, pairs):
    assert pair_areas(dict.fromkeys(ours, Place()), dict.fromkeys(theirs, Place())) == pairs


def test_a_second_file_is_paired_by_code_or_name_and_the_rest_are_listed():
    areas = ((1, "Kent"), (2, "Bay"), (3, "St. Ives"))
    moves = "code,county,age,migrants\n" + "".join(lines(*area, LABELS, MEN) for area in areas)
    people = "area,age,population\n" + "".join(
        lines(name, LABELS, [each + n for each in PEOPLE]) for n, name in enumerate(["KENT COUNTY", "2", "Saint Ives"])
    )
    groups = rc.read_groups(moves, "county", population_file=people)
    assert [groups[name].population[0] for name in ("Kent", "Bay")] == [PEOPLE[0], PEOPLE[0] + 1]
    assert "has St. Ives. Only the population's table has Saint Ives" in said(groups["Kent"])
    assert "no rows for St. Ives" in str(groups["St. Ives"])
    paired = rc.read_groups(moves, "county", population_file=people, relabel={"Saint Ives": "St. Ives"})
    assert paired["St. Ives"].population[0] == PEOPLE[0] + 2 and "relabel" not in said(paired["Kent"])


def test_a_second_file_follows_a_sex_in_other_words_or_in_its_headings():
    moves = "Geschlecht,age,migrants\n" + lines("M", LABELS, MEN) + lines("F", LABELS, WOMEN)
    long = "sex,age,population\n" + lines("Women", LABELS, 70_000) + lines("Men", LABELS, PEOPLE)
    for people in (long, "age,Women,Men\n" + lines(LABELS, 70_000, PEOPLE)):
        check(rc.read_schedule(moves, where={"sex": "male"}, population_file=people), MEN, PEOPLE)
        check(rc.read_groups(moves, "Geschlecht", population_file=people)["M"], MEN, PEOPLE)


def test_names_that_differ_in_case_are_merged_only_if_their_rows_do_not_collide():
    groups = rc.read_groups("area,age,migrants\n" + lines("Nan", LABELS, MEN) + lines("NAN", LABELS, WOMEN), "area")
    check(groups["Nan"], MEN)
    check(groups["NAN"], WOMEN)
    groups = rc.read_groups("area,age,migrants\n" + lines(changed(["Nan"] * 18, _0="NAN"), LABELS, MEN), "area")
    assert list(groups) == ["Nan"] and "were read as one: NAN as Nan" in said(groups["Nan"])


MOVES = {("N", "S"): MEN, ("N", "E"): WOMEN, ("S", "N"): BOTH, ("S", "E"): MEN, ("E", "N"): WOMEN}
ENDS = ("N", "S", "E")
LONG = "origin,destination,age,moves\n" + "".join(lines(*ends, LABELS, moves) for ends, moves in MOVES.items())
MATRIX = "age,N,S,E\n" + "".join(lines(a, LABELS, *(MOVES.get((a, b), 0) for b in ENDS)) for a in ENDS)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LONG, {}),
        (LONG + lines("N", "N", LABELS, 9) + lines("N", "Total", LABELS, BOTH), {}),
        ("From," + MATRIX, {}),
        ("Region," + MATRIX, {"origin": "Region"}),
    ],
)
def test_origins_and_destinations_give_each_areas_flows(text, options):
    frame = read_table(text, PANEL, **options).frame.set_index("area")
    assert frame["out_migrants"]["N"].tolist() == BOTH and frame["in_migrants"]["S"].tolist() == MEN
    assert frame["in_migrants"]["N"].tolist() == np.add(BOTH, WOMEN).tolist()
    assert frame["in_migrants"].sum() == frame["out_migrants"].sum() == np.sum(list(MOVES.values()))


def test_a_matrix_that_does_not_say_which_way_it_runs_is_asked_about():
    with pytest.raises(rc.AmbiguousInputError, match="Which of them is the origin"):
        read_table("Region," + MATRIX, PANEL)
    assert read_table("Region," + MATRIX, PANEL, origin="Area").frame["in_migrants"][:18].tolist() == BOTH


def test_one_areas_schedule_from_origins_and_destinations():
    with pytest.raises(rc.AmbiguousInputError, match="departures, or its arrivals"):
        rc.read_schedule(LONG, where={"area": "N"})
    check(rc.read_schedule(LONG, where={"area": "N"}, migrants="departures"), BOTH)
    check(rc.read_groups(LONG, "area", migrants="arrivals")["S"], MEN)


@pytest.mark.parametrize(("file", "count"), [("iceland/moves", "moves"), ("australia/transitions-2011-2016", "people")])
def test_real_origins_and_destinations(shared, file, count):
    path = shared / f"data/regions/{file}.csv"
    panel = rc.read_panel(path, population_file=path.with_name("population.csv") if count == "moves" else None)
    moves = pd.read_csv(path).query("origin != destination")
    assert not panel.errors and len(panel.areas) == 8
    for end, flow in (("origin", "outflow"), ("destination", "inflow")):
        found = {name: getattr(area, flow).sum() for name, area in panel.areas.items()}
        assert found == moves.groupby(end)[count].sum().to_dict()


def test_every_input_of_a_command_can_be_told_how_to_be_read(tmp_path):
    rates = pd.read_csv(VITAL["mortality"])
    both = pd.concat([rates.assign(Variant="Medium"), rates.assign(Variant="Low", **{rates.columns[-1]: 0.001})])
    (book := tmp_path / "m.xlsx").write_bytes(workbook(A=(rows := [list(both), *both.to_numpy().tolist()]), B=rows))
    line = ["project", str(FAULTS / "population.csv"), "--to=2040", "--trajectories=0", f"--mortality={book}"]
    line.append(f"--fertility={VITAL['fertility']}")
    for asked, answer in (("mortality.sheet=VALUE", "B"), ("mortality.where=Variant=VALUE", "Medium")):
        assert f'--read "{asked}"' in CliRunner().invoke(main, line).output
        line += ["--read", asked.replace("VALUE", answer)]
    totals = pd.DataFrame(json.loads(CliRunner().invoke(main, [*line, "--json"]).stdout)["totals"])
    assert totals.query("year == 2040 and quantity == 'total'")["mean"].item() == pytest.approx(228_764, rel=0.001)


@pytest.mark.parametrize("heading", ["rate", "mx", "deaths", "net migration"])
def test_a_lone_column_that_is_headed_as_something_else_is_no_population(heading):
    with pytest.raises(rc.AmbiguousInputError, match="Which column holds the population"):
        read_table(f"age,{heading}\n" + lines(LABELS, MEN), POPULATION)
