import base64
import datetime
import io
import json
import re
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray
from PIL import Image

import rcbayes_core as rc
from rcbayes_core.export import bundle
from rcbayes_core.export.report import report_html
from rcbayes_core.export.tables import fit_table
from rcbayes_core.figures import style
from rcbayes_core.figures.results import components_figure, indices_figure
from rcbayes_core.fitting.arviz import stats
from rcbayes_core.resources import ROOT
from rcbayes_core.versions import versions
from rcbayes_core.wording import headlines, sentences
from rcbayes_core.wording import tables as display
from tests.analysis.samples import ROUGH
from tests.export.samples import AWKWARD


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def out(odd_fit, tmp_path_factory):
    odd_fit.export(folder := tmp_path_factory.mktemp("out"))
    return folder


def test_the_folder_holds_the_documented_files_whatever_the_name(out):
    documented = re.findall(r"`([\w-]+\.\w{2,5})`", (ROOT / "docs" / "results.md").read_text(encoding="utf-8"))
    assert {path.name for path in out.iterdir()} == set(bundle.FILES) <= set(documented)


def test_the_csv_and_json_files_hold_the_fits_numbers_and_its_verdict(out, odd_fit):
    for name, table in {"curve": odd_fit.curve, "indices": odd_fit.indices, "single-years": odd_fit.predict()}.items():
        written = pd.read_csv(out / f"{name}.csv")
        np.testing.assert_allclose(written["upper"], table["upper"], rtol=1e-11)
        assert not written["converged"].any()
    assert json.loads((out / "fit.json").read_bytes()) == odd_fit.to_dict()
    assert rc.read_schedule(out / "data-as-read.csv") == odd_fit.schedule


def test_the_workbook_starts_with_the_verdict_and_holds_no_formula(out, odd_fit):
    book = openpyxl.load_workbook(out / "results.xlsx")
    about = dict(book.worksheets[0].values)
    assert book.worksheets[0]["B2"].value.startswith("NOT CONVERGED")
    assert (about["Name"], about["Priors"], about["Seed"]) == (AWKWARD, AWKWARD, "77")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    heading, *cells = book["Fitted rates"]["E"]
    assert [cell.value for cell in cells] == pytest.approx(odd_fit.curve["lower"])
    assert heading.value == "Lower 95% limit" and {cell.number_format for cell in cells} == {"#,##0.00000"}
    assert not [cell.value for sheet in book for cell in sheet[1] if "_" in (cell.value or "")]
    (chart,) = book["Chart"]._charts
    assert [series.val.numRef.f for series in chart.series] == [f"'Fitted rates'!${c}$2:${c}$19" for c in "CDEF"]


def test_the_workbook_counts_the_draws_of_the_run_that_was_used(florida_fit):
    run = florida_fit.diagnostics.history[-1]
    history = (replace(run, draws=600, divergences=3), run)
    settings = replace(florida_fit.settings, sampler=rc.Sampler(draws=600))
    again = replace(florida_fit, settings=settings, diagnostics=replace(florida_fit.diagnostics, history=history))
    book = openpyxl.load_workbook(io.BytesIO(bundle.FILES["results.xlsx"](again)))
    assert set(re.findall(r"([\d,]+) draws", " ".join(str(row[1]) for row in book["About"].values))) == {"1,000"}
    assert [row[1:4] for row in book["Convergence"].values][1:] == [("No: discarded", 4, 600), ("Yes", 4, 1000)]


def test_the_reports_first_page_gives_plain_findings_that_match_the_data(florida_fit):
    first, _, rest = Page(report_html(florida_fit).partition("<body>")[2]).text.partition("Appendix")
    assert not re.search("likelihood|R-hat|posterior|parameter|Rogers|onverged", first) and "likelihood" in rest
    assert "Source: " in first and "resembles 1% of Florida (5,512 migrants" in first
    assert str(datetime.date.today().year) in first and "peaks at age 23 (" in first
    data = florida_fit.schedule
    low, high = map(float, re.search(r"aged 15-34 make \S+ of the moves \((\S+)% to (\S+)%", first).groups())
    assert low < 100 * data.migrants[15:35].sum() / data.migrants.sum() < high
    assert f"They are {data.population[15:35].sum() / data.population.sum():.0%} of the people" in first
    assert len(headlines.findings(florida_fit)) == 4


