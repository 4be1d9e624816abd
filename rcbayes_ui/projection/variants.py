"""The small table in which a projection's variants are edited. The workspace keeps it as CSV text."""

import io
from typing import Any

import pandas as pd
import streamlit as st

from rcbayes_core.population.inputs import Inputs
from rcbayes_core.population.variants import ASSUMPTIONS
from rcbayes_ui import workspace
from rcbayes_ui.net.session import digest

_KEY = "projection_variants"
_COLUMNS = ["variant", "assumption", "change", "area", "from", "to"]
_YEARS_TO_REACH = 10
_LOW_AND_HIGH = {"fertility": "15%", "life_expectancy": "2", "in_migration": "10%"}
_NO_MIGRATION = [["no migration", side, "-100%", "", "", ""] for side in ("in_migration", "out_migration")]


def text() -> str:
    """The table; empty if it has no rows."""
    choices = workspace.current().choices
    return str(choices[_KEY]) if _KEY in choices else _as_text(_earlier_scenario(choices))


def _earlier_scenario(choices: dict[str, Any]) -> list[list[str]]:
    """Release 1.1 had two scenarios in place of variants."""
    total, area = choices.get("projection_typed_total", 100), choices.get("projection_area", "")
    rows = {"None": _NO_MIGRATION, "My total": [["my total", "net_migrants", f"={total}", area, "", ""]]}
    return rows.get(choices.get("projection_scenario", ""), [])


def _as_text(rows: list[list[Any]]) -> str:
    rows = [["" if pd.isna(cell) else str(cell).strip() for cell in row] for row in rows]
    return pd.DataFrame(list(filter(any, rows)), columns=_COLUMNS).to_csv(index=False) if any(map(any, rows)) else ""


def _keep(rows: list[list[Any]]) -> None:
    workspace.current().choose(_KEY, _as_text(rows))


def table() -> pd.DataFrame:
    """Every cell is text."""
    return pd.read_csv(io.StringIO(text() or ",".join(_COLUMNS)), dtype=str, keep_default_na=False)


def take_from(inputs: Inputs) -> None:
    """Fill the table with a saved projection's variants."""
    names, rows = inputs.population.table.area_names, []
    regions = {frozenset(areas): region for region, areas in inputs.regions.items()}
    for name, changes in inputs.variants.items():
        for change in changes:
            amount = {"%": "{:+.10g}%", "+": "{:+.10g}", "=": "={:.10g}"}[change.how].format(change.amount)
            region = regions.get(frozenset(change.areas or ()))
            places = [region] if region else [names[area] for area in change.areas or [""]]
            rows += [[name, change.assumption, amount, place, change.start, change.end] for place in places]
    _keep(rows)


def editor(base: int) -> None:
    """The table, and the ready-made variants. ``base`` is the projection's first year."""
    hint = "+15%, +2 or =1.8. With a year under To, it is reached gradually."
    columns = {name: st.column_config.TextColumn(name.capitalize()) for name in _COLUMNS} | {
        "assumption": st.column_config.SelectboxColumn(
            "Assumption", options=list(ASSUMPTIONS), format_func=lambda name: str(name).replace("_", " ")
        ),
        "change": st.column_config.TextColumn("Change", help=hint),
        "area": st.column_config.TextColumn("Area or region", help="Leave it blank for every area."),
    }
    with st.form("projection_variants_form", border=False):
        st.caption(f"Each row changes one assumption of a variant: {hint}")
        shown = table().replace("", None).astype("string")
        shown.index = pd.RangeIndex(2, len(shown) + 2)  # as an error counts them, after the headings
        edited = (
            st.data_editor(
                shown,
                column_config=columns,
                num_rows="dynamic",
                hide_index=False,
                placeholder="",
                key=f"projection_variants_{digest(text())}",
                alt="The variants' changes",
            )
            .to_numpy(object)
            .tolist()
        )
        low_and_high = [
            [name, assumption, sign + amount, "", base, base + _YEARS_TO_REACH]
            for name, sign in (("low", "-"), ("high", "+"))
            for assumption, amount in _LOW_AND_HIGH.items()
        ]
        with st.container(horizontal=True):
            for label, rows in (
                ("Run the variants", edited),
                ("Add low and high", _with(edited, low_and_high)),
                ("Add no migration", _with(edited, _NO_MIGRATION)),
                ("Remove all", []),
            ):
                if st.form_submit_button(label, type="primary" if rows is edited else "secondary"):
                    _keep(rows)
                    st.rerun()


def _with(rows: list[list[Any]], more: list[list[Any]]) -> list[list[Any]]:
    """A variant that is there already stays as it is."""
    names = {str(row[0]).casefold() for row in rows}
    return [*rows, *(row for row in more if row[0] not in names)]
