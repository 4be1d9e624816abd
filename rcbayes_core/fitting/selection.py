"""``components="auto"``: choose the components by how probable each combination makes the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from rcbayes_core.data.observations import Observations
from rcbayes_core.fitting.departures import sample_departures
from rcbayes_core.fitting.modes import Mode, find_modes, log_mass, most_probable
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.fitting.starts import search_starts
from rcbayes_core.model.components import COMPONENTS, OPTIONAL
from rcbayes_core.model.draws import CurveDraws
from rcbayes_core.model.parameters import parameter_names, parse_components
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.model.program import Program, program_for
from rcbayes_core.model.spec import Model
from rcbayes_core.model.turning_points import RETIREMENT_AGES, retirement_peak
from rcbayes_core.text import join_words
from rcbayes_core.types import Progress, silent

BURDEN = 3.0
"""How many times more probable an optional component must make the data, to be included."""
_CLOSE = 3.0
_STARTS = 3
_ROUGH_DRAWS = 400
_NO_PEAK = "A retirement hump is left out: it would mend a shoulder or other misfit, and not mark a clear peak."


@dataclass(frozen=True)
class Choice:
    """The components chosen, and why."""

    components: tuple[str, ...]
    remark: Remark


def supported(observations: Observations) -> tuple[str, ...]:
    """The components that the observed ages can say something about."""
    grouping = observations.grouping.select(observations.seen)
    return tuple(name for name, component in COMPONENTS.items() if component.is_supported(grouping))


def support_remarks(model: Model) -> Iterator[Remark]:
    """A warning for each component that the user chose and the ages cannot support."""
    possible = supported(model.observations)
    for name in model.components:
        if name not in possible:
            noun, needs = COMPONENTS[name].noun.capitalize(), COMPONENTS[name].needs
            yield Remark("priors", f"{noun} needs data at {needs}. Here its shape comes mostly from the priors.")


def choose_components(model: Model, progress: Progress = silent, departures: bool = False) -> Choice:
    """Add to ``model``'s own components the optional ones that the data call for.

    Combinations are compared by Laplace's estimate of their evidence. Priors in the published form are too far from
    normal for that, so the default ones stand in for them; that form has no student peak unless it is asked for.
    With ``departures``, a retirement hump is kept only if the rates rise to it: any other misfit is theirs to mend.
    """
    possible = supported(model.observations)
    options = [name for name in OPTIONAL if name in possible and (model.by_peak or not COMPONENTS[name].source)]
    guide = model if model.by_peak else replace(model, priors=PRESETS["default"])
    candidates = additions(model.components, options, int(model.observations.seen.sum()))
    searches = {}
    for done, extra in enumerate(candidates):
        progress(done / len(candidates), "Choosing components")
        searches[frozenset(extra)] = Search.of(replace(guide, components=parse_components(model.components + extra)))
    evidence = {extra: search.log_evidence for extra, search in searches.items()}
    best = most_probable(evidence, len, np.log(BURDEN))
    is_refused = departures and "retirement" in best and not searches[best].rises_to_retirement()
    if is_refused:
        evidence = {extra: value for extra, value in evidence.items() if "retirement" not in extra}
        best, options = most_probable(evidence, len, np.log(BURDEN)), [name for name in options if name != "retirement"]
    support = {name: evidence[best | {name}] - evidence[best - {name}] for name in options if best | {name} in evidence}
    components = parse_components([*model.components, *best])
    text = _explain(components, support, options, possible)
    if is_refused:
        text += f" {_NO_PEAK}"
    return Choice(components, Remark("choice", text))


@dataclass(frozen=True, eq=False)
class Search:
    """One combination's ``modes``."""

    program: Program
    modes: list[Mode]

    @classmethod
    def of(cls, model: Model) -> "Search":
        program = program_for(model)
        return cls(program, find_modes(program.target, search_starts(program, _STARTS)))

    @property
    def log_evidence(self) -> float:
        priors = self.program.model.bounded_priors.values()
        cut_off = sum(np.log(bounded.mass) for bounded in priors if bounded.prior.family == "normal")
        return log_mass(self.modes) - float(cut_off)

    def rough_rates(self) -> CurveDraws:
        """Draws of the rates, departures included, from the normal approximation at the best mode."""
        model, mode = self.program.model, self.modes[0]
        z = np.random.default_rng(0).multivariate_normal(mode.z, mode.covariance, _ROUGH_DRAWS, method="eigh")
        sampled = self.program.sampled(z)
        return CurveDraws(model.values(sampled), sample_departures(model, sampled, 0).log_ratio)

    def rises_to_retirement(self) -> bool:
        """Whether the retirement hump lies at retirement, and the rates, departures included, peak there."""
        if not RETIREMENT_AGES[0] <= self.program.sampled(self.modes[0].z)["peak3"] <= RETIREMENT_AGES[1]:
            return False
        ages = self.program.model.observations.grouping.ages
        return bool(np.isfinite(retirement_peak(ages, self.rough_rates().at(ages), has_hump=True)).any())


def additions(base: tuple[str, ...], options: Sequence[str], rows: int) -> list[tuple[str, ...]]:
    """No addition to ``base``, then each combination of ``options`` that leaves a row for every parameter."""
    extras = (extra for size in range(1, len(options) + 1) for extra in combinations(options, size))
    return [(), *(extra for extra in extras if len(parameter_names(base + extra)) <= rows)]


def log_evidence(model: Model) -> float:
    """Laplace's estimate of the log probability of the data under ``model``, up to a constant."""
    return Search.of(model).log_evidence


def _explain(
    components: tuple[str, ...], support: dict[str, float], options: list[str], possible: tuple[str, ...]
) -> str:
    """``support`` is the log of how many times more probable each optional component makes the data."""
    added = [f"{COMPONENTS[name].noun} ({_strength(support[name])} evidence)" for name in support if name in components]
    sentences = [f"Chose {len(parameter_names(components))} parameters."]
    if added:
        sentences.append(f"The data favour a curve with {join_words(added)}.")
    if absent := [COMPONENTS[name].noun for name in support if name not in components]:
        sentences.append(
            f"{'They' if added else 'The data'} show too little sign of {join_words(absent).replace(' and ', ' or ')}."
        )
    if close := [
        COMPONENTS[name].noun for name, value in support.items() if abs(value - np.log(BURDEN)) < np.log(_CLOSE)
    ]:
        sentences.append(f"The choice about {join_words(close)} was close: try it both ways.")
    if crowded := [COMPONENTS[name].noun for name in options if name not in support]:
        sentences.append(f"There are too few age groups to add {join_words(crowded)}.")
    if lacking := [
        f"{COMPONENTS[name].noun} (it needs {COMPONENTS[name].needs})" for name in COMPONENTS if name not in possible
    ]:
        sentences.append(f"These ages cannot show {join_words(lacking).replace(') and ', ') or ')}.")
    return " ".join(sentences)


def _strength(log_ratio: float) -> str:
    """In Kass and Raftery's (1995) steps. A number would read as the odds of a peak, which a hump need not make."""
    return "very strong" if log_ratio > np.log(150) else "strong" if log_ratio > np.log(20) else "some"
