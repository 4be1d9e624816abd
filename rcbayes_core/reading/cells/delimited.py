"""From text to a grid: the separator, quotes, and keys packed into one column."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise

from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.age_labels import parse_age
from rcbayes_core.reading.cells.grid import MAX_COLUMNS, Grid, check_size
from rcbayes_core.reading.cells.numbers import decimal_marks
from rcbayes_core.reading.vocabulary import MEASURES, is_age_heading, role_of, sex_of

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
_SAMPLE = 300
_LARGE = 2_000_000
_AGE_IN_TWO_WORDS = re.compile(r"age (?:groups?|band|class|range|\(years\))", re.I)
_START_OF_UNIT = re.compile(r"(?:\bper |/ ?)10{0,2}$", re.I)
_NOT_A_TABLE = re.compile(r"""\s*(?:<(?:[?!]|html|head|body|table|meta|div)|[{\[\s]+"[^"]*"\s*:|%PDF)""", re.I)


def read_text(text: str, separator: str | None = None) -> Grid:
    """The cells of CSV, TSV, or columns lined up with spaces."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if _NOT_A_TABLE.match(text[:2000]):
        raise InputError(
            "This is a web page, XML, JSON or PDF, not a plain table. Get or save it as CSV or .xlsx, "
            "or copy the table and paste it."
        )
    check_size(text.count("\n"), 1)
    sample = [line[:20_000] for line in islice(io.StringIO(text[:2_000_000]), _SAMPLE)]
    if separator is None:
        declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
        separator = declared[1] if declared else _sniff(sample)
    separator = SEPARATORS.get(separator, "\t" if separator == "\\t" else separator)
    if len(separator) != 1 or separator in '"\n\r':
        raise InputError(f"The separator is {separator!r}. Give one character, or one of: {', '.join(SEPARATORS)}.")
    if separator == " ":
        wide = sum(bool(re.search(r"\S {2,}\S", line)) for line in sample) > 0.8 * sum(map(_has_digit, sample))
        return Grid.of(_align_header(_split_spaces(line, wide) for line in _lines(text, " ")), " ")
    packed = separator != "," and _packed_key(sample, separator)
    if len(text) > _LARGE and not packed and (regular := _regular_grid(text, separator, sample)):
        return regular
    try:
        rows = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True, strict=True)
        grid = Grid.of(_align_header(_unpack(_with_units_whole(rows) if separator == "," else rows, packed)), separator)
    except csv.Error:  # an unmatched quote must not swallow the lines after it
        grid = Grid.of(_unpack((_split(line, separator) for line in _lines(text, separator)), packed), separator)
    return grid


def _regular_grid(text: str, separator: str, sample: list[str]) -> Grid | None:
    """The same grid, several times sooner, if each line is one row and all have as many cells."""
    import pyarrow
    from pyarrow import csv as arrow_csv

    widths, lines = {len(_split(line, separator)) for line in sample}, text.count("\n") + (text[-1] != "\n")
    if (
        len(widths) > 1
        or not separator.isascii()
        or f'{separator} "' in text
        or _START_OF_UNIT.search(sample[0].partition(",000")[0])
    ):
        return None
    names = [str(number) for number in range(widths.pop())]
    check_size(lines, len(names))
    try:
        table = arrow_csv.read_csv(
            pyarrow.py_buffer(text.encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.string())),
        )
    except (pyarrow.ArrowException, UnicodeError):
        return None
    if table.num_rows != lines:
        return None
    coded = (column.combine_chunks().dictionary_encode() for column in table.columns)
    columns = ((each.indices.to_numpy(), each.dictionary.to_numpy(zero_copy_only=False).tolist()) for each in coded)
    return replace(Grid.of_columns([], columns, (lines, len(names))), separator=separator)


def split_single_column(grid: Grid) -> Grid:
    """A CSV file that a spreadsheet opened with the wrong separator has each whole line in one cell."""
    if grid.codes[:, 1:].any() or not any(isinstance(cell, str) and re.search("[,;\t|]", cell) for cell in grid.cells):
        return grid
    return read_text("\n".join(grid.text(row, 0) for row in range(len(grid.codes))))


def _has_digit(line: str) -> bool:
    return bool(re.search("[0-9]", line))


def _lines(text: str, separator: str) -> Iterator[str]:
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        if len(line := match[0]) > MAX_COLUMNS:
            check_size(1, max(line.count(separator) if separator != " " else 1, len(line) // 100))
        yield line


def _split(line: str, separator: str) -> list[str]:
    try:
        if line.count('"') % 2 == 0:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        pass
    return line.replace('"', "").split(separator)


def _split_spaces(line: str, wide: bool) -> list[str]:
    """Where columns are set wide, single spaces belong to the cells. Otherwise only an age label keeps its spaces."""
    if wide and len(cells := re.split(r" {2,}|\t", line.strip())) > 1:
        # A number that fills its column stands one space from the next.
        crowded = (cell.split() if re.fullmatch(r"[0-9.,]+(?: [0-9.,]+)+", cell) else [cell] for cell in cells)
        return [part for cell, parts in zip(cells, crowded, strict=True) for part in _whole(cell, parts)]
    cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t\n]+', line)]
    if len(cells) > 2 and _AGE_IN_TWO_WORDS.fullmatch(heading := " ".join(cells[:2])):
        return [heading, *cells[2:]]
    for length in range(min(len(cells) - 1, 7), 1, -1):
        if parse_age(label := " ".join(cells[:length])) and cells[length - 1] != "-" and cells[length - 1] != "x":
            return [label, *cells[length:]]
    return cells


def _whole(cell: str, parts: list[str]) -> list[str]:
    return [cell] if decimal_marks(cell) else parts


def _sniff(sample: list[str]) -> str:
    """The separator that yields the most numbers and ages. Spaces occur within cells too, so they count for less."""

    def cells_of(line: str, separator: str) -> list[str]:
        """None if the quotes show that another character parts the cells."""
        if f'"{separator}' not in line and re.search(r'"[,;\t|]"', line):
            return []
        return _split_spaces(line, False) if separator == " " else _split(line, separator)

    def score(separator: str) -> float:
        rows = (cells_of(line, separator) for line in sample)
        cells = (cell.strip() for row in rows if len(row) > 1 for cell in row[:40])
        found = sum(bool(_has_digit(cell) and (decimal_marks(cell) or parse_age(cell))) for cell in cells)
        return found * {" ": 0.3, ",": 0.55}.get(separator, 1)

    present = [separator for separator in SEPARATORS.values() if any(separator in line for line in sample)]
    scores = {separator: score(separator) for separator in present} if len(present) > 1 else dict.fromkeys(present, 1.0)
    best = max(scores, key=scores.__getitem__, default=",")
    quoted = all(line.startswith('"') and line.rstrip().endswith('"') for line in sample if line.strip())
    return "\t" if quoted and not any(scores.values()) else best


def _packed_key(sample: list[str], separator: str) -> int:
    """The number of keys in a first column such as ``age,sex,geo\\time``; 0 if it is an ordinary column."""
    firsts = [row[0] for line in sample if len(row := _split(line, separator)) > 1 and any(row[1:])]
    if len(firsts) < 3 or not re.fullmatch(r"[^\W\d][\w\\]*(?:,[^\W\d][\w\\]*)+", firsts[0].strip()):
        return 0
    commas = firsts[0].count(",")
    return commas + 1 if all(first.count(",") == commas for first in firsts[:-1]) else 0


def _with_units_whole(rows: Iterator[list[str]]) -> Iterable[list[str]]:
    """Put back the comma of an unquoted "per 1,000" in a title or a heading."""
    start = list(islice(rows, _SAMPLE))
    for row in start:
        for place in range(len(row) - 1, 0, -1):
            if re.match(r"000(?!\d)", row[place]) and _START_OF_UNIT.search(row[place - 1]):
                row[place - 1 : place + 1] = [f"{row[place - 1]},{row[place]}"]
    return chain(start, rows)


def _align_header(rows: Iterable[list[str]]) -> Iterable[list[str]]:
    """R and pandas print a name or number before each row, and no heading for it. Pasting can lose an empty one."""
    rows = iter(rows)
    start = list(islice(rows, 8))
    if len(start) == 8 and start[0] and all(len(row) == len(start[0]) + 1 and row[-1].strip() for row in start[2:]):
        is_named_below = len(start[1]) == 1 and is_age_heading(start[1][0])  # as pandas prints an index's name
        is_short = len(start[1]) > len(start[0]) > 1 and _lacks_first_heading(start[0][0], start[1:])
        if is_named_below or is_short:
            start[0] = ["", *start[0]]
    return chain(start, rows)


def _lacks_first_heading(heading: str, rows: list[list[str]]) -> bool:
    names = [row[0] for row in rows]
    if all(map(str.isdecimal, names)) and all(int(after) == int(before) + 1 for before, after in pairwise(names)):
        starts = [age.low for row in rows if (age := parse_age(row[1]))]
        return not is_age_heading(heading) or (len(starts) >= 6 and starts == sorted(set(starts)))
    heads_values = role_of(heading) in MEASURES or bool(sex_of(heading))
    return heads_values and not is_age_heading(heading) and all(map(parse_age, names[1:]))


def _unpack(rows: Iterable[list[str]], keys: int) -> Iterable[list[str]]:
    if not keys:
        return rows
    return (
        row[0].partition("\\")[0].split(",") + row[1:] if row and row[0].count(",") == keys - 1 else row for row in rows
    )
