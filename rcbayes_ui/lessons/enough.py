"""Lesson: simulate data from a known curve, fit them, and hold the estimate against the truth."""

import streamlit as st

from rcbayes_core.analysis.lesson import chance_scatter
from rcbayes_core.figures.lessons import truth_figure
from rcbayes_core.lessons import chains
from rcbayes_core.lessons.questions import Estimate, Question, highest, nearest
from rcbayes_core.model.parameters import PARAMETERS
from rcbayes_ui import jobs, teaching, widgets
from rcbayes_ui.lessons import link
from rcbayes_ui.lessons.flipbook import still
from rcbayes_ui.lessons.lesson import Lesson

_FEW, _MANY = 10_000, 1_000_000


def questions() -> list[Question]:
    """The prediction, and the exercises."""
    few, many, expected = chance_scatter(_FEW), chance_scatter(_MANY), PARAMETERS["mu2"].published.first
    return [
        nearest(
            f"With {_MANY // _FEW} times as many people, how much closer to the truth do the observed rates lie?",
            {"About 2 times": 2, "About 10 times": 10, "About 100 times": 100},
            few / many,
            f"Around the fundamental schedule, chance scatters the rates by {few:.0%} among {_FEW:,} people, and by "
            f"{many:.1%} among {_MANY:,}. Error shrinks with the square root of the numbers.",
        ),
        Estimate(
            "Fit a sample with the published priors. With no data at all, what would μ₂ be?",
            expected,
            0.5,
            f"The prior expects {expected:g}. A small sample's estimate stays near it, and a large one's leaves it.",
        ),
        highest(
            "Look at the chains of the two runs. Which run has converged?",
            {f"Run {run}": -chains.rhat(run) for run in chains.RUNS},
            "Chains that have converged wander over the same values. R-hat, which is near 1 when they do, is "
            + " and ".join(f"{chains.rhat(run):.2f} in run {run}" for run in chains.RUNS)
            + ".",
        ),
    ]


def activity() -> None:
    """Samples and their fits, and then the chains."""
    lesson, population = teaching.controls(link.settings())
    sample = lesson.sample(population)
    outcomes = teaching.outcomes(lesson)
    fits = {size: outcome for size, outcome in outcomes.items() if not isinstance(outcome, Exception)}
    fit = fits.get(population)

    with st.container(horizontal=True):
        busy = jobs.running(teaching.JOB)
        st.button(
            "Fit this sample", type="primary", on_click=teaching.start, args=(lesson, [population]), disabled=busy
        )
        left_to_fit = [size for size in teaching.POPULATIONS if size not in fits and not busy]
        st.button("Fit every population", on_click=teaching.start, args=(lesson, left_to_fit), disabled=not left_to_fit)
        st.button("Draw a new sample", icon=":material/casino:", on_click=teaching.new_sample)
    with st.container():
        jobs.show(teaching.JOB)
        if population in outcomes and fit is None:
            widgets.show_error(outcomes[population])
        if fit is not None and not fit.converged:
            st.error("**Not converged: do not rely on this result.** Try the default priors, or a larger population.")
        if fit is not None:
            widgets.notices(remark.text for remark in fit.remarks if remark.topic in ("rival", "priors"))

    left, right = st.columns([3, 2], gap="medium")
    with left:
        verdict = "" if fit is None else widgets.badge(fit.converged)
        st.markdown(f"**{sample.migrants.sum():,.0f} simulated moves** among {population:,} people&ensp;{verdict}")
        figure = truth_figure(lesson.truth, sample, fit, height=360)
        widgets.chart(figure, "teaching_chart", "The simulated rates, the true curve and the fitted curve")
        if fit is not None and fit.converged:
            teaching.show_score(lesson, fit)
    with right:
        if fits:
            teaching.show_learning(lesson, fits, population, height=347)
        else:
            teaching.things_to_try()
    if fit is not None and fit.converged:
        teaching.explain_misses(lesson, fit)
    if fits:
        teaching.things_to_try()
    widgets.page_link("explore", "Change the true curve in Explore")
    st.subheader("Has the computation settled?", anchor=False)
    st.markdown(f"A fit runs several {widgets.term('chain', 'chains')}. Here are two runs on the same data.")
    for run, column in zip(chains.RUNS, st.columns(len(chains.RUNS)), strict=True):
        with column:
            still(f"chains_{run}", chains.paths(run))


LESSON = Lesson(
    "teaching",
    f"How many people does a schedule need, and what does a {widgets.term('prior')} do when there are too few?",
    questions,
    None,
    activity,
    ("priors", "Test the priors on your own fit"),
)
