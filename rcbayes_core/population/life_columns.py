"""Death rates from whichever columns of a life table were given."""

from collections.abc import Callable

import numpy as np

from rcbayes_core.errors import InputError
from rcbayes_core.net.ages import AgeGroups, ratio
from rcbayes_core.population import life_table
from rcbayes_core.population.events import Work, without_trajectories
from rcbayes_core.types import Array


def rates_in(work: Work, groups_of: Callable[[bool], AgeGroups]) -> tuple[AgeGroups, Array, bool]:
    """Their groups; the rates by area, year, sex and age; and whether they are cohorts' hazards by age at a year's end.

    An open group's rate is zero if the table does not show it. ``groups_of`` is told whether the last must be open.
    """
    values, kind = without_trajectories(work.block, "life expectancy"), work.table.kind
    if kind == "rate":
        return groups_of(False), values, False
    if kind == "ex":
        raise InputError("life expectancies by age are not enough. Add the life table's mx, qx, lx or Lx.")
    if kind == "Tx":
        kind, values = "Lx", -np.diff(values, append=0)
    elif kind in ("lx", "Lx"):
        kind = _told_apart(work, values, kind)
    groups = groups_of(kind in ("qx", "death_probability") and bool((values[..., -1] == 1).all()))
    if kind == "Lx":
        return groups, _of_person_years(work, groups, values), False
    if kind == "lx":
        rises = (np.diff(values) > 0).any(axis=(1, 2, 3))
        work.refuse(rises, lambda _: "lx rises with age. Give the survivors to each exact age.")
        values = life_table.probabilities_of_survivors(values)
    else:
        remedy = "qx passes 1. If it is per 1,000, say so in its heading, or divide it by 1,000."
        work.refuse((values > 1).any(axis=(1, 2, 3)), lambda _: remedy)
    is_open = np.isnan(work.block.age_to[-1])
    if kind == "death_probability" and is_open and (groups.widths[:-1] == 1).all() and (values[..., -1] < 1).all():
        work.notices.append(
            "The probabilities of death are taken to be by age at the year's end, and that of age 0 to be for the "
            "year's births. If they are a life table's, head the column qx."
        )
        return groups, -np.log1p(-values), True
    rates = _by_sex(life_table.rates_of_probabilities, groups, values)
    if np.isnan(groups.age_to[-1]):
        rates[..., -1] = _open_rate(work, groups, rates)
    elif kind == "lx":
        return AgeGroups(groups.age_from[:-1], groups.age_to[:-1]), rates[..., :-1], False
    else:
        rates[..., -1] = -np.log1p(-values[..., -1].clip(0, 0.999)) / groups.widths[-1]
    return groups, rates, False


def _by_sex(compute: Callable[[AgeGroups, Array, int], Array], groups: AgeGroups, values: Array) -> Array:
    return np.stack([compute(groups, values[:, :, sex], sex) for sex in range(values.shape[2])], axis=2)


def _radix(first: Array, width: float) -> Array:
    """The power of ten that is next above the mean number alive in the first group."""
    return np.asarray(10 ** np.ceil(np.log10(np.maximum(first, 1e-9) / width) - 1e-9))


def _told_apart(work: Work, values: Array, kind: str) -> str:
    """Headings lose their case. But lx starts at a round number, and Lx a little below one for each year of age."""
    first, width = values[..., 0], work.block.age_to[0] + 1
    is_round = np.isclose(np.round(leading := first / _radix(first, 1) * 10), leading, rtol=1e-9, atol=0)
    could_be_years = (first / width / _radix(first, width) > 0.7).all()
    shown = "lx" if is_round.all(axis=(0, 1)).any() else "Lx" if could_be_years and not is_round.any() else kind
    if shown != kind:
        meaning = "the survivors to each exact age (lx)" if shown == "lx" else "the years lived at each age (Lx)"
        heading = work.table.table.measures["value"].heading
        work.notices.append(f"Column {heading} starts at {first.flat[0]:,.6g}, so it is read as {meaning}.")
    return shown


def _of_person_years(work: Work, groups: AgeGroups, values: Array) -> Array:
    years = values / _radix(values[..., :1], groups.widths[0])
    is_odd = (years[..., 0] < 0.7 * groups.widths[0]) | (np.diff(years / groups.widths)[..., :-1] > 1e-3).any(axis=3)
    remedy = "these are not the years lived at each age by 100,000 births. Give the life table's mx, qx or lx."
    work.refuse(is_odd.any(axis=(1, 2)), lambda _: remedy)
    return _by_sex(life_table.rates_of_person_years, groups, years)


def _open_rate(work: Work, groups: AgeGroups, rates: Array) -> Array:
    """One over its life expectancy, from ex, Tx or Lx; zero with none of them."""
    columns = {name: each[:, :, 0] for name, each in work.block.columns.items()}
    found = np.zeros(rates.shape[:-1])
    lived = _by_sex(life_table.person_years, groups, np.concatenate([rates[..., :-1], found[..., None] + 1], axis=3))
    for name in ("ex", "Tx", "Lx"):
        if name in columns:
            last, before = columns[name][..., -1], columns[name][..., -2]
            years = ratio(last, before - last * (name == "Tx")) * ratio(lived[..., -2], lived[..., -1])
            found = np.where(found > 0, found, np.nan_to_num(ratio(np.ones(1), last if name == "ex" else years)))
    return found
