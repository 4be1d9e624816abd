"""A total that was spread by a standard, in sentences."""

import pandas as pd

from rcbayes_core.data.labelled import BOTH
from rcbayes_core.model.standards import Standard
from rcbayes_core.summaries.total import People, usual_standards
from rcbayes_core.text import join_words
from rcbayes_core.wording.tables import age_labels


def describe_total(table: pd.DataFrame, people: People, standard: Standard | None) -> tuple[str, str]:
    """The answer in a table from `by_age_and_sex`, and what it rests on."""
    total, row = table["migrants"].sum(), int(table["migrants"].to_numpy().argmax())
    most = table.iloc[row]
    who = "people" if most["sex"] == BOTH else f"{most['sex']}s"
    answer = (
        f"Of {total:,.15g} migrants in a population of {people.counts.sum():,.0f}, the largest group is {who} aged "
        f"{list(age_labels(table))[row]}: about {most['migrants']:,.0f} ({most['lower']:,.0f} to {most['upper']:,.0f})."
    )
    used = [standard] if standard else usual_standards(people.sexes)
    return answer, (
        f"The rows add up to exactly {total:,.15g}. Only the total and the population are yours: the age pattern is "
        f"that of {join_words([f'“{each.name}”' for each in used])}. The 95% intervals allow for how far real areas "
        "stray from a standard, and leave out chance."
    )
