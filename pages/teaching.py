"""Teaching: simulate data from a known curve, fit them, and hold the estimate against the truth."""

import streamlit as st

from rcbayes_core.figures.lessons import truth_figure
from rcbayes_ui import jobs, teaching, widgets

widgets.header(
    "Teaching: how much data is enough?",
    "Here the true curve is known. Simulate the moves in a population, fit them, and see how near the estimate comes.",
)
lesson, population = teaching.controls()
sample = lesson.sample(population)
outcomes = teaching.outcomes(lesson)
fits = {size: outcome for size, outcome in outcomes.items() if not isinstance(outcome, Exception)}
fit = fits.get(population)

with st.container(horizontal=True):
    busy = jobs.running(teaching.JOB)
    st.button("Fit this sample", type="primary", on_click=teaching.start, args=(lesson, [population]), disabled=busy)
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
