"""`fit_net`, `open_net_fit` and the `NetFit` that they give."""

from concurrent.futures import Executor
from dataclasses import fields
from typing import IO, Any

from rcbayes_core.export.files import PathLike, write_file, write_files
from rcbayes_core.export.net import files_of
from rcbayes_core.export.net_saved import net_to_bytes, read_saved_net
from rcbayes_core.fitting.settings import Sampler
from rcbayes_core.net.fit import plan_fit
from rcbayes_core.net.panel import Panel, read_panel
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import SAMPLER, NetSettings
from rcbayes_core.types import Progress, silent


class NetFit(PanelFit):
    """Areas' age patterns of net migration. Check `converged` first, and then `comparison`.

    Attributes
    ----------
    areas, errors
        Each fitted area's `AreaFit`; and for each other area, the cause and the remedy.
    settings, notices
        The choices made, and what was assumed for the panel as a whole. Each area has notices of its own too.
    """

    @classmethod
    def of(cls, fit: PanelFit) -> "NetFit":
        """The same fit, with the methods below."""
        return cls(**{field.name: getattr(fit, field.name) for field in fields(fit)})

    def save(self, path: PathLike) -> None:
        """Write the data, settings and patterns to one file, by custom ``NAME.rcnet``, for `open_net_fit`."""
        write_file(path, net_to_bytes(self))

    def export(self, folder: PathLike) -> None:
        """Write the tables and the saved fit into a folder: all of them, or none."""
        write_files(folder, files_of(self))


def fit_net(
    panel: Panel | Any,
    *,
    method: str = "bayesian",
    period_years: float | None = None,
    split: str = "auto",
    m: float | None = None,
    coefficients: Any = None,
    retirement: str | None = None,
    priors: str = "default",
    departures: bool | str = "auto",
    hold_out_last: bool = False,
    engine: str = "embedded",
    seed: int = 1,
    sampler: Sampler | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> NetFit:
    """Estimate each area's age pattern of net migration. An area that fails does not stop the others.

    Parameters
    ----------
    panel
        From `read_panel`; or a path or DataFrame that it reads with no options.
    method
        ``basic``, ``deterministic``, ``recent`` or ``bayesian``.
    period_years
        The years that each net total covers. By default it is read off the periods' labels.
    split
        How a net total becomes two flows: ``heuristic`` or ``mixed-effects``. ``auto`` is mixed effects if there are
        ``coefficients``, or if the method is Bayesian and the panel has true flows to estimate them from.
    m
        The heuristic's moves a year for each person: 0.07 by default. It implies the heuristic.
    coefficients
        A path or DataFrame with ``area``, ``b0``, ``b1`` and ``min_rate``, and perhaps ``retirement_in`` and
        ``retirement_out``.
    retirement
        The flow with a retirement hump: ``in``, ``out``, ``none``, or ``auto`` to choose from the data. By default
        it is as the coefficients say, and else ``auto``.
    priors
        ``default``, or ``paper`` for the paper's Appendix A.
    departures
        Whether the Bayesian method lets each age depart from the two curves, and drift. ``auto`` is True, except with
        the paper's priors. It takes two periods.
    hold_out_last
        Fit without the last period, and measure the errors on it.
    engine, seed, sampler, progress
        As in `fit`.
    executor
        Any ``concurrent.futures`` executor for the Bayesian fits. By default they run in a process on each core.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> result = rc.fit_net(rc.example_panel(), method="deterministic")
    >>> list(result.areas), result.settings.period_years
    (['Stevens'], 10)
    """
    settings = NetSettings(
        method, period_years, split, m, retirement, priors, hold_out_last, engine, seed, sampler or SAMPLER, departures
    )
    plan = plan_fit(panel if isinstance(panel, Panel) else read_panel(panel), settings, coefficients)
    return NetFit.of(plan.run(progress or silent, executor=executor))


def open_net_fit(source: PathLike | IO[bytes]) -> NetFit:
    """Open a saved net fit, from a path or an open binary file. Nothing is refitted, and nothing in the file is run.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> rc.open_net_fit("counties.rcnet").converged  # doctest: +SKIP
    True
    """
    return NetFit.of(read_saved_net(source))
