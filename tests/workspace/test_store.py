"""A workspace on disk and as one file: what comes back, and what damage costs."""

import errno
import io
import json
import os
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest

import rcbayes_core as rc
from rcbayes_core.errors import InputError
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.limits import Keeping
from rcbayes_ui.workspace import Workspace, store
from rcbayes_ui.workspace.archive import add_saved_workspace, workspace_to_bytes
from rcbayes_ui.workspace.kinds import KINDS, Bounds
from rcbayes_ui.workspace.parts import parts_of
from rcbayes_ui.workspace.registry import Registry
from rcbayes_ui.workspace.store import remove_unused
from tests.reading.mocks import MEN, PEOPLE, check
from tests.workspace.samples import FIT, SAVED, TABLES, loaded, names, one_schedule, unpacked

WHOLE = (SAVED / "v1.rcwork").read_bytes()


@pytest.fixture
def folder(tmp_path):
    return unpacked(tmp_path / "one")


def opened(data=WHOLE):
    space = Workspace()
    space.problems += add_saved_workspace(space, data, Bounds())
    return space


def sql(folder, statement):
    with closing(sqlite3.connect(folder / "index.sqlite")) as index, index:
        index.execute(statement)


def with_record(change):
    with zipfile.ZipFile(io.BytesIO(WHOLE)) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if name == "workspace.json" else old.read(name))
    return buffer.getvalue()


@pytest.mark.parametrize("kept_as", ["store", "file"])
def test_version_1_opens_whole(folder, kept_as):
    space = loaded(folder) if kept_as == "store" else opened()
    assert not space.problems and names(space.tables) == TABLES and names(space.results)[0] == FIT
    assert space.fit.parameters.equals(rc.open_fit(SAVED.parents[1] / "export/saved/v1-counts.rcfit").parameters)
    assert space.settings == FitSettings(components=9, seed=7) and space.choices["fit_predictive"] is True
    table = space.tables[space.using["schedule"]]
    upload = space.readings["schedule", table.id]
    upload.edit("", table.edits[""])
    check(upload.read(one_schedule).value, MEN, PEOPLE)
    check(space.schedule, MEN, PEOPLE)


def test_version_1_keeps_tailored_settings_and_edited_priors():
    space = opened((SAVED / "v1-tailored.rcwork").read_bytes())
    assert not space.problems and space.settings == FitSettings()
    assert space.settings_for(space.schedule) == FitSettings(7, "poisson")
    assert [priors["peak2"].first for priors in space.edited_priors] == [21, 30]


def test_version_1_of_many_areas_opens_with_its_common_curve():
    run = KINDS["areas"].read((SAVED / "v1-pooled.rcareas").read_bytes(), Bounds())
    assert list(run.fits) == ["Huge", "Suðurnes"] and "zero in every row" in run.fits.errors["Empty"]
    assert run.fits.common.curve([20])["median"][0] == pytest.approx(0.084093, abs=1e-6)
    assert run.fits.table("single_years", "Huge")["median"][20] == pytest.approx(0.070238, abs=1e-6)
    assert not run.fits.common.converged and not KINDS["areas"].converged(run)


def test_every_kind_of_result_and_any_answer_comes_back(tmp_path):
    first = opened()
    answers = {"new": [1.5, None, ("a", b"\x00\xff")], "nested": {(1, 2): {"x"}}}
    next(iter(first.readings.values())).answers.update(answers)
    joint = KINDS["rates"].read((SAVED.parents[1] / "export/saved/v1-joint.rcrates").read_bytes(), Bounds())
    first.keep("rates", joint, "Joint")
    first.add_table("../CON. <b>x</b>?.csv", b"age,rate")
    space = loaded(tmp_path)
    add_saved_workspace(space, workspace_to_bytes(first), Bounds())
    space.save()
    again = loaded(tmp_path)
    assert not again.problems and sorted(result.kind for result in again.results.values()) == sorted(KINDS)
    assert {n: p.record for n, p in parts_of(again).items()} == {n: p.record for n, p in parts_of(first).items()}
    assert answers.items() <= next(iter(again.readings.values())).answers.items()


def test_a_saved_workspace_adds_to_what_is_there_and_only_once(florida_fit):
    space = Workspace()
    space.keep("fit", florida_fit, FIT)
    for _ in range(2):
        add_saved_workspace(space, WHOLE, Bounds())
    assert names(space.results) == [FIT, f"{FIT} (2)", "Regions, pooled", "Net", "Coast"]


def test_renaming_and_deleting_reach_the_disk_and_only_what_changed_is_written(folder):
    one, other = loaded(folder), loaded(folder)
    one.rename(one.showing("fit"), " New  name ")
    one.delete(list(one.tables.values())[-1])
    other.add_table("later.csv", b"age,rate")
    one.save()
    other.save()
    space = loaded(folder)
    assert names(space.results) == ["New name"] and names(space.tables) == [*TABLES[:2], "later.csv"]
    assert not list(folder.glob("files/Pasted*")) and not space.problems
    space.clear()
    space.save()
    assert not folder.exists()


@pytest.mark.parametrize(("pattern", "name"), [("*.rcfit", FIT), ("moves*", "moves.csv")])
@pytest.mark.parametrize("harm", ["cut", "changed", "missing"])
def test_a_damaged_file_costs_nothing_else(folder, pattern, name, harm):
    (path,) = folder.glob(f"files/{pattern}")
    data = path.read_bytes()
    path.write_bytes(data[:100] if harm == "cut" else data[:200] + b"7" * 4 + data[204:])
    if harm == "missing":
        path.unlink()
    space = loaded(folder)
    assert len(space.problems) == 1 and f"“{name}” could not be opened" in space.problems[0]
    assert {*names(space.tables), *names(space.results)} == {*TABLES, FIT} - {name}
    space.save()
    path.write_bytes(data)
    assert name in [*names(loaded(folder).tables), *names(loaded(folder).results)]


