"""Figures of a population projection: pyramids and fan charts."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rcbayes_core.figures import style
from rcbayes_core.figures.curves import flag_unconverged
from rcbayes_core.population.result import Projections
from rcbayes_core.types import Array

_BANDS = {95: 0.16, 80: 0.28}
_UNSOUND = "Not converged: do not rely on this"


def _band(x: Array, y: Array, level: int, **more: object) -> go.Scatter:
    fill = {"fill": "toself", "fillcolor": style.translucent(style.CURVE, _BANDS[level]), "line": {"width": 0}}
    return go.Scatter(
        x=x, y=y, name=f"{level}% band", mode="lines", hoverinfo="skip", legendgroup=str(level), **fill, **more
    )


def widest(result: Projections, area: str, year: int | None = None) -> float:
    """The longest bar of an area's pyramids, in the base year and ``year``, or in any."""
    rows = result.table_of(area).query("sex != 'both'")
    rows = rows if year is None else rows[rows["year"].isin([result.years[0], year])]
    return float(rows[["median", "upper_95"]].max().max())


def pyramid_figure(
    result: Projections, area: str, year: int, reach: float | None = None, height: int = 470
) -> go.Figure:
    """Males to the left and females to the right, against the base year. ``reach`` fixes the scale."""
    table, grid = result.table_of(area), result.grid
    tops = np.where(np.isnan(grid.age_to), grid.age_from + max(result.groups.widths[0], 5), grid.age_to + 1)
    ages, labels = np.c_[grid.age_from, tops].ravel(), np.repeat(grid.labels, 2)
    figure = style.new_figure("Males (left) and females (right)", "Age", height)
    for sex, side in (("male", -1), ("female", 1)):
        before, after = (table[(table["year"] == each) & (table["sex"] == sex)] for each in (result.years[0], year))
        for level in _BANDS if result.trajectories else ():
            lower, upper = (side * after[f"{end}_{level}"].to_numpy().repeat(2) for end in ("lower", "upper"))
            figure.add_trace(_band(np.r_[lower, upper[::-1]], np.r_[ages, ages[::-1]], level, showlegend=side > 0))
        for rows, name, look in (
            (before, result.years[0], (style.MODEL_CURVE, 1.8, "dash")),
            (after, year, (style.CURVE, 2.2)),
        ):
            people = rows["median"].to_numpy().repeat(2)
            hover = {
                "text": labels,
                "customdata": people,
                "hovertemplate": f"{sex.capitalize()}s %{{text}}: %{{customdata:,.0f}}",
            }
            line = style.line(side * people, ages, str(name), *look)
            figure.add_trace(line.update(hover, showlegend=side > 0, legendgroup=str(name), legendrank=1))
    reach = 1.04 * (reach or widest(result, area, year)) or 1
    tick = max(
        unit * 10 ** np.floor(np.log10(reach / 2))
        for unit in (1, 2, 5)
        if unit <= reach / 2 / 10 ** np.floor(np.log10(reach / 2))
    )
    ticks = tick * np.arange(-(reach // tick), reach // tick + 1)[:: 1 if height > 400 else int(reach // tick)]
    figure.update_xaxes(range=[-reach, reach], tickvals=ticks, ticktext=[f"{abs(x):,.10g}" for x in ticks])
    return flag_unconverged(
        figure.update_yaxes(range=[0, tops[-1]], rangemode="tozero"), area not in result.unconverged, _UNSOUND
    )


def fan_figure(
    result: Projections, area: str, quantity: str = "total", title: str = "People", height: int = 215
) -> go.Figure:
    """One broad group over the years, with its bands."""
    rows: pd.DataFrame = result.totals_of(area)
    rows = rows[rows["quantity"] == quantity]
    years, figure = rows["year"].to_numpy(), style.new_figure("", title, height)
    for level in _BANDS if result.trajectories else ():
        figure.add_trace(
            _band(np.r_[years, years[::-1]], np.r_[rows[f"lower_{level}"], rows[f"upper_{level}"][::-1]], level)
        )
    figure.add_trace(
        style.line(years, rows["median"], "Median", width=2.2).update(
            hovertemplate="%{x}: %{y:,.0f}<extra></extra>", legendrank=1
        )
    )
    ticks = years[:: -(-len(years) // 5)]
    figure.update_xaxes(range=[years[0], years[-1]], tickvals=ticks, ticktext=list(map(str, ticks)))
    figure.update_layout(showlegend=False, yaxis_tickformat=",.0f", margin={"t": 6, "l": 50, "r": 22})
    return flag_unconverged(figure, area not in result.unconverged, _UNSOUND)
