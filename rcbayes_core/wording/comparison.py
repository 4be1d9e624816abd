"""A ranking of models, in words."""

from collections.abc import Iterable, Mapping

import pandas as pd

from rcbayes_core.analysis.comparison import APART, UNCONVERGED, strained
from rcbayes_core.analysis.loo import Score
from rcbayes_core.analysis.residuals import smoothness_notes
from rcbayes_core.data.ages import name_ages
from rcbayes_core.wording.finding import Finding

_CURVES_ALONE = (
    "These scores are of the Rogers-Castro curves alone, so they say which parameters to quote. Departures mend much "
    "of a curve's misfit, and a further hump may score well without marking a real peak."
)


def judge_ranking(
    scores: Mapping[str, Score], table: pd.DataFrame, pairs: pd.DataFrame, suggested: str | None, notes: Iterable[str]
) -> Finding:
    """The verdict on a `ranking`, ending with ``notes``."""
    first = next(iter(scores))
    verdict, own = _verdict(first, suggested, table, pairs), scores[first].fit
    is_beaten = ((pairs["worse"] == first) & pairs["clear"].astype(bool)).any()
    lost_to_normal = suggested and is_beaten and scores[suggested].fit.likelihood == "normal"
    if lost_to_normal and (smooth := smoothness_notes(own)):
        notes = [*smooth, "That errs on the safe side, and is no fault in the present curve.", *notes]
    if own.departures is not None:
        notes = [*notes, _CURVES_ALONE]
    cautions = _cautions(scores, table, dict.fromkeys([first, table["model"].iloc[0]]))
    return Finding(verdict.status, verdict.answer, (*verdict.details, *cautions, *notes))


def _verdict(first: str, suggested: str | None, table: pd.DataFrame, pairs: pd.DataFrame) -> Finding:
    if suggested is None:
        return Finding("bad", "No model converged, so none can be ranked.")
    ranked = int(table["elpd"].notna().sum())
    if suggested != first:
        lost = pairs[(pairs["worse"] == first) & pairs["clear"].astype(bool)]
        if not len(lost):
            return Finding("caution", f"Consider “{suggested}”.", ("The present model could not be ranked.",))
        direct = lost[lost["better"] == suggested]
        top = (direct if len(direct) else lost).iloc[0]
        reason = f"“{top['better']}” beats the present model by {top['difference']:.1f} ± {top['se']:.1f} points."
        choice = f"“{suggested}” is suggested: it is simpler or a smaller change, and no other clearly beats it."
        details = (reason,) if len(direct) else (reason, choice)
        return Finding("caution", "Another model predicts clearly better.", details)
    if ranked == 1:
        return Finding("unknown", "No other model could be ranked against this one.")
    wins = int(((pairs["better"] == first) & pairs["clear"]).sum())
    if wins == ranked - 1:
        return Finding("good", "Keep this model.", ("It predicts clearly better than every other that was ranked.",))
    ties = ranked - 1 - wins
    detail = f"There is no clear difference between it and {ties} other{'s' if ties > 1 else ''}"
    return Finding("good", "Keep this model.", (detail + (f", and it clearly beats {wins}." if wins else "."),))


def _cautions(scores: Mapping[str, Score], table: pd.DataFrame, leading: Iterable[str]) -> list[str]:
    cautions, standings = [], table.set_index("model")["standing"]
    for name in leading:
        if standings[name] not in (UNCONVERGED, APART) and (rows := strained(scores[name])).any():
            schedule = scores[name].fit.schedule
            ages = name_ages(schedule.age_from[schedule.observed][rows], schedule.age_to[schedule.observed][rows])
            cautions.append(
                f"The score of “{name}” is rough, and probably too high: that fit leans heavily on {ages} "
                f"(Pareto k above {scores[name].k_limit:.2g})."
            )
    if failed := int((standings == UNCONVERGED).sum()):
        cautions.append(f"{failed} of the {len(table)} models did not converge, and so went unranked.")
    if (standings == APART).any():
        cautions.append("The normal model is not ranked against those of counts: some counts are small and not whole.")
    if any(each.fit.pooled for each in scores.values()):
        cautions.append("The pooled model draws on the other areas too. The rest see this area alone.")
    return cautions
