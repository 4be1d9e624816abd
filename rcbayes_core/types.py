"""Type aliases used throughout."""

from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

Progress = Callable[[float, str], None]
"""Called with the share of the current step that is done (0 to 1) and a few words on that step."""


def silent(share: float, step: str) -> None:
    """A ``Progress`` that shows nothing."""
