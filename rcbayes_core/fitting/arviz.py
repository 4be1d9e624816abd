"""The one module that imports ArviZ. That takes a second or two, so import this where it is used.

Python 3.11 has ArviZ's parts but not the package that joins them, and the parts serve on every version.
"""

import arviz_base as base
import arviz_stats as stats
from arviz_stats.base import array_stats

__all__ = ["array_stats", "base", "stats"]
