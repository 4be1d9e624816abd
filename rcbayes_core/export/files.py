"""Writes that never damage an earlier result."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from rcbayes_core.errors import InputError

PathLike = str | os.PathLike[str]
Contents = bytes | str | Iterator[bytes]
"""Text is written as UTF-8. A large file can come in pieces."""
STAGING = ".rcbayes-writing-"
"""Begins the name of a folder of files that are not yet whole. Only a process that is killed leaves one."""
_WINDOWS = os.name == "nt"


def check_folder(folder: PathLike) -> None:
    """Refuse a folder that results cannot be written to, before the work that makes them. It creates nothing."""
    path = Path(folder).expanduser().absolute()
    try:
        nearest = next(place for place in (path, *path.parents) if place.exists())
        if not nearest.is_dir():
            raise InputError(f"Cannot write to {folder}: {nearest} is a file. Give a folder.")
        with _staging(nearest):
            pass
    except (OSError, StopIteration) as error:
        cause = getattr(error, "strerror", None) or "there is no such drive"
        raise InputError(f"Cannot write to {folder}: {cause}. Give another folder.") from None


def spare_inputs(folder: Path | None, names: Iterable[str], inputs: Iterable[object]) -> None:
    """Refuse to write ``names`` into ``folder`` if one of them is an input. An input that is not a path is skipped."""
    earlier = [folder / name for name in names if (folder / name).exists()] if folder else []
    for given in inputs:
        if isinstance(given, str | Path) and os.path.isfile(given) and any(path.samefile(given) for path in earlier):
            raise InputError(f"The results would overwrite your table, {given}. Give another --out, or rename it.")


def write_file(path: PathLike, contents: Contents) -> Path:
    """Write one file whole, or leave what was there."""
    path = Path(path).expanduser()
    return write_files(path.parent, {path.name: contents})[0]


def write_files(folder: PathLike, files: Mapping[str, Contents] | Iterable[tuple[str, Contents]]) -> list[Path]:
    """Write all of these files into ``folder``, or none of them. Other files in it are left alone.

    A name may hold ``/`` for a subfolder. ``files`` may be a generator, so that only one is in memory at a time.
    Each is first written aside. They then take their places, and a failure there puts the earlier files back.
    """
    folder = target = Path(folder).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _staging(folder) as staging:
            staged: dict[Path, Path] = {}
            for number, (name, contents) in enumerate(files.items() if isinstance(files, Mapping) else files):
                target = _inside(folder, name)
                staged[target] = _stage(staging / str(number), contents)
            with ExitStack() as undo:
                for target, new in staged.items():
                    _replace(new, target, undo)
                undo.pop_all()
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. No earlier file was changed. "
            "Close it if another program has it open, or write to another place."
        ) from error
    return list(staged)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """Not from `tempfile`: on Windows its folders are private, and a file moved out of one stays so."""
    path = folder / f"{STAGING}{secrets.token_hex(4)}"
    path.mkdir()
    try:
        yield path
    finally:
        for left in path.iterdir() if _WINDOWS else ():
            with suppress(OSError):  # Windows deletes no read-only file
                left.chmod(0o600)
        shutil.rmtree(path, ignore_errors=True)


def _inside(folder: Path, name: str) -> Path:
    relative = Path(name)
    if relative.anchor or ".." in relative.parts or not relative.parts:
        raise InputError(f"{name!r} is not the name of a file within {folder}. Give a file name.")
    return folder / relative


def _stage(path: Path, contents: Contents) -> Path:
    with path.open("wb") as file:
        contents = contents.encode("utf-8", errors="replace") if isinstance(contents, str) else contents
        file.writelines([contents] if isinstance(contents, bytes) else contents)
        file.flush()
        os.fsync(file.fileno())
    return path


def _replace(new: Path, target: Path, undo: ExitStack) -> None:
    """Put ``new`` in place of ``target`` in one step, and leave on ``undo`` what reverses that."""
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder")
    target.parent.mkdir(parents=True, exist_ok=True)
    earlier = new.with_suffix(".earlier") if target.exists() else None
    if earlier:
        try:  # on Windows, a link to a file that another program has open could not be deleted again
            (shutil.copy2 if _WINDOWS else os.link)(target, earlier)
        except OSError:  # memory sticks and some shared drives have no hard links
            shutil.copy2(target, earlier)
        with suppress(OSError):
            shutil.copymode(target, new)
    undo.callback(_restore, earlier, target)
    os.replace(new, target)


def _restore(earlier: Path | None, target: Path) -> None:
    with suppress(OSError):  # a file that could not be replaced cannot be put back either, and need not be
        if earlier:
            os.replace(earlier, target)
        else:
            target.unlink()
