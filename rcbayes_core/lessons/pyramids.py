"""From schedules to pyramids: Australia's population, moved on by the projection's own step.

Immigrants are a fixed number a year, and emigrants a rate. Births and deaths follow model schedules that never change.
"""

from functools import cache

import numpy as np

from rcbayes_core.data.labelled import SEXES
from rcbayes_core.data.transitions import along_cohorts
from rcbayes_core.examples import overseas
from rcbayes_core.figures import style
from rcbayes_core.lessons.picture import Layer, Picture
from rcbayes_core.lessons.places import AGES, YEAR, Place, abroad, bundled
from rcbayes_core.population import fertility, step
from rcbayes_core.population.ages import step_groups
from rcbayes_core.population.chance import Chance
from rcbayes_core.population.life_table import SINGLE_AGES, model_rates, survival_ratios
from rcbayes_core.population.moves import Errors, Migration
from rcbayes_core.population.vital import Rates
from rcbayes_core.types import Array

STEP, HORIZON = 5, 30
YEARS = tuple(range(YEAR, YEAR + HORIZON + 1, STEP))
GROUPS = step_groups(STEP, 85)
EXPECTANCIES = (84, 80)
OLD = 65
SOURCES = ("deaths", "deaths and births", "deaths, births and migration")
_DRIFTS = (0.01, 0.02)
"""The assumed yearly standard deviations of the log levels of mortality and of fertility."""
_TRAJECTORIES, _DRAWN = 400, 12


@cache
def _base() -> tuple[Array, Array, Array]:
    """The people by sex and age, and the central rates of death and of birth."""
    rows = bundled(overseas.PATH.stem).query("year == @YEAR")
    people = rows.pivot_table("population", "sex", "age", "sum").loc[list(SEXES), list(GROUPS.labels)].to_numpy(float)
    ratios = [survival_ratios(SINGLE_AGES, model_rates(e, sex), sex, GROUPS) for sex, e in enumerate(EXPECTANCIES)]
    each_step = (1, len(YEARS) - 1, 1)
    return people, np.tile(np.log(ratios), (*each_step, 1)), np.tile(fertility.usual_rates(GROUPS), each_step)


def children() -> float:
    """The assumed total fertility rate."""
    return float(STEP * _base()[2][0, 0].sum())


def _in_a_step(annual: Array) -> Array:
    """What each single age at a step's end has met on its way, summed into `GROUPS`."""
    past = along_cohorts(AGES, STEP)
    met = STEP * past.average(np.interp(past.ages, AGES, annual, left=0))
    return np.add.reduceat(met, GROUPS.age_from.astype(int))


def project(pattern: Place, level: float = 100, later: float = 0, sources: int = 0) -> Array:
    """People by year, trajectory, sex and age. Immigrants take the ``pattern``, at ``level`` per cent of their number.

    With none of the `SOURCES` of uncertainty there is one trajectory.
    """
    (people, deaths, births), actual = _base(), abroad("Australia", "immigrants")
    arrivals = pattern.shifted(later) * actual.people
    arrivals *= level / 100 * actual.schedule.migrants.sum() / arrivals.sum()
    leaving = _in_a_step(abroad("Australia", "emigrants").steps) / np.diff(np.r_[GROUPS.age_from, len(AGES)])
    by_sex = np.ones((1, 1, 2, 1))
    migration = Migration(
        {"immigrants": by_sex * _in_a_step(arrivals) / 2},
        {"emigrants": by_sex * leaving},
        are_hazards=True,
        is_midway=True,
        errors=Errors(np.array([_net_rate_sd()]), 0 * by_sex, 0.0) if sources > 2 else None,
    )
    mortality = Rates(deaths, STEP, common_sd=_DRIFTS[0])
    bearing = Rates(births, STEP, common_sd=_DRIFTS[1] * (sources > 1))
    scenario = step.Scenario(GROUPS, YEARS, people[None], 0 * people[None], mortality, bearing, migration)
    ends = [state.people[:, 0] for state in step.run(scenario, Chance(range(_TRAJECTORIES if sources else 0)))]
    return np.array([np.broadcast_to(people, ends[0].shape), *ends])


def _net_rate_sd() -> float:
    years = bundled(overseas.PATH.stem).groupby("year")[["immigrants", "emigrants", "population"]].sum()
    return float(((years["immigrants"] - years["emigrants"]) / years["population"]).std())


def summary(pattern: Place, level: float = 100, later: float = 0, year: int = YEARS[-1]) -> tuple[float, float]:
    """The millions of people, and the per cent who are `OLD` or over."""
    return _summary(project(pattern, level, later)[YEARS.index(year), 0])


def _summary(people: Array) -> tuple[float, float]:
    return float(people.sum() / 1e6), float(100 * people[:, GROUPS.age_from >= OLD].sum() / people.sum())


def pyramid(pattern: Place, level: float = 100, later: float = 0, year: float = YEARS[-1]) -> Picture:
    """One year's pyramid over the first year's."""
    people = project(pattern, level, later)[:, 0]
    ages = np.c_[GROUPS.age_from, GROUPS.age_from + STEP].ravel()

    def outline(each: Array) -> tuple[Array, Array]:
        female, male = each.repeat(2, axis=1) / 1e6
        return np.r_[-male, female[::-1]], np.r_[ages, ages[::-1]]

    now = people[YEARS.index(int(year))]
    layers = [Layer(f"{year:g}", *outline(now), kind="part")]
    if year != YEAR:
        layers.append(Layer(str(YEAR), *outline(people[0]), style.MODEL_CURVE, "pinned"))
    total, old = _summary(now)
    caption = f"{year:g}: {total:.1f} million people, of whom {old:.1f}% are {OLD} or over. The top bar is 85+."
    return Picture("Millions: males (left), females (right)", "Age", tuple(layers), caption, mirrored=True)


@cache
def _futures(sources: int) -> Array:
    """Millions by year, trajectory and age, with the real immigrants."""
    return np.asarray(project(abroad("Australia", "immigrants"), sources=sources).sum(axis=2) / 1e6)


def _half_width(draws: Array) -> float:
    lower, middle, upper = np.quantile(draws, [0.025, 0.5, 0.975])
    return float(100 * (upper - lower) / 2 / middle)


def half_widths(ages: tuple[int, ...]) -> dict[str, float]:
    """Of the last year's 95% band, in per cent, for the groups that start at these ages."""
    return {GROUPS.labels[age // STEP]: _half_width(_futures(len(SOURCES))[-1, :, age // STEP]) for age in ages}


def fan(sources: float) -> Picture:
    """The total's band and a few of its trajectories, with so many of the `SOURCES` uncertain."""
    totals = _futures(int(sources)).sum(axis=-1)
    lower, upper = np.quantile(totals, [0.025, 0.975], axis=1)
    some = np.r_[totals[:, :_DRAWN], np.full((1, _DRAWN), np.nan)].T.ravel()
    layers = (
        Layer("95% band", np.r_[YEARS, YEARS[::-1]], np.r_[lower, upper[::-1]], kind="part"),
        Layer("Some trajectories", np.tile(np.r_[YEARS, np.nan], _DRAWN), some, style.DATA, "thin"),
    )
    caption = (
        f"Uncertain: {SOURCES[int(sources) - 1]}. The band is ±{_half_width(totals[2]):.1f}% in {YEARS[2]} and "
        f"±{_half_width(totals[-1]):.1f}% in {YEARS[-1]}, since each year's errors add to those before."
    )
    return Picture("Year", "Millions of people", layers, caption)
