"""The flags that say how to read a table, shared by every command that takes one."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

from rcbayes_core.cli.decorating import Command

# Each flag's value and its help. The flag is the keyword argument of `read_schedule`, with hyphens.
_TABLE = {
    "sheet": ("NAME", "The workbook's sheet, the archive's file, or the R file's object."),
    "range": ("B6:F24", "The cells that hold the table, with its header."),
    "age": ("COLUMN", "The ages. A column is given by its heading or its letter."),
    "where": ("COLUMN=VALUE", "Keep these rows. Repeatable. Several values of one column, or *, are added up."),
    "scale": ("1000", "What to multiply counts by, if they are in thousands or millions."),
    "decimal": ("point|comma", "The decimal mark, which settles 1,234."),
    "separator": ("CHARACTER", "What separates the cells: a character, tab or space."),
    "encoding": ("NAME", "The file's encoding, such as utf-8 or cp1252."),
    "age_style": ("single|lower|midpoint|upper", "What an age given as one number stands for."),
    "last_age": ("open|closed", "Whether the last such age means 'and over'."),
    "dash": ("missing|zero", "What a dash in place of a number means."),
    "relabel": ("LABEL=AGES", "Read an age's label as these ages, or skip it; or an area's as another. Repeatable."),
    "ages": ("0-4,5-9,...,85+", "The ages that a run of coded columns stands for."),
    "suppressed": ("add-rest|missing", "What becomes of a sum when one of its parts has no value."),
}
_SCHEDULE = {
    "migrants": ("COLUMN", "The counts of migrants. A+B adds two columns."),
    "population": ("COLUMN", "The population at risk, or 'none'."),
    "rate": ("COLUMN", "The migration rates, in place of counts."),
    "per": ("1000", "The rates' base, or 'count' if the values are not rates."),
    "interval": ("YEARS", "The numbers are people who lived elsewhere so many years before; 'none' for moves."),
    "total_moves": ("N", "With --interval, the known moves in one year, which correct the level."),
    "repeated": ("first|last|sum", "What to do with an age that is repeated."),
    "stayers": ("drop|keep", "The rows of an origin-destination table that stay within one area."),
    "moved": ("COLUMN", "In person records, the column that shows who moved; * if all did; 'none' for a table."),
    "moved_value": ("VALUE", "A value of that column that means moved. Repeatable."),
    "weight": ("COLUMN", "The records' weights, or 'none'."),
    "missing_ages": ("0-4", "Ages to treat as missing, such as zeros by design."),
    "sample_size": ("N|COLUMN", "A survey's sample: its people, or its migrants if there is no population."),
    "margin": ("COLUMN", "A survey's margins of error or standard errors, or 'none'."),
    "confidence": ("90", "The margins' confidence level, in per cent."),
    "population_file": ("FILE", "A second file with the population by age."),
    "population_sheet": ("NAME", "The population's sheet, in that file or the first."),
    "population_range": ("B6:C24", "The population's cells, in that file or the first."),
    "population_where": ("COLUMN=VALUE", "The population's rows, where --where does not apply."),
    "population_ages": ("exact|merge", "Whether to add the migrants' age groups where the population's are wider."),
}


def _pairs(option: str, pairs: Sequence[str]) -> dict[str, Any] | None:
    chosen: dict[str, list[str]] = {}
    form = "LABEL=AGES, as in 0-5=0-4" if option == "relabel" else "COLUMN=VALUE, as in sex=Female"
    for pair in pairs:
        column, equals, value = pair.rpartition("=") if option == "relabel" else pair.partition("=")
        if not (equals and column.strip()):
            raise click.BadParameter(f"{pair!r} is not {form}.")
        chosen.setdefault(column.strip(), []).append(value)
    return {column: values[0] if len(values) == 1 else values for column, values in chosen.items()} or None


def _filters(context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any] | None:
    return _pairs(parameter.name or "", pairs)


def _with_flags(function: Command, flags: dict[str, tuple[str, str]]) -> Command:
    @functools.wraps(function)
    def gathered(*positional: Any, **arguments: Any) -> Any:
        reading = {name: value for name in flags if (value := arguments.pop(name)) not in (None, ())}
        return function(*positional, reading=reading, **arguments)

    for name, (value, text) in reversed(flags.items()):
        extra: dict[str, Any] = {"multiple": True, "callback": _filters} if "=" in value else {}
        extra |= {"multiple": True} if "Repeatable" in text else {}
        click.option(f"--{name.replace('_', '-')}", metavar=value, help=text, **extra)(gathered)
    return gathered


def reading_options(function: Command) -> Command:
    """Add the flags of `read_schedule`. The command gets those that were given as one dictionary, ``reading``."""
    first = ("sheet", "range", "age", "migrants", "population", "rate", "per", "where")
    flags = _TABLE | _SCHEDULE
    return _with_flags(function, {name: flags[name] for name in (*first, *flags)})


def table_options(function: Command) -> Command:
    """The same, for a table of many areas and periods."""
    own = {
        "population": ("COLUMN", "The population."),
        "rate": ("COLUMN", "Net rates, which with the net migrants give the population, or the reverse."),
        "per": ("1000", "The rates' base."),
        "population_file": ("FILE", "A second file with the population by age. Repeatable, as for each sex."),
    }
    shared = ("population_sheet", "population_range", "population_where", "population_ages", "repeated", "stayers")
    return _with_flags(function, _TABLE | own | {name: _SCHEDULE[name] for name in shared})


def flow_options(function: Command) -> Command:
    """The same, for a table of moves in many areas and periods."""
    own = {
        "migrants": ("COLUMN", "Fit this flow alone. A+B adds two columns."),
        "population": ("COLUMN", "The population at risk."),
        "population_file": ("FILE", "A second file with the population by age. Repeatable, as for each sex."),
    }
    shared = ("population_sheet", "population_range", "population_where", "population_ages", "repeated", "stayers")
    return _with_flags(
        function, own | _TABLE | {name: _SCHEDULE[name] for name in (*shared, "missing_ages", "interval")}
    )


def population_options(function: Command) -> Command:
    """The few that a projection takes for its population, without ``--read``."""
    return _with_flags(function, {name: _TABLE[name] for name in ("sheet", "where", "scale", "decimal")})


def read_option(*inputs: str) -> Callable[[Command], Command]:
    """Add ``--read``, which gives any option for any of these inputs. The command gets their options by name."""

    def parsed(context: click.Context, parameter: click.Parameter, settings: tuple[str, ...]) -> dict[str, Any]:
        found: dict[str, dict[str, list[str]]] = {}
        for setting in settings:
            left, equals, value = setting.partition("=")
            name, _, option = left.replace("-", "_").partition(".")
            if not (equals and option and name in inputs):
                raise click.BadParameter(f"{setting!r} is not INPUT.OPTION=VALUE. The inputs are: {', '.join(names)}.")
            found.setdefault(name, {}).setdefault(option, []).append(value)
        return {name: {option: _value(option, values) for option, values in own.items()} for name, own in found.items()}

    names = [name.replace("_", "-") for name in inputs]
    text = f"Any option of rcbayes read, for one input, as in {names[1]}.sheet=2020. Repeatable. The inputs: "
    return click.option(
        "--read", multiple=True, metavar="INPUT.OPTION=VALUE", callback=parsed, help=f"{text}{', '.join(names)}."
    )


def _value(option: str, values: list[str]) -> Any:
    if option.endswith("where") or option == "relabel":
        return _pairs(option, values)
    return values[0] if len(values) == 1 else values
