"""The named sets of priors, and reading a set from a file.

The ``rcbayes`` sets are those of Yeung, Alexander and Riffe (2023, doi:10.4054/DemRes.2023.49.42): their Tables 1 and
3, and section 5.
"""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from rcbayes_core.errors import InputError, blaming, unknown
from rcbayes_core.model.parameters import PARAMETERS
from rcbayes_core.model.prior_sets import FORMAT, VERSION, PriorSet
from rcbayes_core.model.priors import Prior

PriorsLike = str | os.PathLike[str] | PriorSet | Mapping[str, Any]
_LARGEST_FILE = 1_000_000


def _normals(**arguments: tuple[float, float]) -> dict[str, Prior]:
    return {name: Prior("normal", mean, sd) for name, (mean, sd) in arguments.items()}


# fmt: off
_DEFAULT = {
    **{parameter.peak_name: parameter.default for parameter in PARAMETERS.values()},
    "dispersion": Prior("lognormal", 0.05, 1),
    "noise": Prior("lognormal", 0.08, 1), "noise_power": Prior("normal", 0.5, 0.25),
}
_PUBLISHED = {
    **{name: parameter.published for name, parameter in PARAMETERS.items()},
    "sigma": Prior("normal", 0, 1),
    "dispersion": _DEFAULT["dispersion"],
}
_VAGUE = _normals(
    a1=(0, 10), alpha1=(0, 100), a2=(0, 10), alpha2=(0, 100), mu2=(1, 100), lambda2=(0, 100),
    a3=(0, 10), alpha3=(0, 100), mu3=(1, 100), lambda3=(0, 100), c=(0, 10), sigma=(0, 100),
)
_SHARP = {
    **_normals(a1=(0.1, 0.01), alpha1=(0.1, 0.1), a2=(0.1, 0.01), alpha2=(0.1, 0.1), a3=(0.1, 0.01), alpha3=(0.1, 0.1)),
    "c": Prior("normal", 0, 0.01, from_lowest_rate=True),
}
_TABLE_1 = _normals(mu2=(21, 0.1), lambda2=(0.5, 0.1), mu3=(67, 0.1), lambda3=(0.5, 0.1), sigma=(0, 0.1))
_TABLE_3 = _normals(mu2=(19, 0.1), lambda2=(4, 0.1), mu3=(66, 0.1), lambda3=(0.1, 0.1))
# fmt: on


def _scaled(name: str, factor: float, description: str) -> PriorSet:
    return PriorSet(name, "peak", {key: prior.widened(factor) for key, prior in _DEFAULT.items()}, description)


def _published(name: str, changes: Mapping[str, Prior], description: str) -> PriorSet:
    return PriorSet(name, "published", {**_PUBLISHED, **changes}, description)


PRESETS = {
    preset.name: preset
    for preset in (
        _scaled("default", 1, "Suits most real schedules, in any unit."),
        _scaled("default-wide", 1.5, "The default priors, one and a half times as wide."),
        _scaled("default-narrow", 0.5, "The default priors, half as wide."),
        _published("rcbayes", {}, "The published model, as in the R package. It expects one-year rates per person."),
        _published("rcbayes-vague", _VAGUE, "The less informative priors of the paper's Tables 1 and 3."),
        _published(
            "rcbayes-table1",
            {**_SHARP, **_TABLE_1},
            "The more informative priors of the paper's Table 1. They were tuned to its simulated curve.",
        ),
        _published(
            "rcbayes-table3",
            {**_SHARP, **_TABLE_3},
            "The more informative priors of the paper's Table 3. They were tuned to its California data.",
        ),
        *(
            _published(
                f"rcbayes-sigma-{shape:g}-{scale:g}",
                {"sigma": Prior("inverse_gamma", shape, scale)},
                f"The published model with the paper's inverse-gamma({shape:g}, {scale:g}) prior on sigma.",
            )
            for shape, scale in ((1, 1), (3, 1), (3, 0.5))
        ),
    )
}


def get_priors(priors: PriorsLike = "default") -> PriorSet:
    """A set of priors from a preset's name, a priors file, that file's contents, or changes to ``default`` by name.

    Examples
    --------
    >>> print(get_priors("rcbayes").replace(mu2=Prior("normal", 20, 3))["mu2"])
    normal(mean 20, sd 3)
    """
    if isinstance(priors, PriorSet):
        return priors
    if isinstance(priors, Mapping):
        return _from_contents(priors) if "priors" in priors else PRESETS["default"].replace(**priors)
    if isinstance(priors, str) and priors in PRESETS:
        return PRESETS[priors]
    if not (isinstance(priors, str | os.PathLike) and os.path.isfile(priors)):
        raise unknown("priors", str(priors), [*PRESETS, "the path of a priors file"])
    try:
        with Path(priors).open("rb") as file:
            return parse_priors(file.read(_LARGEST_FILE + 1))
    except OSError as error:
        raise InputError(f"The priors file cannot be read: {error.strerror}. Check its permissions.") from None


def parse_priors(contents: bytes) -> PriorSet:
    """The set in a priors file, from the file's bytes."""
    remedy = "Use a file saved from the Prior sensitivity page."
    if len(contents) > _LARGEST_FILE:
        raise InputError(f"This is too large to be a priors file. {remedy}")
    try:
        parsed = json.loads(contents)
    except json.JSONDecodeError as error:
        raise InputError(
            f"The priors file is not JSON at line {error.lineno}, column {error.colno}. {remedy}"
        ) from None
    except (ValueError, RecursionError):
        raise InputError(f"The priors file is not JSON. {remedy}") from None
    return _from_contents(parsed)


def _from_contents(contents: Any) -> PriorSet:
    if not (isinstance(contents, Mapping) and isinstance(contents.get("priors"), Mapping)):
        raise InputError('This is not a priors file: it has no "priors" object. Use one saved from the app.')
    if (contents.get("format", FORMAT), contents.get("version", VERSION)) != (FORMAT, VERSION):
        raise InputError("This is not a priors file that this release knows. If it is from a newer one, upgrade.")
    for key in contents:
        if key not in (keys := ("format", "version", "name", "base", "priors")):
            raise unknown("entry in the priors file:", key, keys)
    if not isinstance(base := contents.get("base", "default"), str) or base not in PRESETS:
        raise unknown("base in the priors file:", base, PRESETS)
    changes = {}
    for name, entry in contents["priors"].items():
        with blaming(f"priors file, the prior on {name}"):
            changes[str(name)] = Prior.from_dict(entry if isinstance(entry, Mapping) else {})
    found = PRESETS[base].replace(**changes)
    name = str(contents.get("name", found.name))
    if name in PRESETS:  # a preset's name is kept only for that preset's own priors
        return PRESETS[name] if PRESETS[name] == found else found
    return replace(found, name=name)
