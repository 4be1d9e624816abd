import re
from dataclasses import fields

import pytest

from rcbayes_core import limits
from rcbayes_core.errors import InputError
from rcbayes_core.resources import ROOT


@pytest.mark.parametrize(
    ("variable", "check"),
    [
        ("RCBAYES_MAX_CHAINS", lambda allowed, n: allowed.check_sampler(n, 100)),
        ("RCBAYES_MAX_ITERATIONS", lambda allowed, n: allowed.check_sampler(1, n)),
        ("RCBAYES_MAX_GROUPS", lambda allowed, n: allowed.check_groups(n)),
        ("RCBAYES_MAX_UPLOAD_MB", lambda allowed, n: allowed.check_upload((n - 1) * 2**20 + 1)),
    ],
)
def test_the_host_sets_each_limit_and_the_refusal_names_it(monkeypatch, variable, check):
    monkeypatch.setenv(variable, " 3 ")
    check(limits.current(), 3)
    with pytest.raises(InputError, match=f"at most 3 .* this is 4.*{variable}"):
        check(limits.current(), 4)


@pytest.mark.parametrize("text", ["0", "-1", "1.5", "many"])
def test_a_limit_that_is_not_a_count_is_refused(monkeypatch, text):
    monkeypatch.setenv("RCBAYES_MAX_QUEUE", text)
    with pytest.raises(InputError, match="RCBAYES_MAX_QUEUE"):
        limits.current()


def test_the_manual_states_every_limit_with_its_default():
    page = (ROOT / "docs" / "hosting.md").read_text(encoding="utf-8")
    stated = dict(re.findall(r"^\| `RCBAYES_(\w+)` \| ([^|]+) \|", page, re.MULTILINE))
    for limit in fields(limits.Limits):
        default = stated[limit.name.upper()]
        assert limit.name == "workers" or default == f"{limit.default:,}"
