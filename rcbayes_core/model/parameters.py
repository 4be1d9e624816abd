"""The components' parameters by name, and the checks of what a user gives for them."""

import math
from collections.abc import Iterable, Mapping

from rcbayes_core.errors import InputError, unknown
from rcbayes_core.model.components import BASELINE, COMPONENTS, TERMS

PARAMETERS = {parameter.name: parameter for term in TERMS.values() for parameter in term.parameters}
COMPONENT_OF = {parameter.name: term for term in TERMS.values() for parameter in term.parameters}
FAMILIES = {
    7: ("pre_working", "working"),
    9: ("pre_working", "working", "post_retirement"),
    11: ("pre_working", "working", "retirement"),
    13: ("pre_working", "working", "retirement", "post_retirement"),
}


def names_of(component: str) -> tuple[str, ...]:
    """One component's parameters, in the order (a, alpha, mu, lambda)."""
    return tuple(parameter.name for parameter in TERMS[component].parameters)


def parameter_names(components: Iterable[str]) -> tuple[str, ...]:
    """The parameters of a curve with these components, ending with ``c``."""
    wanted = {*components, BASELINE.name}
    return tuple(name for name in PARAMETERS if COMPONENT_OF[name].name in wanted)


def parse_components(components: int | str | Iterable[str]) -> tuple[str, ...]:
    """Component names in the table's order, from 7, 9, 11 or 13, from names, or from a comma-separated list."""
    parts = components if isinstance(components, Iterable) and not isinstance(components, str) else [components]
    words = [word.strip() for part in parts for word in str(part).split(",") if word.strip()]
    families = {str(count): names for count, names in FAMILIES.items()}
    chosen: set[str] = set()
    for word in words:
        if word not in families and word not in COMPONENTS:
            raise unknown("component", word, ["auto", *families, *COMPONENTS])
        chosen.update(families.get(word, [word]))
    return tuple(name for name in COMPONENTS if name in chosen)


def components_in(values: Mapping[str, object]) -> tuple[str, ...]:
    """The components that ``values`` describes. Each must be given whole, and every name must be known."""
    for name in values:
        if name not in PARAMETERS:
            raise unknown("parameter", name, PARAMETERS)
    present = tuple(component for component in COMPONENTS if any(name in values for name in names_of(component)))
    for component in present:
        if missing := [name for name in names_of(component) if name not in values]:
            raise InputError(
                f"The {component} component lacks {', '.join(missing)}. "
                f"Give all of {', '.join(names_of(component))}, or none."
            )
    return present


def check_values(values: Mapping[str, float], signed: bool = False) -> dict[str, float]:
    """One curve's parameters as floats, after checking names, completeness and, unless ``signed``, bounds."""
    components_in(values)
    checked = {}
    for name, value in values.items():
        try:
            checked[name] = float(value)
        except (TypeError, ValueError):
            raise InputError(f"Parameter {name} is {value!r}. Give a number.") from None
        if not math.isfinite(checked[name]):
            raise InputError(f"Parameter {name} is {value}. Give a finite number.")
        if checked[name] < 0 and not signed and PARAMETERS[name].role in ("height", "slope"):
            raise InputError(f"Parameter {name} is {value}. Give a value of at least 0.")
    return checked
