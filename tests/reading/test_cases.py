"""Small invented files that fail as offices' files did, each read by the command and by clicks."""

import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from streamlit.testing.v1 import AppTest

from rcbayes_core.cli.main import main
from rcbayes_core.net.panel import read_panel
from tests.pages.harness import checked, words

CASES = Path(__file__).with_name("cases")
LONG = "People who lived in another district twelve months before the count, by their age on the night of the count"
PER_CENT = "--where place=Norvale --where 'Label=Estimate!!Moved in'"
AGES = "0-4,5-9,...,55+"

# The file and the options; the choice in each of the app's menus; the rows and the migrants.
SCHEDULES = {
    f"percent-under-packed-headings.csv {PER_CENT} --per 100": (
        {"place": "Norvale", "The values are": "100"},
        9,
        20599.4,
    ),
    f"percent-under-packed-headings.csv {PER_CENT} --per 100 --population Estimate!!Residents "
    "--margin 'Margin of Error!!Moved in'": (None, 9, 20599.4),
    "age-and-destination-in-one-heading.csv --where 'Label=To Norvale'": ({"Label": "To Norvale"}, 31, 568),
    "wide-ages-with-row-totals.csv --where destination=Norvale --migrants female": (None, 12, 365),
    "wide-ages-with-row-totals.csv --where destination=Norvale --where Label=female": (
        {"Label": "female", "destination": "Norvale"},
        12,
        365,
    ),
    "code-colon-label-ages-as-times.xlsx": ({}, 71, 3856),
    f"long-label-cut-in-choices.csv --where 'series={LONG}, men'": ({"series": f"{LONG}, men"}, 12, 733),
    f"long-label-cut-in-choices.csv --where 'series={LONG[:50]}…, men'": (None, 12, 733),
    "one-suppressed-cell-blanks-the-sum.csv --where to=*": ({"to": "*"}, 12, 13230),
    "one-suppressed-cell-blanks-the-sum.csv --where to=* --suppressed missing": (
        {"to": "*", "A sum that lacks a part": "missing"},
        12,
        8658,
    ),
    "age-as-heading-row-sexes-below.xlsx --migrants 2030 --where 'Label=Both sexes'": (
        {"Label": "Both sexes", "Year": "2030"},
        12,
        1466,
    ),
    "plus-sign-in-heading.csv --migrants Men++Women+": (
        {"Add several together": True, "Sex": ["Men+", "Women+"]},
        12,
        1490,
    ),
    "age-minus-one.csv": ({}, 12, 29320),
    "zero-population-at-age-0.csv --missing-ages 0": ({"Missing ages": "0"}, 41, 467),
    "first-group-mislabelled.csv --relabel 00-05=0-4": ({"The ages of “00-05”": "0-4"}, 12, 733),
    "mistyped-label-in-every-block.csv --where ward=* --relabel 405-49=45-49": (
        {"ward": "*", "The ages of “405-49”": "45-49"},
        12,
        1466,
    ),
    "mistyped-label-in-every-block.csv --where ward=* --relabel 405-49=skip": (None, 11, 1466 - 58),
    "counts-then-ratios-under-one-header.xlsx --where Origin=Norvale --where 'Table=rows 2 to 28'": (
        {"Origin": "Norvale", "Table": "rows 2 to 28"},
        12,
        21990,
    ),
    "counts-then-ratios-under-one-header.xlsx --where Origin=Norvale --repeated first": (None, 12, 21990),
    f"coded-columns-no-ages.csv --ages {AGES} --migrants Q55501_015E": (
        {"The ages of the columns": AGES, "Migrants or rates": "Q55501_015E"},
        12,
        73300,
    ),
    "area-code-cut.csv --where id=0700000XY01 --where 'Label=Estimate!!Moved in'": ({"name": "Norvale"}, 12, 733),
    "format.rda": ({}, 12, 733),
    "format-uncompressed.rds": ({}, 91, 4109),
    "format-one-csv.zip": ({}, 12, 733),
    "format.dta": ({}, 12, 733),
    "format.parquet": ({}, 12, 733),
    "person-records-with-weights.csv --moved MOVED --moved-value 3": (
        {"Who moved is shown by": "MOVED", "Values that mean moved": ["3"]},
        60,
        2858,
    ),
    "choices-cut-at-40.csv --where Heading=Sudby --where Year=2030": ({"Heading": "Sudby", "Year": "2030"}, 12, 1441),
    "choices-cut-at-40.csv --migrants 'Sudby 2030'": (None, 12, 1441),
    "header-with-blank-row-inside.xlsx --where A=Norvale --migrants 'Citizens / men'": (
        {"Origin": "Norvale", "Migrants or rates": "Citizens / men"},
        12,
        733,
    ),
}
SAID = {
    f"percent-under-packed-headings.csv {PER_CENT}": "Are they counts, or rates per 100",
    f"long-label-cut-in-choices.csv --where 'series={LONG[:89]}…'": f'"{LONG}, men", "{LONG}, women"',
    "one-suppressed-cell-blanks-the-sum.csv --where to=*": "for want of a value: Tinyholm at age 30-34",
    "age-minus-one.csv": "and the rows set aside to 130, which matches the table's total",
    "counts-then-ratios-under-one-header.xlsx --where Origin=Norvale": "several tables under one header",
    "wide-ages-with-row-totals.csv --where destination=Norvale --where Label=male --migrants people": "one cell",
    "coded-columns-no-ages.csv": "--ages",
    "uncalculated-all.xlsx": "are formulas with no saved value",
    "uncalculated-some.xlsx": "placeholder zero was taken as missing",
}
# The file and the options of `read_panel`; the choices in the app; Norvale's net migrants in each period.
PEOPLE = CASES / "net-wide-years-population.tsv"
PANELS = {
    "net-wide-years-no-population.tsv": ({"population_file": PEOPLE}, {}, [11, 23]),
    "net-counts-and-rates-only.csv": ({}, {}, [11]),
    "net-extra-breakdown.csv": ({"where": {"citizenship": "*"}}, {"citizenship": "*"}, [22]),
    "net-measure-period-age-in-heading.csv": (
        {"columns": {"net_migrants": "m"}, "population": "e"},
        {"Net migrants": "m", "Population": "e"},
        [11, 11],
    ),
}


