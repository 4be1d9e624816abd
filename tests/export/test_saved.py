import dataclasses
import io
import json
import pickle
import zipfile
from collections.abc import Mapping

import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.api.fit import open_fit
from rcbayes_core.export.saved import fit_to_bytes, read_saved
from rcbayes_core.export.sheets import workbook_bytes, zip_bytes
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.model import presets
from tests.export.samples import SAVED, by_formula

EXPECTED = json.loads((SAVED / "expected.json").read_text(encoding="utf-8"))
GOOD = (SAVED / "v1-counts.rcfit").read_bytes()
LATEST = (SAVED / "v2-departures.rcfit").read_bytes()


def assert_same(one, other, path="fit"):
    """Every field of every dataclass, so that a new field which the format lacks fails here."""
    if dataclasses.is_dataclass(one):
        for field in dataclasses.fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name), f"{path}.{field.name}")
    elif isinstance(one, Mapping):
        assert set(one) == set(other), path
        for key in one:
            assert_same(one[key], other[key], f"{path}[{key}]")
    elif isinstance(one, tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair, path)
    else:
        np.testing.assert_equal(one, other, err_msg=path)


def members(data=GOOD):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edited(path, value):
    files = members()
    holder = contents = json.loads(files["fit.json"])
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return zip_bytes({**files, "fit.json": json.dumps(contents)})


def paths(value, path=()):
    inner = value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    for key, entry in list(inner)[: 1 if path[-2:] == ("priors", "priors") else None]:
        yield (*path, key)
        yield from paths(entry, (*path, key))


@pytest.mark.parametrize("name", ["florida_fit", "odd_fit"])
def test_a_fit_comes_back_whole(request, tmp_path, name):
    fit = request.getfixturevalue(name)
    fit.save(tmp_path / "a.rcfit")
    opened = open_fit(tmp_path / "a.rcfit")
    assert_same(fit, opened)
    assert opened.to_dict() == fit.to_dict() and opened.settings == fit.settings
    assert fit_to_bytes(opened) == (tmp_path / "a.rcfit").read_bytes()


def test_a_model_that_differs_from_its_settings_comes_back_as_a_pooled_one_does(odd_fit):
    model = dataclasses.replace(odd_fit.model, level=0.123, priors=rc.get_priors("default-narrow"))
    pooled = dataclasses.replace(odd_fit, model=model, remarks=(Remark("pooled", "With 7 others."),))
    assert_same(pooled, open_fit(io.BytesIO(fit_to_bytes(pooled))))


@pytest.mark.parametrize("name", EXPECTED)
def test_files_of_every_earlier_release_open_and_mean_the_same(name):
    fit, expected = open_fit(SAVED / f"{name}.rcfit"), EXPECTED[name]
    assert {name: np.median(draws) for name, draws in fit.draws.items()} == pytest.approx(expected["medians"], 1e-9)
    assert fit.curve["median"].iloc[-1] == pytest.approx(expected["last_rate"], 1e-9)
    assert fit.model.log_likelihood(fit.sampled).sum() == pytest.approx(expected["log_likelihood"], 1e-9)
    assert np.sum(list(fit.model.log_prior(fit.sampled).values())) == pytest.approx(expected["log_prior"], 1e-9)


def test_the_first_release_file_has_its_data_and_settings():
    fit = read_saved(GOOD)
    assert (fit.schedule.name, fit.schedule.labels[-1], fit.schedule.weight[0]) == ("Ōtaki (simulated)", "85+", 2.5)
    assert np.flatnonzero(~fit.schedule.observed).tolist() == [6] and "A note from reading." in fit.notices
    assert (fit.settings.seed, fit.settings.priors["peak2"], fit.converged) == (7, rc.Prior("normal", 23, 3), False)


def test_the_format_has_not_changed_without_its_version():
    old, new = members(LATEST), members(fit_to_bytes(read_saved(LATEST)))
    assert set(old) == set(new)
    assert set(paths(json.loads(old["fit.json"]))) == set(paths(json.loads(new["fit.json"])))


def test_a_version_1_file_has_no_departures_and_its_code_asks_for_none():
    fit = open_fit(io.BytesIO(fit_to_bytes(read_saved(GOOD))))
    assert fit.departures is None and "departures=False" in fit.to_code()
    assert fit.model_curve().equals(fit.predict().drop(columns="estimated"))


def test_the_rates_can_be_read_without_this_library():
    files = members(LATEST)
    stored = {name[11:-4]: np.frombuffer(data, "<f8") for name, data in files.items() if "parameters/" in name}
    ages = json.loads(files["fit.json"])["departure_ages"]
    ratio = np.exp(np.frombuffer(files["departures/log_ratio.f32"], "<f4").reshape(-1, ages)[:, [20, 70]])
    expected = read_saved(LATEST).predict([20, 70])["median"]
    assert np.median(by_formula(stored, [20, 70]) * ratio, 0) == pytest.approx(expected)


