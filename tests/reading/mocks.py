"""One invented schedule, and the means to write it as offices do. All figures here are simulated."""

import io

import numpy as np
import openpyxl

STARTS = list(range(0, 90, 5))
LABELS = [f"{start}-{start + 4}" for start in STARTS[:-1]] + ["85+"]
MEN = [1204, 987, 811, 1530, 4102, 3870, 2411, 1650, 1190, 905, 730, 655, 702, 540, 310, 188, 121, 96]
WOMEN = [1150, 940, 790, 1822, 4460, 3515, 2102, 1380, 1010, 850, 760, 690, 671, 480, 335, 240, 199, 215]
BOTH = [men + women for men, women in zip(MEN, WOMEN, strict=True)]
PEOPLE = [61250 - 2731 * group + 400 * (group % 3) for group in range(18)]
RATES = [round(men / people, 5) for men, people in zip(MEN, PEOPLE, strict=True)]


def labels(closed="{}-{}", last="{}+", first=None, end=4):
    texts = [closed.format(start, start + end) for start in STARTS[:-1]] + [last.format(85)]
    return [first or texts[0], *texts[1:]]


def grouped(values, mark):
    return [f"{value:,}".replace(",", mark) for value in values]


def lines(*columns, separator=","):
    columns = [column if isinstance(column, list) else [column] * 18 for column in columns]
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def rows(*columns):
    return [list(row) for row in zip(*(c if isinstance(c, list) else [c] * 18 for c in columns), strict=True)]


def changed(values, **cells):
    """``changed(MEN, _3="x")`` has x in the fourth place."""
    return [cells.get(f"_{place}", value) for place, value in enumerate(values)]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        for row in content:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def check(schedule, migrants=None, population=None, rate=None, ages=LABELS):
    assert schedule.labels == ages
    for name, expected in {"migrants": migrants, "population": population}.items():
        np.testing.assert_allclose(getattr(schedule, name), np.array(expected or [None] * len(ages), dtype=float))
    if rate:
        np.testing.assert_allclose(schedule.rate, np.array(rate, dtype=float))


def said(schedule):
    return " ".join(schedule.notices)
