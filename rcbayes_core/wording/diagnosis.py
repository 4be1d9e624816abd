"""`diagnose`: can this fit be trusted, and if not, what should be tried?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rcbayes_core.analysis.convergence import LEAST_BFMI, attempt_checks, chain_checks, parameter_checks
from rcbayes_core.analysis.residuals import residual_table, smoothness_notes, too_many_misses
from rcbayes_core.data.ages import name_ages
from rcbayes_core.fitting.bending import borrowed, needs_standard
from rcbayes_core.fitting.outliers import outlier_remarks
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.wording import remedies
from rcbayes_core.wording.finding import Finding
from rcbayes_core.wording.remedies import Remedy

_NOTABLE_SHARE_AT_DEPTH_LIMIT = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """A fit's checks. Printing it gives the answers in words.

    Attributes
    ----------
    verdict, sampler, curve
        Can the fit be trusted? Did the sampler converge? Does it describe the data? Each has an ``answer``,
        ``details`` and a ``status``: good, caution, bad or unknown.
    remedies
        What to try, the most promising first. Each has a ``label``, a ``reason`` and the ``settings`` to fit with.
    parameters
        name, median, sd, mcse_median, mcse_mean, rhat, ess_bulk, ess_tail, passed.
    chains
        chain, divergences, max_depth, at_depth_limit, bfmi, step_size.
    attempts
        The settings and the worst checks of each run that was made.
    residuals
        For each age with data: the observed and fitted rates, the predictive band, ``residual`` and ``outside``.
    """

    verdict: Finding
    sampler: Finding
    curve: Finding
    remedies: tuple[Remedy, ...]
    parameters: pd.DataFrame
    chains: pd.DataFrame
    attempts: pd.DataFrame
    residuals: pd.DataFrame

    @property
    def coverage(self) -> float:
        """The share of the observations that lie within the 95% predictive band."""
        return float(1 - self.residuals["outside"].mean())

    def __repr__(self) -> str:
        lines = [str(self.verdict), f"Did the sampler converge? {self.sampler}", f"Does it fit the data? {self.curve}"]
        return "\n".join([*lines, *(f"- {remedy.label}. {remedy.reason}" for remedy in self.remedies)])


def diagnose(fit: ScheduleFit) -> Diagnosis:
    """Check whether the sampler converged and, apart from that, whether the fit describes the data.

    Examples
    --------
    >>> import rcbayes_core as rc
    >>> checks = rc.diagnose(rc.fit(rc.example("small-area"), components=7))
    >>> checks.verdict.status, bool(checks.parameters["passed"].all())
    ('good', True)
    """
    parameters, chains, residuals = parameter_checks(fit), chain_checks(fit), residual_table(fit)
    sampler, curve = _judge_sampler(fit, chains), _judge_curve(fit, residuals)
    if not fit.converged:
        advice = list(remedies.for_the_sampler(fit, parameters))
    else:
        advice = list(remedies.for_the_priors(fit)) if _remarks(fit, "priors") else []
        advice += remedies.for_the_curve(fit, residuals) if curve.status != "good" else []
    if fit.model.standard:  # it takes the place of components and priors
        shape = (fit.settings.components, fit.settings.priors)
        advice = [each for each in advice if (each.settings.components, each.settings.priors) == shape]
    distinct = tuple({remedy.label: remedy for remedy in advice}.values())
    verdict = _verdict(fit, sampler, curve)
    return Diagnosis(verdict, sampler, curve, distinct, parameters, chains, attempt_checks(fit), residuals)


def _remarks(fit: ScheduleFit, topic: str) -> list[str]:
    return [remark.text for remark in fit.remarks if remark.topic == topic]


def _verdict(fit: ScheduleFit, sampler: Finding, curve: Finding) -> Finding:
    if not fit.converged:
        return Finding(
            "bad", "Do not rely on this fit.", ("The computation has not settled: another run could differ.",)
        )
    cautions = [*_remarks(fit, "moved"), *_remarks(fit, "priors")]
    if curve.status != "good":
        cautions.insert(0, curve.details[0].partition(". ")[0].rstrip(".") + ".")
    if sampler.status != "good":
        cautions.insert(0, "The sampler passed its checks, but may not tell the whole story.")
    if fit.model.standard and borrowed(fit.schedule):
        cautions += _remarks(fit, "method")
    if cautions:
        return Finding("caution", "Use this fit with care.", tuple(cautions))
    return Finding("good", "You can rely on this fit.", ("It has converged, and no miss is large enough to matter.",))


def _judge_sampler(fit: ScheduleFit, chains: pd.DataFrame) -> Finding:
    last, attempts = fit.diagnostics.history[-1], fit.diagnostics.attempts
    doubts, notes = _remarks(fit, "rival"), []
    if (sluggish := int((chains["bfmi"] < LEAST_BFMI).sum())) > 0:
        doubts.append(
            f"{sluggish} of {len(chains)} chains moved slowly between more and less plausible curves "
            f"(E-BFMI below {LEAST_BFMI}), so the intervals may be too short."
        )
    if (share := chains["at_depth_limit"].sum() / (last.chains * last.draws)) >= _NOTABLE_SHARE_AT_DEPTH_LIMIT:
        notes.append(f"{share:.0%} of the draws reached the tree-depth limit, which slows the chains.")
    if attempts > 1:
        notes.append(f"{attempts} attempts were made, each more careful than the last.")
    if not fit.converged:
        failures = [f"{failure[0].upper()}{failure[1:]}." for failure in last.failures]
        return Finding("bad", "No.", (*failures, *doubts, *notes))
    passed = f"The {last.chains} chains agree" if last.chains > 1 else "The two halves of the one chain agree"
    passed += ", with enough effective draws and no divergence."
    if doubts:
        return Finding("caution", "Yes, with a doubt.", (passed, *doubts, *notes))
    return Finding("good", "Yes.", (passed, *notes))


def _judge_curve(fit: ScheduleFit, residuals: pd.DataFrame) -> Finding:
    outliers = [remark.text for remark in outlier_remarks(fit.schedule) if remark.topic == "outlier"]
    if not fit.converged:
        wait = "A curve can be judged only once the sampler has converged."
        return Finding("unknown", "Too early to say.", (wait, *outliers))
    departures = _remarks(fit, "departures")
    if fit.model.standard and needs_standard(fit.schedule):
        return Finding("good", "Yes, by design.", ("A standard is bent until it meets so few age groups.",))
    if misfits := [*outliers, *(remark.text for remark in fit.misfits())]:
        return Finding("caution", "Not everywhere.", (*misfits, *departures))
    if too_many_misses(residuals):
        missed = residuals[residuals["outside"]]
        ages = name_ages(*(missed[end].to_numpy(float, na_value=np.nan) for end in ("age_from", "age_to")))
        misses = f"The 95% predictive band misses {len(missed)} of the {len(residuals)} observations, at {ages}."
        return Finding("caution", "Not everywhere.", (misses, *departures))
    sound = "The misses show no spike, no age heaping and no long run on one side."
    if fit.likelihood != "normal":
        ratio = np.sqrt(np.mean(residuals["residual"] ** 2))
        sound += f" They are {ratio:.1f} times the size that chance alone gives counts."
    return Finding("good", "Yes.", (sound, *departures, *smoothness_notes(fit)))
