"""`Finding`: the form in which every check gives its answer."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["good", "caution", "bad", "unknown"]


@dataclass(frozen=True)
class Finding:
    """A short ``answer`` in plain words, and the sentences behind it."""

    status: Status
    answer: str
    details: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " ".join([self.answer, *self.details])
