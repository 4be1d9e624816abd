"""The errors that a user can act on. Their text is plain (never markup) and ends with the remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The data or a setting cannot be used. The message names the cause and the remedy."""


class AmbiguousInputError(InputError):
    """The input can be read in several ways: ``option`` settles it, with one of ``choices``."""

    def __init__(self, message: str, option: str = "", choices: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.option = option
        self.choices = tuple(choices)


class EngineError(RuntimeError):
    """Stan is missing, or could not build or run a program."""


def unknown(kind: str, value: object, valid: Iterable[object]) -> InputError:
    """The error for a name that is not one of ``valid``."""
    return InputError(f"Unknown {kind} {value!r}. Choose from: {', '.join(map(str, valid))}.")


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """An `InputError` raised within says ``what`` table or file it is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In the {what}: {error}") from None
