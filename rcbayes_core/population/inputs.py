"""`Inputs`: every table of a projection, read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from rcbayes_core.data.labelled import LabelledTable, Measure
from rcbayes_core.errors import InputError, blaming, unknown
from rcbayes_core.net.panel import PANEL, Panel, panel_of
from rcbayes_core.net.result import PanelFit
from rcbayes_core.population.censuses import census_years, with_single_ages
from rcbayes_core.population.controls import Control, read_controls
from rcbayes_core.population.flow_table import read_flows
from rcbayes_core.population.migration import ending_by, periods_ending_by, renamed
from rcbayes_core.population.regions import read_regions
from rcbayes_core.population.settings import MOST_AREAS
from rcbayes_core.population.tables import VIEWS, Input, Reading, read_kinds
from rcbayes_core.population.totals import NOT_MIGRANTS
from rcbayes_core.population.variants import MAIN, MOST_VARIANTS, Change, read_variants
from rcbayes_core.reading.areas import pair_and_say, paired, places_in, without_sums
from rcbayes_core.reading.joining import with_shared_names
from rcbayes_core.reading.options import Dialogue, Options
from rcbayes_core.reading.tables import populated, read_input, read_table
from rcbayes_core.reading.vocabulary import role_of

_MAIN_NAMES = (MAIN, "reference", "principal", "central", "medium", "middle", "base", "baseline")
NAMES = (*VIEWS, "flows", "net", "control", "regions", "variants")


@dataclass(frozen=True, eq=False)
class Inputs:
    """``mortality`` and ``fertility`` have a table for each kind that was given: by age, or their ``level``."""

    population: Input
    mortality: Mapping[str, Input] = field(default_factory=dict)
    fertility: Mapping[str, Input] = field(default_factory=dict)
    net: Panel | PanelFit | None = None
    totals: Input | None = None
    net_by_age: Input | None = None
    quarters: Input | None = None
    flows: Input | None = None
    controls: tuple[Control, ...] = ()
    regions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    variants: Mapping[str, tuple[Change, ...]] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Input]:
        found = (
            self.population,
            *self.mortality.values(),
            *self.fertility.values(),
            self.totals,
            self.net_by_age,
            self.quarters,
            self.flows,
        )
        return (table for table in found if table)

    @property
    def years(self) -> list[int]:
        """Those in which most areas have a population."""
        return census_years(self.population)

    @property
    def has_components(self) -> bool:
        """Whether there is any table that only a cohort-component projection would use."""
        return bool(self.mortality or self.fertility or self.net or self.totals or self.net_by_age or self.flows)

    @property
    def own_variants(self) -> list[str]:
        """Those in the flows' own column, the main one first; or else just `MAIN`."""
        labels = [label for label in self.flows.table.labels("variant") if label] if self.flows else []
        return sorted(labels, key=lambda label: label.casefold() not in _MAIN_NAMES) if len(labels) > 1 else [MAIN]

    def of_variant(self, label: str) -> "Inputs":
        """With the rows of one of `own_variants`, and those of none."""

        def chosen(table: Input) -> Input:
            if len(labels := table.table.labels("variant")) > 1 and label not in labels:
                raise InputError(f"The {table.what} has no variant {label}, which the flows have. Add its rows.")
            frame = table.frame[table.frame["variant"].isin([label, ""])] if len(labels) > 1 else table.frame
            return table.with_frame(frame.drop(columns="variant")) if labels else table

        return replace(
            self,
            mortality={kind: chosen(table) for kind, table in self.mortality.items()},
            fertility={kind: chosen(table) for kind, table in self.fertility.items()},
            flows=self.flows and chosen(self.flows),
        )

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
            flows=self.flows and self.flows.before(year),
            totals=self.totals and self.totals.before(year),
            net_by_age=self.net_by_age and self.net_by_age.before(year),
        )


