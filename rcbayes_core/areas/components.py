"""``components="auto"`` for a pooled fit, in which every area has the same components."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rcbayes_core.fitting.modes import most_probable
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.fitting.selection import BURDEN, Choice, Search, additions, supported
from rcbayes_core.model.components import COMPONENTS, OPTIONAL
from rcbayes_core.model.parameters import parameter_names, parse_components
from rcbayes_core.model.spec import Model
from rcbayes_core.text import join_words
from rcbayes_core.types import Progress, silent

JUDGES = 10
"""So many areas, those with most moves, choose the components. Small ones have little to say about them."""


def choose_for_all(models: Sequence[Model], progress: Progress = silent, departures: bool = False) -> Choice:
    """The components that make the largest areas' data most probable, taken together.

    With ``departures``, a retirement hump is kept only if the rates rise to it in at least half of those areas.
    """
    possible = {name for model in models for name in supported(model.observations)}
    base = tuple(name for name in possible if name not in OPTIONAL)
    options = [name for name in OPTIONAL if name in possible]
    most_rows = max(model.observations.seen.sum() for model in models)
    judges, whose = largest(models)
    searches: dict[tuple[str, ...], list[Search]] = {extra: [] for extra in additions(base, options, most_rows)}
    for done, model in enumerate(judges):
        progress(done / len(judges), "Choosing components")
        for extra, found in searches.items():
            found.append(Search.of(replace(model, components=parse_components(base + extra))))
    evidence = {extra: sum(search.log_evidence for search in found) for extra, found in searches.items()}
    chosen, refusal = most_probable(evidence, len, np.log(BURDEN)), ""
    if departures and "retirement" in chosen and np.mean([s.rises_to_retirement() for s in searches[chosen]]) < 0.5:
        evidence = {extra: value for extra, value in evidence.items() if "retirement" not in extra}
        chosen = most_probable(evidence, len, np.log(BURDEN))
        refusal = " A retirement hump is left out, since most of them show no clear peak at those ages."
    best = parse_components(base + chosen)
    labels = join_words([COMPONENTS[name].label.lower() for name in best])
    text = f"Chose {len(parameter_names(best))} parameters for every area ({labels}): they suit {whose} best.{refusal}"
    return Choice(best, Remark("choice", text))


def largest(models: Sequence[Model]) -> tuple[Sequence[Model], str]:
    """The `JUDGES` areas with most moves, and their data in words. Rates alone show their size by their smoothness."""
    if len(models) <= JUDGES:
        return models, "all the areas' data"
    if np.isfinite([_moves(model) for model in models]).all():
        return sorted(models, key=_moves, reverse=True)[:JUDGES], f"the {JUDGES} largest areas' data"
    return sorted(models, key=_roughness)[:JUDGES], f"the data of the {JUDGES} areas with the least noise"


def _moves(model: Model) -> float:
    data = model.observations
    return float(np.sum((data.rate * data.exposure)[data.seen]))


def _roughness(model: Model) -> float:
    """The square root of a count scatters alike at every age. Third differences of it leave little of the curve."""
    data = model.observations
    jumps = np.abs(np.diff(np.sqrt(data.rate[data.seen] / model.level), 3))
    return float(np.median(jumps[jumps > 0])) if jumps.any() else np.inf
