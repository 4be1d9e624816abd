"""How far other priors move a fit, in words."""

from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from rcbayes_core.analysis.sensitivity import NOTABLE, quantity_moves
from rcbayes_core.data.groups import worded
from rcbayes_core.model.forms import label_of
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.text import decimals, format_interval, join_words
from rcbayes_core.wording.finding import Finding, Status
from rcbayes_core.wording.headlines import turning_points


def _largest(moves: pd.DataFrame) -> float:
    """The largest shift that is beyond noise."""
    return max(moves["shift"][moves["beyond_noise"].fillna(False).astype(bool)].abs(), default=0.0)


def named(names: Iterable[str]) -> str:
    """Quantities in a sentence, by the labels that the tables and the editor give them."""
    return join_words([f"“{label_of(name)}”" for name in names])


def untested(fit: ScheduleFit) -> Finding:
    """The verdict before any refit."""
    if not fit.converged:
        return Finding("bad", "This fit has not converged, so its priors cannot be tested yet.")
    how = "The test fits the same data under other priors, and says whether your results change."
    return Finding("unknown", "The priors have not been tested yet.", (how,))


def judge_moves(fit: ScheduleFit, base: ScheduleFit, fits: Mapping[str, ScheduleFit], table: pd.DataFrame) -> Finding:
    """The one verdict on the priors, from the refits and the table of `measure_moves`."""
    notes = ["This area was fitted alone, without the pooling, under every set."] if fit.pooled else []
    if not base.converged:
        reason = "The fit to compare with did not converge, so a move could be the sampler's and not the priors'."
        return Finding("bad", "The priors cannot be tested on this fit.", (reason, *notes))
    parameters = quantity_moves(base, fits)
    moved = parameters[parameters["beyond_noise"].astype(bool) & (parameters["shift"].abs() >= NOTABLE)]
    names = list(dict.fromkeys(moved["name"]))
    if names:
        notes.insert(0, f"Quote {named(names)} with care: other priors change {'them' if names[1:] else 'it'}.")
    status, answer = _answer(table, bool(names))
    details = (*_peak_age(base, fits), *_sentences(table, worded("rate", fit.schedule)), *notes)
    return Finding(status, worded(answer, fit.schedule), details)


def _peak_age(base: ScheduleFit, fits: Mapping[str, ScheduleFit]) -> Iterator[str]:
    """The headline of the other pages, where they show it."""

    def peak(fit: ScheduleFit) -> Mapping[str, float] | None:
        return turning_points(fit).get("peak_age")

    others = [
        f"{row['median']:.1f} under “{name}”" if (row := peak(refit)) else f"has no clear place under “{name}”"
        for name, refit in fits.items()
        if refit.converged
    ]
    if others and (own := peak(base)):
        span = format_interval(own["lower"], own["upper"], decimals, 1)
        yours = f"{own['median']:.1f} (95% interval {span}) under your priors"
        yield f"The peak age is {join_words([yours, *others])}."


def _answer(table: pd.DataFrame, parameters_move: bool) -> tuple[Status, str]:
    if not table["converged"].any():
        return "unknown", "No refit converged, so the priors remain untested."
    if (shift := _largest(table)) >= 1:
        return "caution", "The priors matter: at some ages the rates move out of their 95% band."
    if shift >= NOTABLE:
        return "caution", "The priors matter somewhat: the rates move, but stay in their 95% band."
    if not table["converged"].all():
        return "caution", "The rates hold under the priors that converged, but not all did."
    if parameters_move:
        return "good", "The rates hardly depend on the priors, though some parameters do."
    return "good", "The rates and the parameters hardly depend on the priors."


def _sentences(table: pd.DataFrame, noun: str) -> Iterator[str]:
    for row in table.to_dict("records"):
        if not row["converged"]:
            yield f"Under “{row['priors']}” the fit did not converge, so it shows nothing about the priors."
            continue
        move = "changes no more than it would if it were simply run again"
        if row["beyond_noise"]:
            size = abs(row["shift"])
            within = "outside" if size >= 1 else "inside" if size >= NOTABLE else "well inside"
            move = (
                f"moves most at age {row['age']}, by {row['relative_change']:+.1%} of the {noun}, "
                f"which is {within} your 95% band"
            )
        if abs(wider := row["width_ratio"] - 1) >= 0.1:
            move += f"; its own band is {abs(wider):.0%} {'wider' if wider > 0 else 'narrower'}"
        yield f"Under “{row['priors']}” the fit {move}."
