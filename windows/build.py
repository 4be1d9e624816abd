"""Builds ``dist/rcbayes-VERSION-windows.zip`` on Linux or macOS: a Python, the locked wheels and a launcher.

Python is conda-forge's, fetched by micromamba, which must be on the PATH. Run it with ``make windows``.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Iterator
from importlib.metadata import distributions
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
PYTHON = "3.11"
"""Wine 8, which tests the build, cannot run 3.12's ``platform`` module."""

_CONDA_PACKAGES = "python bzip2 libexpat libffi liblzma libsqlite libzlib openssl ucrt vc14_runtime vcomp14"
_LIBRARIES = "ffi-* libbz2 libcrypto-* libexpat liblzma libssl-* sqlite3"
_UNUSED_IN_PYTHON = """
    Lib/ensurepip Lib/idlelib Lib/lib2to3 Lib/pydoc_data Lib/site-packages Lib/test Lib/tkinter Lib/turtledemo Lib/venv
    DLLs/_test* DLLs/_tkinter.pyd DLLs/_ctypes_test.pyd **/__pycache__
"""
_UNUSED_IN_WHEELS = """
    bin etc share .lock **/tests **/*.pyi **/*.pyx **/*.pxd **/*.lib **/*.a **/*.js.map *.dist-info/direct_url.json
    *.dist-info/RECORD pyarrow/include pyarrow/src pyarrow/*flight* pyarrow/*substrait* plotly/labextension
    plotly/package_data/datasets plotly/package_data/*.js pydeck/nbextension matplotlib/mpl-data/sample_data
"""
_LONGEST_NAME = 150
"""Windows' own unzip stops at 260 characters, the user's folder included."""


def add_python(folder: Path, scratch: Path) -> Iterator[str]:
    """Put Python in ``folder``, and give a line for each licence that comes with it."""
    if not shutil.which("micromamba"):
        raise SystemExit("The Windows build needs micromamba, to fetch Python. Install it, and put it on the PATH.")
    prefix, python = scratch / "conda", folder / "python"
    options = ["--platform", "win-64", "--override-channels", "--channel", "conda-forge", "--prefix", str(prefix)]
    subprocess.run(["micromamba", "create", "--quiet", "--yes", *options, f"python={PYTHON}"], check=True)
    for name in ("Lib", "DLLs"):
        shutil.copytree(prefix / name, python / name)
    for path in [prefix / "python.exe", *prefix.glob("*.dll")]:
        shutil.copy(path, python)
    for pattern in _LIBRARIES.split():
        shutil.copy(next((prefix / "Library" / "bin").glob(f"{pattern}.dll")), python)
    _remove(python, _UNUSED_IN_PYTHON)
    for path in sorted((prefix / "conda-meta").glob("*.json")):
        package = json.loads(path.read_text(encoding="utf-8"))
        if package["name"] in _CONDA_PACKAGES.split():
            texts, place = Path(package["extracted_package_dir"], "info", "licenses"), Path("licences", package["name"])
            if texts.is_dir():  # SQLite is in the public domain
                shutil.copytree(texts, folder / place)
            where = f" See {place}" if texts.is_dir() else ""
            yield f"{package['name']} {package['version']}: {package['license']}.{where}"


def add_wheels(folder: Path, scratch: Path) -> Iterator[str]:
    """Install rcbayes and all it needs, and give a line for each licence."""
    uv, target = [sys.executable, "-m", "uv", "--quiet"], folder / "python" / "Lib" / "site-packages"
    subprocess.run([*uv, "build", "--wheel", "--out-dir", str(scratch), str(ROOT)], check=True)
    options = ["--python-platform", "x86_64-pc-windows-msvc", "--python-version", PYTHON, "--only-binary", ":all:"]
    options += ["--constraint", str(ROOT / "requirements.lock"), "--target", str(target), "--link-mode", "copy"]
    subprocess.run([*uv, "pip", "install", *options, str(next(scratch.glob("*.whl")))], check=True)
    _remove(target, _UNUSED_IN_WHEELS)
    # Streamlit's wheel names its licence, and lacks the text.
    shutil.copy(next(target.glob("requests-*.dist-info/**/LICENSE")), next(target.glob("streamlit-*.dist-info")))
    for record in sorted(target.glob("*.dist-info")):
        about = next(each for each in distributions(name=record.name.partition("-")[0], path=[str(target)])).metadata
        named = [line.rpartition(":: ")[2] for line in about.get_all("Classifier", []) if line.startswith("License")]
        licence = [*about.get_all("License-Expression", []), *named, *about.get_all("License", []), "its own licence"]
        yield f"{about['Name']} {about['Version']}: {licence[0].splitlines()[0]}. See {record.relative_to(folder)}"


def _remove(folder: Path, patterns: str) -> None:
    for path in [path for pattern in patterns.split() for path in folder.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def build(out: Path) -> Path:
    """Write the ZIP into ``out``. Its files lie at its top, since Windows unzips into a folder of the ZIP's name."""
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    with tempfile.TemporaryDirectory(prefix="rcbayes-windows-") as name:
        scratch, folder = Path(name), Path(name, "rcbayes")
        licences = [*add_python(folder, scratch), *add_wheels(folder, scratch)]
        texts = {path.name: path.read_text(encoding="utf-8") for path in [*HERE.glob("*.bat"), *HERE.glob("*.txt")]}
        texts["licences/index.txt"] = "\n".join(licences).replace("/", "\\") + "\n"
        texts["licences/rcbayes.txt"] = (ROOT / "LICENSE").read_text(encoding="utf-8")
        for file, text in texts.items():
            (folder / file).write_text(text, encoding="utf-8", newline="\r\n")
        shutil.copytree(ROOT / "docs", folder / "docs", ignore=shutil.ignore_patterns("*.py", "__pycache__"))
        files = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*")) if path.is_file()}
        if len(longest := max(files, key=len)) > _LONGEST_NAME:
            raise SystemExit(f"{longest} is too long a name to unzip safely on Windows. Leave it out of the build.")
        out.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(scratch / "whole.zip", "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            for file, path in files.items():
                archive.write(path, file)
        return Path(shutil.move(scratch / "whole.zip", out / f"rcbayes-{version}-windows.zip"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "dist")
    made = build(parser.parse_args().out)
    print(f"{made}: {made.stat().st_size / 2**20:.0f} MB")
