"""What each format allows, and a reader may get wrong. All figures are invented."""

import io
import json
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pyreadstat
import pytest
from pyarrow import parquet

from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.reading import read_schedule
from rcbayes_core.reading.cells import sources

FAULTS = Path(__file__).with_name("faults")
AGES = [f"{start}-{start + 4}" for start in range(0, 55, 5)] + ["55+"]
MOVES = [60, 42, 35, 90, 210, 180, 120, 80, 55, 40, 32, 25]
TEXT = pd.DataFrame({"age": AGES, "moves": MOVES}).to_csv(index=False)
DATA = " ".join(map(str, MOVES))


def moves(source, **options):
    return read_schedule(source, **options).migrants.tolist()


def quoted(texts):
    return ",".join(f'"{text}"' for text in texts)


def pc_axis(entries="", data=DATA, stub=("age",), start=""):
    head = f'{start}CHARSET="ANSI";\nTITLE="Moves";\nSTUB={quoted(stub)};\nVALUES("age")={quoted(AGES)};\n'
    return f"{head}{entries}\nDATA=\n{data};\n"


def keyed(*keys, values=MOVES):
    return "\n".join(f"{quoted([*keys, age])},{value}" for age, value in zip(AGES, values, strict=True))


def json_stat(index=AGES, labels=None, unit=None, value=MOVES):
    dimension = {
        "age": {"category": {"index": index, "label": labels}},
        "measure": {"category": {"label": {"m": "Moves"}, "unit": {"m": unit}}},
    }
    return json.dumps({"id": list(dimension), "size": [12, 1], "dimension": dimension, "value": value}).encode()


@pytest.mark.parametrize(
    "name",
    [
        "positions-as-text.json",
        "member-with-dot-slash.zip",
        "decimals.parquet",
        "r/zstd.rds",
        "r/matrix-without-names.rds",
        "r/models.rda",
        "r/models-as-text.rda",
    ],
)
def test_a_file_is_read_without_a_question(name):
    assert moves(FAULTS / name) == MOVES


def test_keys_are_values_or_codes_as_the_file_says():
    text = (FAULTS / "keyed.px").read_text()
    assert moves(text)[:5] == [60, 0, 62, 0, 64]
    assert moves(text.replace("=VALUES", "=CODES").replace('"0",60', '"1",60'))[:5] == [60, 62, 0, 64, 0]


def test_a_file_with_many_keys_is_read_to_its_end():
    names = ["a", "b", "c", "d", "e", "f"]
    entries = "".join(f'VALUES("{name}")="All";KEYS("{name}")=VALUES;' for name in names) + 'KEYS("Age")=VALUES;'
    assert moves(pc_axis(entries, keyed(*["All"] * 6), [*names, "age"]) + "\x1a") == MOVES


def test_a_key_is_the_value_without_its_unit():
    entries = 'VALUES("what")="Moves";UNITS("Moves")="thousands";KEYS("what")=VALUES;KEYS("age")=VALUES;'
    assert sum(moves(pc_axis(entries, keyed("Moves"), ["what", "age"]))) == 969_000


def test_keyed_rows_are_never_lost_or_taken_for_zeros():
    text = pc_axis('KEYS("age")=VALUES;', keyed())
    for wrong, message in [
        (text[: text.rindex('"40-44"')], "cut short"),
        (text.replace('"5-9",42', '"0-4",42'), "'0-4' twice"),
        (text.replace('"5-9",42', '"5 to 9",42'), "'5 to 9', that fits no label"),
        (text.replace('"0-4","5-9"', '"0-4","0-4"'), "do not tell its rows apart"),
    ]:
        with pytest.raises(InputError, match=message):
            read_schedule(wrong)


@pytest.mark.parametrize(
    "note",
    [
        'NOTE="One; "\n"two";\n',
        'NOTE="One";\n"two";\n',
        'NOTE("age")="One";;\n',
        "NOTE=" + '"A long line"\n' * 600 + ";",
    ],
    ids=["lines", "semicolons", "of a variable", "long"],
)
def test_a_note_may_be_split_and_stand_anywhere(note):
    assert moves(pc_axis(note)) == moves(pc_axis(start=note)) == MOVES


def test_the_main_language_may_be_marked():
    text = pc_axis(f'VALUES[sv]("age")={quoted(AGES[::-1])};', start='LANGUAGE="en";')
    assert moves(text.replace('VALUES("', 'VALUES[en]("')) == MOVES


@pytest.mark.parametrize(("unit", "scale"), [("1000", "1000"), ("(000)", "1000"), ("(00s)", "100")])
def test_a_pc_axis_unit_is_not_passed_over(unit, scale):
    with pytest.raises(AmbiguousInputError) as asked:
        read_schedule(pc_axis(f'UNITS="{unit}";'))
    assert asked.value.choices == ("1", scale)