def test_the_parameters_can_be_read_without_this_library():
    stored = {name[11:-4]: np.frombuffer(data, "<f8") for name, data in members().items() if "parameters/" in name}
    assert np.median(by_formula(stored, [20, 70]), 0) == pytest.approx(read_saved(GOOD).predict([20, 70])["median"])


def test_a_preset_that_changes_later_does_not_change_a_saved_fit(florida_fit, monkeypatch):
    data = fit_to_bytes(florida_fit)
    monkeypatch.setitem(presets.PRESETS, "default", presets.PRESETS["default-wide"])
    opened = read_saved(data)
    assert opened.model.priors == opened.settings.priors == florida_fit.settings.priors
    assert opened.settings.priors.name == "default (as saved)"


def test_a_fit_from_other_software_says_so_once():
    fit = read_saved(fit_to_bytes(read_saved(edited(["software", "stanli"], "0.0.1"))))
    assert sum("stanli 0.0.1" in notice for notice in fit.notices) == 1


REFUSED = {
    "empty": (b"", "not a saved fit"),
    "table": (b"age,rate\n0,0.1\n", "not a saved fit"),
    "pickle": (pickle.dumps({"format": "rcbayes-fit"}), "not a saved fit"),
    "workbook": (workbook_bytes({}), "not a saved fit"),
    "all downloads": (zip_bytes({"fit.json": "{}", "fit.rcfit": GOOD}), "not a saved fit"),
    "cut": (GOOD[: len(GOOD) // 2], "damaged: it is cut short"),
    "newer": (edited(["version"], 99), "newer release.*Upgrade"),
    "many draws": (edited(["draws"], 10**12), "too large: it has 2,000,000,000,000 draws"),
    "long record": (zip_bytes({"fit.json": " " * 5_000_000}), "fit.json is too large"),
    "deep record": (zip_bytes({"fit.json": "[" * 100_000}), "damaged"),
    "long array": (zip_bytes({**members(), "sampled/floor.f64": bytes(10**6)}), "floor.f64 is too large"),
    "short array": (zip_bytes({**members(), "sampled/floor.f64": bytes(8)}), "floor.f64 is cut short"),
    "no array": (zip_bytes({"fit.json": members()["fit.json"]}), "is missing"),
    "NaN": (zip_bytes({**members(), "sampled/floor.f64": b"\xff" * 320}), "floor are out of range"),
    "no departures": (zip_bytes({k: v for k, v in members(LATEST).items() if "log_ratio" not in k}), "is missing"),
    "NaN noise": (zip_bytes({**members(LATEST), "departures/noise.f64": b"\xff" * 320}), "out of range"),
    "level": (edited(["model", "level"], 0.5), "do not match its model"),
    "age": (edited(["schedule", "age_from", 0], -1), r"impossible value \(Row 1"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_be_opened_gets_a_clear_refusal(case):
    data, reason = REFUSED[case]
    with pytest.raises(rc.InputError, match=reason):
        read_saved(data)


def test_a_missing_file_and_a_hosts_limit(tmp_path):
    with pytest.raises(rc.InputError, match=r"Cannot open .*nothing\.rcfit"):
        open_fit(tmp_path / "nothing.rcfit")
    with pytest.raises(rc.InputError, match="40 draws, and the limit is 39"):
        read_saved(GOOD, most_draws=39)


def test_a_changed_byte_is_refused_or_does_no_harm():
    good, refused = read_saved(GOOD), 0
    for place in (places := range(0, len(GOOD), 97)):
        try:
            assert_same(good, read_saved(GOOD[:place] + bytes([GOOD[place] ^ 0x55]) + GOOD[place + 1 :]))
        except rc.InputError:
            refused += 1
    assert refused > 0.7 * len(places)


def test_a_wrong_value_in_any_entry_is_refused_and_never_a_crash():
    for path in paths(json.loads(members()["fit.json"])):
        for value in ([[]], 10**400):
            if path[0] != "software":
                with pytest.raises(rc.InputError):
                    read_saved(edited(path, value))


def test_a_pooled_area_of_version_2_keeps_its_rates_and_the_prior_of_its_pool():
    fit = open_fit(SAVED / "v2-pooled.rcfit")
    assert fit.pooled and fit.schedule.name == "Capital (simulated)"
    assert fit.predict([10, 25, 60])["median"].tolist() == pytest.approx([0.01479628224, 0.05055770554, 0.00541938089])
    assert float(fit.to_arviz()["log_prior"].to_dataset().to_array().sum()) == pytest.approx(280.2238808)
