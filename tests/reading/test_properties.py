"""Seeded: random schedules in random dialects read back equal, and no input gives anything but an `InputError`."""

import contextlib
import csv
import io
import random

import numpy as np
import pytest

from rcbayes_core.data.schedule import MAX_AGE, Schedule
from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.reading import read_groups, read_schedule
from rcbayes_core.reading.cells.age_labels import parse_age
from tests.reading.mocks import workbook
from tests.reading.test_layouts import ASKED, UNAIDED

LANGUAGES = [
    (("Age", "Migrants", "Population", "Rate", "Total"), "{}", "{}-{}", "{}+"),
    (("age group", "out_migrants", "pop", "mx", "All ages"), "{} years", "{} to {} years", "{} and over"),
    (("AGE", "EMIGRATION", "POP", "RATE", "TOTAL"), "Y{}", "Y{}-{}", "Y_GE{}"),
    (("Edad", "Emigraciones", "Población", "Tasa", "Total"), "{} años", "De {} a {} años", "{} y más años"),
    (("Ålder", "Utflyttade", "Folkmängd", "Flyttfrekvens", "Totalt"), "{} år", "{}–{} år", "{}+ år"),
    (("Âge", "Départs", "Population", "Taux", "Ensemble"), "{} ans", "{} à {} ans", "{} ans ou plus"),
]


def random_schedule(chance):
    width = chance.choice([1, 5, 5, 10])
    starts = np.arange(chance.choice([0, 0, width]), chance.randint(70, 100), width, dtype=float)
    ends = np.append(starts[1:] - 1, chance.choice([np.nan, starts[-1] + width - 1]))
    size = 10 ** chance.uniform(2.5, 6.5)
    people = np.array([round(size * chance.uniform(0.3, 1)) for _ in starts], dtype=float)
    rates = np.array([round(chance.uniform(0.01, 0.2), 5) for _ in starts])
    rates[chance.sample(range(len(starts)), chance.choice([0, 0, 2]))] = np.nan
    migrants = np.round(people * rates, chance.choice([0, 0, 1]))
    kinds = [{"migrants": migrants, "population": people}, {"migrants": migrants}, {"rate": rates}]
    return Schedule(starts, ends, **chance.choice(kinds))


def write(schedule, chance):
    """The file, and its decimal mark."""
    (age, *names, total), single, group, last = chance.choice(LANGUAGES)
    point, thousands = chance.choice(
        [(".", ""), (".", ","), (".", " "), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]
    )
    missing, flag = chance.choice(["", ":", "..", "NA", "x"]), chance.choice(["", "", " p", "*"])

    def number(value):
        text = f"{value:,.12g}".translate({ord(","): thousands, ord("."): point})
        return missing if np.isnan(value) else text + flag * (chance.random() < 0.2)

    used = {"counts": [0, 1], "profile": [0], "rates": [2]}[schedule.kind]
    values = np.array([schedule.migrants, schedule.population, schedule.rate])[used]
    body = [
        [
            (last if np.isnan(end) else single if start == end else group).format(int(start), f"{end:g}"),
            *map(number, row),
        ]
        for start, end, row in zip(schedule.age_from, schedule.age_to, values.T, strict=True)
    ]
    if chance.random() < 0.3:
        chance.shuffle(body)
    if schedule.kind != "rates" and chance.random() < 0.5:
        body.insert(chance.choice([0, len(body)]), [total, *map(number, np.nansum(values, axis=1))])
    table = [[age, *(names[each] for each in used)], *body]
    order = chance.sample(range(len(table[0])), len(table[0]))
    table = (
        list(map(list, zip(*table, strict=True))) if chance.random() < 0.2 else [[r[c] for c in order] for r in table]
    )
    margin = [""] * chance.choice([0, 0, 2])
    titles = chance.choice([[], [["Table 4: Moves by age, 2015-2020"], []], [["Moves; all areas"], ["2020"], []]])
    notes = chance.choice([[], [[], ["Source: an office, 2021"], ["1) Provisional"]], [[], []]])
    table = [*titles, *(margin + row for row in table), *notes]
    if chance.random() < 0.1:
        return workbook(Sheet=table), point
    dialect = {"delimiter": chance.choice(",;\t|"), "lineterminator": chance.choice(["\n", "\r\n", "\r"])}
    csv.writer(text := io.StringIO(), quoting=chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), **dialect).writerows(
        table
    )
    return text.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])), point


