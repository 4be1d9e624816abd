"""`project_population`, `open_projection` and the `Projection` that they give."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import fields
from typing import IO, Any

from rcbayes_core.data.grids import AgeGroupsLike
from rcbayes_core.export.files import PathLike, write_file, write_files
from rcbayes_core.export.projection import files_of
from rcbayes_core.export.projection_saved import projection_pieces, read_saved_projection
from rcbayes_core.population.again import changed
from rcbayes_core.population.inputs import read_inputs
from rcbayes_core.population.result import Projections
from rcbayes_core.population.running import project
from rcbayes_core.population.settings import ProjectionSettings
from rcbayes_core.types import Progress, silent


class Projection(Projections):
    """Areas' future people by age and sex: see `table`, `sums`, `totals`, `accounts` and `validation`.

    Attributes
    ----------
    method, notices
        The method that was used, and what was assumed.
    errors
        For each area that could not be projected, the cause and the remedy.
    """

    @classmethod
    def of(cls, result: Projections) -> "Projection":
        """The same projection, with the methods below."""
        return cls(**{field.name: getattr(result, field.name) for field in fields(result)})

    def rerun(
        self, *, executor: Executor | None = None, progress: Progress | None = None, **changes: Any
    ) -> "Projection":
        """Project the same population again, with any other arguments of `project_population` changed.

        A table that is given replaces the one that was used, and None removes it.
        """
        return Projection.of(project(*changed(self, changes), progress or silent, executor=executor))

    def save(self, path: PathLike) -> None:
        """Write the results and the inputs to one file, by custom ``NAME.rcproj``, for `open_projection`."""
        write_file(path, projection_pieces(self))

    def export(self, folder: PathLike) -> None:
        """Write the tables, the workbook, the report and the saved projection into a folder: all of them, or none."""
        write_files(folder, files_of(self))


def project_population(
    population: Any,
    *,
    to: int,
    from_year: int | None = None,
    method: str = "auto",
    mortality: Any = None,
    improve_mortality: bool | None = None,
    fertility: Any = None,
    net: Any = None,
    net_ages: str | None = None,
    net_method: str = "recent",
    period_years: float | None = None,
    totals: Any = None,
    net_by_age: Any = None,
    group_quarters: Any = None,
    flows: Any = None,
    flow_ages: str | None = None,
    control: Any = None,
    regions: Any = None,
    variants: Any = None,
    reading: Mapping[str, Mapping[str, Any]] | None = None,
    step: int | None = None,
    age_groups: AgeGroupsLike = None,
    trajectories: int = 1000,
    seed: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Projection:
    """Project a population by age and sex. An area that fails does not stop the others.

    A table is a path, a buffer or a DataFrame, or a list of them, such as a file for each sex.

    Parameters
    ----------
    population
        A table of ``year``, ``sex``, ``age`` and ``population``, and perhaps ``area``.
    to, from_year
        The last year, and the base year. From an earlier one than the latest, nothing later is used, and the result
        is checked against the later populations.
    method
        ``auto`` and ``components`` take the best migration that the tables allow. Or ``flows``, or ``cohort-change``.
    mortality
        A table of deaths, death rates or a life table; or a life expectancy, as a number, a dict by sex or a table.
    improve_mortality
        Whether mortality goes on falling after its last year. By default it does if several past years are given.
    fertility
        A table of births or birth rates; or a total fertility rate, as a number or a table.
    net, net_method, period_years
        Past net migration by age, as `fit_net` takes it and with its ``method``; or a `NetFit`.
    net_ages
        Whether its ages are those at the period's ``end``, or at the ``move``. It must be given with ``net``.
    totals
        Future net migration in all: a number for each year, or a table of ``net_migrants`` or of an annual ``rate``.
    net_by_age
        A table of each step's ``net_migrants`` by age at its end, used as given.
    group_quarters
        A table of the ``population`` who stay at the same number and ages.
    flows, flow_ages
        A table of ``in_migrants`` and ``out_migrants`` by age, and perhaps ``immigrants`` and ``emigrants``; or of
        moves by ``origin`` and ``destination``. Past years are fitted, and future ones used as given. Ages are those at
        the ``move``, unless they are at the year's ``end``.
    control
        A table of the ``population`` that the whole, a region or an ``area`` must have in a ``year``, perhaps by
        ``sex`` and ``age``.
    regions
        A table of ``area`` and ``region``. Each region gets its own results, in ``sums``.
    variants
        A table of ``variant``, ``assumption`` and ``change``, and perhaps ``area``, ``from`` and ``to``.
    reading
        How to read any of those tables, with the options of `read_schedule`: ``{"mortality": {"sheet": "2020"}}``.
    step
        1, 5 or 10 years. By default it is the width of the population's age groups.
    age_groups
        Those of the result: a width, or labels such as ``"0-14, 15-64, 65+"``.
    trajectories
        0 gives one deterministic run.
    seed, executor, progress
        As in `fit_net`.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> result = rc.project_population(**rc.example_population(), to=2040)
    >>> result.method, result.totals["year"].unique().tolist()
    ('implied-flows', [2020, 2025, 2030, 2035, 2040])
    """
    settings = ProjectionSettings(
        to,
        from_year,
        method,
        step,
        net_ages,
        net_method,
        period_years,
        age_groups,
        trajectories,
        seed,
        improve_mortality,
        flow_ages,
    )
    others = {"totals": totals, "net_by_age": net_by_age, "group_quarters": group_quarters}
    others |= {"flows": flows, "control": control, "regions": regions, "variants": variants}
    inputs = read_inputs(population, reading or {}, mortality=mortality, fertility=fertility, net=net, **others)
    return Projection.of(project(inputs, settings, progress or silent, executor=executor))


def open_projection(source: PathLike | IO[bytes]) -> Projection:
    """Open a saved projection, from a path or an open binary file. Nothing in the file is run.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> rc.open_projection("counties.rcproj").method  # doctest: +SKIP
    'implied-flows'
    """
    return Projection.of(read_saved_projection(source))
