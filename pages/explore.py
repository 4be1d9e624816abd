"""Explore: build a curve with sliders."""

import streamlit as st

from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.text import escape_markdown
from rcbayes_ui import widgets
from rcbayes_ui.explore import controls, live, session

widgets.header(
    "Explore migration by age",
    f"rcbayes turns a table of migrants into {widgets.term('age schedule', 'rates by age')}, and those into a "
    "population projection, with bands. Drag the curve to try it.",
)
bench = session.follow_address()
if bench.start != session.LINKED:
    controls.ways_in()
sketch = bench.sketch
indices = CurveDraws(sketch.values).indices(last_age=sketch.max_age)

controls.toolbar(bench)
with st.container(key="workbench"):
    with st.container(gap="xsmall"):
        if bench.problem:
            st.warning(escape_markdown(bench.problem), icon=":material/warning:")
        controls.caption(bench)
        live.chart(bench)
    live.sliders(bench)
    with st.container():
        st.markdown(f"${sketch.equation()}$", text_alignment="center")
        controls.headline_indices(indices, sketch.max_age)

with st.expander("All indices of this curve"):
    controls.index_table(indices)
session.keep_back_button()
