"""`fit_rates`, `open_rates` and the `Rates` that they give."""

from concurrent.futures import Executor
from typing import IO, Any

import pandas as pd

from rcbayes_core.api.fit import Fit
from rcbayes_core.export.files import PathLike, write_file, write_files
from rcbayes_core.export.rates import files_of
from rcbayes_core.export.rates_saved import rates_to_bytes, read_saved_rates
from rcbayes_core.rates.result import JointRates
from rcbayes_core.rates.running import fit_table
from rcbayes_core.rates.tables import read_flows
from rcbayes_core.types import Progress, silent


class Rates(JointRates):
    """Rates for every area, sex, year and age. Check `converged` before anything else. Intervals are 95%.

    Attributes
    ----------
    validation
        flow, test, year, method, error, coverage, cells, moves: how well held-out cells, and any years after
        ``from_year``, are predicted by the model and by simple rules. ``error`` is the absolute miss as a share of the
        moves, and ``coverage`` the share of the counts within the model's predictive band.
    notices
        What the user should know, most pressing first.
    """

    def schedule(self, area: Any = None, sex: Any = None, year: Any = None, flow: str | None = None) -> Fit:
        """All that `fit` gives, for one area, sex and year. Several of them are added up, and None adds up all.

        ``flow`` is needed if there are several.
        """
        return Fit.of(self.estimate(area, sex, year, flow))

    def save(self, path: PathLike) -> None:
        """Write the data and the whole result to one file, by custom ``NAME.rcrates``, for `open_rates`."""
        write_file(path, rates_to_bytes(self))

    def export(self, folder: PathLike) -> None:
        """Write the tables, a workbook, a report and the saved result into a folder: all of them, or none."""
        write_files(folder, files_of(self))

    def to_dict(self) -> dict[str, Any]:
        """The tables, as plain values that are valid JSON."""
        tables = ("table", "trends", "changes", "differences", "validation", "misfits")
        return {
            "converged": self.converged,
            "flows": list(self.flows),
            "last_year": self.last_year,
            "seed": self.seed,
            "notices": list(self.notices),
            **{name: _records(getattr(self, name)) for name in tables},
        }


def schedules_of(result: JointRates, parts: list[dict[str, Any]], progress: Progress = silent) -> list[Fit]:
    """`Rates.schedule` for each of these sets of arguments, as one task for a worker."""
    fits = []
    for done, part in enumerate(parts):
        progress(done / len(parts), "")
        fits.append(Fit.of(result.estimate(**part)))
    return fits


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    columns = [values.astype(object).where(values.notna(), None).tolist() for _, values in frame.items()]
    names = list(frame)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def fit_rates(
    table: Any,
    to: int | None = None,
    from_year: int | None = None,
    *,
    seed: int = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Rates:
    """Estimate the rates of every area, sex and year in one model, in which they borrow from one another.

    Parameters
    ----------
    table
        A path or DataFrame of migrants and population by age, and by any of area, sex and year. Every flow in it is
        fitted: migrants, in_migrants, out_migrants, immigrants, emigrants, or moves by origin and destination.
    to
        Forecast up to this year.
    from_year
        Fit the years up to this one, and test the forecast against the later ones.
    seed
        The same seed gives the same result, wherever the work is done.
    workers, executor, scheduler, progress
        As in `fit_groups`.
    **options
        How to read the table, as in `read_schedule`. ``migrants`` chooses one flow.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> rates = rc.fit_rates("flows.csv", to=2030)  # doctest: +SKIP
    >>> rates.schedule(area="Capital", year=2030, flow="in_migrants").indices  # doctest: +SKIP
    """
    where = {"workers": workers, "executor": executor, "scheduler": scheduler}
    return Rates.of(fit_table(read_flows(table, **options), to, from_year, seed, progress or silent, **where))


def open_rates(source: PathLike | IO[bytes]) -> Rates:
    """Open a saved joint fit, from a path or an open binary file. Nothing in the file is run.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> rc.open_rates("districts.rcrates").converged  # doctest: +SKIP
    True
    """
    return Rates.of(read_saved_rates(source))
