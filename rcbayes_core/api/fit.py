"""`fit`, `open_fit` and the `Fit` that they give."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import IO, Any

from rcbayes_core.api.standards import get_standard
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples.schedules import example
from rcbayes_core.export.code import fit_code
from rcbayes_core.export.files import PathLike, write_file
from rcbayes_core.export.saved import fit_to_bytes, read_saved
from rcbayes_core.fitting.estimate import estimate
from rcbayes_core.fitting.settings import FitSettings, Sampler
from rcbayes_core.model.presets import PriorsLike, get_priors
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Progress, silent


class Fit(ScheduleFit):
    """A fitted schedule. Check `converged` before anything else. Intervals are 95% and equal-tailed.

    Attributes
    ----------
    schedule, settings
        What was fitted, and what was asked for.
    diagnostics
        ``max_rhat``, ``min_ess_bulk``, ``min_ess_tail``, ``divergences`` and ``attempts``.
    seconds
        How long the fit took.
    """

    def to_code(self) -> str:
        """The Python lines that repeat this fit, with its data in them."""

        return fit_code(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the data, settings and draws to one file, by custom ``NAME.rcfit``, for `open_fit`."""

        write_file(path, fit_to_bytes(self))

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write the report, workbook, tables, charts, draws, code and saved fit into a folder: all of them, or none."""
        from rcbayes_core.export.bundle import write_results

        write_results(self, folder)


def fit(
    schedule: Schedule | Any,
    *,
    components: int | str | Iterable[str] = "auto",
    likelihood: str = "auto",
    priors: PriorsLike = "default",
    sigma: float | None = None,
    engine: str = "embedded",
    seed: int = 1,
    sampler: Sampler | None = None,
    departures: bool | str = "auto",
    standard: Any = None,
    progress: Progress | None = None,
) -> Fit:
    """Estimate a schedule's rates: a Rogers-Castro curve, and the departures from it that the data show.

    Parameters
    ----------
    schedule
        From `read_schedule`; or a path or DataFrame that it reads with no options.
    components
        ``auto``; 7, 9, 11 or 13; or any of pre_working, working, student, retirement and post_retirement.
    likelihood
        ``auto``, ``poisson``, ``negative-binomial`` or ``normal``. ``auto`` is normal for rates, and for counts
        negative binomial (Poisson with the ``rcbayes`` priors).
    priors
        A preset's name, a priors file, a `PriorSet`, or a dict of changes to ``default``.
    sigma
        The standard deviation of the rates, if it is known. It implies the normal likelihood.
    engine
        ``embedded`` or ``cmdstan``.
    seed
        The same seed gives the same result.
    sampler
        A `Sampler`, for other chains or lengths.
    departures
        Whether the rates may leave the Rogers-Castro curve, by a smooth factor that follows the evidence. ``auto`` is
        True, except with the ``rcbayes`` priors.
    standard
        A known schedule to bend to the data, which may then have any number of age groups: a name from `standards`,
        ``nearest``, a `Fit`, a saved fit, or a fuller `Schedule`. It takes the place of components and priors.
    progress
        Called with the share of the current step that is done, and a few words on that step.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> result = rc.fit(rc.example("florida"))
    >>> result.converged, result.components
    (True, ['pre_working', 'working', 'retirement'])
    """
    settings = FitSettings(
        *(components, likelihood, get_priors(priors), sigma, engine, seed, sampler or Sampler(), departures),
        standard=get_standard(standard),
    )
    if not isinstance(schedule, Schedule):
        from rcbayes_core.reading import read_schedule

        schedule = read_schedule(schedule)
    return fit_with(schedule, settings, progress)


def fit_with(schedule: Schedule, settings: FitSettings, progress: Progress | None = None) -> Fit:
    """`fit`, with its arguments already checked."""
    return Fit.of(estimate(schedule, settings, progress or silent))


def fit_each(fit: Fit, plans: Mapping[str, FitSettings], progress: Progress | None) -> Iterator[tuple[str, Fit]]:
    """Fit the same data under each of ``plans``, one after another."""
    for done, (name, settings) in enumerate(plans.items()):
        if progress:
            progress(done / len(plans), "Refitting")
        yield name, fit_with(fit.schedule, settings)
    if progress:
        progress(1, "Refitting")


def open_fit(source: PathLike | IO[bytes]) -> Fit:
    """Open a saved fit, from a path or an open binary file. Nothing is refitted, and nothing in the file is run.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> rc.open_fit("florida.rcfit").converged  # doctest: +SKIP
    True
    """
    return Fit.of(read_saved(source))


def warm_up() -> None:
    """Load and compile all that a fit needs, so that the first real one is as quick as the rest."""
    fit(example("florida"), components=7, sampler=Sampler(draws=10, warmup=10, ladder=False, threads=1)).to_dict()
