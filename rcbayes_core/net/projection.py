"""`project_net`: from future net totals to net migration by age and sex."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from typing import Any

import pandas as pd

from rcbayes_core.errors import InputError, unknown
from rcbayes_core.fitting.settings import FitSettings
from rcbayes_core.net.area_projection import WITHOUT_HISTORY, future_periods_of
from rcbayes_core.net.future_period import FuturePeriod
from rcbayes_core.net.futures import Populations, read_totals
from rcbayes_core.net.periods import gaps, in_order, length_of
from rcbayes_core.net.result import NetFit, failure
from rcbayes_core.net.settings import check_range, check_years
from rcbayes_core.text import counted, listed

AGES = {"given": None, "five-year": 5, "single": 1}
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
    errors
        For each area that could not be projected, the cause and the remedy.
    notices
        What was assumed.
    """

    table: pd.DataFrame = field(repr=False)
    errors: Mapping[str, str]
    notices: tuple[str, ...]
    _periods: Sequence[FuturePeriod] = field(repr=False)

    @cached_property
    def trajectories(self) -> pd.DataFrame:
        """A row for each area, period, trajectory, sex and age. Each trajectory sums to its total."""
        rows = sum(
            (len(each.totals) if len(each.totals) > 1 else len(each.pattern.inflow))
            * len(each.groups)
            * len(each.sex_shares)
            for each in self._periods
        )
        if rows > _MOST_ROWS:
            raise InputError(f"The trajectories would fill {rows:,} rows. Project fewer areas or periods at a time.")
        return pd.concat([future.paths() for future in self._periods], ignore_index=True)


def project_net(
    totals: Any,
    fit: NetFit | None = None,
    *,
    population: Any = None,
    area: str | None = None,
    ages: str = "given",
    by_sex: bool = True,
    female_share: float = 0.5,
    period_years: float | None = None,
    seed: int = 1,
) -> NetProjection:
    """Spread future net totals over age and sex.

    Parameters
    ----------
    totals
        A number; a list, with a total for each trajectory; a dict of either by period; or a path or DataFrame with
        ``net_migrants`` and any of ``area``, ``period``, ``trajectory`` and ``population``.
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
        Whether to give each sex, and the part of each total that is female.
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
    if not (isinstance(female_share, Real) and 0 <= female_share <= 1):
        raise InputError(f"The female share is {female_share!r}. Give a number from 0 to 1, such as 0.5.")
    if fit is not None and not isinstance(fit, NetFit):
        raise InputError(f"fit is a {type(fit).__name__}. Give what fit_net returns, or leave it out.")
    check_years(period_years)
    frame, notices = _totals_by_area(totals, fit, area)
    populations = None
    if isinstance(population, Real):
        check_range("The population", population, 1e12, "people", "20000")
        frame = frame.assign(population=float(population))
    elif population is not None:
        populations = Populations(population)
        notices += populations.notices
    if frame["area"].nunique() > 1 and population is not None and "area" not in getattr(populations, "keys", ()):
        raise InputError("One population is given for several areas. Give a table of population with an area column.")
    if fit is not None and populations is None:
        kept = "age structure" if "population" in frame else "size and age structure"
        notices.append(f"The population keeps its last observed {kept}" + (", half of each sex." if by_sex else "."))
    if fit is not None and fit.settings.hold_out_last:
        notices.append("The age pattern was estimated without the last period, which was held out.")

    years = period_years or _years(in_order(frame["period"]), fit, notices)
    sex_shares = {"female": float(female_share), "male": 1 - float(female_share)} if by_sex else {"both": 1.0}
    common = {"years": years, "sex_shares": sex_shares, "seed": FitSettings(seed=seed).seed}
    futures, tables, errors = [], [], {}
    for name, rows in frame.groupby("area", sort=False):
        try:
            own = future_periods_of(str(name), rows, fit, populations, AGES[ages], common)
            tables += [future.table() for future in own]
            futures += own
        except InputError as error:
            errors[str(name)] = str(error)
    if not tables:
        raise failure(errors)
    table = pd.concat(tables, ignore_index=True)
    return NetProjection(table, errors, (*notices, *_cautions(table)), futures)


def _totals_by_area(totals: Any, fit: NetFit | None, area: str | None) -> tuple[pd.DataFrame, list[str]]:
    frame, notices = read_totals(totals)
    if "area" not in frame:
        names = [*fit.areas, *fit.errors] if fit else [_ANY_AREA]
        if area is None and len(names) > 1:
            raise InputError(f"The totals name no area. Say which they are for: {listed(names)}.")
        frame = frame.assign(area=names[0] if area is None else area)
    elif area is not None:
        if area not in (names := list(frame["area"].unique())):
            raise unknown("area", area, names)
        frame = frame[frame["area"] == area]
    return frame, list(notices)


def _years(periods: Sequence[str], fit: NetFit | None, notices: list[str]) -> float:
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


def _cautions(table: pd.DataFrame) -> list[str]:
    found = []
    if (table["method"] == "bayesian").any():
        found.append(
            "The bands assume that the age pattern stays as it was, so a decade ahead they tend to be too narrow. "
            "Hold out the last period to see how they fare on your data."
        )
    if len(names := table["area"][table["method"] == WITHOUT_HISTORY].unique()):
        found.append(
            f"{listed(names)}: with no history, this is the model schedule, a typical age pattern and not the area's "
            "own. Every age gets the sign of the total, and the pattern's uncertainty is not shown."
        )
    if len(names := table["area"][~table["converged"]].unique()):
        found.append(f"{listed(names)}: the fit did not converge. Do not rely on its projection.")
    if len(emptied := table[table["net_migrants"] < -table["population"] - 0.5]):
        found.append(
            f"{listed(emptied['area'].unique())}: more people leave than live there at some ages, such as "
            f"{emptied['age_from'].iloc[0]}. Check the total and the population."
        )
    return found
