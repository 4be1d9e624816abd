"""Compiles each Stan program with the user's CmdStan, once, into the user's cache folder."""

import hashlib
import os
import re
import shutil
import tempfile
from pathlib import Path

import cmdstanpy
from filelock import FileLock
from platformdirs import user_cache_path

from rcbayes_core.errors import EngineError
from rcbayes_core.resources import STAN_FOLDER

HOW_TO_GET_IT = (
    "Install CmdStan with `python -m cmdstanpy.install_cmdstan` (it needs make and a C++ compiler), "
    "or set CMDSTAN to the folder of one you have. Or use the embedded engine, which needs nothing more."
)
_INCLUDE = re.compile(r"""^[ \t]*#include[ \t]+["<]?([^\s">]+)[">]?""", re.MULTILINE)


def find_cmdstan() -> Path:
    """CmdStan's folder. Raises `EngineError`, saying how to get it, if there is none."""
    try:
        return Path(cmdstanpy.cmdstan_path()).resolve()
    except ValueError:
        named = os.environ.get("CMDSTAN")
        where = f"in {named}, which the variable CMDSTAN names" if named else "on this computer"
        raise EngineError(f"The cmdstan engine needs CmdStan, and there is none {where}. {HOW_TO_GET_IT}") from None


def cache_folder() -> Path:
    """The folder that ``RCBAYES_CACHE`` names, or else the system's place for this user's caches."""
    return Path(os.environ.get("RCBAYES_CACHE") or user_cache_path("rcbayes", appauthor=False)).resolve()


def source(name: str) -> str:
    """The text of a file in ``stan/``, with its includes written out. What is hashed is then what is compiled."""
    return _INCLUDE.sub(lambda match: source(match[1]), (STAN_FOLDER / name).read_text(encoding="utf-8"))


def executable(program: str) -> Path:
    """The compiled program. The first call takes about a minute; other processes that need it wait, then share it."""
    cmdstan, text = find_cmdstan(), source(f"{program}.stan")
    path = cache_folder() / f"{program}-{_key(text, cmdstan)}{'.exe' if os.name == 'nt' else ''}"
    if path.exists():
        return path
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # One lock for all programs, because make also builds files that they share, inside CmdStan's folder.
        with FileLock(path.parent / "compile.lock"):
            if not path.exists():
                _compile(program, text, path)
    except OSError as error:
        raise EngineError(
            f"The compiled program cannot be kept in {path.parent}: {error.strerror or error}. "
            "Set RCBAYES_CACHE to a folder that you can write in."
        ) from error
    return path


def compile_all() -> None:
    """Fill the cache ahead of time, as when an image is built."""
    for path in sorted(STAN_FOLDER.glob("*.stan")):
        executable(path.stem)


def _key(text: str, cmdstan: Path) -> str:
    """The makefile holds CmdStan's version; an executable also finds its libraries by CmdStan's path."""
    settings = [path.read_bytes() for path in (cmdstan / "makefile", cmdstan / "make" / "local") if path.exists()]
    return hashlib.sha256(repr((text, str(cmdstan), settings)).encode()).hexdigest()[:16]


def _compile(program: str, text: str, path: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="rcbayes-compile-", ignore_cleanup_errors=True) as folder:
        file = Path(folder, f"{program}.stan")
        file.write_text(text, encoding="utf-8")
        try:
            with cmdstanpy.disable_logging():
                built = cmdstanpy.compile_stan_file(file)
        except (ValueError, RuntimeError) as error:
            raise EngineError(
                f"CmdStan could not compile the {program} model. Its last words were:\n{last_lines(error)}\n"
                "If CmdStan came from conda, activate its environment. Otherwise check that make and a C++ compiler "
                "are installed, and rebuild CmdStan with "
                '`python -c "import cmdstanpy; cmdstanpy.rebuild_cmdstan()"`. Or use the embedded engine.'
            ) from error
        # Under its final name only once it is whole, since a file that exists is used without the lock.
        os.replace(shutil.copy(built, path.with_suffix(".partial")), path)


def last_lines(text: object, count: int = 12) -> str:
    """The end of a long console output, where the cause is."""
    return "\n".join([line[:300] for line in str(text).splitlines() if line.strip()][-count:])
