import json

import numpy as np
import pytest
from scipy import integrate

import rcbayes_core as rc
from rcbayes_core.model.presets import PRESETS, parse_priors
from rcbayes_core.model.priors import BoundedPrior


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_comes_back_from_its_file(name, tmp_path):
    (path := tmp_path / "priors.json").write_text(json.dumps(PRESETS[name].to_dict()), encoding="utf-8-sig")
    assert (rc.get_priors(path), rc.get_priors(str(path)).name) == (PRESETS[name], name)


def test_changed_priors_never_pass_for_a_preset():
    contents = PRESETS["rcbayes"].to_dict()
    contents["priors"]["mu2"]["mean"] = 20
    changed = rc.get_priors(contents)
    assert (changed.name, changed["mu2"], changed["mu3"]) == (
        "custom",
        rc.Prior("normal", 20, 1),
        rc.Prior("normal", 65, 1),
    )


def test_a_dict_changes_the_default_priors():
    changed = rc.get_priors({"peak2": rc.Prior("normal", 30, 2)})
    assert [name for name in changed if changed[name] != PRESETS["default"][name]] == ["peak2"]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"mu2 = 3", "not JSON at line 1"),
        (b"\xff\xfe\x00", "not JSON"),
        (b"[]", "not a priors file"),
        (b'{"version": 2, "priors": {}}', "upgrade"),
        (b'{"bsae": "rcbayes", "priors": {}}', "Unknown entry.*'bsae'"),
        (b'{"priors": {"mu2": {"family": "normal", "mean": 1, "sd": 1}}}', "'mu2'. Choose from: height1"),
        (b'{"priors": {"peak2": {"family": "normal", "mean": 1, "sd": 0}}}', "peak2: The sd.*above 0"),
        (b'{"priors": {"peak2": {"family": "normal", "mean": NaN, "sd": 1}}}', "finite"),
        (b'{"priors": {"peak2": {"family": "gamma", "mean": 1, "sd": 1}}}', "takes mean and shape"),
        (b'{"priors": {"peak2": 3}}', "Unknown prior family"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(contents, message):
    with pytest.raises(rc.InputError, match=message):
        parse_priors(contents)


@pytest.mark.parametrize(
    ("prior", "mean"),
    [
        (rc.Prior("normal", 0, 1), np.sqrt(2 / np.pi)),
        (rc.Prior("lognormal", 2, 0.5), 2 * np.exp(0.125)),
        (rc.Prior("gamma", 2.5, 3), 2.5),
        (rc.Prior("inverse_gamma", 3, 1), 0.5),
    ],
)
def test_the_arguments_mean_what_they_say(prior, mean):
    bounded = BoundedPrior(prior, 0, np.inf)
    assert integrate.quad(lambda x: x * np.exp(bounded.log_density(x)), 0, np.inf)[0] == pytest.approx(mean)
    assert bounded.quantile((np.arange(20_000) + 0.5) / 20_000).mean() == pytest.approx(mean, rel=0.01)
