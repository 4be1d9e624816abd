"""The container that every saved format uses."""

import io
import json
import struct
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rcbayes_core.errors import InputError
from rcbayes_core.export import formats
from rcbayes_core.export.container import Format
from rcbayes_core.export.saved import read_saved
from rcbayes_core.export.sheets import zip_bytes

TESTS = Path(__file__).parents[1]
FIT = (TESTS / "export/saved/v2-departures.rcfit").read_bytes()
TRIAL = Format("rcbayes-trial", 1, ".rctrial", "trial.json", "trial")
TABLE = pd.DataFrame(
    {
        "area": ["Nan", "=1+1", None, "Þingeyri"],
        "code": ["007", "7", "1e3", "NA"],
        "sex": pd.Categorical(["male", "female", "male", "male"], ["male", "female", "both"], ordered=True),
        "year": [2020, 2021, -1, 2**53 - 1],
        "age_to": pd.array([4, 9, 14, None], "Int64"),
        "rate": [0.1, np.nan, np.inf, 1e-300],
        "converged": [True, False, True, True],
    }
)


def unzipped(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    return {name: archive.read(name) for name in archive.namelist()}


def test_a_format_keeps_a_record_arrays_tables_and_other_saved_files():
    draws = np.arange(6.0).reshape(2, 3)
    members = {"a.f64": draws.T, "b.f32": draws, "t.table": TABLE, "e.table": TABLE[["rate"]][:0], "one.rcfit": FIT}
    data = TRIAL.to_bytes({"level": np.nan, "ages": np.array([0, 5])}, {**members, "absent.f64": None})
    assert unzipped(data)["a.f64"] == struct.pack("<6d", 0, 3, 1, 4, 2, 5) and "absent.f64" not in unzipped(data)
    assert b"".join(TRIAL.pieces({}, iter(members.items()))) == TRIAL.to_bytes({}, members)
    with replace(TRIAL, version=2).open(data) as saved:
        assert [saved.record[name] for name in ("version", "level", "ages")] == [1, None, [0, 5]]
        assert np.array_equal(saved.array("a.f64", -1, 2), draws.T) and saved.array("b.f32", 2, 3).dtype == np.float32
        pd.testing.assert_frame_equal(saved.table("t.table"), TABLE)
        assert saved.table("e.table").shape == (0, 1)
        assert read_saved(saved.file("one.rcfit")).parameters.equals(read_saved(FIT).parameters)


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [("area", 3, "labels are out of range"), ("year", 0.5, "not of its type"), ("converged", 2, "not of its type")],
)
def test_a_table_with_an_impossible_cell_is_damaged(column, value, cause):
    members = unzipped(TRIAL.to_bytes({}, {"t.table": TABLE[[column]]}))
    data = zip_bytes({**members, "t.table.f64": struct.pack("<4d", value, 0, 0, 0)})
    with pytest.raises(InputError, match=f"saved trial is damaged: .*{cause}"), TRIAL.open(data) as saved:
        saved.table("t.table")


@pytest.mark.parametrize("shape", [(5,), (7,), (-1, 4), (-2, -3), (-1, 0), (-2, 3)])
def test_an_array_of_another_shape_is_damaged(shape):
    with pytest.raises(InputError, match="damaged"), TRIAL.open(TRIAL.to_bytes({}, {"a.f64": np.ones(6)})) as saved:
        saved.array("a.f64", *shape)


def test_every_saved_file_is_known_by_its_contents():
    paths = sorted(TESTS.glob("*/saved/*.rc*"))
    assert {path.suffix for path in paths} == {each.suffix for each in formats.FORMATS}
    for path in paths:
        data = path.read_bytes()
        assert formats.by_contents(data).suffix == path.suffix and not formats.is_bundle(data)


def test_a_download_is_a_bundle_even_with_a_file_of_a_records_name():
    data = zip_bytes({"fit.json": json.dumps({"converged": True}), "fit.rcfit": FIT, "curve.csv": "age"})
    assert formats.is_bundle(data) and list(formats.bundled(data, len(FIT))) == [("fit.rcfit", FIT)]
