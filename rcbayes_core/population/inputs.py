"""`Inputs`: every table of a projection, read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from rcbayes_core.errors import InputError, blaming
from rcbayes_core.net.panel import Panel, panel_of, populated, read_net_table
from rcbayes_core.net.result import PanelFit
from rcbayes_core.population import tables
from rcbayes_core.population.censuses import census_years, with_single_ages
from rcbayes_core.population.migration import ending_by, periods_ending_by, renamed
from rcbayes_core.population.settings import MOST_AREAS
from rcbayes_core.population.tables import Layout, Table, read_tables
from rcbayes_core.reading.joining import LongTable, named_areas


@dataclass(frozen=True, eq=False)
class Inputs:
    """``mortality`` and ``fertility`` have a table for each kind that was given: by age, or their ``level``."""

    population: Table
    mortality: Mapping[str, Table] = field(default_factory=dict)
    fertility: Mapping[str, Table] = field(default_factory=dict)
    net: Panel | PanelFit | None = None
    totals: Table | None = None
    net_by_age: Table | None = None
    quarters: Table | None = None

    def __iter__(self) -> Iterator[Table]:
        found = (
            self.population,
            *self.mortality.values(),
            *self.fertility.values(),
            self.totals,
            self.net_by_age,
            self.quarters,
        )
        return (table for table in found if table)

    @property
    def years(self) -> list[int]:
        """Those in which most areas have a population."""
        return census_years(self.population)

    @property
    def has_components(self) -> bool:
        """Whether there is any table that only a cohort-component projection would use."""
        return bool(self.mortality or self.fertility or self.net or self.totals or self.net_by_age)

    def has_future(self, base: int) -> bool:
        """Whether the user has set mortality or fertility for any year from ``base`` on."""
        vital = (*self.mortality.values(), *self.fertility.values())
        return any("year" in table.frame and table.frame["year"].max() >= base for table in vital)

    def before(self, year: int) -> "Inputs":
        """Without anything that tells of ``year`` or later, apart from the populations to check against."""
        net = ending_by(self.net, year) if isinstance(self.net, Panel) else self.net
        if isinstance(net, PanelFit):
            periods = next(iter(net.areas.values())).history.periods[net.settings.seen]
            if periods_ending_by(periods, year) < len(periods):
                raise InputError(
                    f"The net fit has seen periods after {year}. Give its table, or a fit of earlier periods."
                )
        return replace(
            self,
            mortality={kind: table.before(year) for kind, table in self.mortality.items()},
            fertility={kind: table.before(year) for kind, table in self.fertility.items()},
            net=net,
            totals=self.totals and self.totals.before(year),
            net_by_age=self.net_by_age and self.net_by_age.before(year),
        )


def read_inputs(
    population: Any,
    mortality: Any = None,
    fertility: Any = None,
    net: Any = None,
    totals: Any = None,
    net_by_age: Any = None,
    quarters: Any = None,
) -> Inputs:
    """Each is as `project_population` takes it."""
    people = _one(population, tables.POPULATION)
    if people is None:
        raise InputError("There is no population. Give a table of it by year, sex and age.")
    for key, remedy in (("sex", ", with female and male rows"), ("year", "")):
        if key not in people.frame:
            raise InputError(f"The population is not by {key}. Add a column headed {key}{remedy}.")
    if len(people.areas) > MOST_AREAS:
        raise InputError(
            f"The population has {len(people.areas):,} areas, and the limit is {MOST_AREAS:,}. Split the table."
        )
    if net is not None and not isinstance(net, Panel | PanelFit):
        with blaming("net migration"):
            net = _panel(net if isinstance(net, LongTable) else read_net_table(net), people)
    if net is not None and (sex := _only_sex(net)):
        raise InputError(f"The net migration is of {sex}s alone. Give both sexes, apart or together.")
    found = Inputs(
        people,
        {} if mortality is None else read_tables(mortality, tables.MORTALITY),
        {} if fertility is None else read_tables(fertility, tables.FERTILITY),
        net,
        _one(totals, tables.TOTALS),
        _one(net_by_age, tables.NET_BY_AGE),
        (held := _one(quarters, tables.QUARTERS)) and with_single_ages(held),
    )
    if names_of_codes := {code: name for table in found for code, name in table.names.items()}:
        found = _with_names(found, names_of_codes)
        people = found.population
    if not people.areas:  # it is the one area that the other tables name, if they do
        names = {*(name for table in found for name in table.areas), *(net.areas if net else ())}
        name = names.pop() if len(names) == 1 else people.name or "Your area"
        return replace(found, population=replace(people, frame=people.frame.assign(area=name)))
    if isinstance(net, Panel) and len(people.areas) == 1 and list(net.areas) == [net.name or "Your area"]:
        found = replace(found, net=renamed(net, *people.areas))  # it names no area
    for table in (found.totals, found.net_by_age, found.quarters):
        if table and not table.areas and len(people.areas) > 1:
            raise InputError(f"The {table.what} name no area, and the population has several. Add a column of areas.")
    return found


def _only_sex(net: Panel | PanelFit) -> str:
    return net.sex if isinstance(net, PanelFit) else next((area.sex for area in net.areas.values()), "")


def _panel(table: LongTable, people: Table) -> Panel:
    """Net migration that has no population of its own takes the projection's."""
    if "population" not in table.frame:
        frame = people.frame.assign(period=people.frame["year"].astype(str), population=people.frame["value"])
        table = populated(table, LongTable(frame, names=people.names))
    return panel_of(table)


def _with_names(inputs: Inputs, names: Mapping[str, str]) -> Inputs:
    """Some of bayesPop's files name their areas, and some give only the codes."""

    def named(table: Any) -> Any:
        if isinstance(table, Mapping):
            return {kind: named(each) for kind, each in table.items()}
        return replace(table, frame=named_areas(table.frame, names)) if isinstance(table, Table) else table

    return Inputs(*(named(getattr(inputs, each.name)) for each in fields(inputs)))


def _one(source: Any, layout: Layout) -> Table | None:
    found = [] if source is None else list(read_tables(source, layout).values())
    if len(found) > 1:
        raise InputError(f"The {layout.what} mix counts and rates. Give one kind.")
    return found[0] if found else None
