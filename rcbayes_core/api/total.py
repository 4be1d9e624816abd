"""`migrants_by_age`: for a user who has only a total."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from rcbayes_core.api.standards import get_standard
from rcbayes_core.errors import InputError
from rcbayes_core.model.standards import Standard
from rcbayes_core.summaries.total import People, by_age_and_sex, checked_crude_rate


def migrants_by_age(
    population: Any,
    total: float | None = None,
    *,
    crude_rate: float | None = None,
    standard: Any = None,
    groups: int | str | Iterable[int | str] | None = None,
    whole: bool = False,
) -> pd.DataFrame:
    """sex, age_from, age_to, population, share, migrants, lower, upper: a total spread by a standard, with no fit.

    The migrants sum exactly to the total. The 95% limits reflect how far real areas stray from a standard, and leave
    out chance.

    Parameters
    ----------
    population
        A file or DataFrame of one area's population by age, and perhaps by sex.
    total, crude_rate
        The number of migrants, or else the migrants per person.
    standard
        A name from `standards`, a `Fit` or a saved fit. By default each sex takes its own Western standard, and a
        population without sexes the fundamental schedule.
    groups, whole
        As in `Fit.spread`. By default the groups are the population's.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> rc.migrants_by_age("age,population\\n0-14,2000\\n15-64,6500\\n65+,1500", 300, whole=True)["migrants"].tolist()
    [61, 228, 11]
    """
    if (total is None) == (crude_rate is None):
        raise InputError("Give either the total of migrants or the crude rate.")
    if not isinstance(chosen := get_standard(standard), Standard | None):
        raise InputError("One total cannot choose a standard. Give the name of a bundled one, a fit or a saved fit.")
    people = People.read(population)
    if total is None:
        total = people.migrants_at(checked_crude_rate(crude_rate))
        total = round(total) if whole else total
    return by_age_and_sex(people, total, chosen, groups, whole)
