"""Progress, notices and exit statuses. All that is not a result goes to stderr."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rcbayes_core.types import Progress

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """``text`` without control characters, with which a name from a file could steer the terminal."""
    return _CONTROL.sub("?", text)


def notify(text: str) -> None:
    """Print a line on stderr, above the progress bar if there is one."""
    from tqdm import tqdm

    tqdm.write(printable(text), file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A ``Progress`` that draws a bar on a terminal, and nothing when stderr is redirected."""
    from tqdm import tqdm

    layout = "{percentage:3.0f}% |{bar:24}| {elapsed}  {desc}"
    with tqdm(total=1.0, bar_format=layout, file=sys.stderr, disable=None, leave=False, miniters=0) as bar:

        def show(share: float, step: str) -> None:
            if bar.disable:
                return
            step = printable(step)
            bar.n = min(max(share, 0.0), 1.0)
            if step == bar.desc:
                bar.update(0)
            else:
                bar.set_description_str(step)

        yield show
