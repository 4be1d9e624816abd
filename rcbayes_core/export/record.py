"""All of a fit but its draws, as the plain values of a saved fit's ``fit.json``, and back.

Each entry is named here and not taken from a class, so that renaming a field cannot change the format.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from rcbayes_core.data.observations import observations_of
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.export.entries import NUMBER, NUMBER_OR_NULL, DamageError, entries, entry, fields_of
from rcbayes_core.fitting.bending import observations_around
from rcbayes_core.fitting.diagnostics import Attempt, Diagnostics
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.fitting.settings import FitSettings, Sampler
from rcbayes_core.fitting.summary import plain
from rcbayes_core.model.likelihoods import LIKELIHOODS
from rcbayes_core.model.parameters import parse_components
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.model.prior_sets import BASES, PriorSet
from rcbayes_core.model.priors import Prior
from rcbayes_core.model.spec import Model
from rcbayes_core.model.standards import Standard
from rcbayes_core.summaries.schedule import ScheduleFit

_COLUMNS = ("age_from", "age_to", "migrants", "population", "rate", "weight")
_ASKED = {"interval": int, "total_moves": NUMBER, "finer_population": list}
_RUN = {"chains": int, "draws": int, "warmup": int, "adapt_delta": NUMBER, "max_treedepth": int}
SAMPLER = {**_RUN, "ladder": bool, "starts": str}
_SETTINGS = {
    "components": (str, list),
    "likelihood": str,
    "sigma": NUMBER_OR_NULL,
    "engine": str,
    "seed": int,
    "departures": (str, bool),
}
_ATTEMPT = {**_RUN, "divergences": int}
_CHECKS = ("max_rhat", "min_ess_bulk", "min_ess_tail")


def describe(fit: ScheduleFit) -> dict[str, Any]:
    """The entries that `rebuild` takes."""
    model = fit.model
    return plain(
        {
            "schedule": describe_schedule(fit.schedule),
            "settings": describe_settings(fit.settings),
            "model": {
                **fields_of(model, ["components", "likelihood", "level", "sigma"]),
                "priors": _describe_priors(model.priors),
                **describe_standard(model.standard),
            },
            "attempts": [describe_attempt(attempt) for attempt in fit.diagnostics.history],
            "remarks": [fields_of(remark, ["topic", "text"]) for remark in fit.remarks],
            "seconds": fit.seconds,
        }
    )


def describe_schedule(schedule: Schedule) -> dict[str, Any]:
    """What `schedule_of` takes, once it is plain."""
    return fields_of(schedule, ["name", "notices", *_COLUMNS, *(key for key in _ASKED if getattr(schedule, key))])


def describe_settings(settings: FitSettings) -> dict[str, Any]:
    """What `settings_of` takes, once it is plain."""
    return {
        **fields_of(settings, _SETTINGS),
        "sampler": fields_of(settings.sampler, SAMPLER),
        "priors": _describe_priors(settings.priors),
        **describe_standard(settings.standard),
    }


def describe_standard(standard: Standard | Schedule | str | None) -> dict[str, Any]:
    """An entry, if there is a standard."""
    if isinstance(standard, Schedule):
        return {"standard": {"schedule": describe_schedule(standard)}}
    return {"standard": standard if isinstance(standard, str) else standard.to_dict()} if standard else {}


def _standard(holder: Any) -> Standard | Schedule | str | None:
    if "standard" not in holder:
        return None
    found = entry(holder, "standard", (str, dict))
    if isinstance(found, str):
        return found
    return schedule_of(entry(found, "schedule", dict)) if "schedule" in found else Standard.from_dict(found)


def describe_attempt(attempt: Attempt) -> dict[str, Any]:
    """What `attempt_of` takes."""
    return fields_of(attempt, [*_ATTEMPT, *_CHECKS])


def _describe_priors(priors: PriorSet) -> dict[str, Any]:
    return {**fields_of(priors, ["name", "form", "description"]), "priors": {n: priors[n].to_dict() for n in priors}}


def rebuild(contents: Mapping[str, Any]) -> ScheduleFit:
    """The fit that `describe` described, with no draws yet."""
    schedule = schedule_of(entry(contents, "schedule", dict))
    settings = settings_of(entry(contents, "settings", dict))
    model = _model(entry(contents, "model", dict), schedule)
    history = tuple(map(attempt_of, entry(contents, "attempts", list)))
    if not history:
        raise DamageError("it has no convergence checks")
    remarks = tuple(Remark(**entries(r, {"topic": str, "text": str})) for r in entry(contents, "remarks", list))
    return ScheduleFit(
        schedule, settings, model, {}, {}, Diagnostics(history), remarks, entry(contents, "seconds", NUMBER)
    )


def schedule_of(contents: Any) -> Schedule:
    """The data of a fit."""
    columns: dict[str, Any] = {
        name: np.array(entry(contents, name, list, NUMBER_OR_NULL), dtype=float) for name in _COLUMNS
    }
    columns |= entries(contents, {key: kind for key, kind in _ASKED.items() if key in contents})
    return Schedule(**columns, name=entry(contents, "name", str), notices=entry(contents, "notices", list, str))


def settings_of(contents: Any) -> FitSettings:
    """The settings of a fit."""
    sampler = Sampler(**entries(entry(contents, "sampler", dict), SAMPLER))
    return FitSettings(
        **entries(contents, _SETTINGS), priors=_priors(contents), sampler=sampler, standard=_standard(contents)
    )


def _priors(holder: Any, needed: Iterable[str] = ()) -> PriorSet:
    contents = entry(holder, "priors", dict)
    name, form, description, stored = entries(
        contents, {"name": str, "form": str, "description": str, "priors": dict}
    ).values()
    if form not in ("peak", "published"):
        raise DamageError("its priors are of an unknown form")
    if set(needed) - set(stored):
        raise DamageError("its priors are not on the model's parameters")
    # A component that came after the fit was saved takes today's priors, for any refit that adds it.
    base = PRESETS[name] if name in PRESETS and PRESETS[name].form == form else PRESETS[BASES[form]]
    found = {key: Prior.from_dict(entry(stored, key, dict)) if key in stored else base[key] for key in base}
    priors = PriorSet(name, form, found, description)
    if PRESETS.get(name, priors) != priors:  # that preset has changed since, and its name would mislead
        return PriorSet(f"{name} (as saved)", form, priors.priors, description)
    return priors


def _model(contents: Any, schedule: Schedule) -> Model:
    likelihood, level, sigma = entries(contents, {"likelihood": str, "level": NUMBER, "sigma": NUMBER_OR_NULL}).values()
    standard = Standard.from_dict(entry(contents, "standard", dict)) if "standard" in contents else None
    observations = observations_around(standard, schedule) if standard else observations_of(schedule)
    has_counts = not np.isnan(observations.exposure).any()
    if likelihood not in LIKELIHOODS or not (likelihood == "normal" or has_counts):
        raise DamageError("its likelihood does not suit its data")
    if level <= 0 or (sigma is not None and sigma <= 0):
        raise DamageError("its level or sigma is not above zero")
    components = parse_components(entry(contents, "components", list, str))
    model = Model(observations, components, likelihood, _priors(contents), level, sigma, standard)
    _priors(contents, model.names)
    return model


def attempt_of(contents: Any) -> Attempt:
    """One run's settings and checks."""
    checks = entries(contents, dict.fromkeys(_CHECKS, NUMBER_OR_NULL))
    known: dict[str, Any] = {name: math.nan if value is None else float(value) for name, value in checks.items()}
    return Attempt(**entries(contents, _ATTEMPT), **known)
