"""The ``rcbayes`` command. Loads a subcommand only when it is asked for, and turns errors into exit statuses."""

import atexit
import errno
import gc
import io
import sys
from importlib import import_module
from typing import Any

import click

from rcbayes_core.cli.terminal import BAD_INPUT, INTERRUPTED, notify
from rcbayes_core.errors import EngineError, InputError

COMMANDS = {
    "app": "Open the app in a browser.",
    "read": "Print a table as it is understood, as CSV.",
    "fit": "Fit a Rogers-Castro curve to one schedule, or to many.",
    "rates": "Estimate rates for every area, sex and year, with trends and forecasts.",
    "compare": "Compare two saved fits: by age, in level and in shape.",
    "net": "Model net migration by age with the flow-difference methods.",
    "project": "Project a population by age and sex.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"rcbayes_core.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, EngineError) as error:
            notify(f"Error: {error}")
        except OSError as error:
            if error.errno == errno.EPIPE:  # as in `rcbayes read FILE | head`, which click ends quietly
                raise
            notify(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")
        except KeyboardInterrupt:
            notify("\nStopped.")
            ctx.exit(INTERRUPTED)
        ctx.exit(BAD_INPUT)


@click.group(
    "rcbayes",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Exit status: 0 done; 2 bad input; 3 not converged, with the results still written.",
)
@click.version_option(package_name="rcbayes", prog_name="rcbayes")
def main() -> None:
    """Build and fit Rogers-Castro migration age schedules with Stan."""
    atexit.register(gc.freeze)  # or Python spends its last moments collecting the objects of every imported module
    # Redirected output would otherwise take the system's code page, which cannot spell every place name.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors=stream.errors)
