"""`project_net`: from future net totals to net migration by age and sex."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any

import pandas as pd

from rcbayes_core.data.names import AreaNames
from rcbayes_core.data.periods import gaps, in_order, length_of
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.net.area import AreaFit
from rcbayes_core.net.area_projection import fitted_area, future_periods_of
from rcbayes_core.net.future_areas import FutureAreas
from rcbayes_core.net.future_period import Choices, FuturePeriod
from rcbayes_core.net.futures import Populations, read_totals
from rcbayes_core.net.result import PanelFit, failure
from rcbayes_core.net.settings import check_range, check_years
from rcbayes_core.text import counted

AGES = {"given": None, "five-year": 5, "single": 1}
PAST = "past"
_ANY_AREA = "Your area"
_MOST_ROWS = 50_000_000


@dataclass(frozen=True, eq=False)
class NetProjection:
    """What `project_net` returns.

    Attributes
    ----------
    table
        A row for each area, period, sex and age. ``net_migrants`` adds up to the total (the mean total, with many
        trajectories); ``median``, ``lower_80``, ``upper_80``, ``lower_95`` and ``upper_95`` describe the trajectories.
        ``capped`` is the share of them in which the loss is held to the population, and ``notes`` has the warnings.
    errors
        For each area that could not be projected, the cause and the remedy.
    notices
        What was assumed.
    """

    table: pd.DataFrame = field(repr=False)
    errors: Mapping[str, str]
    notices: tuple[str, ...]
    _periods: Sequence[FuturePeriod] = field(repr=False)
    area_names: AreaNames = field(default_factory=AreaNames, repr=False)

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """A row for each area, period, trajectory, sex and age. Each trajectory sums to its total.

        The first row of each area and period has the ``notes`` of `table`.
        """
        if (rows := sum(future.size for future in self._periods)) > _MOST_ROWS:
            raise InputError(f"The trajectories would fill {rows:,} rows. Project fewer areas or periods at a time.")
        notes, tables = self.table.groupby(["area", "period"])["notes"].first(), []
        for future in self._periods:
            tables.append(table := future.paths().assign(notes=""))
            table.loc[0, "notes"] = notes[future.labels["area"], future.labels["period"]]
        return self.area_names.beside(pd.concat(tables, ignore_index=True))


def project_net(
    totals: Any,
    fit: PanelFit | None = None,
    *,
    population: Any = None,
    area: str | None = None,
    ages: str = "given",
    by_sex: bool = True,
    female_share: float | str = 0.5,
    period_years: float | None = None,
    seed: int = 1,
) -> NetProjection:
    """Spread future net totals over age and sex.

    Parameters
    ----------
    totals
        A number; a list, with a total for each trajectory; a dict of either by period; or a path or DataFrame with
        ``net_migrants`` and any of ``area``, ``period``, ``trajectory`` and ``population``, or with a column for each
        year.
    fit
        From `fit_net`. Without one, the answer is the model schedule's, and is labelled so.
    population
        A total; or a path or DataFrame with ``age``, ``population`` and any of ``area``, ``period``, ``trajectory``
        and ``sex``. By default it is the last that was observed.
    area
        The one area to project. It is needed if the fit has several and the totals name none.
    ages
        ``five-year``, ``single``, or ``given`` for the groups of the population's table or else of the fit.
    by_sex, female_share
        Whether to give each sex, and the part of the net total at ages 15 and over that is female. With ``past``, each
        sex's total follows its own past if the panel had sexes, and otherwise the population. A fit or a
        population of one sex alone gives rows of that sex only.
    period_years
        The years that each total covers. By default as in the fit, unless the periods' labels show otherwise.
    seed
        The same seed gives the same result.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> table = rc.project_net(500, population=20_000).table
    >>> table["method"][0], round(table["net_migrants"].sum())
    ('model schedule', 500)
    """
    if ages not in AGES:
        raise unknown("ages", ages, AGES)
    share = parse_share(female_share)
    if fit is not None and not isinstance(fit, PanelFit):
        raise InputError(f"fit is a {type(fit).__name__}. Give what fit_net returns, or leave it out.")
    check_years(period_years)
    frame, notices, areas = _totals_by_area(totals, fit, area)
    populations, sex = None, fit.sex if fit else ""
    if isinstance(population, Real):
        check_range("The population", population, 1e12, "people", "20000")
        frame = frame.assign(population=float(population))
    elif population is not None:
        populations = Populations(population, sex, areas.paired)
        notices += populations.notices
        sex = populations.sex
    if sex:
        notices.append(_of_one_sex(sex, fit, share))
        by_sex = False
        fit = fit and replace(fit, areas={name: each.sexes.get(sex, each) for name, each in fit.areas.items()})
    if frame["area"].nunique() > 1 and population is not None and "area" not in getattr(populations, "keys", ()):
        raise InputError("One population is given for several areas. Give a table of population with an area column.")
    if fit is not None:
        notices += _assumptions(fit, "population" in frame, populations is not None, by_sex, share)
    years = period_years or _years(in_order(frame["period"]), fit, notices)
    choices = Choices(years, AGES[ages], by_sex, share, FitSettings(seed=seed).seed, sex or "both")
    futures, tables, errors = [], [], {}
    warned: dict[str, dict[str, None]] = {}
    for name, rows in frame.groupby("area", sort=False):
        known = areas.fitted.get(str(name), str(name))
        try:
            own = future_periods_of(str(name), known, rows, fit, populations, choices)
            made = [future.table() for future in own]
        except InputError as error:
            errors[str(name)] = str(error)
            continue
        futures += own
        fitted = fitted_area(known, fit)
        for table, capped in made:
            cautions = _cautions(fitted, table, capped)
            for caution in cautions:
                warned.setdefault(caution, {})[str(name)] = None
            tables.append(table.assign(notes=" ".join([*cautions, *notices])))
    errors = areas.names.in_errors(errors)
    if not tables:
        raise failure(errors)
    notices += [f"{areas.names.listed(names)}: {caution}" for caution, names in warned.items()]
    whole = areas.names.beside(pd.concat(tables, ignore_index=True))
    return NetProjection(whole, errors, tuple(notices), futures, areas.names)


def parse_share(female_share: object) -> float | None:
    """The share; or None for `PAST`."""
    if isinstance(female_share, str) and female_share == PAST:
        return None
    if not (isinstance(female_share, Real) and 0 <= float(female_share) <= 1):
        raise InputError(f"The female share is {female_share!r}. Give a number from 0 to 1, such as 0.5, or {PAST}.")
    return float(female_share)


def _totals_by_area(totals: Any, fit: PanelFit | None, area: str | None) -> tuple[pd.DataFrame, list[str], FutureAreas]:
    frame, notices, places = read_totals(totals)
    areas = FutureAreas(places, fit)
    area = area and areas.label(area)
    if "area" not in frame:
        names = [*fit.areas, *fit.errors] if fit else [_ANY_AREA]
        if area is None and len(names) > 1:
            raise InputError(f"The totals name no area. Say which they are for: {areas.names.listed(names)}.")
        frame = frame.assign(area=names[0] if area is None else area)
    elif area is not None:
        if area not in (names := list(frame["area"].unique())):
            raise unknown("area", area, names)
        frame = frame[frame["area"] == area]
    return frame, [*notices, *areas.notices], areas


def _years(periods: Sequence[str], fit: PanelFit | None, notices: list[str]) -> float:
    """The fit's length of a period, unless the future periods are plainly spaced otherwise than the past."""
    own = length_of(periods)
    if fit is None:
        return own or 1
    assert fit.settings.period_years is not None
    past = next(iter(fit.areas.values())).history.periods
    if own is None or own in (length_of(past), fit.settings.period_years) or len(set(gaps(periods))) > 1:
        return fit.settings.period_years
    notices.append(
        f"Each future total is taken to cover {counted(own, 'year')}, as its periods suggest, though the fitted "
        f"ones cover {fit.settings.period_years:g}. If it does not, give the length of a future period."
    )
    return own


