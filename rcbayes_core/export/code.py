"""The Python lines that repeat a fit. Users' text enters them only as string literals."""

import math
import textwrap
from dataclasses import fields

import numpy as np

from rcbayes_core.data.schedule import Schedule
from rcbayes_core.examples.schedules import EXAMPLES
from rcbayes_core.fitting.settings import FitSettings, Sampler
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.model.prior_sets import PriorSet
from rcbayes_core.model.standards import Standard, bundled_standards
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.types import Array
from rcbayes_core.versions import versions

_WIDTH = 96
_POOLED = [
    "# NOTE: this area was fitted together with others, in one pooled model. The lines below fit it alone, so they",
    "# give other numbers. To repeat the pooled fit, run `rcbayes fit FILE --by COLUMN --pool` on the whole table.",
]


def fit_code(fit: ScheduleFit) -> str:
    """A script that needs no file, since it holds the data, and leaves the same fit in ``fit``."""
    software = ", ".join(f"{name} {version}" for name, version in versions(fit.settings.engine).items())
    lines = [f"# Written for {software}.", *(_POOLED if fit.pooled else [])]
    if not fit.converged:
        lines.append("# NOTE: this fit did not converge. Do not rely on its numbers.")
    lines += ["import rcbayes_core as rc", "", f"schedule = {_schedule(fit.schedule, bool(fit.model.standard))}"]
    lines += [f"fit = {_call('rc.fit', ['schedule', *_arguments(fit.settings)])}", ""]
    lines += ["print(fit)", "print(fit.parameters)", "print(fit.indices)"]
    return "\n".join(lines) + "\n"


def _call(function: str, arguments: list[str]) -> str:
    if len(short := f"{function}({', '.join(arguments)})") <= _WIDTH and "\n" not in short:
        return short
    return f"{function}(\n" + "".join(textwrap.indent(f"{argument},\n", "    ") for argument in arguments) + ")"


def _text(text: str) -> str:
    """``repr`` escapes whatever could end the literal or the line."""
    literal = repr(str(text))
    return literal if {'"', "'"} & set(text) else f'"{literal[1:-1]}"'


def _schedule(schedule: Schedule, has_standard: bool) -> str:
    for key, example in EXAMPLES.items():
        if schedule.name == example.title and schedule == example.schedule:
            return f"rc.example({_text(key)})"
    names = ["age_from", "age_to", "rate" if schedule.kind == "rates" else "migrants"]
    if not np.isnan(schedule.population).all():
        names.append("population")
    if (schedule.weight != 1).any():
        names.append("weight")
    arguments = [f"{name}={_numbers(getattr(schedule, name))}" for name in names]
    arguments += [f"{name}={value!r}" for name in ("interval", "total_moves") if (value := getattr(schedule, name))]
    if has_standard and schedule.finer_population:
        arguments.append(f"finer_population={_wrapped(list(schedule.finer_population))}")
    return _call("rc.Schedule", [*arguments, f"name={_text(schedule.name)}"])


def _numbers(values: Array) -> str:
    if len(values) > 3 and np.array_equal(values, np.arange(len(values)) + np.floor(values[0])):
        return f"range({values[0]:.0f}, {values[-1] + 1:.0f})"
    items = ", ".join("None" if math.isnan(value) else repr(value).removesuffix(".0") for value in values.tolist())
    if len(items) <= _WIDTH - 20:
        return f"[{items}]"
    lines = textwrap.wrap(items, _WIDTH - 8, break_on_hyphens=False, break_long_words=False)
    return "[\n" + "".join(f"    {line}\n" for line in lines) + "]"


def _arguments(settings: FitSettings) -> list[str]:
    chosen = settings.components
    arguments = {
        "components": _text(chosen) if chosen == "auto" else f"[{', '.join(map(_text, chosen))}]",
        "likelihood": _text(settings.likelihood),
        "priors": _priors(settings.priors),
        "sigma": settings.sigma and repr(settings.sigma),
        "engine": settings.engine != "embedded" and _text(settings.engine),
        "departures": settings.departures != "auto" and str(settings.departures),
        "standard": settings.standard and _standard(settings.standard),
        "seed": str(settings.seed),
        "sampler": settings.sampler != Sampler() and _sampler(settings.sampler),
    }
    return [f"{name}={value}" for name, value in arguments.items() if value]


def _standard(standard: Standard | Schedule | str) -> str:
    if isinstance(standard, Schedule):
        return _schedule(standard, True)
    if isinstance(standard, str) or standard in bundled_standards():
        return _text(standard if isinstance(standard, str) else standard.name)
    entries = standard.to_dict().items()
    return _call("dict", [f"{key}={_text(x) if isinstance(x, str) else _wrapped(x)}" for key, x in entries])


def _wrapped(numbers: object) -> str:
    return textwrap.fill(repr(numbers), _WIDTH - 20, subsequent_indent="    ", break_on_hyphens=False)


def _priors(priors: PriorSet) -> str:
    """A preset by name, or the changes to the nearest one."""

    def changes(preset: PriorSet) -> list[str]:
        return [f"{name}=rc.{priors[name]!r}".replace("'", '"') for name in preset if priors[name] != preset[name]]

    nearest = min((p for p in PRESETS.values() if p.form == priors.form), key=lambda preset: len(changes(preset)))
    name = _text(nearest.name)
    return _call(f"rc.get_priors({name}).replace", changes(nearest)) if changes(nearest) else name


def _sampler(sampler: Sampler) -> str:
    changed = {f.name: value for f in fields(sampler) if f.compare and (value := getattr(sampler, f.name)) != f.default}
    return _call("rc.Sampler", [f"{name}={_text(v) if isinstance(v, str) else v}" for name, v in changed.items()])
