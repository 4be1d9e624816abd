"""The one chart of a report's first page, for a reader who has not met the model."""

import numpy as np
import plotly.graph_objects as go

from rcbayes_core.data.groups import grouping_of
from rcbayes_core.figures import style
from rcbayes_core.figures.curves import data_trace, flag_unconverged
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.text import escape_plotly
from rcbayes_core.wording import headlines


def observed_ages(fit: ScheduleFit) -> tuple[int, int]:
    """The first and last age that data hold the curve at. For an open group, that is its middle."""
    seen = grouping_of(fit.schedule).select(fit.schedule.observed)
    is_open = np.isnan(fit.schedule.age_to[fit.schedule.observed][-1])
    return int(seen.ages[0]) - (fit.schedule.interval or 0), int(
        np.ceil(seen.midpoints[-1]) if is_open else seen.ages[-1]
    )


def summary_figure(fit: ScheduleFit) -> go.Figure:
    """The data and the fitted rates, in the units of the findings, with the turning points that they name."""
    (first, last), scale = observed_ages(fit), headlines.scale(fit.schedule)
    table = fit.predict(range(first, last + 1))
    figure = style.new_figure(y_title=escape_plotly(headlines.axis_title(fit.schedule)).replace(" (", "<br>(", 1))
    data = data_trace(fit.schedule, fit.correction)
    figure.add_traces(
        [
            style.band(table["age"], table["lower"] * scale, table["upper"] * scale, "95% range"),
            data.update(y=data.y * scale, legendrank=1),
            style.line(table["age"], table["median"] * scale, "Estimate", width=2.5).update(legendrank=2),
        ]
    )
    places = {"peak_age": ("Peak", 70, 0), "low_age": ("Low point", -20, -66), "retirement_age": ("Later peak", 0, -45)}
    for name, row in headlines.turning_points(fit).items():
        label, right, down = places[name]
        age, arrow = row["median"], {"ax": right, "ay": down, "arrowcolor": style.DATA}
        height = fit.predict(age)["median"].iloc[0] * scale
        figure.add_annotation(x=age, y=height, text=f"{label}<br>age {age:.0f}", **arrow)
    return flag_unconverged(
        figure.update_layout(xaxis_range=[first - 1, last + 1], yaxis_rangemode="tozero"), fit.converged
    )
