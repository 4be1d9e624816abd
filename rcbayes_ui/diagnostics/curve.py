"""The evidence on whether the fit describes the data."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import streamlit as st

from rcbayes_core.figures.checks import coverage_figure, residual_figure
from rcbayes_core.text import format_interval, format_number
from rcbayes_core.wording.diagnosis import Diagnosis
from rcbayes_ui import state, widgets

if TYPE_CHECKING:
    from rcbayes_core.api.fit import Fit


def show(fit: Fit, diagnosis: Diagnosis) -> None:
    """The residuals, the predictive band, and the ages that are missed."""
    residuals = diagnosis.residuals
    if not fit.converged:
        st.warning("The sampler has not converged, so all of this could change.", icon=":material/warning:")
    st.subheader("Residuals by age", anchor=False)
    scale = "the noise of the normal likelihood" if fit.likelihood == "normal" else "what chance alone gives a count"
    st.caption(
        f"{widgets.term('residual', 'Residuals')} are measured against {scale}. They should scatter around zero, with "
        "no long run on one side."
    )
    figure = state.derived(fit, "residuals", partial(residual_figure, fit, residuals))
    widgets.chart(figure, "diagnostics_residuals", "The residual at each age")

    st.subheader(f"The predictive band holds {diagnosis.coverage:.0%} of the data", anchor=False)
    st.caption(
        f"The {widgets.term('predictive band')} shows single ages that stand out. Where the noise is estimated, the "
        "band widens until it holds most of the data, so that alone does not show a good fit."
    )
    figure = state.derived(fit, "coverage", partial(coverage_figure, fit, residuals))
    widgets.chart(figure, "diagnostics_coverage", "The data, the fit and the 95% predictive band")

    if len(missed := residuals[residuals["outside"]]):
        st.subheader("Ages outside the band", anchor=False)
        columns = {
            "Age": np.array(fit.schedule.labels)[fit.schedule.observed][missed.index],
            "Observed": missed["observed"].map(format_number),
            "Fitted": missed["median"].map(format_number),
            "Predictive band": list(map(format_interval, missed["predictive_lower"], missed["predictive_upper"])),
            "Residual": missed["residual"].map("{:+.1f}".format),
        }
        st.dataframe(columns, hide_index=True, width=720, alt="The ages outside the predictive band")
    widgets.csv_button(
        "Residuals (CSV)", lambda: residuals, f"residuals{'' if fit.converged else '-NOT-CONVERGED'}.csv"
    )