def _of_one_sex(sex: str, fit: PanelFit | None, share: float | None) -> str:
    source = "The fit" if fit and fit.sex else "The future population"
    unused = "" if share in (None, 0.5) else " The female share does not apply."
    return f"{source} is of {sex}s alone, so the totals and the population are taken to be theirs.{unused}"


def _assumptions(fit: PanelFit, has_size: bool, has_ages: bool, by_sex: bool, share: float | None) -> Iterator[str]:
    has_sexes = any(area.sexes for area in fit.areas.values())
    if not has_ages:
        kept = "age structure" if has_size else "size and age structure"
        halved = ", half of each sex" if by_sex and not has_sexes else ""
        yield f"The population keeps its last observed {kept}{halved}."
    if by_sex and has_sexes and share is not None:
        yield (
            f"Each sex has its own age pattern, but {share:.0%} of the adults' net total is taken to be female. To let "
            "each sex's total follow its past too, set the female share to past."
        )
    if fit.settings.hold_out_last:
        yield "The age pattern was estimated without the last period, which was held out."
    if fit.settings.method == "bayesian" and not fit.settings.departures:
        yield (
            "With no departures, the bands assume that the age pattern stays as it was, so a decade ahead they tend to "
            "be too narrow."
        )


def _cautions(area: AreaFit | None, table: pd.DataFrame, capped: float) -> list[str]:
    """What must be known of one area and period's rows."""
    if area is None:
        found = [
            "With no history, this is the model schedule, a typical age pattern and not the area's own. Every age gets "
            "the sign of the total, and the pattern's uncertainty is not shown."
        ]
    else:
        found = [
            *([] if area.converged else ["The fit did not converge. Do not rely on its projection."]),
            *area.notices,
        ]
    if capped:
        how_many = "a few" if capped < 0.05 else "some" if capped <= 0.5 else "most"
        where = "" if capped == 1 else f" in {how_many} trajectories"
        found.append(
            f"More people would have left than live there at some ages{where}. Those losses are held to the "
            "population, and the rest is taken from other ages."
            + (" Check the total and the population." if capped >= 0.5 and table["capped"].max() >= 0.5 else "")
        )
    return found
