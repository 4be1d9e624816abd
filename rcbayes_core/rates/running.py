"""From a table of flows to `JointRates`."""

import operator
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from rcbayes_core import cores
from rcbayes_core.errors import InputError, blaming
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.fitting.estimate import Estimate, estimate
from rcbayes_core.fitting.settings import FitSettings, Sampler
from rcbayes_core.rates import checks
from rcbayes_core.rates.changes import FEWEST_YEARS
from rcbayes_core.rates.flow import Flow
from rcbayes_core.rates.learning import LEARNING_AREAS, Run, fit_flow, here
from rcbayes_core.rates.pattern import AgePattern, whole_schedule
from rcbayes_core.rates.posterior import FlowPosterior
from rcbayes_core.rates.result import JointRates
from rcbayes_core.rates.summary import summarise
from rcbayes_core.rates.tables import FlowTable
from rcbayes_core.types import Array, Progress, silent
from rcbayes_core.workers.executors import check_workers, opened, run_tasks

MOST_YEARS_AHEAD = 100
_MOST_THREADS = 4
_SAMPLER = Sampler(draws=500)


def fit_curve(flow: Flow, seed: int = 1, progress: Progress = silent) -> Estimate:
    """Stan's fit of the whole's Rogers-Castro curve."""
    return estimate(whole_schedule(flow), FitSettings(seed=seed, sampler=_SAMPLER), progress)


def fit_migration(
    flow: Flow, seed: int = 1, progress: Progress = silent, run: Run = here
) -> tuple[Estimate, FlowPosterior]:
    """That, and the joint model around it."""
    curve = fit_curve(flow, seed, progress)
    return curve, fit_flow(flow, AgePattern.of_fit(curve, flow.grouping.ages), progress, run)


@contextmanager
def dealing(
    areas: int, workers: int | None = None, executor: Executor | None = None, scheduler: str | None = None
) -> Iterator[Run]:
    """A `Run` on the cluster or executor that is given; else in local processes, or for few areas in threads."""
    check_workers(workers)
    if executor is None and scheduler is None:
        if (threads := workers or cores.threads()) == 1:
            yield here
            return
        if areas <= LEARNING_AREAS:
            with ThreadPoolExecutor(min(threads, _MOST_THREADS)) as pool:
                yield lambda tasks: pool.map(operator.call, tasks)
            return
    with opened(executor, scheduler, workers) as (chosen, _):

        def run(tasks: Sequence[Callable[[], Any]]) -> Iterator[Any]:
            done, due = {}, 0
            with closing(run_tasks(enumerate(tasks), executor=chosen, workers=workers)) as outcomes:
                for place, outcome in outcomes:
                    if isinstance(outcome, Exception):
                        raise outcome
                    done[place] = outcome
                    while due in done:
                        yield done.pop(due)
                        due += 1

        yield run


@one_blas_thread()
def fit_table(
    table: FlowTable,
    to: int | None = None,
    from_year: int | None = None,
    seed: int = 1,
    progress: Progress = silent,
    **where: Any,
) -> JointRates:
    """Fit each flow to the years up to ``from_year``, check it, and carry it on ``to`` a later year."""
    started, seed = time.perf_counter(), FitSettings(seed=seed).seed
    is_fitted, years = _years(table, to, from_year)
    curves, futures, relay = {}, {}, _Relay(progress)
    threads = min(where.get("workers") or cores.threads(), len(table.counts))
    # Stan stays on this thread. Each flow's joint model is fitted on another, beside the next flow's curve.
    with ThreadPoolExecutor(threads) as pool, dealing(len(table.areas), **where) as run, closing(relay):
        for name in table.counts:
            flow, about = table.flow(name), f"{name.replace('_', '-').capitalize()}: " * (len(table.counts) > 1)
            fitted, later = flow.of_years(is_fitted), flow.of_years(~is_fitted & (flow.years <= years[-1]))
            with blaming(f"{name.replace('_', '-')}, added over the areas, sexes and years"):
                curves[name] = fit_curve(fitted, seed, _about(about, progress))
            futures[name] = pool.submit(_checked, fitted, later, curves[name], _about(about, relay.note), run)
        relay.wait(list(futures.values()))
        posteriors = {name: future.result()[0] for name, future in futures.items()}
        summaries, net = summarise(posteriors, flow.people(years), years, seed, progress, run)
    rows = [(name, *row) for name, future in futures.items() for row in future.result()[1]]
    validation = pd.DataFrame(rows, columns=["flow", *checks.COLUMNS]).astype({"year": "Int64"})
    result = JointRates(table, years, curves, posteriors, summaries, net, validation, (), seed)
    return replace(result, notices=(*_cautions(result), *table.notices), seconds=time.perf_counter() - started)


