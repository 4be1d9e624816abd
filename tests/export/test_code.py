import ast
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import rcbayes_core as rc
from rcbayes_core.api.fit import open_fit
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.resources import ROOT
from tests.export.samples import AWKWARD, SAVED


def test_the_code_gives_the_same_numbers_in_a_new_process(florida_fit):
    script = florida_fit.to_code() + "import json; print(json.dumps(fit.to_dict()))"
    done = subprocess.run([sys.executable, "-X", "utf8", "-c", script], cwd=ROOT, capture_output=True, check=True)
    assert {**json.loads(done.stdout.splitlines()[-1]), "seconds": 0} == {**florida_fit.to_dict(), "seconds": 0}


def test_the_code_carries_the_data_and_every_setting_and_keeps_text_as_text(odd_fit):
    exec(code := odd_fit.to_code(), names := {})
    again = names["fit"]
    assert (again.schedule, again.schedule.name, again.settings) == (odd_fit.schedule, AWKWARD, odd_fit.settings)
    np.testing.assert_equal(again.draws, odd_fit.draws)
    assert "did not converge" in code and not any(isinstance(node, ast.Raise) for node in ast.walk(ast.parse(code)))


@pytest.mark.parametrize("name", ["v1-rates", "v1-published"])
def test_the_code_asks_for_what_a_saved_fit_was(name, monkeypatch):
    saved = open_fit(SAVED / f"{name}.rcfit")
    saved = replace(saved, schedule=replace(saved.schedule, name="it's mine"))
    monkeypatch.setattr(
        rc, "fit", lambda schedule, **given: replace(saved, schedule=schedule, settings=type(saved.settings)(**given))
    )
    exec(saved.to_code(), names := {})
    assert (names["fit"].schedule, names["fit"].settings) == (saved.schedule, saved.settings)


def test_the_code_of_a_pooled_fit_says_that_it_gives_other_numbers(odd_fit):
    assert "--pool" in replace(odd_fit, remarks=(Remark("pooled", ""),)).to_code()
    assert "--pool" not in odd_fit.to_code()
