"""Only a total: migrants by age and sex, from a population and one number."""

from functools import partial

import streamlit as st

from rcbayes_core.examples.schedules import example_people
from rcbayes_core.figures.results import total_figure
from rcbayes_core.summaries.spread import LARGEST_TOTAL
from rcbayes_core.summaries.total import PEOPLE, People, by_age_and_sex
from rcbayes_core.text import escape_markdown
from rcbayes_core.wording import tables as display
from rcbayes_core.wording.total import describe_total
from rcbayes_ui import kept_standard, reading, widgets
from rcbayes_ui.fit import standard

MIGRANTS, CRUDE = "Migrants", "Migrants per 1,000 people"
WIDTHS = {"As in the population": None, "Single years": 1, "Five-year groups": 5, "Ten-year groups": 10}

widgets.header("Only a total", "Give a population by age and one number. Get migrants by age and sex, with no fit.")

with st.container():
    table = reading.table_input("total", PEOPLE, label="The population by age, and by sex if you have it")
    if not reading.has_table("total"):
        st.caption("Until you give yours, the population is a simulated town's.")
with st.container(horizontal=True, vertical_alignment="bottom"):
    kind = st.selectbox("What you know", [MIGRANTS, CRUDE], width=240, **widgets.lasting("total_kind"))
    highest, usual = (float(LARGEST_TOTAL), 1000.0) if kind == MIGRANTS else (1000.0, 30.0)
    number = st.number_input(kind, 0.0, highest, usual, 1.0, "%.15g", width=200, **widgets.lasting(f"total_{kind}"))
    chosen = kept_standard.of("total")
    standard.menu("total_standard", chosen, partial(kept_standard.keep, "total"), {"The usual ones": None})
    width = WIDTHS[st.selectbox("Age groups", list(WIDTHS), width=200, **widgets.lasting("total_groups"))]

if table is not None or not reading.has_table("total"):
    with widgets.friendly_errors():
        people = People.read(example_people() if table is None else table)
        total = number if kind == MIGRANTS else round(people.migrants_at(number / 1000))
        result = by_age_and_sex(people, total, chosen, width, whole=total % 1 == 0)
        answer, method = describe_total(result, people, chosen)
        st.markdown(f"**{escape_markdown(answer)}**")
        chart, side = st.columns([3, 2], gap="medium")
        with chart:
            widgets.chart(total_figure(result), "total_chart", "The table beside it, as a chart")
            st.caption(escape_markdown(method))
        with side:
            widgets.csv_button("Download (CSV)", lambda: result, "migrants-by-age.csv")
            shown = display.migrants_by_sex(result)
            st.dataframe(shown, hide_index=True, height=min(35 * len(shown) + 38, 353), alt="Migrants by age and sex")