def _checked(
    flow: Flow, later: Flow, curve: Estimate, progress: Progress, run: Run
) -> tuple[FlowPosterior, list[tuple]]:
    posterior, seed = fit_flow(flow, AgePattern.of_fit(curve, flow.grouping.ages), progress, run), curve.settings.seed
    progress(1, "Predicting cells that are held out")
    return posterior, checks.held_out(posterior, seed) + checks.forecast_test(posterior, later, seed)


class _Relay:
    """Passes other threads' progress on from the caller's own, and stops them once it is closed."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._latest, self._is_closed = progress, (0.0, "Fitting"), False

    def note(self, share: float, words: str) -> None:
        if self._is_closed:
            raise CancelledError
        self._latest = share, words

    def wait(self, futures: list[Future[Any]]) -> None:
        while wait(futures, timeout=0.2).not_done:
            self._progress(*self._latest)

    def close(self) -> None:
        self._is_closed = True


def _about(flow: str, progress: Progress) -> Progress:
    if progress is silent or not flow:
        return progress
    return lambda share, words: progress(share, flow + words.lower())


def _years(table: FlowTable, to: int | None, from_year: int | None) -> tuple[Array, Array]:
    """Which of the table's years are fitted, and all the years that get rates."""
    first, last = table.years[0], table.years[-1]
    for words, year in (("The last year to forecast", to), ("The last year to fit", from_year)):
        if year is not None and (isinstance(year, bool) or not isinstance(year, Integral)):
            raise InputError(f"{words} is {year!r}. Give a year, such as 2030.")
        if year is not None and not table.has_years:
            raise InputError("The table has no years, so nothing can be forecast. Add a column headed year.")
    if from_year is not None and not first <= from_year <= last:
        raise InputError(f"The last year to fit, {from_year}, is not in the table. Give one from {first} to {last}.")
    is_fitted = table.years <= (last if from_year is None else from_year)
    base, step = table.years[is_fitted][-1], table.period_years
    if to is not None and not base <= to <= base + MOST_YEARS_AHEAD:
        raise InputError(f"The last year to forecast is {to}. Give one from {base} to {base + MOST_YEARS_AHEAD}.")
    end = last if to is None else to
    return is_fitted, np.r_[table.years[table.years <= end], np.arange(last + step, end + 1, step)]


def _cautions(result: JointRates) -> Iterator[str]:
    for name in result.flows:
        if not (result.curves[name].converged and result.posteriors[name].settled):
            yield (
                f"The fit of the {name.replace('_', '-')} did not converge. Do not rely on its numbers. "
                "Try another seed, and check the table for counts or populations that are far out."
            )
    years = min(int(each.flow.seen.any(axis=(0, 1, 3)).sum()) for each in result.posteriors.values())
    if years < FEWEST_YEARS and (years > 1 or len(result.years) > 1):
        yield f"The table is too short to show a trend, which takes at least {FEWEST_YEARS} years."
        if result.years[-1] > (result.last_year or 0):
            yield "With so few years, the forecast's bands rest on how much rates vary elsewhere, not on this table."
    elif len(changes := result.changes) and not changes["is_clear"].any():
        levels = changes[(changes["area"] == result.whole) & (changes["measure"] == "gmr")]
        if ((1 + levels["upper"]) / (1 + levels["lower"]) > 2.25).all():
            yield "The table is too thin or unsteady to show a trend: a rise of a half in the level could be missed."
