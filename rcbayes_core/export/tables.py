"""A fit's tables in full, for CSV files and the workbook."""

from collections.abc import Callable
from dataclasses import asdict, dataclass

import pandas as pd

from rcbayes_core.data.groups import data_unit, rate_unit, worded
from rcbayes_core.export.sheets import Chart, csv_bytes, readable, workbook_bytes
from rcbayes_core.figures import style
from rcbayes_core.fitting.summary import summarise
from rcbayes_core.model.components import BASELINE, COMPONENTS
from rcbayes_core.model.forms import label_of
from rcbayes_core.summaries.rates import component_rates
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.wording import headlines, sentences
from rcbayes_core.wording import tables as display


@dataclass(frozen=True)
class OutputTable:
    """A table's sheet name, what it holds, and how it is made."""

    title: str
    holds: str
    make: Callable[[ScheduleFit], pd.DataFrame]


def _data(fit: ScheduleFit) -> pd.DataFrame:
    table, weight = fit.schedule.to_frame(), fit.schedule.weight
    return table.assign(weight=weight) if (weight[fit.schedule.observed] != 1).any() else table


def with_unit(fit: ScheduleFit, table: pd.DataFrame) -> pd.DataFrame:
    """A table of rates, with a column that says what they measure."""
    return table.assign(unit=rate_unit(fit.schedule))


TABLES = {
    "curve": OutputTable(
        "Fitted rates",
        "The data's own age groups. The first pair of limits is for the true rate, and the second for one observation "
        "of it. The last age is inclusive, and empty for an open group.",
        lambda fit: fit.curve.assign(unit=data_unit(fit.schedule)),
    ),
    "single-years": OutputTable(
        "Single years",
        "The rate at each single age, with the limits of the true rate.",
        lambda fit: with_unit(fit, fit.predict()),
    ),
    "model-curve": OutputTable(
        "Rogers-Castro curve",
        "The curve that the parameters describe, without any departures. The limits are for that curve alone.",
        lambda fit: with_unit(fit, fit.model_curve()),
    ),
    "indices": OutputTable(
        "Indices", "The peak, the low point and the other summaries of the age pattern.", lambda fit: fit.indices
    ),
    "parameters": OutputTable(
        "Parameters", "The Rogers-Castro parameters, then those of the likelihood.", lambda fit: summarise(fit.draws)
    ),
    "components": OutputTable(
        "Components",
        "Each component's rate by age. The means add up to the mean Rogers-Castro curve.",
        lambda fit: with_unit(fit, component_rates(fit)),
    ),
    "convergence": OutputTable(
        "Convergence",
        "Each attempt of the sampler, with its worst checks. The results are from the last.",
        lambda fit: pd.DataFrame(map(asdict, fit.diagnostics.history)),
    ),
    "data-as-read": OutputTable("Data", "The table as it was understood.", _data),
}


def marked(fit: ScheduleFit, table: pd.DataFrame) -> pd.DataFrame:
    """The table with the verdict in a last column, ``converged``, since a table travels without its report."""
    return table.assign(converged=fit.converged)


def fit_tables(fit: ScheduleFit) -> dict[str, pd.DataFrame]:
    """Each of `TABLES`."""
    return {name: fit_table(fit, name) for name in TABLES}


def fit_table(fit: ScheduleFit, name: str) -> pd.DataFrame:
    """One of `TABLES`."""
    table = TABLES[name].make(fit)
    if name == "convergence":
        return table.assign(converged=[not attempt.failures for attempt in fit.diagnostics.history])
    return table if name == "data-as-read" else marked(fit, table)


def table_csv(fit: ScheduleFit, name: str) -> bytes:
    """One of `TABLES` as CSV."""
    return csv_bytes(fit_table(fit, name))


def _sheet(fit: ScheduleFit, name: str, table: pd.DataFrame) -> pd.DataFrame:
    """One of `TABLES`, for people."""
    if name == "convergence":
        last = len(table)
        used = ["Yes" if attempt == last else "No: discarded" for attempt in range(1, last + 1)]
        table = pd.concat([pd.DataFrame({"attempt": range(1, last + 1), "used_for_the_results": used}), table], axis=1)
    if name == "parameters":
        table.insert(0, "parameter", table["name"].map(label_of))
    if name == "indices":
        table = table[["label", *table.columns.drop("label")]]
    if name == "components":
        table["component"] = [COMPONENTS.get(component, BASELINE).label for component in table["component"]]
    if name == "curve":
        table["age_group"] = fit.schedule.labels
    return readable(table)


def fit_workbook(fit: ScheduleFit) -> bytes:
    """A first sheet with the verdict, the findings and the method; a chart; then every table."""
    about = [
        ("Verdict", sentences.verdict(fit)),
        ("Name", fit.schedule.name),
        ("Source", headlines.source(fit)),
        *(("Finding", " ".join(finding).strip()) for finding in headlines.findings(fit)),
        ("Unit", sentences.unit(fit.schedule)),
        *(("Note", notice) for notice in fit.notices),
        *(
            (worded(f"Sheet: {table.title}", fit.schedule), worded(table.holds, fit.schedule))
            for table in TABLES.values()
        ),
        ("Checks", sentences.checks(fit)),
        *sentences.facts(fit).items(),
        ("Methods", sentences.methods(fit)),
        *(("Reference", work) for work in sentences.references(fit)),
    ]
    sheets = {"About": pd.DataFrame(about, columns=["Item", "Value"])}
    sheets |= {worded(TABLES[name].title, fit.schedule): _sheet(fit, name, t) for name, t in fit_tables(fit).items()}
    columns = list(sheets[fitted := worded(TABLES["curve"].title, fit.schedule)])
    lines = (
        (columns.index("Observed"), style.DATA, "points"),
        (columns.index("Estimate"), style.CURVE, "solid"),
        *((columns.index(f"{end} 95% limit"), style.CURVE, "dash") for end in ("Lower", "Upper")),
    )
    title = sentences.title(fit) + ("" if fit.converged else " (NOT CONVERGED)")
    chart = Chart(fitted, columns.index("Age group"), lines, title, data_unit(fit.schedule).capitalize())
    return workbook_bytes(sheets if fit.pooled else {**sheets, "Priors": display.priors(fit)}, chart)
