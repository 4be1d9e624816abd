"""The flags that say how to fit and where the results go, shared by the commands that fit."""

import functools
from pathlib import Path
from typing import Any

import click

from rcbayes_core.cli.decorating import Command, with_options
from rcbayes_core.export.files import check_folder


def engine_options(function: Command) -> Command:
    """Add ``--engine`` and ``--seed``."""
    return with_options(
        function,
        click.option(
            "--engine",
            default="embedded",
            show_default=True,
            metavar="embedded|cmdstan",
            help="The Stan that comes with rcbayes, or your own CmdStan.",
        ),
        click.option(
            "--seed", type=int, default=1, show_default=True, metavar="N", help="The same seed gives the same result."
        ),
    )


departures_option = click.option(
    "--departures",
    default="auto",
    show_default=True,
    metavar="auto|on|off",
    help="Let the rates leave the Rogers-Castro curve where the data show it. auto is on, except in a published model.",
)


def model_options(function: Command) -> Command:
    """Add every flag that a fit depends on. The command gets them checked, as one `FitSettings`, ``settings``."""

    @functools.wraps(function)
    def gathered(**arguments: Any) -> Any:
        from rcbayes_core.fitting.settings import FitSettings

        names = ("components", "likelihood", "sigma", "priors", "engine", "seed", "departures")
        if (standard := arguments.pop("standard")) is not None:
            from rcbayes_core.api.standards import get_standard

            standard = get_standard(standard)
        settings = FitSettings(**{name: arguments.pop(name) for name in names}, standard=standard)
        return function(settings=settings, **arguments)

    return with_options(
        gathered,
        click.option(
            "--components",
            default="auto",
            show_default=True,
            metavar="auto|7|9|11|13|NAME,NAME",
            help="The parts of the curve. The names are pre_working, working, student, retirement and post_retirement.",
        ),
        click.option(
            "--likelihood",
            default="auto",
            show_default=True,
            metavar="NAME",
            help="How the data scatter around the curve: auto, poisson, negative-binomial or normal.",
        ),
        click.option("--sigma", type=float, metavar="X", help="The standard deviation of the rates, if it is known."),
        click.option(
            "--priors",
            default="default",
            show_default=True,
            metavar="NAME|FILE",
            help="A preset, such as default or rcbayes (the published model), or a priors file saved from the app.",
        ),
        departures_option,
        click.option(
            "--standard",
            metavar="NAME|FILE.rcfit",
            help="Bend a known schedule to any number of age groups: a bundled one such as fundamental, nearest, a "
            "saved fit, or with --by the whole.",
        ),
        engine_options,
    )


def _folder(context: click.Context, option: click.Parameter, value: str | None) -> Path | None:
    if value is None:
        return None
    if not value.strip():  # such as an unset shell variable, which must not come to mean the current folder
        raise click.BadParameter("it is empty. Give a folder.")
    check_folder(value)
    return Path(value).expanduser()


def output_options(function: Command) -> Command:
    """Add ``--out`` and ``--json``. The command gets ``out``, a folder that can be written to, and ``as_json``."""
    return with_options(
        function,
        click.option("--out", metavar="DIR", callback=_folder, help="Write the results as files in this folder."),
        click.option("--json", "as_json", is_flag=True, help="Print the results as JSON."),
    )
