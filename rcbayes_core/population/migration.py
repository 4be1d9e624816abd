"""A projection's tables of net migration: the user's migrants by age, and a past panel or its fit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rcbayes_core.data.periods import length_of, span_of
from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.net.fit import plan_fit
from rcbayes_core.net.panel import Panel
from rcbayes_core.net.plan import NetPlan
from rcbayes_core.net.result import PanelFit
from rcbayes_core.net.settings import NetSettings
from rcbayes_core.population.ages import shared_out
from rcbayes_core.population.censuses import Calendar
from rcbayes_core.population.tables import Input, by_year
from rcbayes_core.population.totals import past_rates, periods_of
from rcbayes_core.population.variability import BLOCK_YEARS, Past
from rcbayes_core.text import counted, listed
from rcbayes_core.types import Array


def years_covered(table: Input) -> int | None:
    """By each row of a table of migrants, as far as its labels show."""
    if "year" not in table.frame:
        return None
    return int(periods_of(table.frame, 0).min()) or None


def _in_force(labels: Array, base: int, starts: Array, step: int) -> Array:
    """The weight of each labelled row (columns) in each step (rows).

    A row holds from its year until the next. If all lie before ``base``, the last five years' mean holds after it.
    """
    if not len(labels):
        return np.ones((len(starts), 1))

    def mean(years: Array) -> Array:
        return np.asarray(np.eye(len(labels))[np.maximum(np.searchsorted(labels, years, "right") - 1, 0)].mean(axis=-2))

    weights = mean(starts[:, None] + np.arange(step))
    if labels[-1] < base:
        last = min(labels[-1] + (np.diff(labels)[-1] if len(labels) > 1 else 1), base)
        weights[starts >= base] = mean(np.arange(last - BLOCK_YEARS, last))
    return weights


def migrants_of(table: Input, area: str, calendar: Calendar) -> Array:
    """The user's net migrants by step, sex and age at the step's end. A table with no sexes is halved."""
    where, step = f"{area}, in the {table.what}", calendar.years[1] - calendar.base
    spans = periods_of(table.of(area), step) if "year" in table.frame else [step]
    for covered in (int(span) for span in spans if span != step):
        raise InputError(
            f"{where}: each row covers {counted(covered, 'year')}, and a step is {step}. Choose steps of that length, "
            "or give the migrants of each step."
        )
    cube = by_year(where, table.of(area), signed=True)
    if cube.values.shape[1] > 1:
        raise InputError(f"{where}: it has trajectories. Give those as net totals, with past migration for their ages.")
    if 0 < np.abs(cube.values).sum(axis=(2, 3)).max() < 1:
        raise InputError(f"{where}: they come to less than one person. Give numbers of people, and not rates.")
    weights = _in_force(cube.years, calendar.base, np.array(calendar.years[:-1]), step)
    counts = np.tensordot(weights, cube.values[:, 0], 1) * np.full((2, 1), cube.values.shape[2] / 2)
    return shared_out(AgeGroups(cube.age_from, cube.age_to), counts, calendar.groups)


def period_length(panel: Panel) -> int:
    """As the labels show it. A wrong guess would multiply every rate, so there is none."""
    if (years := length_of(panel.periods)) is None:
        raise InputError(
            f"The net migration's periods, {listed(panel.periods)}, do not show how long each is. Label them as in "
            "2010-2020, or give the years in a period."
        )
    return years


def ending_by(panel: Panel, year: int) -> Panel:
    """Only the periods that are over by ``year``."""
    kept = periods_ending_by(panel.periods, year)
    if not kept:
        raise InputError(
            f"The net migration has no period that is over by {year}. Add one, or start from a later year."
        )
    return replace(
        panel,
        areas={name: area.select(slice(kept)) for name, area in panel.areas.items()},
        periods=panel.periods[:kept],
        sexes={sex: ending_by(each, year) for sex, each in panel.sexes.items()},
    )


def renamed(panel: Panel, name: str) -> Panel:
    """A panel of one area, under this name."""
    areas = {name: replace(next(iter(panel.areas.values())), name=name)} if panel.areas else {}
    return replace(panel, areas=areas, sexes={sex: renamed(each, name) for sex, each in panel.sexes.items()})


def periods_ending_by(periods: Sequence[str], year: int) -> int:
    """How many of these are over by ``year``."""
    spans = [span_of(label) for label in periods]
    if None in spans:
        raise InputError(f"The net migration's periods, {listed(periods)}, are no years. Label each by its first year.")
    return sum(span[0] + (length_of(periods) or 1) <= year for span in spans if span)


def plan_of(panel: Panel, method: str, period_years: float | None, seed: int) -> NetPlan:
    """The tasks of a net fit, without the trial on a held-out period that `fit_net` adds."""
    return plan_fit(panel, NetSettings(method, period_years, seed=seed), checked=False)


def panel_of_fit(fit: PanelFit) -> Panel:
    """The periods that a fit has seen."""
    areas = {name: area.history.select(fit.settings.seen) for name, area in fit.areas.items()}
    return Panel(areas, {}, next(iter(areas.values())).periods)


def absence(name: str, areas: Iterable[str], errors: Mapping[str, str]) -> InputError:
    """Why an area has no past net migration."""
    if name in errors:
        return InputError(f"{name}, in the net migration: {errors[name].removeprefix(f'{name}: ')}")
    return InputError(
        f"{name} is not in the net migration, which has {listed(areas)}. Add its rows, or spell it the same way in "
        "every table."
    )


def past_of(fit: PanelFit, name: str) -> Past:
    """An area's past net totals, as annual rates."""
    if name not in fit.areas:
        raise absence(name, fit.areas, fit.errors)
    history, rule = fit.areas[name].history.select(fit.settings.seen), fit.areas[name].rule(fit.settings)
    return past_rates(history.net.sum(axis=1), history.population.sum(axis=1), rule.years, rule.spacing)


def check_period(fit: PanelFit, step: int) -> None:
    """Ages at a period's end can be followed back only through whole steps."""
    if (years := fit.settings.period_years or 1) > step and years % step:
        raise InputError(
            f"Steps of {step} years do not divide the net migration's periods of {years:g}. Choose steps of 1."
        )
