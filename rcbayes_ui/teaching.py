"""The controls of the lesson on sample size, and the fits that it has made."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import streamlit as st

from rcbayes_core.analysis.lesson import Lesson, learning
from rcbayes_core.analysis.representative import representative_values
from rcbayes_core.data.groups import gives_shares
from rcbayes_core.figures.lessons import learning_figure
from rcbayes_core.model.parameters import PARAMETERS
from rcbayes_core.model.standards import STANDARD_SCHEDULES
from rcbayes_core.text import format_number, join_words
from rcbayes_ui import jobs, state, widgets, workspace
from rcbayes_ui.explore.session import LINKED, workbench
from rcbayes_ui.explore.sketch import Sketch

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit

JOB = "teaching"
POPULATIONS = (10_000, 30_000, 100_000, 300_000, 1_000_000, 3_000_000, 10_000_000)

_FROM_EXPLORE = "The curve in Explore"
_PRIORS = {"rcbayes": "Published (firm)", "default": "Default (loose)"}
_MOST_KEPT = 24
_LINKED, _SEEDED = "teaching_linked", "teaching_seeded"


def _truths(link: dict[str, str]) -> dict[str, Mapping[str, float] | Fit]:
    """The curves on offer. When a tab first sees a link, its choices are taken up."""
    is_new = _LINKED not in st.session_state
    if is_new:
        st.session_state[_LINKED] = {}
        with widgets.friendly_errors():
            if sketch := Sketch.from_query(link):
                st.session_state[_LINKED] = {LINKED: sketch.values}
                link["truth"] = _FROM_EXPLORE if sketch.values == workbench().sketch.values else LINKED
    fits = {
        f"Fit: {name}": fit for name, fit in state.fits().items() if fit.converged and not gives_shares(fit.schedule)
    }
    truths = {_FROM_EXPLORE: workbench().sketch.values, **st.session_state[_LINKED], **STANDARD_SCHEDULES, **fits}
    if is_new:
        for name, options in {"truth": truths, "priors": _PRIORS, "population": POPULATIONS}.items():
            for option in options:
                if str(option) == link.get(name):
                    workspace.current().choose(f"teaching_{name}", option)
    return truths


def controls(link: dict[str, str]) -> tuple[Lesson, int]:
    """The lesson and the population that the class has chosen. The ``link`` is made to hold them."""
    truths, memory = _truths(link), workspace.current().memory
    if (seed := link.pop("seed", "")).isdecimal() and len(seed) < 7 and not st.session_state.get(_SEEDED):
        memory["teaching_seed"] = int(seed)
    st.session_state[_SEEDED] = True
    with st.container(horizontal=True, vertical_alignment="bottom"):
        source = st.selectbox("True curve", list(truths), width=240, **widgets.lasting("teaching_truth"))
        priors = st.selectbox(
            "Priors",
            list(_PRIORS),
            format_func=_PRIORS.__getitem__,
            width=170,
            help="The published priors are fairly sure that the working-age position μ₂ is near 25, so their pull is "
            "easy to see. The default priors, which the other pages use, leave more to the data.",
            **widgets.lasting("teaching_priors"),
        )
        with st.container(width=400):
            population = st.select_slider(
                "Population", POPULATIONS, 10_000, "{:,}".format, **widgets.lasting("teaching_population")
            )
    truth = truths[source]
    if not isinstance(truth, Mapping):
        truth = state.derived(truth, "representative", partial(representative_values, truth))[0]
    lesson = Lesson(truth, priors, memory.get("teaching_seed", 1))
    link.clear()
    link.update(priors=priors, population=str(population), seed=str(lesson.seed))
    if source in STANDARD_SCHEDULES:
        link["truth"] = source
    else:
        link.update(Sketch.of(truth).to_query())
    return lesson, population


def new_sample() -> None:
    """Move on to the next seed."""
    workspace.current().memory["teaching_seed"] = workspace.current().memory.get("teaching_seed", 1) + 1


def start(lesson: Lesson, populations: Iterable[int]) -> None:
    """Fit a sample of each size in the background, unless some are under way. Those that have ended are kept."""
    if jobs.running(JOB):
        return
    outcomes(lesson)
    with widgets.friendly_errors():
        tasks = {(lesson, size): state.fit_task(lesson.sample(size), lesson.settings) for size in populations}
        jobs.start_many(JOB, tasks, label="Fitting")


def outcomes(lesson: Lesson) -> dict[int, Fit | Exception]:
    """This lesson's fits, or why they failed, by population. The latest of other lessons are kept to go back to."""
    kept: dict[tuple[Lesson, int], Fit | Exception] = workspace.current().memory.setdefault("teaching_fits", {})
    for done in jobs.take(JOB, keep_partial=True):
        kept.update({**done.results, **done.errors})
        for old in list(kept)[:-_MOST_KEPT]:
            del kept[old]
    return {size: outcome for (made_in, size), outcome in kept.items() if made_in == lesson}


def show_score(lesson: Lesson, fit: Fit) -> None:
    """How near the fit came, in a sentence."""
    score = lesson.score(fit)
    st.markdown(
        f"The {widgets.term('credible band')} is **±{score.half_width:.1%}** of the rate on average, and holds the "
        f"truth at **{score.covered} of {score.ages}** ages. The fitted curve is off by {score.error:.1%}."
    )


def show_learning(lesson: Lesson, fits: dict[int, Fit], population: int, height: int) -> None:
    """One parameter, from its prior to its estimate at each population that has been fitted."""
    names = sorted(lesson.truth, key=lambda name: name != "mu2")
    name = st.selectbox(
        "Parameter to follow",
        names,
        format_func=lambda name: f"Follow {PARAMETERS[name].symbol}: {PARAMETERS[name].label.lower()}",
        **widgets.lasting("teaching_parameter"),
        label_visibility="collapsed",
    )
    table = learning(fits, name)
    figure = learning_figure(table, name, lesson.truth[name], population, height)
    widgets.chart(figure, "teaching_learning", "The parameter's prior, and its estimate at each population")
    medians = table[table["converged"]].set_index("population")["median"].map(format_number)
    found = f" This sample gives **{medians[population]}**." if population in medians else ""
    st.markdown(
        f"The truth is **{format_number(lesson.truth[name])}**, and the {widgets.term('prior')} expects "
        f"**{medians[0]}**.{found}"
    )


def explain_misses(lesson: Lesson, fit: Fit) -> None:
    """Why a sound fit can miss the truth."""
    if names := lesson.misled(fit):
        symbols = join_words([PARAMETERS[name].symbol for name in names])
        st.info(
            f"**The prior is sure of {symbols}, and wrong.** Until the data outweigh it, intervals can miss the truth, "
            "and may do so more often as they narrow. Try more people, or other priors.",
            icon=":material/school:",
        )


def things_to_try() -> None:
    """The steps of a lesson."""
    st.markdown(
        "**Things to try**\n"
        "1. Move *Population*, and watch the points close in on the truth.\n"
        "2. Fit a small sample. Where does the curve go wrong?\n"
        "3. Fit every population, and move the slider again. The band narrows, and the "
        f"{widgets.term('prior')} loses its pull.\n"
        "4. Switch the priors, and fit again. Which populations notice? Both sets of fits are kept, to switch between."
    )
