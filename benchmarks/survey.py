"""Simulated surveys with margins of error: whether the fitted level is biased, and whether its interval holds.

python -m benchmarks.survey [--samples N]
"""

import io
from dataclasses import replace

import numpy as np
import pandas as pd

import rcbayes_core as rc
from benchmarks.harness import in_parallel, options, print_table
from rcbayes_core.model.curve import curve
from rcbayes_core.model.standards import STANDARD_SCHEDULES

AGES, RESPONDENTS, WEIGHT_CV = np.arange(80), 300, 0.8
TRUTH = curve(AGES, STANDARD_SCHEDULES["Fundamental"])
FORMS = ("Counts with standard errors", "Rates with standard errors", "Counts, with each age's own weight")


def survey(form: str, seed: int) -> rc.Schedule:
    """One survey, as `read_schedule` reads it in this form."""
    rng = np.random.default_rng(seed)
    weights = 100 * rng.lognormal(0, np.sqrt(np.log1p(WEIGHT_CV**2)), (len(AGES), RESPONDENTS))
    moved = rng.uniform(size=weights.shape) < TRUTH[:, None]
    people, migrants = weights.sum(axis=1), (weights * moved).sum(axis=1)
    errors = np.sqrt(((weights * (moved - (migrants / people)[:, None])) ** 2).sum(axis=1))
    columns = {"migrants": migrants, "se": errors, "population": people}
    if form == FORMS[1]:
        columns = {"rate": migrants / people, "se": errors / people}
    schedule = rc.read_schedule(io.BytesIO(pd.DataFrame({"age": AGES, **columns}).to_csv(index=False).encode()))
    if form != FORMS[2]:
        return schedule
    own = errors**2 / np.where(migrants > 0, migrants, np.nan)
    return replace(schedule, weight=np.where(migrants > 0, own, np.nanmedian(own)))


def score(form: str, seed: int) -> tuple[float, bool, float]:
    """The fitted GMR over the true one, whether its interval holds that, and the share of true rates in the band."""
    fit = rc.fit(survey(form, seed), components=7)
    gmr, band = fit.indices.set_index("name").loc["gmr"], fit.predict()
    inside = (band["lower"] <= TRUTH) & (band["upper"] >= TRUTH)
    return gmr["median"] / TRUTH.sum(), gmr["lower"] <= TRUTH.sum() <= gmr["upper"], inside.mean()


def main() -> None:
    given, rows = options(__doc__, samples=20), []
    for form in FORMS:
        level, held, inside = np.array(in_parallel(score, [(form, n) for n in range(given.samples)], given.workers)).T
        rows.append([form, f"{level.mean():.2f}", f"{held.sum():.0f} of {len(held)}", f"{inside.mean():.0%}"])
    print_table(["Given as", "Fitted level over true", "Its interval holds", "True rates in the band"], rows)


if __name__ == "__main__":
    main()
