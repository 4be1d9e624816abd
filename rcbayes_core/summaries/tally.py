"""`Tally`: how a run over many areas went, for schedules and net migration alike."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

CONVERGED, NOT_CONVERGED, FAILED = "converged", "not converged", "failed"


@dataclass(frozen=True)
class Tally:
    """The names of the areas with each verdict."""

    converged: tuple[str, ...]
    unconverged: tuple[str, ...]
    failed: tuple[str, ...]

    @classmethod
    def of(cls, converged: Mapping[str, bool], failed: Iterable[str]) -> Tally:
        """From whether each fitted area converged, and the areas with no fit."""
        passed = tuple(name for name in converged if converged[name])
        return cls(passed, tuple(name for name in converged if not converged[name]), tuple(failed))

    @property
    def total(self) -> int:
        """The number of areas, fitted or not."""
        return len(self.converged) + len(self.unconverged) + len(self.failed)

    @property
    def all_converged(self) -> bool:
        """Every area was fitted, and every fit converged."""
        return len(self.converged) == self.total
