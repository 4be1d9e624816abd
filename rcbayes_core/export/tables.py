"""A fit's tables in full, for CSV files and the workbook."""

from collections.abc import Callable
from dataclasses import asdict, dataclass

import pandas as pd

from rcbayes_core.data.groups import rate_unit, worded
from rcbayes_core.export.sheets import csv_bytes, workbook_bytes
from rcbayes_core.fitting.summary import summarise
from rcbayes_core.summaries.rates import component_rates
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.wording import sentences
from rcbayes_core.wording import tables as display


@dataclass(frozen=True)
class Table:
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
    "curve": Table(
        "Fitted rates",
        "The data's own age groups. lower and upper bound the true rate; predictive_lower and predictive_upper bound "
        "an observation. age_to is inclusive, and empty for an open group.",
        lambda fit: with_unit(fit, fit.curve),
    ),
    "single-years": Table(
        "Single years",
        "The rate at each single age. estimated marks ages with no data.",
        lambda fit: with_unit(fit, fit.predict()),
    ),
    "model-curve": Table(
        "Rogers-Castro curve",
        "The curve that the parameters describe, without any departures. lower and upper bound that curve alone.",
        lambda fit: with_unit(fit, fit.model_curve()),
    ),
    "indices": Table("Indices", "share is the share of the draws in which the index exists.", lambda fit: fit.indices),
    "parameters": Table(
        "Parameters", "The Rogers-Castro parameters, then those of the likelihood.", lambda fit: summarise(fit.draws)
    ),
    "components": Table(
        "Components",
        "Each component's rate by age. The means add up to the mean Rogers-Castro curve.",
        lambda fit: with_unit(fit, component_rates(fit)),
    ),
    "convergence": Table(
        "Convergence",
        "Each attempt of the sampler, with its worst checks. The results are from the last.",
        lambda fit: pd.DataFrame(map(asdict, fit.diagnostics.history)),
    ),
    "data-as-read": Table("Data", "The table as it was understood.", _data),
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


def fit_workbook(fit: ScheduleFit) -> bytes:
    """A first sheet with the verdict and the method, then every table."""
    about = [
        ("Verdict", sentences.verdict(fit)),
        ("Checks", sentences.checks(fit)),
        ("Name", fit.schedule.name),
        ("Unit", sentences.unit(fit.schedule)),
        *(("Note", notice) for notice in fit.notices),
        *sentences.facts(fit).items(),
        *(
            (worded(f"Sheet: {table.title}", fit.schedule), worded(table.holds, fit.schedule))
            for table in TABLES.values()
        ),
        ("Methods", sentences.methods(fit)),
        *(("Reference", work) for work in sentences.references(fit)),
    ]
    sheets = {"About": pd.DataFrame(about, columns=["Item", "Value"])}
    sheets |= {worded(TABLES[name].title, fit.schedule): table for name, table in fit_tables(fit).items()}
    return workbook_bytes(sheets if fit.pooled else {**sheets, "Priors": display.priors(fit)})
