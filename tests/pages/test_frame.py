import pytest
from streamlit.runtime.pages_manager import PagesManager
from streamlit.testing.v1 import AppTest

from rcbayes_ui import jobs
from rcbayes_ui.navigation import PAGES
from tests.pages.harness import APP, checked


def test_every_script_in_pages_is_in_the_menu():
    assert {path.stem for path in (APP.parent / "pages").glob("*.py")} == set(PAGES)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_that_is_asked_for_first_restarts_inside_the_frame(name, monkeypatch):
    entered = []
    monkeypatch.setattr(PagesManager, "uses_pages_directory", None)  # as on a new server
    monkeypatch.setattr(jobs, "begin_run", lambda: entered.append("app.py"))
    monkeypatch.setattr(jobs, "_submit", lambda *arguments, **options: False)
    at = checked(AppTest.from_file(APP, default_timeout=120).switch_page(f"pages/{name}.py").run())
    assert entered and PAGES[name].title in at.title[0].value
