import errno
import os

import pytest

from rcbayes_core.errors import InputError
from rcbayes_core.export.files import check_folder, write_file, write_files
from rcbayes_core.export.names import safe_name, stable_name, unique_names

EARLIER = {"a.csv": b"old a", "b.csv": b"old b", "mine.txt": b"not a result"}


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def folder(tmp_path):
    write_files(tmp_path, EARLIER)
    return tmp_path


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("=1+1", "1-1"),
        ("<b>x</b>", "b-x-b"),
        ("[a](b)", "a-b"),
        ("$x$", "x"),
        ("../x", "x"),
        ("C:\\x", "C-x"),
        ("..", "unnamed"),
        ("nul", "nul_"),
        ("COM¹", "COM1_"),
        ("-rf\x00\n", "rf"),
        ("हिन्दी", "हिन्दी"),
        ("北" * 200, "北" * 26),
    ],
)
def test_safe_name(text, name):
    assert safe_name(text) == name


def test_names_never_collide_even_on_a_system_that_ignores_case_and_accents_forms():
    texts = ["a/b", "a b", "A-B", "a-b-2", "é", "e\u0301", "", "?", "summary", "x" * 300, "x" * 301]
    names = unique_names(texts, taken=["Summary"])
    assert len({name.casefold() for name in names.values()} - {"summary"}) == len(texts)
    assert len({stable_name(text).casefold() for text in texts}) == len(texts)
    assert list(unique_names(["abcdef", "abcdeg"], longest=5).values()) == ["abcde", "abc-2"]


def test_a_write_replaces_its_own_files_alone_and_leaves_nothing_else(folder):
    write_files(folder, iter([("a.csv", "né"), ("area/c.csv", b"c")]))
    assert contents(folder) == {**EARLIER, "a.csv": "né".encode(), "area/c.csv": b"c"}
    assert len(list(folder.iterdir())) == 4


def test_a_fault_while_making_the_files_changes_nothing(folder):
    def files():
        yield "a.csv", b"new"
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_files(folder, files())
    assert contents(folder) == EARLIER


def test_a_full_disk_changes_nothing(folder, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"a\.csv: No space left"):
        write_file(folder / "a.csv", b"new")
    assert contents(folder) == EARLIER


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("fault", [PermissionError(errno.EACCES, "open in Excel"), KeyboardInterrupt()])
def test_a_fault_halfway_through_puts_the_earlier_files_back(folder, monkeypatch, fault, links):
    replace = os.replace

    def locked(source, target):
        if target.name == "b.csv" and not source.suffix:
            raise fault
        replace(source, target)

    def no_links(source, target):
        raise OSError(errno.EPERM, "not supported")

    monkeypatch.setattr(os, "replace", locked)
    if not links:
        monkeypatch.setattr(os, "link", no_links)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_files(folder, {"a.csv": b"new", "extra.csv": b"new", "b.csv": b"new"})
    assert contents(folder) == EARLIER


def test_a_name_cannot_leave_the_folder(folder):
    with pytest.raises(InputError, match="not the name of a file within"):
        write_files(folder / "out", {"../a.csv": b"new"})
    assert contents(folder) == EARLIER


def test_a_bad_folder_is_refused_and_a_good_one_is_not_yet_made(folder):
    with pytest.raises(InputError, match=r"a\.csv is a file"):
        check_folder(folder / "a.csv" / "out")
    check_folder(folder / "new" / "deeper")
    assert sorted(path.name for path in folder.iterdir()) == sorted(EARLIER)