@pytest.mark.parametrize(
    ("share", "doubt"), [(0.78, ", if it is a true peak and not just a shoulder (78% likely)"), (0.948, "")]
)
def test_a_claim_carries_its_own_doubt(florida_fit, monkeypatch, share, doubt):
    row = {"median": 62.0, "lower": 60.0, "upper": 64.0, "share": share}
    monkeypatch.setattr(headlines, "turning_points", lambda fit: {"peak_age": row, "retirement_age": row})
    first, *_, last = (claim for claim, _ in headlines.findings(florida_fit))
    assert last == f"There is a later peak at age 62 (60 to 64){doubt}." and ("(78% likely)" in first) == bool(doubt)


def test_a_new_title_keeps_the_source_and_an_unconverged_fit_has_no_findings(odd_fit, out):
    titled = headlines.retitled(odd_fit, "For the council")
    assert sentences.title(titled) == "For the council" and headlines.origin(titled) == " ".join(AWKWARD.split())
    assert headlines.origin(headlines.retitled(titled, source="Census")) == "Census"
    assert "What the data show" not in (out / "report.html").read_text(encoding="utf-8")


def test_a_schedule_without_a_peak_still_has_three_findings():
    ages = np.arange(40, 60)
    schedule = rc.Schedule(ages, ages, np.round(900 * np.exp(-0.05 * (ages - 40))), np.full(20, 30_000))
    found = headlines.findings(rc.fit(schedule, components=["pre_working"], departures=False))
    assert [claim for claim, _ in found[:2]] == [
        "The highest estimate is at age 40.",
        "The lowest estimate is at age 59.",
    ]
    low, high = map(float, re.search(r"for every 1,000 people \((\d+) to (\d+)", found[0][1]).groups())
    assert len(found) == 3 and 27 < low <= 30 <= high < 33


def test_the_report_loads_nothing_and_keeps_text_as_text(out):
    page = Page((out / "report.html").read_text(encoding="utf-8"))
    assert not {tag for tag, _ in page.tags} & {"script", "link", "a", "b", "iframe"}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 3 and all(source.startswith("data:image/svg+xml") for source in sources)
    assert all(b"Not converged" in base64.b64decode(source.partition(",")[2]) for source in sources)
    assert AWKWARD in page.text and "NOT CONVERGED" in page.text and "did NOT meet" in page.text


def test_the_report_says_what_was_done(florida_fit):
    text = Page(report_html(florida_fit)).text
    wanted = ["negative binomial likelihood", "seed 1", "4 chains of 1,000", "The fit met these", "resembles 1%"]
    wanted += [f"{name} {version}" for name, version in versions().items()]
    wanted += ["10.4054/DemRes.2023.49.42", f"{florida_fit.indices['median'][0]:.1f}", florida_fit.to_code()]
    assert [phrase for phrase in wanted if phrase not in text] == []
    assert "not converged" not in text.lower() and "unknown" not in text
    cited = set(re.findall(r"\b(?:19|20)\d\d\b", sentences.methods(florida_fit)))
    assert cited == {re.search(r"\((\d{4})\)", work)[1] for work in sentences.references(florida_fit)}


def test_the_report_holds_the_counts_and_an_age_profile_is_never_called_a_rate(florida_fit):
    report = report_html(florida_fit)
    assert "<td>0</td><td>49</td><td>2,028</td><td>0.0242</td>" in report and "Rates are per person" in report
    assert set(fit_table(florida_fit, "single-years")["unit"]) == {"rate per person"}

    data = florida_fit.schedule
    profile = rc.fit(rc.Schedule(data.age_from, data.age_to, data.migrants), components=7, sampler=ROUGH)
    sheets = openpyxl.load_workbook(io.BytesIO(bundle.FILES["results.xlsx"](profile))).sheetnames
    shown = [*display.indices(profile).to_numpy().ravel(), *(trace.name for trace in indices_figure(profile).data)]
    assert not re.search(r"\b[Rr]ates?\b", " ".join([*shown, *sheets]))
    assert "Share at the peak" in shown and "Shares by age" in report_html(profile)
    assert set(fit_table(profile, "curve")["unit"]) == {"share of migrants per year of age"}


