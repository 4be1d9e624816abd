"""The one module that imports ArviZ. That takes a second or two, so import this where it is used.

Python 3.11 has ArviZ's parts but not the package that joins them, and the parts serve on every version.
"""

from contextlib import AbstractContextManager

import arviz_base as base
import arviz_stats as stats
from arviz_stats.base import array_stats

__all__ = ["array_stats", "base", "by_chain_and_draw", "stats"]


def by_chain_and_draw() -> AbstractContextManager[object]:
    """Set aside whatever other sample dimensions the user has made ArviZ's default."""
    return base.rc_context({"data.sample_dims": ("chain", "draw")})