def read_inputs(
    population: Any,
    reading: Mapping[str, Reading] = {},
    *,
    net: Any = None,
    flows: Any = None,
    control: Any = None,
    regions: Any = None,
    variants: Any = None,
    **others: Any,
) -> Inputs:
    """Each is as `project_population` takes it."""
    for name in (name for name in reading if name not in NAMES):
        raise unknown("input", name, NAMES)
    sources = {"population": population, **others}
    moves = {} if flows is None else {"flows": {"flows": read_flows(flows, reading)}}
    if moves and len(moves["flows"]["flows"].table.labels("variant")) > 1:
        sources |= {name: _by_variant(sources.get(name), name, reading) for name in ("mortality", "fertility")}
    kinds = {name: _read(source, name, reading) for name, source in sources.items() if source is not None} | moves
    for name in (name for name, own in kinds.items() if len(own) > 1 and name not in ("mortality", "fertility")):
        raise InputError(f"The {VIEWS[name].what} mix counts and rates. Give one kind.")
    if not kinds.get("population"):
        raise InputError("There is no population. Give a table of it by year, sex and age.")
    everything = [each for own in kinds.values() for each in own.values()]
    tables = dict(zip(everything, with_shared_names([each.table for each in everything]), strict=True))
    people = _checked(tables[everything[0]])
    found = {
        name: {kind: replace(each, table=_paired(tables[each], each.what, people)) for kind, each in own.items()}
        for name, own in kinds.items()
    }
    if net is not None and not isinstance(net, Panel | PanelFit):
        net = _panel(read_input(net, "net", PANEL, reading), people)
    elif net is not None:
        net = _with_our_labels(net, people)
    if net is not None and (sex := _only_sex(net)):
        raise InputError(f"The net migration is of {sex}s alone. Give both sexes, apart or together.")
    one = {name: next(iter(own.values())) for name, own in found.items() if own}
    inputs = Inputs(
        replace(one["population"], table=without_sums(people, "value")),
        found.get("mortality", {}),
        found.get("fertility", {}),
        net,
        one.get("totals"),
        one.get("net_by_age"),
        (held := one.get("group_quarters")) and with_single_ages(held),
        one.get("flows"),
    )
    inputs = _with_area_named(inputs)
    people = inputs.population.table
    known = read_regions(regions, people, reading)
    controls, changes = read_controls(control, people, known, reading), read_variants(variants, people, known, reading)
    own = inputs.own_variants
    for name in (name for name in changes if name in own):
        raise InputError(f"The flows and the variants both have a variant {name}. Give one of them another name.")
    if len(own) > MOST_VARIANTS:
        raise InputError(f"The flows have {len(own)} variants, and the limit is {MOST_VARIANTS}. Choose fewer.")
    return replace(inputs, controls=controls, regions=known, variants=changes)


def _read(source: Any, name: str, reading: Mapping[str, Reading]) -> dict[str, Input]:
    try:
        return read_kinds(source, name, reading)
    except InputError:
        if name != "totals" or not _is_population(source):
            raise
    raise InputError(f"The net totals have a column of population, and none of net migrants. {NOT_MIGRANTS}")


def _is_population(source: Any) -> bool:
    try:
        heading = read_table(source, replace(VIEWS["totals"], totals=("population",))).measures["population"].heading
    except InputError:
        return False
    return role_of(heading) == "population"


def _by_variant(source: Any, name: str, reading: Mapping[str, Reading]) -> Any:
    """Beside flows that have variants, births and deaths may have them too."""
    view = replace(VIEWS[name], dimensions=(*VIEWS[name].dimensions, "variant"))
    if isinstance(source, list | tuple):
        return [_by_variant(each, name, reading) for each in source]
    return source if source is None or isinstance(source, Real | Mapping) else read_input(source, name, view, reading)


def _checked(people: LabelledTable) -> LabelledTable:
    for key, remedy in (("sex", ", with female and male rows"), ("year", "")):
        if key not in people.frame:
            raise InputError(f"The population is not by {key}. Add a column headed {key}{remedy}.")
    if (areas := len(people.rows_by_area)) > MOST_AREAS:
        raise InputError(f"The population has {areas:,} areas, and the limit is {MOST_AREAS:,}. Split the table.")
    return people


def _paired(table: LabelledTable, what: str, people: LabelledTable) -> LabelledTable:
    dialogue = Dialogue(Options())
    return paired(table, places_in(people), ("population", what), dialogue).said(*dialogue.notices)


def _with_our_labels(net: Panel | PanelFit, people: LabelledTable) -> Panel | PanelFit:
    dialogue = Dialogue(Options())
    pairs = pair_and_say(places_in(people), places_in(net), ("population", PANEL.what), dialogue)
    return replace(net.relabelled(pairs), notices=(*net.notices, *dialogue.notices)) if dialogue.notices else net


def _only_sex(net: Panel | PanelFit) -> str:
    return net.sex if isinstance(net, PanelFit) else next((area.sex for area in net.areas.values()), "")


def _with_area_named(inputs: Inputs) -> Inputs:
    people, net = inputs.population, inputs.net
    if not people.areas:  # it is the one area that the other tables name, if they do
        names = {*(name for table in inputs for name in table.areas), *(net.areas if net else ())}
        name = names.pop() if len(names) == 1 else people.table.name or "Your area"
        return replace(inputs, population=people.with_frame(people.frame.assign(area=name)))
    if isinstance(net, Panel) and len(people.areas) == 1 and list(net.areas) == [net.name or "Your area"]:
        inputs = replace(inputs, net=renamed(net, *people.areas))  # it names no area
    for table in (inputs.totals, inputs.net_by_age, inputs.quarters, inputs.flows):
        if table and not table.areas and len(people.areas) > 1:
            raise InputError(f"The {table.what} name no area, and the population has several. Add a column of areas.")
    return inputs


def _panel(table: LabelledTable, people: LabelledTable) -> Panel:
    """Net migration that has no population of its own takes the projection's."""
    with blaming(PANEL.what):
        table = _paired(table, PANEL.what, people)
        if "population" not in table.frame:
            frame = people.frame.assign(period=people.frame["year"].astype(str), population=people.frame["value"])
            frame = frame.drop(columns=["year", "span", "value", "trajectory"], errors="ignore")
            table = populated(table, replace(people, frame=frame, measures={"population": Measure("people")}))
        return panel_of(table)
