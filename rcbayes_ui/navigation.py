"""The list of pages, and the frame around them."""

from pathlib import Path
from typing import NamedTuple

import streamlit as st

from rcbayes_core.resources import ROOT
from rcbayes_core.text import escape_markdown

_HERE = Path(__file__).parent
_OPENED, _ANNOUNCED = "navigation_opened", "navigation_announced"


class Entry(NamedTuple):
    """A page's place in the menu."""

    section: str
    title: str
    icon: str


PAGES = {
    "explore": Entry("", "Explore", "tune"),
    "workspace": Entry("", "Workspace", "folder_open"),
    "shape": Entry("Learn", "Why a shape", "counter_1"),
    "structure": Entry("Learn", "Counts and rates", "counter_2"),
    "teaching": Entry("Learn", "How much data", "counter_3"),
    "movers": Entry("Learn", "Moves and movers", "counter_4"),
    "flows": Entry("Learn", "Two hidden flows", "counter_5"),
    "pyramids": Entry("Learn", "Rates to pyramids", "counter_6"),
    "glossary": Entry("Learn", "Glossary", "menu_book"),
    "fit": Entry("One schedule", "Upload and fit", "upload_file"),
    "diagnostics": Entry("One schedule", "Diagnostics", "fact_check"),
    "results": Entry("One schedule", "Results", "insights"),
    "priors": Entry("One schedule", "Prior sensitivity", "balance"),
    "total": Entry("One schedule", "Only a total", "functions"),
    "compare": Entry("One schedule", "Compare", "compare_arrows"),
    "areas": Entry("A whole table", "Many areas", "grid_view"),
    "net": Entry("A whole table", "Net migration", "swap_vert"),
    "projection": Entry("The future", "Projection", "groups"),
}


def page(name: str) -> st.Page:
    """The page that ``pages/NAME.py`` draws, at the address ``/NAME``."""
    entry, first = PAGES[name], name == "explore"
    path, icon = ROOT / "pages" / f"{name}.py", f":material/{entry.icon}:"
    return st.Page(path, title=entry.title, icon=icon, url_path="home" if first else name, default=first)


def _to_first_page() -> None:
    """Streamlit serves the first page at ``/`` alone. This makes ``/explore`` lead there too."""
    st.switch_page(page("explore"), query_params=st.query_params.to_dict())


def open_app() -> st.Page:
    """Draw the menu, and return the page that the address asks for."""
    st.set_page_config(page_icon=_HERE / "icon.svg", layout="wide")
    st.logo(str(_HERE / "logo.svg"), size="large", icon_image=str(_HERE / "icon.svg"))
    st.html(_HERE / "style.css")
    sections: dict[str, list[st.Page]] = {}
    for name, entry in PAGES.items():
        sections.setdefault(entry.section, []).append(page(name))
    sections[""].append(st.Page(_to_first_page, title="Explore", url_path="explore", visibility="hidden"))
    st.session_state[_OPENED] = True
    return st.navigation(sections, expanded=True)


def announce(text: str, pages: tuple[str, ...] = ()) -> None:
    """Show a short message in the next run, on the first of ``pages`` unless this is one of them. For callbacks."""
    st.session_state[_ANNOUNCED] = text, pages


def follow_announcement(shown: st.Page) -> None:
    """Do what `announce` asked for."""
    text, pages = st.session_state.pop(_ANNOUNCED, ("", ()))
    if pages and shown.url_path not in pages:
        announce(text)
        st.switch_page(page(pages[0]))
    if text:
        st.toast(escape_markdown(text))


def ensure_frame() -> None:
    """Restart through ``app.py`` if Streamlit ran a page on its own.

    Until a server has seen one call of `st.navigation`, it serves ``pages/`` by itself, so that a first visitor who
    follows a direct link would get a page without the frame.
    """
    if _OPENED not in st.session_state:
        open_app()
        st.rerun()
