import io
import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import rcbayes_core as rc
from rcbayes_core.analysis.bands import simultaneous
from rcbayes_core.analysis.comparable import shared_groups
from rcbayes_core.cli.main import main
from rcbayes_core.data.groups import measure_of
from rcbayes_core.examples.simulate import simulate_schedule
from rcbayes_core.export.contrast import FILES
from rcbayes_core.figures.contrast import VIEWS, curves_figure, gap_figure
from rcbayes_core.model.curve import curve
from rcbayes_core.resources import ROOT
from rcbayes_core.wording import contrast as wording
from tests.analysis.samples import ROUGH, SHORT, TRUTH, YOUNG, young
from tests.areas.samples import pooled, separate

LATER = {**TRUTH, "mu2": TRUTH["mu2"] + 2}


def fit_of(schedule):
    return rc.fit(schedule, components=7, likelihood="poisson", sampler=SHORT)


@cache
def sample(name, later=False):
    return fit_of(simulate_schedule(LATER if later else TRUTH, 300_000, seed=len(name), last_age=49, name=name))


@cache
def counts(name, people):
    full = simulate_schedule(TRUTH, people, seed=len(name), last_age=49, width=5)
    return fit_of(rc.Schedule(full.age_from, full.age_to, full.migrants, name=f"moves: 2015 to 2020, Otago, {name}"))


def test_the_band_of_independent_normals_is_sidaks():
    band = simultaneous({"x": np.random.default_rng(1).standard_normal((40_000, 20))})["x"]
    assert band.upper.mean() == pytest.approx(stats.norm.ppf((1 + 0.95 ** (1 / 20)) / 2), rel=0.02)


def test_two_samples_of_one_curve_do_not_differ_and_no_period_is_made_up():
    result = rc.compare_fits(sample("Men"), sample("Women"))
    assert result.differs is False and not result.table["differs"].any()
    assert result.verdict.answer == "Men and Women show no clear difference in the rate at any age."
    assert result.to_dict()["periods"] == [None, None] and wording.unit(result) == "Rate per person"


def test_a_later_peak_is_found_in_the_shape_with_bands_that_hold_the_truth():
    result = rc.compare_fits(sample("Later", later=True), sample("Men"))
    table, later, usual = result.table, curve(np.arange(50), LATER), curve(np.arange(50), TRUTH)
    truths = {"ratio": later / usual, "difference": later - usual}
    for name, truth in {**truths, "shape_ratio": later / later.sum() / usual * usual.sum()}.items():
        assert ((table[f"{name}_lower"] < truth) & (truth < table[f"{name}_upper"])).all(), name
    assert result.differs is True and table["shape_differs"][18] and table["ratio"][18] < 1
    assert list(table["differs"]) == list((table["ratio_lower"] > 1) | (table["ratio_upper"] < 1))
    peak = result.indices.set_index("name").loc["peak_age"]
    assert peak["difference_lower"] < 2 < peak["difference_upper"]
    assert "rate is clearly higher for Men at ages 1" in repr(result) and "age pattern" in result.verdict.answer
    swapped = rc.compare_fits(sample("Men"), sample("Later", later=True))
    np.testing.assert_allclose(swapped.table["difference_upper"], -table["difference_lower"])


def test_counts_are_compared_as_counts_and_the_chosen_period_shows():
    few, many = counts("In", 300_000), counts("Out", 450_000)
    result = rc.compare_fits(few, many)
    assert (result.measure, result.names) == ("count", ("In", "Out"))
    np.testing.assert_allclose(result.table["second"], many.schedule.migrants, rtol=0.1)
    assert result.level["ratio"] == pytest.approx(few.schedule.migrants.sum() / many.schedule.migrants.sum(), rel=0.005)
    assert result.level["ratio_lower"] < 2 / 3 < result.level["ratio_upper"]
    assert re.match(r"The number.*\d% higher for Out than for In \(2015 to 2020\).*do not clearly differ", repr(result))
    assert result.verdict.details == ("The number of migrants is clearly higher for Out at every age compared (0-49).",)
    figures = [curves_figure(result), *(gap_figure(result, view) for view in VIEWS)]
    titles = [figure.layout.yaxis.title.text for figure in figures]
    assert all("(2015 to 2020)" in title for title in titles)
    shown = [*titles, repr(result), *wording.index_table(result)["Index"], *wording.age_table(result)]
    assert not re.search(r"\b[Rr]ates?\b", " ".join(shown))


def test_shares_have_no_level():
    many = counts("Out", 450_000)
    in_per_cent = replace(many.schedule, migrants=100 * many.schedule.migrants / many.schedule.migrants.sum())
    result = rc.compare_fits(counts("In", 300_000), replace(many, schedule=in_per_cent))
    assert (result.measure, result.differs) == ("share", False)
    assert result.table["first"].sum() == pytest.approx(1, abs=0.01) and "share of the migrants" in repr(result)
    assert measure_of(rc.Schedule([0, 1], [0, 1], [60, 40])) == "count"
    assert measure_of(rc.Schedule([0, 1], [0, 1], rate=[0.6, 0.4])) == "share"