def round_trip(seed):
    chance = random.Random(seed)
    schedule = random_schedule(chance)
    data, point = write(schedule, chance)
    try:
        return schedule, read_schedule(data)
    except AmbiguousInputError as question:
        are_small_decimals = np.nanmax(np.r_[schedule.migrants, 0]) <= 100 and np.nansum(schedule.migrants % 1) > 0
        assert question.option == "decimal" or (question.option == "per" and are_small_decimals), (seed, question)
        return schedule, read_schedule(data, decimal=point, per="count" if are_small_decimals else None)


def test_random_dialects_read_back_equal():
    for seed in range(200):
        written, read = round_trip(seed)
        assert read == written, seed


PIECES = [*"015-–+<>≥ .,Y_(]:²٣", "85", "130", "999", "to", "under", "over", "LT", "May"]


def any_text(chance):
    pieces = PIECES if chance.random() < 0.8 else [*PIECES, *(chr(chance.randrange(0xD800)) for _ in range(30))]
    return "".join(chance.choices(pieces, k=chance.randint(0, 7)))


def test_any_text_is_a_valid_age_or_none():
    chance = random.Random(1)
    ages = [age for _ in range(20_000) if (age := parse_age(any_text(chance)))]
    assert {age.form for age in ages} == {"number", "range", "open", "above", "up to"}
    assert all(0 <= age.low <= (MAX_AGE if age.high is None else age.high) <= MAX_AGE for age in ages)


def test_any_text_among_the_ages_is_read_or_named_by_its_row():
    chance = random.Random(2)
    for _ in range(150):
        table = [["age", "migrants"], ["0-4", 9], [any_text(chance), 8], ["70-74", 7], ["75+", 6]]
        csv.writer(file := io.StringIO()).writerows(table)
        try:
            assert read_schedule(file.getvalue()).labels[-1].endswith("+"), table
        except InputError as error:
            assert "Row " in str(error), table


TEXTS = [case[0] for case in (*UNAIDED.values(), *ASKED.values()) if isinstance(case[0], str)]


def damaged(seed):
    chance = random.Random(seed)
    lines = chance.choice(TEXTS).splitlines()
    for _ in range(chance.randint(1, 4)):
        row = chance.choice([0, 1 % len(lines), chance.randrange(len(lines))])
        place = chance.randint(0, len(lines[row]))
        insert = chance.choice([*PIECES, '"', ";", "\t", "\n", "Total", "Age", "\0"])
        edits = ([], [lines[row]] * 2, [lines[row][:place]], [lines[row][:place] + insert + lines[row][place:]])
        lines = lines[:row] + chance.choice(edits) + lines[row + 1 :] * (chance.random() < 0.9) or [""]
    return "\n".join(lines) + "\n"


def answer_everything(read, text, chance):
    options = {"where": {}}
    for _ in range(6):
        try:
            return read(text, **options)
        except AmbiguousInputError as question:
            choice = chance.choice(question.choices)
            options |= (
                {question.option: options.get(question.option, {}) | {question.column: choice}}
                if question.column
                else {question.option: choice}
            )
    return None


@pytest.mark.parametrize("read", [read_schedule, lambda text, **options: read_groups(text, [], **options)])
def test_damaged_files_give_a_schedule_or_an_input_error(read):
    outcomes = []
    for seed in range(100):
        with contextlib.suppress(InputError):
            outcomes.append(answer_everything(read, damaged(seed), random.Random(seed)))
    assert len([*filter(None, outcomes)]) >= 10