def test_a_changed_record_is_not_believed_and_can_be_dismissed(folder):
    sql(folder, "UPDATE parts SET record = replace(record, 'North', 'South') WHERE name LIKE 'reading/%'")
    space = loaded(folder)
    assert not space.readings and "How a table was read could not be opened" in space.problems[0]
    space.store.give_up()
    space.save()
    assert not loaded(folder).problems and names(loaded(folder).results) == [FIT]


@pytest.mark.parametrize("length", [0, 3000, 9000, None])
def test_a_damaged_index_is_rebuilt_from_the_files(folder, length):
    index = folder / "index.sqlite"
    index.write_bytes(b"not a database" * 99 if length is None else index.read_bytes()[:length])
    space = loaded(folder)
    assert "recovered" in space.problems[0] and names(space.results) == ["Men-2015-20"] and len(space.tables) == 3
    space.save()
    assert not loaded(folder).problems and len(loaded(folder).tables) == 3


def test_an_index_that_is_damaged_while_in_use_is_written_anew(folder):
    space = loaded(folder)
    (folder / "index.sqlite").write_bytes(b"not a database" * 99)
    space.choose("any", 1)
    space.save()
    assert not space.store.problem and names(loaded(folder).results) == [FIT]


def test_a_newer_store_is_left_alone(folder):
    sql(folder, "PRAGMA user_version = 2")
    before, space = (folder / "index.sqlite").read_bytes(), loaded(folder)
    space.add_table("new.csv", b"age,rate")
    space.save()
    assert "newer release" in space.store.problem and (folder / "index.sqlite").read_bytes() == before


def test_a_full_disk_gives_a_message_and_the_work_is_saved_once_there_is_room(folder, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    space = loaded(folder)
    space.add_table("new.csv", b"age,rate")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        space.save()
    assert "could not be saved to disk: no space left on device" in space.store.problem
    assert names(loaded(folder).tables) == TABLES and not loaded(folder).problems
    space.save()
    assert not space.store.problem and names(loaded(folder).tables) == [*TABLES, "new.csv"]


def test_a_file_cannot_make_the_server_read_its_own_files(tmp_path):
    def name_a_path(text):
        contents = json.loads(text)
        (reading,) = (part for name, part in contents["parts"].items() if name.startswith("reading/"))
        reading["fields"] = {"pairs": [["answers", {"pairs": [["population_file", str(tmp_path / "x.csv")]]}]]}
        return json.dumps(contents)

    space = opened(with_record(name_a_path))
    assert not space.readings and "outside the workspace" in space.problems[0]
    assert "moves.csv" not in names(opened(with_record(lambda text: text.replace("table/moves", "table/../m"))).tables)


def test_a_newer_or_cut_file_is_refused():
    with pytest.raises(InputError, match="newer release"):
        opened(with_record(lambda text: text.replace('"version": 1', '"version": 2')))
    with pytest.raises(InputError, match="saved workspace is damaged"):
        opened(WHOLE[:5000])


def test_a_host_deletes_only_what_has_gone_unused(folder):
    recent = unpacked(folder.with_name("recent"))
    (unfinished := folder.with_name("unfinished")).joinpath("files").mkdir(parents=True)
    for old in (folder, unfinished):
        os.utime(old, (0, 0))
    remove_unused(folder.parent, days=30)
    assert list(folder.parent.iterdir()) == [recent]


def test_a_store_that_was_locked_opens_later_and_keeps_both_the_old_work_and_the_new(folder, monkeypatch):
    monkeypatch.setattr(store, "_PATIENCE", 0.01)
    with closing(sqlite3.connect(folder / "index.sqlite", isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        space = loaded(folder)
        space.add_table("new.csv", b"age,rate")
        space.choose("mine", 1)
        space.save()
        assert "database is locked" in space.store.problem and not space.results
    space.save()
    for each in (space, loaded(folder)):
        assert sorted(names(each.tables)) == sorted([*TABLES, "new.csv"]) and names(each.results) == [FIT]
        assert (each.settings.seed, each.choices["mine"], each.choices["fit_predictive"]) == (7, 1, True)
        assert not each.store.problem and not each.problems


def test_a_second_server_neither_reads_writes_nor_deletes_until_the_first_has_gone(folder):
    hold = (
        "import sys, pathlib; from rcbayes_core.data_folder import *; print(claim(pathlib.Path(sys.argv[1]))); input()"
    )
    with subprocess.Popen([sys.executable, "-uc", hold, folder.parent], stdin=-1, stdout=-1, text=True) as first:
        assert first.stdout.readline() == "True\n"
        space = loaded(folder)
        space.add_table("new.csv", b"age,rate")
        space.save()
        with pytest.raises(InputError, match="another rcbayes is running"):
            space.clear()
        assert "another rcbayes" in space.store.problem and not space.results and not list(folder.glob("files/new*"))
        first.kill()
    space.save()
    assert "new.csv" in names(loaded(folder).tables) and names(space.results) == [FIT]


def test_what_a_killed_server_was_writing_is_deleted_by_the_next(folder):
    (left := folder / "files" / ".rcbayes-writing-0a1b2c3d").mkdir()
    (left / "0").write_text("age,migrants")
    Registry(Keeping(folder.parent, True))
    assert not left.exists() and names(loaded(folder).tables) == TABLES
