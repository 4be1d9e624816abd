"""What every later release must keep. Add lines to surface.txt freely; never change or remove one."""

import dataclasses
import inspect
from pathlib import Path

import click

import rcbayes_core as rc
from rcbayes_core.api.comparison import ModelComparison
from rcbayes_core.api.contrast import FitComparison
from rcbayes_core.api.sensitivity import PriorSensitivity
from rcbayes_core.areas.common_shape import CommonShape
from rcbayes_core.cli.main import main
from rcbayes_core.fitting.diagnostics import Diagnostics
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.limits import Limits
from rcbayes_core.net.area import AreaFit
from rcbayes_core.net.panel import Panel
from rcbayes_core.net.projection import NetProjection
from rcbayes_core.reading.options import Options
from rcbayes_core.wording.diagnosis import Diagnosis
from rcbayes_core.wording.finding import Finding
from rcbayes_core.wording.remedies import Remedy
from rcbayes_ui.navigation import PAGES

PINNED = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines()
MADE_BY_USERS = (rc.Prior, rc.Sampler, rc.Schedule)
RETURNED = (
    *(AreaFit, CommonShape, Diagnosis, Diagnostics, Finding, FitComparison, FitSettings),
    *(ModelComparison, NetProjection, Panel, PriorSensitivity, Remedy),
)


def arguments(name, function):
    """A line for each argument, so that a new one changes none of the old."""
    given = [argument for argument in inspect.signature(function).parameters.values() if argument.name != "self"]
    for place, argument in enumerate(given):
        position = f" #{place + 1}" if argument.kind is argument.POSITIONAL_OR_KEYWORD else ""
        yield f"{name}({argument.replace(annotation=argument.empty)}){position}"


def library():
    for name in rc.__all__:
        yield f"rc.{name}"
        if inspect.isfunction(found := getattr(rc, name)) or found in MADE_BY_USERS:
            yield from arguments(f"rc.{name}", found)
    yield from (f"rc.read_schedule({option.name}=)" for option in dataclasses.fields(Options))
    yield from (f"$RCBAYES_{limit.name.upper()}" for limit in dataclasses.fields(Limits))


def commands():
    context = click.Context(main)
    for name in main.list_commands(context):
        for option in main.get_command(context, name).params:
            yield from (f"rcbayes {name} {flag}" for flag in option.opts)


def attributes():
    for found in [*(getattr(rc, name) for name in rc.__all__), *RETURNED]:
        if inspect.isclass(found):
            name = found.__name__
            fields = [field.name for field in dataclasses.fields(found)] if dataclasses.is_dataclass(found) else []
            for attribute in [*fields, *dir(found)]:
                yield f"{name}.{attribute}"
                if inspect.isfunction(method := getattr(found, attribute, None)):
                    yield from arguments(f"{name}.{attribute}", method)


def test_the_names_arguments_flags_and_addresses_are_exactly_those_pinned():
    present = {*library(), *commands(), *(f"/{page}" for page in PAGES)}
    assert present == {line for line in PINNED if not line[0].isupper()}


def test_the_results_keep_their_attributes():
    assert {line for line in PINNED if line[0].isupper()} - set(attributes()) == set()
