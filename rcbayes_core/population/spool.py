"""`Spool`: many areas' results, kept out of memory."""

import tempfile
import threading
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from rcbayes_core.types import Array

_MOST_IN_MEMORY = 2**24


class Spool(Mapping[str, Array]):
    """Arrays of one shape by name. Past a few megabytes they wait in a temporary file, so memory does not grow."""

    def __init__(self) -> None:
        self._file: IO[bytes] = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115
        self._places: dict[str, int] = {}
        self._lock = threading.Lock()

    def add(self, name: str, values: Array) -> None:
        """Keep an array."""
        with self._lock:
            self._places[name] = self._file.seek(0, 2)
            np.save(self._file, values, allow_pickle=False)

    def __getitem__(self, name: str) -> Array:
        with self._lock:
            self._file.seek(self._places[name])
            return np.asarray(np.load(self._file, allow_pickle=False))

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __del__(self) -> None:
        self._file.close()
