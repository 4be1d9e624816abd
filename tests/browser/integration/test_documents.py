"""The workbooks as LibreOffice opens them, and the reports as Chromium prints them."""

import io
import re
import zipfile
from xml.etree import ElementTree

import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.export import areas, contrast, projection
from rcbayes_core.export.report import report_html
from rcbayes_core.export.tables import fit_workbook
from tests.analysis.test_contrast import sample
from tests.areas.samples import separate
from tests.browser.integration.programs import find, pages_of, run
from tests.population.samples import CITY, project

CHART = "{urn:oasis:names:tc:opendocument:xmlns:chart:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


@pytest.fixture(scope="module")
def pair():
    return rc.compare_fits(sample("Men"), sample("Later", later=True), names=["=1+1", "Women"])


@pytest.fixture(scope="module")
def opened(tmp_path_factory, florida_fit, pair):
    """A folder with each workbook, and with what LibreOffice saves of it."""
    find("soffice")
    folder = tmp_path_factory.mktemp("workbooks")
    books = {
        "fit": fit_workbook(florida_fit),
        "comparison": contrast.workbook(pair),
        "projection": projection.workbook(project(CITY)),
        "areas": zipfile.ZipFile(io.BytesIO(areas.download({"all": separate()}))).read("all/tables.xlsx"),
    }
    for name, contents in books.items():
        (folder / f"{name}.xlsx").write_bytes(contents)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    run("soffice", profile, "--headless", "--convert-to", "ods", "--outdir", folder, *folder.glob("*.xlsx"))
    return folder


@pytest.mark.parametrize("name", ["fit", "comparison", "projection", "areas"])
def test_libreoffice_finds_every_sheet_and_value_and_no_formula(opened, name):
    ours, theirs = (pd.read_excel(opened / f"{name}.{kind}", None, engine="calamine") for kind in ("xlsx", "ods"))
    assert list(theirs) == list(ours)
    for sheet, table in ours.items():
        pd.testing.assert_frame_equal(theirs[sheet], table, check_dtype=False, rtol=1e-12, obj=sheet)
    cells = zipfile.ZipFile(opened / f"{name}.ods").read("content.xml").decode()
    assert set(re.findall(r'table:formula="of:=(.*?)"', cells)) <= {"TRUE()", "FALSE()"}  # its way to hold a boolean


def chart_in(path):
    """The words of the chart that LibreOffice made, and its points by age and series."""
    chart = ElementTree.fromstring(zipfile.ZipFile(path).read("Object 1/content.xml"))
    values = [float(cell.get(f"{OFFICE}value")) for cell in chart.iter() if cell.get(f"{OFFICE}value")]
    series = len(list(chart.iter(f"{CHART}series")))
    return " ".join(chart.itertext()), pd.DataFrame([values[at : at + series] for at in range(0, len(values), series)])


def test_libreoffice_draws_each_chart_from_the_right_cells(opened, florida_fit, pair):
    words, points = chart_in(opened / "fit.ods")
    assert "Florida" in words and "Estimate" in words
    assert points.to_numpy() == pytest.approx(florida_fit.curve[["observed", "median", "lower", "upper"]].to_numpy())
    words, points = chart_in(opened / "comparison.ods")
    assert "=1+1 and Women" in words
    for side in ("first", "second"):
        assert any(list(line) == pytest.approx(list(pair.table[side])) for _, line in points.items())


def printed(page, html, path, paper):
    """The text of each page, after a check that nothing is wider than the paper's margins allow."""
    page.set_content(html)
    page.pdf(path=path, format=paper)
    boxes = run("pdftotext", "-bbox", path, "-")
    width = float(re.search(r'<page width="([\d.]+)"', boxes)[1])
    assert max(map(float, re.findall(r'xMax="([\d.]+)"', boxes))) < width - 40
    return pages_of(path)


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_a_reports_first_printed_page_stands_alone(page, tmp_path, paper, florida_fit, pair):
    for name, html, answer in (
        ("fit", report_html(florida_fit), "Florida"),
        ("comparison", contrast.report_html(pair), pair.verdict.answer),
    ):
        pages = printed(page, html, tmp_path / f"{name}.pdf", paper)
        assert answer in pages[0] and pages[1].startswith("Appendix") and all(pages)
        assert "Made with" in pages[-1] and not pages[-1].startswith("Made with")
    pages = printed(page, projection.report_html(project(CITY)), tmp_path / "projection.pdf", paper)
    assert CITY in pages[0] and all(pages)