def test_an_image_shows_the_curve_under_the_name_as_it_was_typed(out):
    pixels = np.asarray(Image.open(io.BytesIO((out / "curve.png").read_bytes())).convert("RGB"))
    is_curve = (pixels == tuple(bytes.fromhex(style.CURVE[1:]))).all(axis=-1)
    assert pixels.shape == (1000, 1800, 3) and is_curve.any(axis=0).sum() > 1400
    assert "=1+1 &lt;b&gt;x&lt;/b&gt; [a](b) $x$ ../x" in (out / "curve.svg").read_text(encoding="utf-8")


def test_arviz_opens_the_draws(out, odd_fit):
    with xarray.open_datatree(out / "draws.nc", engine="h5netcdf") as tree:
        np.testing.assert_array_equal(tree.posterior["mu2"], odd_fit.draws["mu2"])
        assert float(stats.rhat(tree).to_dataset().to_dataarray().max()) == pytest.approx(odd_fit.diagnostics.max_rhat)
        assert tree.log_likelihood["rate"].shape == (2, 40, 17) and tree.sample_stats["diverging"].dtype == bool
        assert tree.attrs["verdict"].startswith("NOT CONVERGED")


def test_a_file_that_cannot_be_made_leaves_the_earlier_result_whole(out, florida_fit, monkeypatch):
    before = {path: path.read_bytes() for path in out.iterdir()}
    monkeypatch.setattr(bundle, "FILES", {"curve.csv": bundle.FILES["curve.csv"], "draws.nc": lambda fit: 1 / 0})
    with pytest.raises(ZeroDivisionError):
        florida_fit.export(out)
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_a_downloads_name_is_safe_and_carries_the_verdict(odd_fit, florida_fit):
    assert re.fullmatch(r"1-1-b-x-b-[\w-]+-NOT-CONVERGED-report\.html", bundle.download_name(odd_fit, "report.html"))
    assert bundle.download_name(florida_fit, "report.html") == "Florida-report.html"


def test_the_chart_marks_each_index_with_its_interval(florida_fit, odd_fit):
    marks, table = indices_figure(florida_fit).data[-1], florida_fit.indices.set_index("name")
    ages = table.loc[["low_age", "peak_age", "retirement_age"]]
    assert marks.x - marks.error_x.arrayminus == pytest.approx(ages["lower"])
    assert marks.x + marks.error_x.array == pytest.approx(ages["upper"])
    assert (marks.y + marks.error_y.array)[:2] == pytest.approx(table.loc[["low_rate", "peak_rate"], "upper"])
    assert len(indices_figure(odd_fit).data[-1].x) == 2
    assert "Retirement peak age" not in display.indices(odd_fit)["Index"].tolist()


def test_the_charts_components_add_up_to_its_total(florida_fit):
    traces = {trace.name: trace.y for trace in components_figure(florida_fit).data}
    parts = ["Childhood", "Working age", "Retirement", "Baseline"]
    assert sum(traces[name] for name in parts) == pytest.approx(traces["Total: the Rogers-Castro curve"])


def test_a_missing_exporter_costs_only_its_own_file(florida_fit, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(bundle, "FILES", {name: bundle.FILES[name] for name in ("curve.csv", "draws.nc")})
    monkeypatch.setitem(sys.modules, "h5py", None)
    (tmp_path / "draws.nc").write_text("an earlier fit's")
    florida_fit.export(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["curve.csv"]
    assert "draws.nc is left out, because h5py is missing" in caplog.text
