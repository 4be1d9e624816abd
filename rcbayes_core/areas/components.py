"""``components="auto"`` for a pooled fit, in which every area has the same components."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rcbayes_core.fitting.modes import most_probable
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.fitting.selection import BURDEN, Choice, additions, log_evidence, supported
from rcbayes_core.model.components import COMPONENTS, OPTIONAL
from rcbayes_core.model.parameters import parameter_names, parse_components
from rcbayes_core.model.spec import Model
from rcbayes_core.text import join_words
from rcbayes_core.types import Progress, silent

JUDGES = 10
"""So many areas, those with most moves, choose the components. Small ones have little to say about them."""


def choose_for_all(models: Sequence[Model], progress: Progress = silent) -> Choice:
    """The components that make the largest areas' data most probable, taken together."""
    possible = {name for model in models for name in supported(model.observations)}
    base = tuple(name for name in possible if name not in OPTIONAL)
    options = [name for name in OPTIONAL if name in possible]
    most_rows = max(model.observations.seen.sum() for model in models)
    extras = additions(base, options, most_rows)
    judges = sorted(models, key=_moves, reverse=True)[:JUDGES]
    evidence = dict.fromkeys(extras, 0.0)
    for done, model in enumerate(judges):
        progress(done / len(judges), "Choosing components")
        for extra in extras:
            evidence[extra] += log_evidence(replace(model, components=parse_components(base + extra)))
    best = parse_components(base + most_probable(evidence, len, np.log(BURDEN)))
    labels = join_words([COMPONENTS[name].label.lower() for name in best])
    whose = "all the areas'" if len(judges) == len(models) else f"the {JUDGES} largest areas'"
    text = f"Chose {len(parameter_names(best))} parameters for every area ({labels}): they suit {whose} data best."
    return Choice(best, Remark("choice", text))


def _moves(model: Model) -> float:
    return float(np.nansum(model.observations.rate * model.observations.exposure))
