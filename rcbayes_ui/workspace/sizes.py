"""How much memory some objects hold."""

import gc
import sys
from types import FrameType, FunctionType, ModuleType

import numpy as np
import pandas as pd

_SHARED = (type, ModuleType, FunctionType, FrameType)


def size_of(*objects: object) -> int:
    """The bytes in these objects and in all that they refer to, each counted once. Code is left out."""
    seen: dict[int, object] = {}
    waiting, total = list(objects), 0
    while waiting:
        if id(one := waiting.pop()) in seen or isinstance(one, _SHARED):
            continue
        seen[id(one)] = one
        total += sys.getsizeof(one)
        if isinstance(one, np.ndarray):
            waiting.append(one.base)
        elif not isinstance(one, pd.DataFrame | pd.Series | pd.Index):  # these report their contents too
            waiting += gc.get_referents(one)
    return total


def in_words(size: float) -> str:
    """A size as people write it.

    Examples
    --------
    >>> [in_words(size) for size in (10, 40_000, 3_000_000, 200 * 2**20)]
    ['1 kB', '39 kB', '2.9 MB', '200 MB']
    """
    megabytes = size / 2**20
    return f"{max(size / 2**10, 1):.0f} kB" if megabytes < 1 else f"{megabytes:,.{int(megabytes < 10)}f} MB"
