"""The lessons in their order, and the frame that draws one."""

from urllib.parse import urlencode

import streamlit as st

from rcbayes_core.lessons.places import OLDEST, Place, credit, own_place
from rcbayes_core.lessons.worksheet import worksheet
from rcbayes_core.text import escape_markdown
from rcbayes_ui import navigation, state, widgets
from rcbayes_ui.explore.session import keep_back_button
from rcbayes_ui.explore.sketch import is_local
from rcbayes_ui.lessons import asking, enough, flows, link, movers, pyramids, shape, structure
from rcbayes_ui.lessons.flipbook import still
from rcbayes_ui.lessons.lesson import Lesson

LESSONS = {each.LESSON.page: each.LESSON for each in (shape, structure, enough, movers, flows, pyramids)}
OWN = "From my workspace"


def title(page: str) -> str:
    """A lesson's number and name."""
    return f"Lesson {list(LESSONS).index(page) + 1}: {navigation.PAGES[page].title}"


def show(page: str) -> None:
    """A lesson's whole page."""
    lesson = LESSONS[page]
    widgets.header(title(page), lesson.question)
    link.begin(page)
    with st.container(key="lesson"):
        top, body = st.container(), st.container()
        places = _places(lesson)
        prediction, *exercises = lesson.questions(*places)
        if asking.has_answer(prediction) or lesson.opening is None:
            with top:
                asking.predict(prediction)
            with body:
                lesson.activity(*places)
        else:
            left, right = top.columns([2, 3], gap="medium")
            with left:
                asking.predict(prediction)
            with right:
                still(f"{page}_opening", lesson.opening(*places))
        if places:
            body.caption(escape_markdown(credit(places)))
        if asking.has_answer(prediction):
            asking.exercises(exercises)
        _ending(lesson)
    link.publish()
    keep_back_button()


def _own_places(lesson: Lesson) -> dict[str, Place]:
    found = {f"Fit: {name}": own_place(name, fit) for name, fit in state.fits().items()}
    if (schedule := state.current_schedule()) is not None:
        name = schedule.name or "Your data"
        found[f"Table: {name}"] = own_place(name, schedule)
    return {label: place for label, place in found.items() if place and lesson.suits(place)}


def _menu(label: str, name: str, options: list[str], usual: int = 0) -> str:
    settings = link.settings()
    chosen = settings[name] if settings.get(name) in options else options[usual]
    bound = widgets.bound(f"lesson_menu_{name}", chosen, lambda value: settings.update({name: value}))
    st.selectbox(label, options, width=340, **bound)
    return chosen


def _places(lesson: Lesson) -> tuple[Place, ...]:
    if not lesson.cases:
        return ()
    with st.container(horizontal=True):
        case = _menu("Data", "data", [*lesson.cases, OWN])
        if case != OWN:
            return lesson.cases[case]()
        own = _own_places(lesson)
        if len(own) >= len(lesson.roles):
            labels = [_menu(role, f"own{at}", list(own), at) for at, role in enumerate(lesson.roles)]
            if len(set(labels)) == len(labels):
                return tuple(own[label] for label in labels)
    st.warning(
        f"**The first example is shown instead.** This lesson needs {'two different' if lesson.roles[1:] else 'one'} "
        f"of your converged fits, or of those and the table on *Upload and fit*. Each must have annual rates for all "
        f"ages from 0 to {OLDEST}, in eight groups or more, and a population if two places are compared."
    )
    return next(iter(lesson.cases.values()))()


def printable() -> str:
    """The worksheet."""
    return worksheet({title(page): lesson.usual_questions for page, lesson in LESSONS.items()})


def _ending(lesson: Lesson) -> None:
    pages = list(LESSONS)
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.popover("For teachers", icon=":material/share:"):
            url, settings = st.context.url or "", link.settings()
            st.markdown("This link opens the lesson with these settings, and with no question answered.")
            st.code(f"{url}?{urlencode(settings)}".rstrip("?"), language=None, wrap_lines=True, width=420)
            if settings.get("data") == OWN:
                st.info("A link does not carry your own data. Send the class the file too.", width=420)
            if is_local(url):
                st.info("**This link works only on this computer.** A class needs a shared server.", width=420)
            st.download_button("Worksheet to print", printable, "worksheet.html", "text/html", on_click="ignore")
        for following in pages[pages.index(lesson.page) + 1 :][:1]:
            widgets.page_link(following, f"Next: {navigation.PAGES[following].title}")
        widgets.page_link(lesson.onward[0], f"**{lesson.onward[1]}**")
