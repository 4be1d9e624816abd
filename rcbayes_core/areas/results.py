"""`GroupResults`: a fit for each group, and the tables that set them side by side."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar, cast

import pandas as pd

from rcbayes_core.areas.common_shape import CommonShape
from rcbayes_core.data.ages import as_ages
from rcbayes_core.data.names import AreaNames
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.fitting.summary import interval, plain
from rcbayes_core.summaries.pairing import paired_draws
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.summaries.tally import CONVERGED, FAILED, NOT_CONVERGED, Tally

F = TypeVar("F", bound=ScheduleFit)
_CHECKS = ("max_rhat", "min_ess_bulk", "min_ess_tail", "divergences", "attempts")
_BEYOND_TO_DICT = ("single_years", "warnings", "choice")
_INTERVAL = ("median", "lower", "upper")
TABLES = {
    "curve": ("age_from", "age_to", "observed", *_INTERVAL, "predictive_lower", "predictive_upper", "estimated"),
    "single_years": ("age", *_INTERVAL, "estimated"),
    "indices": ("name", "label", *_INTERVAL, "share"),
    "parameters": ("name", *_INTERVAL),
}
"""The tables of a `Fit` that are stacked across groups, with their columns."""


class Entry(Protocol):
    """One group's result, in memory or on disk."""

    @property
    def fit(self) -> ScheduleFit: ...

    @property
    def record(self) -> Mapping[str, Any]:
        """`Fit.to_dict`, with ``single_years``, ``warnings`` and ``choice``."""
        ...


@dataclass(frozen=True, eq=False)
class Kept:
    """An `Entry` in memory."""

    fit: ScheduleFit
    record: Mapping[str, Any]

    @classmethod
    def of(cls, fit: ScheduleFit) -> Kept:
        """Summarising takes a moment, so this belongs where the fit was made."""
        more = {"single_years": plain(fit.predict()), "warnings": fit.warnings, "choice": fit.choice}
        return cls(fit, {**fit.to_dict(), **more})


@dataclass(frozen=True, eq=False, repr=False)
class GroupResults(Mapping[str, F]):
    """The tables of a `GroupFits`, which describes these fields."""

    names: tuple[str, ...]
    _entries: Mapping[str, Entry]
    errors: Mapping[str, str] = field(default_factory=dict)
    common: CommonShape | None = None
    resumed: int = 0
    group_names: AreaNames = field(default_factory=AreaNames)

    def __getitem__(self, name: str) -> F:
        if name in self.errors:
            raise KeyError(f"{name} has no fit. {self.errors[name]}")
        return cast(F, self._entries[name].fit)

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.names if name in self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {verdict}" for verdict, count in self.summary["verdict"].value_counts().items())
        return f"<GroupFits, {'separate' if self.common is None else 'pooled'}: {counts}>"

    @property
    def tally(self) -> Tally:
        """Which groups converged, which did not, and which have no fit."""
        return Tally.of({name: self._entries[name].record["converged"] for name in self}, self.errors)

    @property
    def converged(self) -> bool:
        """Every group was fitted, and every fit converged."""
        return self.tally.all_converged

    @property
    def summary(self) -> pd.DataFrame:
        """A row for every group: its ``verdict`` (converged, not converged or failed), model, checks and notices."""
        rows = []
        for name in self.names:
            if name in self.errors:
                rows.append({"group": name, "verdict": FAILED, "cautions": self.errors[name], "notices": ""})
                continue
            record = self._entries[name].record
            rows.append(
                {
                    "group": name,
                    "verdict": CONVERGED if record["converged"] else NOT_CONVERGED,
                    "components": ", ".join(record["components"]),
                    "likelihood": record["likelihood"],
                    **{check: record["diagnostics"][check] for check in _CHECKS},
                    "cautions": " ".join(record["warnings"] if record["converged"] else record["notices"][:1]),
                    "notices": " ".join(record["notices"]),
                }
            )
        columns = ["group", "verdict", "components", "likelihood", *_CHECKS, "cautions", "notices"]
        table = pd.DataFrame(rows, columns=columns).astype({"divergences": "Int64", "attempts": "Int64"})
        return self.group_names.beside(table, "group")

    def table(self, name: str, groups: Sequence[str] | None = None) -> pd.DataFrame:
        """Every group's ``curve``, ``single_years``, ``indices`` or ``parameters``, one group under the next.

        The first column is ``group``, and the last is ``converged``. ``groups`` chooses some of them.
        """
        if name not in TABLES:
            raise unknown("table", name, TABLES)
        rows = []
        for group in self if groups is None else [groups] if isinstance(groups, str) else groups:
            record = entry_of(self, group).record
            rows += [(group, *(row[column] for column in TABLES[name]), record["converged"]) for row in record[name]]
        frame = pd.DataFrame(rows, columns=["group", *TABLES[name], "converged"])
        kinds = {**dict.fromkeys(("observed", *_INTERVAL), "float64"), "age_to": "Int64"}
        return frame.astype({column: kind for column, kind in kinds.items() if column in frame})

    def difference(self, first: str, second: str, ages: Iterable[float] | float | None = None) -> pd.DataFrame:
        """age, median, lower, upper: the rate in ``first`` less that in ``second``, by default at the ages of both.

        ``share_above`` is the probability that ``first`` has the higher rate. Each interval is for its age alone, and
        counts with no population give shares of the migrants. To learn whether two groups differ, use `compare_fits`.
        """
        one, other = entry_of(self, first).fit, entry_of(self, second).fit
        if (one.schedule.kind == "profile") != (other.schedule.kind == "profile"):
            raise InputError("One of these has rates and the other only an age profile. Give both a population.")
        start, end = max(one.age_range[0], other.age_range[0]), min(one.age_range[1], other.age_range[1])
        if ages is None and start > end:
            raise InputError(f"{first} and {second} have no age in common. Choose another pair.")
        grid = as_ages(ages, (start, end))
        rows = paired_draws(one, other)
        gap = one.rates.at(grid)[rows[0]] - other.rates.at(grid)[rows[0 if first == second else 1]]
        return pd.DataFrame({"age": grid, **interval(gap), "share_above": (gap > 0).mean(axis=0)})

    def to_dict(self) -> dict[str, Any]:
        """`Fit.to_dict` for each group. A group with no fit has ``converged`` false and an ``error``."""
        return dict(each_dict(self))


def entry_of(fits: GroupResults, name: str) -> Entry:
    """A group's entry, or an `InputError` that says why it has none."""
    if name in fits.errors:
        raise InputError(f"{name} has no fit. {fits.errors[name]}")
    if name not in fits:
        raise unknown("group", name, fits)
    return fits._entries[name]


def each_dict(fits: GroupResults) -> Iterator[tuple[str, dict[str, Any]]]:
    """The entries of `GroupFits.to_dict`, one at a time."""
    for name in fits.names:
        if name in fits.errors:
            yield name, {"name": name, "converged": False, "error": fits.errors[name]}
        else:
            record = entry_of(fits, name).record
            yield name, {key: value for key, value in record.items() if key not in _BEYOND_TO_DICT}
