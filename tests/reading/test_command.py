"""``rcbayes read``, and the public files as their authors saved them."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from rcbayes_core.cli.main import main
from rcbayes_core.reading import View, read_schedule, read_table
from tests.reading.mocks import LABELS, MEN, PEOPLE, RATES, WOMEN, changed, lines


def read(*arguments, text=None):
    return CliRunner().invoke(main, ["read", *map(str, arguments)], input=text)


@pytest.mark.parametrize(
    ("command", "ages", "total"),
    [
        ("CAN_mig_age.csv", 21, 302_396),
        (
            'PFDMigrationByAgeBySexBCA_v2020.csv --migrants Out_Total --where "Period=2015 to 2020" '
            '--where "Borough/Census Area FIPS=000"',
            19,
            45_525,
        ),
        ("ACSInMigrationByAgeBCA2011to2015_Est.csv --migrants Alaska", 14, 39_884),
        ("NetMigrationAdjustmentTesting.xlsx --range B6:F24 --migrants In", 18, 2759),
        ("ITM552105_20200603_110236_41.csv --where A=Arrivals --where B=Female --where C=2018", 91, 69_887),
        (
            "migr_emi2.tsv --migrants 2015 --where agedef=COMPLET --where unit=NR --where sex=T --where geo=SE",
            101,
            55_830,
        ),
    ],
)
def test_files_as_saved(shared, command, ages, total):
    name, *flags = shlex.split(command)
    frame = pd.read_csv(io.StringIO(read(shared / "data" / "as-saved" / name, *flags).stdout))
    assert (len(frame), frame["migrants"].sum()) == (ages, total)


def test_the_public_schedules_need_no_options(shared):
    paths = sorted((shared / "data" / "schedules").glob("*.csv"))
    assert len(paths) == 38
    for path in paths:
        schedule, plain = read_schedule(path), pd.read_csv(path, dtype={"age": str})
        assert schedule.labels == plain.pop("age").tolist()
        for column in plain:
            np.testing.assert_allclose(getattr(schedule, column), plain[column])


@pytest.mark.parametrize(
    "name", ["alaska-boroughs", "iceland-regions", "washington-counties", "washington-stevens-authors"]
)
def test_the_public_panels(shared, name):
    path, values = shared / "data" / "panels" / f"{name}.csv", ["net_migrants", "population"]
    frame, plain = read_table(path, View("panel", ("area", "period"), tuple(values))).frame, pd.read_csv(path)
    np.testing.assert_allclose(frame[values], plain[values].iloc[frame["row"] - 2])
    assert len(frame) == len(plain)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("age,migrants,population\n" + lines(LABELS, changed(MEN, _2=".."), PEOPLE), {}),
        ("age,migrants,population\n" + lines(LABELS, MEN, PEOPLE), {"sample_size": 7001}),
        ("age,migrants\n" + lines(LABELS, changed(MEN, _0=20.125))[:-8], {}),
        ("age,migrants\n" + lines(LABELS, changed([700] * 18, _0=1.125)), {"decimal": "point"}),
        ("age,rate\n" + lines(LABELS, [30 * rate for rate in RATES]), {"per": 1}),
        ("age,rate\n0,0.5\n1-4,0.25\n30,0.125\n31,0.1\n", {}),
        ("age,rate,se\n" + lines(LABELS, changed(RATES, _2=".."), [0.004] * 18), {}),
    ],
    ids=["missing", "survey", "closed", "three decimals", "high rates", "gaps", "survey rates"],
)
def test_the_output_reads_back_equal(text, options):
    flags = [part for name, value in options.items() for part in (f"--{name.replace('_', '-')}", value)]
    printed = read("-", *flags, text=text).stdout
    assert printed.startswith("age_from,age_to,migrants,population,rate")
    assert read_schedule(printed) == read_schedule(text, **options)


def test_a_question_exits_2_with_the_flag_and_the_choices():
    text = "sex,age,migrants\n" + lines("M", LABELS, MEN) + lines("F", LABELS, WOMEN) + "F,Total,21609\n"
    asked = read("-", text=text)
    assert (asked.exit_code, asked.stdout) == (2, "")
    assert '--where "sex=VALUE": "M", "F"' in asked.stderr
    answered = read("-", "--where", "sex=F", text=text)
    assert answered.stdout.splitlines()[1::17] == ["0,4,1150,,", "85,,215,,"]
    assert "matches the table's total" in answered.stderr
    assert read("-", "--where", "sex=F", "--where", "sex=M", text=text).stdout.splitlines()[1] == "0,4,2354,,"
    assert read("-", "--where", "F", text=text).exit_code == 2
