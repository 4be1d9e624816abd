"""How a run over many areas went, in words."""

from rcbayes_core.summaries.tally import CONVERGED, FAILED, NOT_CONVERGED, Tally
from rcbayes_core.text import counted

VERDICTS = {CONVERGED: "Converged", NOT_CONVERGED: "NOT CONVERGED", FAILED: "Not fitted"}


def count_converged(tally: Tally, noun: str, verb: str = "converged") -> str:
    """As in ``38 of 39 areas converged``."""
    return f"{len(tally.converged):,} of {counted(tally.total, noun)} {verb}"
