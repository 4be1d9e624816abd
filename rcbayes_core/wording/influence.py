"""How much the priors weigh in a fit, in words."""

import pandas as pd

from rcbayes_core.analysis.influence import BOTH, PRIOR, RATE
from rcbayes_core.text import join_words
from rcbayes_core.wording.finding import Finding

_LITTLE_LEARNT = 0.8


def judge_learning(table: pd.DataFrame) -> Finding:
    """`prior_against_posterior`, in words."""
    unmoved = list(table["name"][(table["width_ratio"] > _LITTLE_LEARNT) & ~table["conflict"]])
    learnt = int((table["width_ratio"] <= _LITTLE_LEARNT).sum())
    share = "all" if learnt == len(table) else f"{learnt} of the"
    answer = f"The data narrow {share} {len(table)} priors by a fifth or more."
    details = []
    if unmoved:
        details.append(f"For {join_words(unmoved)} they add little: the prior sets most of the interval.")
    if pulled := list(table["name"][table["conflict"]]):
        details.insert(0, f"They pull {join_words(pulled)} outside what the prior expects: try a wider prior there.")
    return Finding("caution" if pulled else "unknown" if unmoved else "good", answer, tuple(details))


def judge_scaling(table: pd.DataFrame) -> Finding:
    """`power_scaling`, in words."""
    is_rate = table["name"].str.startswith(RATE)
    rates, parameters = table[is_rate], table[~is_rate]
    details = []
    if led := list(parameters["name"][parameters["rests_on"] == PRIOR]):
        details.append(
            f"The prior has the main say in {join_words(led)}: quote {'these' if led[1:] else 'it'} with care. "
            "Parameters trade off, so one can lean on its prior even where the data narrow it and the curve holds."
        )
    if shared := int((parameters["rests_on"] == BOTH).sum()):
        details.append(f"{shared} of the {len(parameters)} parameters respond to both the prior and the data.")
    if ages := _ages(rates, BOTH):
        details.insert(0, f"At {ages} it responds to both the priors and the data.")
    if ages := _ages(rates, PRIOR):
        return Finding("caution", f"At {ages} the Rogers-Castro curve rests mostly on the priors.", tuple(details))
    return Finding("good", "At no age checked does the Rogers-Castro curve rest mostly on the priors.", tuple(details))


def _ages(rates: pd.DataFrame, reading: str) -> str:
    ages = [name.removeprefix(RATE) for name in rates["name"][rates["rests_on"] == reading]]
    return f"age{'s' if len(ages) > 1 else ''} {join_words(ages)}" if ages else ""
