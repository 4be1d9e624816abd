"""Seeded: one simulated table, written in many layouts, gives every view the same numbers or a question."""

import csv
import io
import itertools
import random
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.reading import read_table
from rcbayes_core.reading.views import PEOPLE

AREAS = ["Norvale", "Eastmere", "Southby", "Westwick", "Tinyholm"]
HEADINGS = {"area": "Region", "period": "Year", "sex": "Sex", "age": "Age", "measure": "Measure"}
MEASURES = ["Arrivals", "Departures", "Population"]


def simulated(chance):
    """A series by area, period, sex, age and measure."""
    width = chance.choice([5, 10])
    labels = {
        "area": chance.sample(AREAS, chance.randint(2, 5)),
        "period": [str(2000 + 5 * step) for step in range(chance.randint(2, 3))],
        "sex": chance.choice([["Female", "Male"], ["Women", "Men"]]),
        "age": [*(f"{age}-{age + width - 1}" for age in range(0, 80, width)), "80+"],
        "measure": MEASURES,
    }
    index = pd.MultiIndex.from_product(labels.values(), names=list(labels))
    return pd.Series(
        [chance.randint(*(3000, 9000) if cell[-1] == "Population" else (20, 400)) for cell in index], index
    )


def with_total(table, dimension):
    others = [name for name in table.index.names if name != dimension]
    total = pd.concat({"Total": table.groupby(others, sort=False).sum()}, names=[dimension])
    return pd.concat([table, total.reorder_levels(table.index.names)])


def written(table, chance):
    """As text, with some dimensions across the columns, under stacked or joined headings; and that layout."""
    totals = chance.sample(["age", "sex", "area"], chance.choice([0, 0, 1, 2]))
    for dimension in totals:
        table = with_total(table, dimension)
    names = chance.sample(list(HEADINGS), len(HEADINGS))
    across, down = names[: (count := chance.choice([0, 1, 1, 2, 2, 3]))], names[count:]
    columns, rows = (list(itertools.product(*map(table.index.unique, each))) for each in (across, down))
    cells, joint = dict(table.reorder_levels([*down, *across]).items()), chance.choice([None, None, " ", "_", " / "])
    stub = [HEADINGS[name] for name in down]
    if joint or count < 2:
        header = [[*stub, *((joint or "").join(column) or "Value" for column in columns)]]
    else:
        header = [[*[""] * len(down), *level] for level in zip(*columns, strict=True)]
        header[-1][: len(down)] = stub
    csv.writer(text := io.StringIO()).writerows([*header, *([*r, *(cells[*r, *c] for c in columns)] for r in rows)])
    return text.getvalue(), (across, joint, totals)


def as_panel(text, table, chance):
    panel = rc.read_panel(text)
    assert list(panel.areas) == list(table.index.unique("area")) and not panel.errors
    for name, area in panel.areas.items():
        for sex, label in zip(("female", "male"), table.index.unique("sex"), strict=True):
            own, cells = panel.sexes[sex].areas[name], table.xs((name, label), level=["area", "sex"]).to_numpy()
            assert np.array_equal(np.dstack([own.inflow, own.outflow, own.population]).ravel(), cells)
        assert area.population.sum() == table.xs((name, "Population"), level=["area", "measure"]).sum()


def as_population(text, table, chance):
    frame = read_table(text, PEOPLE).frame.query("area != 'Total' and sex != 'both'")
    expected = table.xs("Population", level="measure").groupby(["area", "period"]).sum()
    assert frame.groupby(["area", "period"])["population"].sum().to_dict() == expected.to_dict()


def as_schedule(text, table, chance):
    """Each question is answered with the choice that names most of the wanted labels, and no others."""
    cell = [chance.choice(list(table.index.unique(name))) for name in ("area", "period", "sex")]
    wanted, options = {*cell, "Departures"}, {"where": {}}
    others = {label for name in HEADINGS if name != "age" for label in table.index.unique(name)} - wanted | {"Total"}
    for _ in range(8):
        try:
            schedule = rc.read_schedule(text, **options)
            break
        except rc.AmbiguousInputError as question:
            banned = others - {"Population"} if question.option == "population" else others
            fitting = [each for each in question.choices if not any(label in each for label in banned)]
            if not fitting:
                raise
            choice = max(fitting, key=lambda each: sum(label in each for label in wanted))
            (options["where"] if question.column else options)[question.column or question.option] = choice
    own = table.xs(tuple(cell), level=["area", "period", "sex"])
    assert schedule.migrants.tolist() == own.xs("Departures", level="measure").tolist()
    if schedule.kind == "counts":
        assert schedule.population.tolist() == own.xs("Population", level="measure").tolist()
    else:
        assert "Population" in " ".join(schedule.notices) or "Departures" in str(options["where"])


def outcome(view, seed):
    chance = random.Random(seed)
    table = simulated(chance)
    text, layout = written(table, chance)
    try:
        view(text, table, chance)
    except rc.AmbiguousInputError:
        return "asked"
    except (AssertionError, rc.InputError) as error:
        raise AssertionError(f"seed {seed}, {layout}: {error}") from error
    return "read"


@pytest.mark.parametrize("view", [as_panel, as_population, as_schedule])
def test_every_layout_gives_the_same_numbers_or_a_question(view):
    outcomes = Counter(outcome(view, seed) for seed in range(60))
    assert outcomes["read"] >= 50
