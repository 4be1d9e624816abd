"""Tables are read by clicks alone: the public files as their authors saved them, and faults mended in place."""

import re

from playwright.sync_api import expect

from tests.browser import driver, steps
from tests.reading.mocks import LABELS, MEN, PEOPLE, changed, lines

CASES = driver.ROOT / "tests" / "reading" / "cases"
JUNEAU = "Input data to adjust (Juneau, Alaska*, 2010 to 2015) / In"
FILES = {
    "CAN_mig_age.csv": ({}, "21 age groups from 0-4 to 100+, with 302,396 migrants"),
    "PFDMigrationByAgeBySexBCA_v2020.csv": (
        {"Period": "2015 to 2020", "Borough/Census Area FIPS": "000", "Migrants or rates": "Out_Total"},
        "19 age groups from 0-4 to 90+, with 45,525 migrants",
    ),
    "ACSInMigrationByAgeBCA2011to2015_Est.csv": (
        {"Migrants or rates": "Alaska"},
        "14 age groups from 1-4 to 75+, with 39,884 migrants",
    ),
    "NetMigrationAdjustmentTesting.xlsx": (
        {"Migrants or rates": JUNEAU},
        "18 age groups from 0-4 to 85+, with 2,759 migrants",
    ),
    "ITM552105_20200603_110236_41.csv": (
        {"Column A": "Arrivals", "Column B": "Female", "Column C": "2018"},
        "91 ages from 0 to 90+, with 69,887 migrants",
    ),
    "migr_emi2.tsv": (
        {"agedef": "COMPLET", "sex": "T", "geo": "SE", "Year": "2015"},
        "101 ages from 0 to 100+, with 55,830 migrants",
    ),
}


def upload(page, file, then="See or correct how the table is read"):
    page.locator("input[type=file]").first.set_input_files(file)
    expect(summary(page)).to_contain_text(then)
    driver.wait_idle(page)


def choose(page, label, choice):
    menu = page.get_by_test_id("stSelectbox").filter(has=page.get_by_text(label, exact=True)).get_by_role("combobox")
    menu.click()
    menu.fill(choice)
    page.get_by_role("option", name=choice, exact=True).click()
    driver.wait_idle(page, 150)


def summary(page):
    return page.locator("summary").filter(has_text="See or correct")


def test_the_files_as_saved(page, app_url, shared):
    driver.visit(page, f"{app_url}/fit")
    for name, (answers, understood) in FILES.items():
        upload(page, shared / "data" / "as-saved" / name, *([] if answers else [understood]))
        for label, choice in answers.items():
            choose(page, label, choice)
        expect(summary(page)).to_contain_text(understood)


def test_person_records_and_a_label_that_is_typed(page, app_url):
    driver.visit(page, f"{app_url}/fit")
    upload(page, CASES / "person-records-with-weights.csv")
    choose(page, "Who moved is shown by", "MOVED")
    steps.choose(page, "Values that mean moved", "3")
    expect(summary(page)).to_contain_text("with 2,858 migrants")
    page.keyboard.press("Escape")
    upload(page, CASES / "first-group-mislabelled.csv")
    menu = page.get_by_role("combobox", name="The ages of")
    menu.fill("1-4")
    menu.press("Enter")
    expect(summary(page)).to_contain_text("from 1-4 to 55+, with 733 migrants")


def test_a_cell_is_mended_without_a_new_upload(page, app_url):
    driver.visit(page, f"{app_url}/fit")
    text = "age,migrants,population\n" + lines(LABELS, changed(MEN, _0="<b>lots</b>"), PEOPLE)
    upload(page, {"name": "moves.csv", "mimeType": "text/csv", "buffer": text.encode()})
    expect(page.get_by_test_id("stAlert").first).to_contain_text(re.compile(r"Row 2, column migrants: '<\W?b>lots"))
    page.get_by_test_id("stDataFrame").first.click(position={"x": 80, "y": 87})
    page.keyboard.press("ArrowRight", delay=100)
    page.keyboard.press("Enter", delay=100)
    editor = page.locator("textarea.gdg-input")
    expect(editor).to_have_value("<b>lots</b>")
    editor.fill("1204")
    editor.press("Enter")
    expect(summary(page)).to_contain_text("with 22,002 migrants")
    driver.go_to(page, "glossary")
    driver.go_to(page, "fit")
    expect(summary(page)).to_contain_text("with 22,002 migrants")
