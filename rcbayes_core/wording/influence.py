"""How much the priors weigh in a fit, in words. These describe, and leave the verdict to the refits."""

import pandas as pd

from rcbayes_core.analysis.influence import BOTH, PRIOR, RATE
from rcbayes_core.text import join_words
from rcbayes_core.wording.sensitivity import named

_LITTLE_LEARNT = 0.8


def describe_learning(table: pd.DataFrame) -> list[str]:
    """`prior_against_posterior`, in sentences."""
    learnt = int((table["width_ratio"] <= _LITTLE_LEARNT).sum())
    share = "all" if learnt == len(table) else f"{learnt} of the"
    sentences = [f"The data narrow {share} {len(table)} priors by a fifth or more."]
    if pulled := list(table["name"][table["conflict"]]):
        sentences.append(f"They pull {named(pulled)} outside what the prior expects.")
    if unmoved := list(table["name"][(table["width_ratio"] > _LITTLE_LEARNT) & ~table["conflict"]]):
        sentences.append(f"They add little to the prior for {named(unmoved)}.")
    return sentences


def describe_scaling(table: pd.DataFrame) -> list[str]:
    """`power_scaling`, in sentences."""
    is_rate = table["name"].str.startswith(RATE)
    rates, parameters = table[is_rate], table[~is_rate]
    sentences = [
        f"At {ages} the Rogers-Castro curve responds {how}."
        for reading, how in ((PRIOR, "mostly to the priors"), (BOTH, "to both the priors and the data"))
        if (ages := _ages(rates, reading))
    ] or ["At every age checked, the Rogers-Castro curve responds mostly to the data."]
    if led := list(parameters["name"][parameters["rests_on"] == PRIOR]):
        sentences.append(
            f"The prior has the main say in {named(led)}. Parameters trade off, so one can lean on its prior even "
            "where the curve holds."
        )
    return sentences


def _ages(rates: pd.DataFrame, reading: str) -> str:
    ages = [name.removeprefix(RATE) for name in rates["name"][rates["rests_on"] == reading]]
    return f"age{'s' if len(ages) > 1 else ''} {join_words(ages)}" if ages else ""
