"""The two ways to run a Stan program, behind one interface."""

from importlib import import_module

from rcbayes_core.engines.base import Engine
from rcbayes_core.errors import unknown

ENGINES = ("embedded", "cmdstan")


def get_engine(name: str) -> Engine:
    """The ``sample`` function of the engine's module, which is imported only when it is wanted."""
    if name not in ENGINES:
        raise unknown("engine", name, ENGINES)
    engine: Engine = import_module(f"{__name__}.{name}").sample
    return engine
