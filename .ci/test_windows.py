"""Uses the Windows build under Wine. ``RCBAYES_WINDOWS_ZIP`` is its path."""

import io
import json
import os
import shutil
import subprocess
import tempfile
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import expect

import rcbayes_core as rc
from tests.browser import driver, steps

LOCKED = """
import os
from rcbayes_core import InputError
from rcbayes_core.export.files import write_files
write_files("locked", {"a.csv": "old", "b.csv": "old"})
with open("locked/b.csv"):
    try:
        write_files("locked", {"a.csv": "new", "b.csv": "new"})
    except InputError as error:
        print(error)
"""


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    """Wine's variables. Its own C runtime lacks functions that NumPy needs, so the build's is used."""
    if not (shutil.which("wine") and os.environ.get("RCBAYES_WINDOWS_ZIP")):
        pytest.skip("this needs Wine, and RCBAYES_WINDOWS_ZIP from `make windows`")
    variables = {
        "WINEPREFIX": str(tmp_path_factory.mktemp("wine")),
        "TMPDIR": tempfile.gettempdir(),  # with another, a second Wine server would start, and be left running
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",
        "LC_ALL": "C.UTF-8",
        "PYTHONHOME": "C:\\another Python",
    }
    # Wine's own processes start now and stay, or they would inherit a later command's pipes and hold them open.
    for command in ("wineserver --persistent", "wine wineboot --init", "wine winecfg -v win10"):
        subprocess.run(command.split(), env=os.environ | variables, check=True, stderr=subprocess.DEVNULL)
    yield variables
    subprocess.run(["wineserver", "--kill"], env=os.environ | variables)


@pytest.fixture(scope="module")
def folder(wine, tmp_path_factory):
    place = tmp_path_factory.mktemp("unzipped") / "Données démographiques" / "rcbayes (1)"
    with zipfile.ZipFile(os.environ["RCBAYES_WINDOWS_ZIP"]) as archive:
        archive.extractall(place)
    rc.example("florida").to_frame().to_csv(place / "Whangārei.csv", index=False)
    return place


def run(wine, folder, *command):
    """Through pipes: under Wine, Python cannot start with a file for its output."""
    options = {"cwd": folder, "env": os.environ | wine, "input": "", "capture_output": True, "encoding": "utf-8"}
    done = subprocess.run(["wine", *command], **options)
    return done.returncode, done.stdout, done.stderr


def test_the_command_fits_a_file_as_linux_does_and_writes_every_result(wine, folder):
    status, out, err = run(wine, folder, "cmd", "/c", "rcbayes.bat", "fit", "Whangārei.csv", "--json", "--out", "out")
    assert status == 0, err
    theirs, ours = json.loads(out), rc.fit(rc.example("florida"))
    assert theirs["converged"] and theirs["name"] == "Whangārei"
    assert [row["median"] for row in theirs["curve"]] == pytest.approx(ours.curve["median"].tolist(), rel=0.02)
    assert {"report.html", "results.xlsx", "draws.nc", "fit.rcfit"} <= {path.name for path in folder.glob("out/*")}


def test_redirected_choices_keep_their_spelling(wine, folder):
    table = rc.example("florida").to_frame()
    rows = [table.assign(region=name).to_csv(index=False, header=name == "Łódź") for name in ("Łódź", "Ōtaki")]
    (folder / "regions.csv").write_text("".join(rows), encoding="utf-8")
    status, _, err = run(wine, folder, "cmd", "/c", "rcbayes.bat", "read", "regions.csv")
    assert status == 2 and "Łódź" in err and "Ōtaki" in err


@pytest.mark.parametrize("name", ["format.parquet", "format.dta", "format.rda"])
def test_the_trimmed_libraries_still_read_their_formats(wine, folder, name):
    shutil.copy(case := driver.ROOT / "tests" / "reading" / "cases" / name, folder)
    status, out, err = run(wine, folder, "cmd", "/c", "rcbayes.bat", "read", name)
    assert status == 0, err
    assert pd.read_csv(io.StringIO(out))["migrants"].tolist() == rc.read_schedule(case).migrants.tolist()


def test_a_file_that_is_open_elsewhere_spoils_nothing_and_leaves_nothing(wine, folder):
    _, out, err = run(wine, folder, "python/python.exe", "-I", "-c", LOCKED)
    assert "Close it if another program has it open" in out, err
    assert {path.name: path.read_text() for path in (folder / "locked").iterdir()} == {"a.csv": "old", "b.csv": "old"}


def test_everything_in_it_has_its_licence(folder):
    lines = (folder / "licences" / "index.txt").read_text(encoding="utf-8").splitlines()
    assert len(lines) > len(list(folder.glob("python/Lib/site-packages/*.dist-info"))) > 30
    assert all((folder / line.partition(" See ")[2].replace("\\", "/")).is_dir() for line in lines)


def test_the_launcher_serves_the_app_which_fits_an_upload(wine, folder):
    command = ["sh", "-c", 'true | wine cmd /c "Start rcbayes.bat" --no-browser --port "$0" 2>&1 | cat']
    variables = wine | {"STREAMLIT_CLIENT_SHOW_ERROR_DETAILS": "full"}
    with driver.serve(command, variables, folder) as server, driver.chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(300_000)
        driver.visit(page, server.url)
        page.get_by_text("Peak 23.3").wait_for()
        driver.go_to(page, "fit")
        page.locator("input[type=file]").first.set_input_files(folder / "Whangārei.csv")
        expect(page.locator("strong", has_text="Whangārei").first).to_be_visible(timeout=300_000)
        driver.wait_idle(page)
        steps.fit(page)
        for address in driver.addresses(page):
            driver.go_to(page, address)
        assert "Traceback" not in server.log.read_text(encoding="utf-8")