def run(command, line):
    name, *flags = shlex.split(line)
    return CliRunner().invoke(main, [command, str(CASES / name), *flags])


@pytest.mark.parametrize("line", SCHEDULES)
def test_by_the_command(line):
    result = run("read", line)
    assert result.exit_code == 0, result.stderr
    frame = pd.read_csv(io.StringIO(result.stdout))
    assert (len(frame), frame["migrants"].sum()) == pytest.approx(SCHEDULES[line][1:])


@pytest.mark.parametrize("line", SAID)
def test_the_message_names_the_cause(line):
    assert SAID[line] in run("read", line).stderr


def test_placeholder_zeros_are_missing():
    frame = pd.read_csv(io.StringIO(run("read", "uncalculated-some.xlsx").stdout))
    assert frame["age_from"][frame["migrants"].isna()].tolist() == [20, 25]


def check_panel(panel, totals):
    area = panel.areas["Norvale"]
    assert area.net.sum(axis=1).tolist() == totals
    np.testing.assert_allclose(area.population[0], 5200 - 185 * np.arange(12), rtol=0.01)


@pytest.mark.parametrize("name", PANELS)
def test_net_migration_as_published(name):
    options, _, totals = PANELS[name]
    check_panel(read_panel(CASES / name, **options), totals)


@pytest.mark.parametrize("flags", ["", "--population Value"])
def test_net_says_where_a_population_can_come_from(flags):
    line = f"net-wide-years-no-population.tsv --method deterministic {flags}"
    assert "--population-file" in run("net", line).stderr
    assert run("net", f"{line} --population-file '{PEOPLE}'").exit_code == 0


def page(is_net):
    import streamlit as st

    from rcbayes_ui import reading
    from rcbayes_ui.net import inputs

    if not is_net:
        st.session_state["result"] = reading.schedule_input("table")
    elif inputs.has_own_table():
        st.session_state["result"] = inputs.choose(st.container(), st.container())
    else:  # the uploader alone, so that the example's fit does not start
        reading.table_input("net", inputs.panels.PANEL)


def give(at, path, label=""):
    uploader = next(each for each in at.file_uploader if each.label.startswith(label))
    return checked(uploader.set_value((path.name, path.read_bytes(), "application/octet-stream")).run())


def click_through(name, choices, is_net=False):
    at = give(checked(AppTest.from_function(page, args=(is_net,), default_timeout=120).run()), CASES / name)
    for label, choice in choices.items():
        widgets = [*at.selectbox, *at.multiselect, *at.text_input, *at.toggle]
        labels = [each.label.replace("\\", "") for each in widgets]
        assert label in labels, (labels, words(at.warning), words(at.error))
        checked(widgets[labels.index(label)].set_value(choice).run())
    return at


@pytest.mark.parametrize("line", [line for line, case in SCHEDULES.items() if case[0] is not None])
def test_by_clicks(line):
    choices, *expected = SCHEDULES[line]
    at = click_through(line.split()[0], choices)
    assert (schedule := at.session_state["result"]) is not None, (words(at.warning), words(at.error))
    assert [len(schedule), np.nansum(schedule.migrants)] == pytest.approx(expected)


@pytest.mark.parametrize("name", PANELS)
def test_net_migration_by_clicks(name):
    options, choices, totals = PANELS[name]
    at = click_through(name, choices, is_net=True)
    if "population_file" in options:
        assert "no population" in words(at.warning)
        give(at, PEOPLE, "Population by area")
    check_panel(at.session_state["result"].panel, totals)
