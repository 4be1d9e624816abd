"""How far other priors move a fit, in words."""

from collections.abc import Iterator

import pandas as pd

from rcbayes_core.analysis.sensitivity import NOTABLE
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.text import join_words
from rcbayes_core.wording.finding import Finding


def _largest(moves: pd.DataFrame) -> float:
    """The largest shift that is beyond noise."""
    return max(moves["shift"][moves["beyond_noise"].fillna(False).astype(bool)].abs(), default=0.0)


def judge_moves(fit: ScheduleFit, base: ScheduleFit, table: pd.DataFrame, parameters: pd.DataFrame) -> Finding:
    """The verdict on `measure_moves`."""
    notes = ["This area was fitted alone, without the pooling, under every set."] if fit.pooled else []
    if not base.converged:
        reason = "The fit to compare with did not converge, so a move could be the sampler's and not the priors'."
        return Finding("bad", "The priors cannot be tested on this fit.", (reason, *notes))
    details = (*_sentences(table, parameters), *notes)
    if not table["converged"].any():
        return Finding("unknown", "No refit converged, so the priors remain untested.", details)
    if (shift := _largest(table)) >= 1:
        return Finding("caution", "The priors matter: at some ages the rates move out of their 95% band.", details)
    if shift >= NOTABLE:
        return Finding("caution", "The priors matter somewhat: the rates move, but stay in their 95% band.", details)
    if not table["converged"].all():
        return Finding("caution", "The rates hold under the priors that converged, but not all did.", details)
    if _largest(parameters) >= NOTABLE:
        return Finding("good", "The rates hardly depend on the priors, though some parameters do.", details)
    return Finding("good", "The rates and the parameters hardly depend on the priors.", details)


def _sentences(table: pd.DataFrame, parameters: pd.DataFrame) -> Iterator[str]:
    for row in table.to_dict("records"):
        if not row["converged"]:
            yield f"Under “{row['priors']}” the fit did not converge, so it shows nothing about the priors."
            continue
        move = "moves no more than Monte Carlo noise"
        if row["beyond_noise"]:
            move = (
                f"moves most at age {row['age']}, by {row['relative_change']:+.1%}, which is "
                f"{abs(row['shift']):.2f} of its margin of error and beyond Monte Carlo noise"
            )
        if abs(wider := row["width_ratio"] - 1) >= 0.1:
            move += f"; its band is {abs(wider):.0%} {'wider' if wider > 0 else 'narrower'}"
        rest = _on_parameters(parameters[parameters["priors"] == row["priors"]])
        yield f"Under “{row['priors']}” the fit {move}. {rest}"


def _on_parameters(moves: pd.DataFrame) -> str:
    real = moves[moves["beyond_noise"]].set_index("name")["shift"].abs().sort_values(ascending=False)
    if not len(real):
        return "No parameter moves beyond noise."
    if not len(notable := real[real >= NOTABLE]):
        return f"No parameter moves by more than {real.iloc[0]:.2f} of its margin ({real.index[0]})."
    listed = join_words([f"{name} ({shift:.1f})" for name, shift in notable.items()])
    return f"Among the parameters, {listed} move{'s' if len(notable) == 1 else ''} by half a margin or more."
