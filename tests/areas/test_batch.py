import io
import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.api.fit import fit, open_fit
from rcbayes_core.api.groups import fit_groups
from rcbayes_core.api.store import inputs_key
from rcbayes_core.errors import InputError
from rcbayes_core.export.areas import download, fit_file
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.model.curve import curve
from rcbayes_core.wording.areas import index_table, tally
from tests.areas.samples import AREAS, HOSTILE, ROUGH, SCHEDULES, SETTINGS, fit_here, long_table, numbers, separate
from tests.reading import mocks

PAIR = {name: SCHEDULES[name] for name in ("Suðurnes", "Tiny")}


def test_a_group_gets_what_a_single_fit_gives():
    assert separate().converged and list(separate()) == list(SCHEDULES)
    alone = fit(SCHEDULES["Tiny"], **SETTINGS)
    assert numbers(separate())["Tiny"] == {**alone.to_dict(), "seconds": None}
    assert separate()["Tiny"].settings.sampler.threads is None


def test_bad_groups_are_reported_and_stop_nothing():
    table = long_table({**PAIR, "Empty": SCHEDULES["Tiny"], "Negative": SCHEDULES["Tiny"]})
    table.loc[table["area"] == "Empty", "migrants"] = 0
    table.loc[(table["area"] == "Negative") & (table["age"] == 3), "migrants"] = -4
    steps = []
    fits = fit_here(table, by="area", progress=lambda share, step: steps.append(share), **ROUGH)
    assert list(fits) == list(PAIR) and not fits.converged and "Empty" not in fits
    assert fits.summary["verdict"].tolist() == ["not converged", "not converged", "failed", "failed"]
    assert "zero" in fits.errors["Empty"] and "negative" in fits.to_dict()["Negative"]["error"]
    assert not fits.table("curve")["converged"].any()
    assert index_table(fits)["Verdict"].tolist() == ["NOT CONVERGED"] * 2 + ["Not fitted"] * 2
    assert "2 did not" in tally(fits) and "2 could not be fitted" in tally(fits)
    assert steps == sorted(steps) and (steps[0], steps[-1]) == (0, 1)
    with pytest.raises(KeyError, match="zero"):
        fits["Empty"]


def test_a_stopped_run_resumes_and_refits_only_what_changed(tmp_path):
    def stop_after_one(share, step):
        if share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit_here(PAIR, out=tmp_path, progress=stop_after_one, **ROUGH)
    (first,) = tmp_path.glob("fits/*.rcfit")
    written = first.stat().st_mtime_ns
    resumed = fit_here(dict(reversed(PAIR.items())), out=tmp_path, **ROUGH)
    assert resumed.resumed == 1 and first.stat().st_mtime_ns == written
    assert numbers(resumed) == numbers(fit_here(PAIR, **ROUGH))
    assert fit_groups(PAIR, out=tmp_path, **ROUGH).resumed == 2

    first.write_bytes(first.read_bytes()[:-9])
    assert fit_here(PAIR, out=tmp_path, **ROUGH).resumed == 1
    changed = {**PAIR, "Tiny": replace(PAIR["Tiny"], migrants=PAIR["Tiny"].migrants + 1)}
    latest = fit_here(changed, out=tmp_path, **ROUGH)
    assert latest.resumed == 1 and latest["Tiny"].schedule == changed["Tiny"]
    with pytest.raises(InputError, match="changed or removed"):
        resumed["Tiny"]
    assert fit_here(changed, out=tmp_path, seed=2, **ROUGH).resumed == 0


def test_files_keep_names_as_text_and_stay_in_their_folder(tmp_path):
    separate().export(out := tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    summary = pd.read_csv(out / "summary.csv")
    assert summary["group"].tolist() == ["Huge", "Suðurnes", f"'{HOSTILE}", "Tiny"]
    assert open_fit(out / summary["file"][2]).schedule.name == HOSTILE
    curves = pd.read_csv(out / "curve.csv")
    assert (out / "curve.csv").read_bytes().startswith(b"\xef\xbb\xbfgroup,") and len(curves) == 4 * 60
    assert np.allclose(curves.query("group == 'Tiny'")["upper"], separate()["Tiny"].curve["upper"])

    with zipfile.ZipFile(io.BytesIO(download({"separate": separate()}))) as archive:
        assert {f"separate/{fit_file(name)}" for name in SCHEDULES} < set(archive.namelist())
        cell = openpyxl.load_workbook(io.BytesIO(archive.read("separate/tables.xlsx")))["Summary"]["A4"]
    assert (cell.value, cell.data_type) == (HOSTILE, "s")


def test_the_difference_holds_the_truth_and_is_antisymmetric():
    table = separate().difference("Huge", "Suðurnes")
    truth = curve(table["age"], AREAS["Huge"].values) - curve(table["age"], AREAS["Suðurnes"].values)
    assert ((table["lower"] < truth) & (truth < table["upper"])).mean() > 0.8
    assert np.allclose(separate().difference("Suðurnes", "Huge")["upper"], -table["lower"])


def test_separate_fits_are_independent_although_they_share_a_seed():
    twins = fit_here({"a": SCHEDULES["Huge"], "b": SCHEDULES["Huge"]}, **SETTINGS)
    gap, own = twins.difference("a", "b"), twins["a"].predict()
    assert ((gap["upper"] - gap["lower"]) / (own["upper"] - own["lower"])).mean() == pytest.approx(2**0.5, rel=0.1)


@pytest.mark.parametrize(
    ("groups", "arguments", "message"),
    [
        (PAIR, {"component": 7}, "Unknown argument 'component'"),
        (PAIR, {"workers": 0}, "whole number above 0"),
        (PAIR, {"pool": True, "scheduler": "unused"}, "one machine"),
        ({}, {}, "at least one"),
        ({"a": 3}, {}, "Give a Schedule"),
        ("table.csv", {}, "by="),
    ],
)
def test_bad_arguments_are_refused(groups, arguments, message):
    with pytest.raises(InputError, match=message):
        fit_groups(groups, **arguments)


def test_a_batch_of_release_1_1_is_known_by_the_same_key():
    table = "region,sex,age,migrants,population\n" + mocks.lines("Otago", "F", mocks.LABELS, mocks.WOMEN, mocks.PEOPLE)
    key = inputs_key([rc.read_groups(table, ["region", "sex"])["Otago / F"]], FitSettings())
    assert key == "f8e20b0818df04944b86a452d36370e7f6d542562f9cc5d388dd53f3449d3429"
