"""The formats beyond text and workbooks: what they hold, their limits, and damaged files."""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import random
import struct
import zipfile
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
import rdata

from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.reading import read_schedule
from rcbayes_core.reading.cells import grid, sources
from tests.reading.mocks import BOTH, LABELS, MEN, STARTS, WOMEN, changed, check, lines, rows, workbook

CASES = Path(__file__).with_name("cases")
CODED = pd.DataFrame({"sex": [1] * 18 + [2] * 18, "age": [*range(1, 19)] * 2, "moves": MEN + WOMEN})
VALUE_LABELS = {"sex": {1: "Men", 2: "Women"}, "age": dict(enumerate(LABELS, 1))}
LABELLED = CODED.assign(**{name: pd.Categorical(CODED[name].map(own)) for name, own in VALUE_LABELS.items()})
TEXT = "age,migrants\n" + lines(LABELS, MEN)


def quoted(texts):
    return ",".join(f'"{text}"' for text in texts)


PC_AXIS = f"""CHARSET="ANSI";
CODEPAGE="iso-8859-15";
LANGUAGES="sv","en";
TITLE="Utflyttade efter kön; ålder och år, "
"simulerade";
UNITS="personer";
STUB="kön","år";
STUB[en]="sex","year";
HEADING="ålder";
VALUES("kön")="Men","Women";
VALUES[en]("sex")="m","w";
VALUES("år")="2020";
VALUES("ålder")={quoted(LABELS)};
TIMEVAL("år")=TLIST(A1),"2020";
CODES("kön")="1","2";
DATA=
{" ".join(map(str, MEN))}
{" ".join(map(str, WOMEN))};
"""
DATASET = {
    "class": "dataset",
    "id": ["a", "s"],
    "size": [18, 2],
    "dimension": {
        "a": {"label": "age", "category": {"index": LABELS}},
        "s": {"label": "sex", "category": {"index": {"2": 1, "1": 0}, "label": {"2": "Women", "1": "Men"}}},
    },
    "value": [value for pair in rows(MEN, WOMEN) for value in pair],
}


def archive(**members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name.replace("_", "."), content)
    return packed.getvalue()


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    path, made = tmp_path_factory.mktemp("formats") / "file", {}
    writers = {
        "stata 114": lambda: CODED.to_stata(path, write_index=False, value_labels=VALUE_LABELS),
        "stata 118": lambda: CODED.to_stata(path, write_index=False, value_labels=VALUE_LABELS, version=118),
        "spss": lambda: pyreadstat.write_sav(CODED, path, variable_value_labels=VALUE_LABELS),
        "spss packed": lambda: pyreadstat.write_sav(CODED, path, variable_value_labels=VALUE_LABELS, compress=True),
        "parquet": lambda: LABELLED.to_parquet(path),
        "rds": lambda: rdata.write_rds(path, LABELLED, compression=None),
        "rda": lambda: rdata.write_rda(
            path, {"note": "x", "moves": LABELLED.astype({"sex": object})}, compression="xz"
        ),
        "rds as text": lambda: rdata.write_rds(path, {"inner": LABELLED}, file_format="ascii", compression="bzip2"),
    }
    for name, write in writers.items():
        write()
        made[name] = path.read_bytes()
    return made | {
        "pc-axis": PC_AXIS.replace("kön", "sex").encode("iso-8859-15"),
        "json-stat": json.dumps(DATASET).encode(),
        "json-stat bundle": json.dumps({"one": DATASET | {"value": dict(enumerate(DATASET["value"]))}}).encode(),
        "zip": archive(readme_txt="About these tables", notes_pdf="%PDF", moves_json=json.dumps(DATASET)),
    }


def test_labels_are_kept_and_codes_are_accepted(files):
    for name, content in files.items():
        data = sources.open_source(content)
        with pytest.raises(AmbiguousInputError) as asked:
            read_schedule(data)
        assert asked.value.choices == ("Men", "Women"), name
        check(read_schedule(data, where={"sex": "Women"}), WOMEN)
        if name.startswith(("stata", "spss", "pc", "json")):
            check(read_schedule(data, where={"sex": 1}), MEN)


def test_pc_axis_marks_and_keys():
    marked = PC_AXIS.replace("1204 987", '".." "-"')
    check(read_schedule(marked, where={"kön": "Men"}), changed(MEN, _0=None, _1=0))
    head = PC_AXIS.partition("DATA=")[0] + 'KEYS("kön")=CODES;\nKEYS("år")=VALUES;\nDATA=\n'
    check(read_schedule(head + '"2","2020",' + " ".join(map(str, WOMEN)) + ";", where={"kön": "*"}), WOMEN)
    with pytest.raises(InputError, match="35 values, and its labels call for 36"):
        read_schedule(PC_AXIS.replace("1204 ", ""))


