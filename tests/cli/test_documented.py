import re
from importlib import import_module

from rcbayes_core.cli.main import COMMANDS
from rcbayes_core.resources import ROOT


def test_the_manual_lists_every_flag_and_no_other():
    commands = [import_module(f"rcbayes_core.cli.{name}").command for name in COMMANDS]
    options = [option for command in commands for option in command.params]
    flags = {flag for option in options for flag in (*option.opts, *option.secondary_opts) if flag[:2] == "--"}
    manual = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    assert set(re.findall(r"--[a-z][a-z-]*", manual)) == flags | {"--help", "--version"}
