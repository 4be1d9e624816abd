"""A lesson's questions. Each is made from computed values, so it stays right with any data."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Choice:
    """A question with ``options``, of which ``answer`` is one. All its texts are plain."""

    text: str
    options: tuple[str, ...]
    answer: str
    why: str

    def is_right(self, given: object) -> bool:
        """Whether this is the answer."""
        return given == self.answer


@dataclass(frozen=True)
class Estimate:
    """A question whose answer is a number, to ``within`` so much."""

    text: str
    value: float
    within: float
    why: str
    decimals: int = 0

    @property
    def answer(self) -> str:
        """The value as text."""
        return f"{self.value:z,.{self.decimals}f}"

    def is_right(self, given: object) -> bool:
        """Whether this is near enough."""
        return isinstance(given, int | float) and abs(given - self.value) <= self.within + 1e-9


Question = Choice | Estimate


def highest(text: str, scores: Mapping[str, float], why: str) -> Choice:
    """The choice whose answer is the option with the highest score."""
    return Choice(text, tuple(scores), max(scores, key=scores.__getitem__), why)


def nearest(text: str, options: Mapping[str, float], value: float, why: str) -> Choice:
    """The choice whose answer is the option nearest to ``value``."""
    return highest(text, {option: -abs(stands_for - value) for option, stands_for in options.items()}, why)
