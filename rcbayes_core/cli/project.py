"""``rcbayes project``: a population by age and sex, carried into the future."""

from __future__ import annotations

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rcbayes_core.cli.fitting_options import output_options
from rcbayes_core.cli.groups import cluster_options
from rcbayes_core.cli.printing import print_json, print_table, print_text
from rcbayes_core.cli.reading_options import population_options, read_option
from rcbayes_core.cli.terminal import BAD_INPUT, NOT_CONVERGED, notify, progress_bar
from rcbayes_core.errors import AmbiguousInputError, InputError
from rcbayes_core.export.files import spare_inputs, write_files

if TYPE_CHECKING:
    from rcbayes_core.population.result import Projections

_TABLES = ("population", "mortality", "fertility", "net", "totals", "net_by_age", "group_quarters", "flows")
_LISTS = ("control", "regions", "variants")


@click.command("project")
@click.argument("population", nargs=-1, required=True)
@click.option("--to", type=int, required=True, metavar="YEAR", help="The last year.")
@click.option(
    "--from",
    "from_year",
    type=int,
    metavar="YEAR",
    help="The base year. Nothing later is used, and later populations check the result.  [default: the latest]",
)
@click.option(
    "--method",
    default="auto",
    show_default=True,
    metavar="auto|flows|components|cohort-change",
    help="auto is the best that the tables allow.",
)
@click.option(
    "--mortality",
    multiple=True,
    metavar="FILE|YEARS",
    help="Deaths, death rates, a life table or a life expectancy. May be repeated.",
)
@click.option(
    "--improve-mortality/--hold-mortality",
    default=None,
    help="Whether it goes on falling after its last year.  [default: if several past years are given]",
)
@click.option(
    "--fertility",
    multiple=True,
    metavar="FILE|TFR",
    help="Births, birth rates or a total fertility rate. May be repeated.",
)
@click.option(
    "--net",
    multiple=True,
    metavar="PANEL",
    help="Past net migration by age, as rcbayes net takes it; or its saved fit.rcnet. May be repeated.",
)
@click.option("--net-ages", metavar="end|move", help="Whether its ages are at the period's end or at the move.")
@click.option(
    "--net-method",
    default="recent",
    show_default=True,
    metavar="basic|deterministic|recent|bayesian",
    help="How net totals are spread over age.",
)
@click.option(
    "--period-years",
    type=float,
    metavar="N",
    help="The years that each past net total covers.  [default: as the periods suggest]",
)
@click.option("--totals", metavar="FILE|TOTAL", help="Future net migration in all: a table, or a number for each year.")
@click.option("--net-by-age", multiple=True, metavar="FILE", help="Each step's net migrants by age, used as given.")
@click.option("--group-quarters", multiple=True, metavar="FILE", help="People who stay at the same number and ages.")
@click.option("--flows", multiple=True, metavar="FILE", help="Arrivals and departures by age: past, future or both.")
@click.option("--control", metavar="FILE", help="Populations that the whole, a region or an area must have.")
@click.option("--regions", metavar="FILE", help="Each area's region. Every region gets its own results.")
@click.option("--variants", metavar="FILE", help="Named changes to the assumptions, run side by side.")
@click.option(
    "--flow-ages",
    metavar="move|end",
    help="Whether the flows' ages are at the move or at the year's end.  [default: move]",
)
@click.option("--step", type=int, metavar="1|5|10", help="In years.  [default: the width of the age groups]")
@click.option("--age-groups", metavar="WIDTH|LABELS", help="The result's, such as 5, or 0-14,15-64,65+.")
@click.option("--trajectories", default=1000, show_default=True, metavar="N", help="0 is one deterministic run.")
@click.option("--seed", default=1, show_default=True, metavar="N", help="The same seed gives the same result.")
@output_options
@cluster_options
@population_options
@read_option(*_TABLES, *_LISTS)
@click.pass_context
def command(context: click.Context, out: Path | None, as_json: bool, **flags: Any) -> None:
    """Project the people in POPULATION, a table of year, sex, age and population, and perhaps area.

    Two years of it are enough. A file for each sex may be given. --sheet, --where, --scale and --decimal say how
    to read it, and --read how to read any input.

    Exit status: 0 done; 2 bad input, with the results of any other areas still printed and written; 3 not converged.
    """
    from rcbayes_core.export.projection import FILES, files_of

    given = [[each] if isinstance(each := flags[name], str) else list(each or ()) for name in _TABLES]
    spare_inputs(out, FILES, [*(path for paths in given for path in paths), *filter(None, map(flags.get, _LISTS))])
    result = _project(dict(zip(_TABLES, given, strict=True)), flags)
    try:
        if out:
            write_files(out, files_of(result))
    finally:
        if as_json:
            print_json(result.to_dict())
        else:
            _print(result)
        for text in result.notices:
            notify(f"Note: {text}")
        for name, each in result.by_variant.items():
            for text in (text for text in each.notices[: each.cautions] if text not in result.notices):
                notify(f"Note on variant {name}: {text}")
        for text in result.errors.values():
            notify(f"Error: {text}")
    notify(f"The results are in {out}." if out else "For the table by age and sex, use --out DIR or --json.")
    context.exit(BAD_INPUT if result.errors else 0 if result.converged else NOT_CONVERGED)


def _project(given: dict[str, list[str]], flags: dict[str, Any]) -> Projections:
    from rcbayes_core.export.net_saved import SUFFIX, read_saved_net
    from rcbayes_core.population.inputs import read_inputs
    from rcbayes_core.population.running import project
    from rcbayes_core.population.settings import ProjectionSettings

    if (flags["age_groups"] or "").isdecimal():
        flags["age_groups"] = int(flags["age_groups"])
    settings = ProjectionSettings(**{field.name: flags[field.name] for field in fields(ProjectionSettings)})
    tables: dict[str, Any] = {name: [_number_or_path(text) for text in texts] or None for name, texts in given.items()}
    reading = flags["read"] | {"population": flags["reading"] | flags["read"].get("population", {})}
    net, tables["flows"] = given["net"], given["flows"] or None
    tables["net"] = read_saved_net(net[0]) if len(net) == 1 and net[0].lower().endswith(SUFFIX) else net or None
    inputs = read_inputs(**tables, **{name: flags[name] for name in _LISTS}, reading=reading)
    try:
        with progress_bar() as progress:
            where = {name: flags[name] for name in ("scheduler", "workers")}
            return project(inputs, settings, progress, **where)
    except AmbiguousInputError as question:
        raise InputError(f"{str(question).rpartition('?')[0]}? Give --net-ages end or --net-ages move.") from None


def _number_or_path(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _print(result: Projections) -> None:
    from rcbayes_core.wording import projection as wording

    first, *others = wording.places(result)
    print_text(f"{wording.lead(result, first)} {wording.why(result, first)}")
    print_text()
    print_table(wording.areas_summary(result) if others else wording.area_summary(result, first))
    if result.by_variant:
        print_text()
        print_text(
            f"The variants of {result.area_names[first]}, with their assumptions in {wording.steps(result)[-1]}:"
        )
        print_table(wording.variants_summary(result.by_variant, first))
    if (table := result.validation_table()) is not None:
        print_text()
        print_text(wording.checked(result))
        print_text()
        print_table(wording.display_errors(table))