def test_anchorage_loses_more_than_it_gains(shared):
    file, where = next(shared.glob("data/as-saved/PFD*")), {"Period": "2015 to 2020", "Borough/Census Area FIPS": "020"}
    fits = [fit_of(rc.read_schedule(file, where=where, migrants=column)) for column in ("In_Total", "Out_Total")]
    result = rc.compare_fits(*fits)
    assert result.verdict.answer.startswith(
        "The number of migrants is 21% higher for Out_Total than for In_Total (2015 to 2020)"
    )
    assert len(result.table) == 19 and (result.table["difference"] < 0).all()
    assert result.level["ratio"] == pytest.approx(20_874 / 25_267, rel=0.005)


def test_unlike_things_are_refused_with_the_reason():
    men, women = sample("Men"), sample("Women")
    with pytest.raises(rc.InputError, match=r"Men has rates, and .* has counts of migrants with no population"):
        rc.compare_fits(men, counts("In", 300_000))
    with pytest.raises(rc.InputError, match="periods of different lengths"):
        rc.compare_fits(men, women, period=("one year", "5 years"))
    for bad in ({"names": "ab"}, {"names": ["a", "a"]}, {"period": ["a", "b", "c"]}):
        with pytest.raises(rc.InputError, match="Give two"):
            rc.compare_fits(men, women, **bad)
    with pytest.raises(rc.InputError, match="A Schedule cannot be compared"):
        rc.compare_fits(men, YOUNG)
    dated = rc.compare_fits(men, women, period=("2010-15", "2019"))
    assert dated.names == ("Men (2010-15)", "Women (2019)") and "differ in length" in dated.notices[0]


def test_the_ages_compared_are_the_coarser_groups_where_both_have_data():
    def table(starts, last):
        return rc.Schedule(starts, [*(np.array(starts[1:]) - 1), last], rate=np.full(len(starts), 0.02))

    def labels(*pair):
        assert shared_groups(pair, "ab").labels == shared_groups(pair[::-1], "ab").labels
        return shared_groups(pair, "ab").labels

    five = table([0, 5, 10, 15, 20], np.nan)
    assert labels(five, table(range(1, 18), np.nan)) == ["5-9", "10-14", "15+"]
    assert labels(five, table(range(30), 29)) == ["0-4", "5-9", "10-14", "15-19"]
    with pytest.raises(rc.InputError, match="no age in common"):
        labels(five, table([30, 35], 39))


def test_pooled_areas_keep_their_draws_in_pairs_and_separate_ones_do_not():
    one, other = pooled()["Huge"], pooled()["Tiny"]
    gap = one.rates.at(np.arange(60)) - other.rates.at(np.arange(60))
    np.testing.assert_allclose(rc.compare_fits(one, other).table["difference"], np.median(gap, axis=0))
    apart = rc.compare_fits(separate()["Huge"], separate()["Tiny"])
    np.testing.assert_allclose(apart.table["difference"], separate().difference("Huge", "Tiny")["median"])
    itself = rc.compare_fits(young(), young())
    assert not itself.differs and itself.names == ("First", "Second") and "same data" in itself.notices[0]


def test_the_command_writes_the_documented_files_and_keeps_names_as_text(tmp_path):
    young().save(first := tmp_path / "a.rcfit")
    sample("Later", later=True).save(second := tmp_path / "b.rcfit")
    arguments = ["compare", str(first), str(second), "--period", "one year"]
    done = CliRunner().invoke(main, [*arguments, "--json", "--out", str(out := tmp_path / "out")])
    printed = json.loads(done.stdout)
    assert done.exit_code == 0 and printed["differs"] is True and printed["unit"] == "Rate per person (one year)"
    assert printed == json.loads((out / "comparison.json").read_bytes())
    manual = (ROOT / "docs" / "comparing.md").read_text(encoding="utf-8")
    assert {path.name for path in out.iterdir()} == set(FILES) and all(f"`{name}`" in manual for name in FILES)
    table = pd.read_csv(out / "comparison.csv")
    assert table["ratio"].tolist() == pytest.approx([row["ratio"] for row in printed["table"]])
    assert set(table["first_name"]) == {f"'{YOUNG.name}"} and set(table["unit"]) == {printed["unit"]}
    report = (out / "comparison.html").read_text(encoding="utf-8")
    assert "<b>" not in report and "&lt;b&gt;x&lt;/b&gt;" in report
    book = openpyxl.load_workbook(io.BytesIO((out / "comparison.xlsx").read_bytes()))
    assert len(book["Chart"]._charts) == 1 and book["By age"]["D1"].value == f"{YOUNG.name}: rate per person (one year)"
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]

    young(sampler=ROUGH).save(first)
    done = CliRunner().invoke(main, arguments)
    assert done.exit_code == 3 and done.stdout.startswith("NOT CONVERGED") and "clearly" not in done.stdout
    second.write_text("age,rate")
    done = CliRunner().invoke(main, arguments)
    assert done.exit_code == 2 and "b.rcfit: This is not a saved fit" in done.stderr
