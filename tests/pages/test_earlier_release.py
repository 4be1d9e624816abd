"""Release 1.1 wrote this workspace, of simulated data, through its own pages. The figures are those that it showed.

A projection is made afresh from its stored tables and fit, by today's method.
"""

from tests.pages.harness import go_to, open_page, space, words
from tests.pages.test_workspace import drop
from tests.workspace.samples import SAVED


def test_stored_answers_read_as_before_and_their_fits_are_found_again():
    at = drop(open_page("workspace"), "all.rcwork", (SAVED / "answers-1.1.rcwork").read_bytes())
    assert any("43,218 migrants and a population" in each.label for each in go_to(at, "fit").expander)
    assert "Otago / F" in words(go_to(at, "areas").error) and "Out of date" not in words(at.warning)
    assert "NOT CONVERGED" in (lead := words(go_to(at, "projection").error)) and "people in 2040" in lead
    assert "retirement hump: inflow" in words(go_to(at, "net").markdown)
    assert len(space(at).of_kind("net")) == 2 and not space(at).jobs
