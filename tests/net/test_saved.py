import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import rcbayes_core as rc
from rcbayes_core.export.net_saved import read_saved_net
from tests.net.samples import SAMPLE


@pytest.mark.parametrize("method", ["basic", "deterministic", "recent", "bayesian", "curves"])
def test_an_opened_fit_is_the_same_and_projects_the_same(north_fits, tmp_path, method):
    fit = north_fits[method]
    fit.export(tmp_path)
    fit.save(tmp_path / "again.rcnet")
    opened = rc.open_net_fit(tmp_path / "again.rcnet")
    assert (tmp_path / "fit.rcnet").read_bytes() == (tmp_path / "again.rcnet").read_bytes()
    assert isinstance(opened, rc.NetFit) and opened.to_dict() == fit.to_dict() and opened.settings == fit.settings
    pd.testing.assert_frame_equal(opened.table, fit.table)
    pd.testing.assert_frame_equal(opened.held_out, fit.held_out)
    pd.testing.assert_frame_equal(*(rc.project_net({2020: 9, 2030: -70}, each).table for each in (opened, fit)))


def test_version_1_still_opens():
    fit = rc.open_net_fit(SAMPLE)
    assert (
        fit.converged and list(fit.areas) == ["North", "South"] and list(fit.areas["South"].sexes) == ["female", "male"]
    )
    table = rc.project_net(1000, fit, area="South", female_share="past").table
    assert table.query("age_from == 20")["net_migrants"].tolist() == pytest.approx([-1624.7, -1337.5], abs=0.1)


def changed(name, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(buffer, "w") as new:
        for member in old.namelist():
            if (data := change(old.read(member)) if member == name else old.read(member)) is not None:
                new.writestr(member, data)
    return io.BytesIO(buffer.getvalue())


def with_entries(**entries):
    return changed("net.json", lambda data: json.dumps(json.loads(data) | entries))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: io.BytesIO(b"area,age"), "not a saved net fit"),
        (lambda: "absent.rcnet", "Cannot open absent.rcnet"),
        (lambda: with_entries(format="rcbayes-fit"), "not a saved net fit"),
        (lambda: with_entries(version=3), "newer release"),
        (lambda: io.BytesIO(SAMPLE.read_bytes()[:3000]), "damaged: it is cut short"),
        (lambda: with_entries(areas=[]), "areas are missing"),
        (lambda: with_entries(areas=[5]), "the entry name is missing"),
        (lambda: with_entries(age_from=[], age_to=[]), "damaged"),
        (lambda: with_entries(periods=["2000"]), "damaged"),
        (lambda: changed("areas/1/male/gain.f64", lambda data: None), "gain.f64 is missing"),
        (lambda: changed("areas/0/rates.f64", lambda data: (np.frombuffer(data) * np.nan).tobytes()), "out of range"),
    ],
)
def test_other_and_damaged_files_are_refused(make, message):
    with pytest.raises(rc.InputError, match=message):
        rc.open_net_fit(make())


def test_a_fit_is_refused_before_it_is_unpacked_if_it_is_too_large():
    with pytest.raises(rc.InputError, match="too large"):
        read_saved_net(SAMPLE, 1000)