@pytest.mark.parametrize(
    ("name", "where", "ages", "total"),
    [
        ("ine-population.px", {"sexo": "Ambos sexos", "municipios": "Total"}, 18, 95_258),
        (
            "galicia-2.0.json",
            {"place of birth": "T", "gender": "T", "year": 2011, "province of residence": "T"},
            21,
            2_772_927,
        ),
        (
            "galicia.json",
            {"place of birth": "T", "gender": "T", "year": 2011, "province of residence": "T"},
            21,
            2_772_927,
        ),
        ("ons.json", {"Sex (T003A)": "Males"}, 86, 96_699),
    ],
)
def test_the_offices_own_files_add_up_to_their_totals(shared, name, where, ages, total):
    schedule = read_schedule(shared / "data" / "formats" / name, where=where)
    assert len(schedule) == ages
    assert "the table's total" in " ".join(schedule.notices)
    assert schedule.migrants.sum() == total


def test_an_archives_tables_are_sheets():
    book = workbook(A=[["age", "moves"], *rows(STARTS, WOMEN)], B=[["age", "moves"], *rows(STARTS, MEN)])
    data = archive(one_csv=TEXT, two_xlsx=book)
    with pytest.raises(AmbiguousInputError) as asked:
        read_schedule(data)
    assert asked.value.choices == ("one.csv", "two.xlsx: A", "two.xlsx: B")
    check(read_schedule(data, sheet="two.xlsx: A"), WOMEN)
    with pytest.raises(InputError, match="no table in it"):
        read_schedule(archive(inner_zip=data))


def test_an_r_function_is_no_table():
    with pytest.raises(InputError, match="no data frame"):
        read_schedule(b"X\n" + struct.pack(">7i", 2, 0x40000, 0x20300, 0x403, 253, 254, 254))


def r_sequence(length):
    """An .rds of 1:length, which R keeps as three numbers."""
    symbols = (struct.pack(">iiii", 2, 1, 0x40009, len(name)) + name for name in (b"compact_intseq", b"base"))
    start = b"X\n" + struct.pack(">iiii", 3, 0x40000, 0x30500, 5) + b"UTF-8" + struct.pack(">i", 238)
    return start + b"".join(symbols) + struct.pack(">iiiiiiidddi", 2, 13, 1, 13, 254, 14, 3, length, 1, 1, 254)


def test_a_small_file_that_would_fill_the_memory_is_refused():
    names = [f"d{n}" for n in range(6)]
    cube = {"id": names, "value": {}, "dimension": {name: {"category": {"index": list(range(99))}} for name in names}}
    px = f'CHARSET="ANSI";STUB={quoted(names)};' + "".join(f'VALUES("{name}")={quoted(range(99))};' for name in names)
    pd.DataFrame({"age": pd.Series(0, range(grid.MAX_ROWS + 1), "int8")}).to_parquet(long := io.BytesIO(), index=False)
    for data in (json.dumps(cube).encode(), f"{px}DATA=1;".encode(), r_sequence(2e9), long.getvalue()):
        with pytest.raises(InputError, match="the limit is 5,000,000"):
            read_schedule(data)


def test_the_limits_hold_for_each_format(files, monkeypatch):
    monkeypatch.setattr(grid, "MAX_ROWS", 30)
    for data in files.values():
        with pytest.raises(InputError, match="the limit is 30"):
            read_schedule(data, sheet="moves.json" if data.startswith(b"PK") else None)
    monkeypatch.setattr(sources, "MAX_BYTES", 2000)
    for pack in (gzip.compress, bz2.compress, lzma.compress, lambda data: archive(a_csv=data)):
        with pytest.raises(InputError, match="the limit is"):
            read_schedule(pack(b"0,1\n" * 1000))


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 3)):
        start, other = chance.randrange(len(data) + 1), chance.randrange(len(data) + 1)
        pieces = [
            b"",
            data[other : other + 9],
            chance.randbytes(1),
            b"\xff\xff\xff\x7f",
            *(bytes([each]) for each in b'",;=()[]{}0-'),
        ]
        piece = chance.choice(pieces)
        data[start : start + chance.choice([len(piece), len(piece), 0, 1, 30])] = piece
    return bytes(data)


def test_damaged_files_end_in_a_table_or_a_clear_error(files):
    tables = 0
    for name, data in files.items():
        seeds = {
            "pc-axis": range(150),
            "json-stat": range(150),
            "spss": [126],
            "spss packed": [],
        }  # 126 crashes ReadStat
        for seed in seeds.get(name, range(20)):
            with contextlib.suppress(InputError):
                tables += len(read_schedule(damaged(data, random.Random(seed)), where={"sex": "Men"})) > 0
    assert tables > 50


def test_a_dimension_is_a_label_whatever_its_name():
    years = {"label": "Year of immigration", "category": {"index": ["1", "2"], "label": {"1": "2001", "2": "2002"}}}
    check(
        read_schedule(
            json.dumps(DATASET | {"dimension": DATASET["dimension"] | {"s": years}}).encode(),
            where={"Year of immigration": "*"},
        ),
        BOTH,
    )