@pytest.mark.parametrize(("word", "total"), [("Units", 969), ("Thousands", 969_000)])
def test_a_json_stat_multiplier_may_be_a_word(word, total):
    assert sum(moves(json_stat(unit={"base": "Person", "multiplier": word}))) == total


@pytest.mark.parametrize("power", [-1, 0, 1, 2, "3", 4, 5, 6])
def test_a_json_stat_multiplier_is_any_power_of_ten(power):
    given = [value * 1e6 / 10 ** int(power) for value in MOVES]
    assert moves(json_stat(unit={"label": "persons", "multiplier": power}, value=given)) == [n * 1e6 for n in MOVES]


def test_json_stat_may_write_numbers_as_text_and_codes_as_numbers():
    schedule = read_schedule(json_stat([*range(1, 13)], dict(enumerate(AGES, 1)), value=[f"{n}.000" for n in MOVES]))
    assert (schedule.labels, schedule.migrants.tolist()) == (AGES, MOVES)
    with pytest.raises(InputError, match="do not match its labels"):
        read_schedule(json_stat({age: max(at, 1) for at, age in enumerate(AGES)}))


@pytest.mark.parametrize("folder", ["./", "../", ".\\", "./tables/./"])
def test_only_hidden_files_are_left_out_of_an_archive(folder):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as file:
        for name in ("moves.csv", "._moves.csv", ".old/moves.csv", "~$moves.xlsx"):
            file.writestr(folder + name, TEXT)
    assert len(sources.open_source(packed).sheets) == 1
    assert moves(packed) == MOVES


def test_zstd_is_unpacked_within_the_limit(monkeypatch):
    packed = pyarrow.compress(TEXT.encode(), "zstd", asbytes=True)
    assert moves(packed) == MOVES
    assert sources.open_source(packed, name="moves.csv.zst").name == "moves"
    with pytest.raises(InputError, match="damaged"):
        read_schedule(packed[:-9])
    monkeypatch.setattr(sources, "MAX_BYTES", 2000)
    with pytest.raises(InputError, match="the limit is"):
        read_schedule(pyarrow.compress(TEXT.encode() * 100, "zstd", asbytes=True))


@pytest.mark.parametrize(
    "column",
    [
        pyarrow.array(map(Decimal, MOVES), pyarrow.decimal128(10, 3)),
        pyarrow.array(map(Decimal, MOVES), pyarrow.decimal256(40, 3)),
        pyarrow.array(np.array(MOVES, np.float16)),
        pyarrow.array(MOVES, pyarrow.float32()),
        pyarrow.array(MOVES, pyarrow.uint8()),
        pyarrow.array(MOVES).dictionary_encode(),
    ],
    ids=lambda column: str(column.type),
)
def test_typed_numbers_are_numbers(column):
    table = pyarrow.table({"age": pyarrow.array(AGES, pyarrow.binary()), "moves": column})
    parquet.write_table(table, file := io.BytesIO())
    for source in (file, table.to_pandas(), table.to_pandas(types_mapper=pd.ArrowDtype)):
        assert moves(source) == MOVES


def test_an_spss_file_may_mix_its_encodings(tmp_path):
    frame = pd.DataFrame({"län": [1] * 12 + [2] * 12, "age": AGES * 2, "moves": MOVES + MOVES[::-1]})
    pyreadstat.write_sav(
        frame, path := tmp_path / "moves.sav", variable_value_labels={"län": {1: "Sk_ne", 2: "Örebro"}}
    )
    data = sources.open_source(path.read_bytes().replace(b"Sk_ne", "Skåne".encode("latin-1")))
    assert moves(data, where={"län": "Skåne"}) == MOVES
    assert moves(data, where={"län": "Örebro"}) == MOVES[::-1]


@pytest.mark.parametrize("name", ["descending.rds", "descending-text.rds"])
def test_a_descending_r_sequence_is_whole(name):
    assert moves(FAULTS / "r" / name) == list(range(110, 201))


@pytest.mark.parametrize("sheet", ["cbind", "rbind", "text", "numbered", "crossed", "within"])
def test_an_r_matrix_is_read_as_it_is_printed(sheet):
    schedule = read_schedule(FAULTS / "r" / "matrices.rds", sheet=sheet)
    assert (schedule.labels[:11], schedule.migrants.tolist()) == (AGES[:11], MOVES)
    if sheet in ("cbind", "crossed", "within"):
        assert schedule.population.tolist() == list(range(1000, 1060, 5))


def test_the_names_of_an_r_matrixs_rows_are_kept():
    grid = sources.open_source(FAULTS / "r" / "matrices.rds").grid("regions")
    assert [grid.line(row, grid.box()) for row in (1, 13)] == ["101 0 60", "102 0 61"]


def test_an_r_model_is_looked_into_only_if_it_is_alone():
    assert sources.open_source(FAULTS / "r" / "models.rda").sheets == ("data",)
    assert moves(FAULTS / "r" / "model-alone.rds", sheet="model") == MOVES
