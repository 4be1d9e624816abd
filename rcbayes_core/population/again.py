"""A projection run again: with other tables or settings, with a fit that it already has, or by each method."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from rcbayes_core.data.labelled import LabelledTable
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.population.controls import read_controls
from rcbayes_core.population.inputs import NAMES, Inputs, read_inputs
from rcbayes_core.population.plan import Draft
from rcbayes_core.population.regions import read_regions
from rcbayes_core.population.result import Projections
from rcbayes_core.population.running import run_plan
from rcbayes_core.population.settings import ProjectionSettings
from rcbayes_core.population.tables import Reading
from rcbayes_core.population.variants import read_variants
from rcbayes_core.types import Progress, silent

FIELDS = {name: {"group_quarters": "quarters", "control": "controls"}.get(name, name) for name in NAMES}
"""By each input's name, its field of `Inputs`."""
_LISTS = ("regions", "control", "variants")


def changed(result: Projections, changes: Mapping[str, Any]) -> tuple[Inputs, ProjectionSettings]:
    """A result's inputs and settings, after ``changes`` that are named as the arguments of `project_population`."""
    if result.inputs is None or result.settings is None:
        raise InputError("This projection was saved without its tables. Project them afresh to change it.")
    settings = [each.name for each in fields(ProjectionSettings)]
    tables = [name for name in NAMES if name != "population"]
    for name in changes.keys() - {*settings, *tables, "reading"}:
        raise unknown("argument", name, [*settings, *tables, "reading"])
    new_tables, new_settings = ({name: changes[name] for name in own if name in changes} for own in (tables, settings))
    return with_tables(result.inputs, new_tables, changes.get("reading") or {}), replace(
        result.settings, **new_settings
    )


def with_tables(inputs: Inputs, tables: Mapping[str, Any], reading: Mapping[str, Reading] = {}) -> Inputs:
    """With these in place of its own, by the names of `read_inputs`. None removes one."""
    people, found = inputs.population.table, dict[str, Any]()
    if others := {name: each for name, each in tables.items() if name not in _LISTS}:
        read = read_inputs(_as_given(people), reading, **others)
        found = {FIELDS[name]: getattr(read, FIELDS[name]) for name in others}
    regions = read_regions(tables["regions"], people, reading) if "regions" in tables else inputs.regions
    if "control" in tables:
        found["controls"] = read_controls(tables["control"], people, regions, reading)
    if "variants" in tables:
        found["variants"] = read_variants(tables["variants"], people, regions, reading)
    for control in found.get("controls", inputs.controls):
        if control.where in inputs.regions and set(regions.get(control.where, ())) != set(control.areas):
            raise InputError(f"{control.where} has a control total, and its areas have changed. Give the totals again.")
    return replace(inputs, regions=regions, **found)


def _as_given(people: LabelledTable) -> LabelledTable:
    frame = people.frame.assign(period=people.frame["year"].astype(str)).rename(columns={"value": "population"})
    frame = frame.drop(columns=["year", "span"], errors="ignore")
    return replace(people, frame=frame, measures={"population": people.measures["value"]})


def run_draft(draft: Draft, fit: Any = None, progress: Progress = silent) -> Projections:
    """In this process. The ``fit`` of past migration is made unless it is given."""
    return run_plan(draft.finished(fit or draft.fit(progress, workers=1), workers=1), progress, here=True)


def by_each_method(draft: Draft, fit: Any, progress: Progress = silent) -> list[Projections]:
    """The projection by every method that the tables and the variants allow, in this process."""
    plan, found = draft.finished(fit or draft.fit(workers=1), True, workers=1), []
    for at, method in enumerate(plan.rivals):
        progress(at / len(plan.rivals), "Projecting")
        try:
            found.append(run_plan(plan.by(method), here=True))
        except InputError:
            continue
    return found
