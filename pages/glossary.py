"""Glossary: every technical term that the app uses, in plain words."""

import streamlit as st

from rcbayes_ui import glossary, widgets

widgets.header("Glossary", "The terms that the app uses, in plain words.")

for topic, terms in glossary.TOPICS.items():
    st.header(topic, anchor=False, divider="gray")
    for name, definition in terms.items():
        with st.container(gap=None, width=760):
            st.subheader(name, anchor=glossary.anchor(name))
            st.markdown(definition)

st.caption(
    "The curve is that of Rogers and Castro (1981). This app follows the method of the R package rcbayes "
    "(Yeung, Alexander and Riffe, 2023), and is independent of it."
)
