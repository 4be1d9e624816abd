"""A fit in sentences, for the report, the workbook and the terminal. All of it is plain text."""

import numpy as np

from rcbayes_core.data.groups import (
    LAST_AGE,
    are_sampled_rates,
    data_label,
    gives_chances,
    gives_shares,
    measure_of,
    share_span,
    worded,
)
from rcbayes_core.data.schedule import KINDS, Schedule
from rcbayes_core.fitting.diagnostics import LEAST_ESS, RHAT_LIMIT
from rcbayes_core.model.components import COMPONENTS
from rcbayes_core.model.likelihoods import in_sentence
from rcbayes_core.model.parameters import parameter_names
from rcbayes_core.model.presets import PRESETS
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.text import counted, format_number, join_words, years_before
from rcbayes_core.versions import versions

_REFERENCES = {
    "Carpenter": "Carpenter, B., Gelman, A., Hoffman, M.D., Lee, D., Goodrich, B., Betancourt, M., Brubaker, M., "
    "Guo, J., Li, P. and Riddell, A. (2017). Stan: A probabilistic programming language. Journal of Statistical "
    "Software 76(1): 1–32. doi:10.18637/jss.v076.i01",
    "Dyrting": "Dyrting, S. (2020). Smoothing migration intensities with P-TOPALS. Demographic Research 43(55). "
    "doi:10.4054/DemRes.2020.43.55",
    "Rogers": "Rogers, A. and Castro, L.J. (1981). Model migration schedules. Research Report RR-81-30. Laxenburg: "
    "International Institute for Applied Systems Analysis.",
    "Vehtari": "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021). Rank-normalization, "
    "folding, and localization: An improved R-hat for assessing convergence of MCMC. Bayesian Analysis 16(2). "
    "doi:10.1214/20-BA1221",
    "Wilson": "Wilson, T. (2010). Model migration schedules incorporating student migration peaks. Demographic "
    "Research 23(8): 191–222. doi:10.4054/DemRes.2010.23.8",
    "Yeung": "Yeung, J., Alexander, M. and Riffe, T. (2023). Bayesian implementation of Rogers–Castro model migration "
    "schedules: An alternative technique for parameter estimation. Demographic Research 49(42): 1201–1228. "
    "doi:10.4054/DemRes.2023.49.42",
}


def title(fit: ScheduleFit) -> str:
    """The schedule's name on one line. It is the user's text."""
    return "".join(char for char in " ".join(fit.schedule.name.split()) if char.isprintable()) or "Migration by age"


def verdict(fit: ScheduleFit) -> str:
    """Whether the fit can be relied on."""
    if not fit.converged:
        return "NOT CONVERGED: do not rely on these results. Another run could give a different answer."
    if any(remark.topic == "rival" for remark in fit.remarks):
        return "Converged, but not on a single answer: see the notes."
    return "Converged, but see the notes." if fit.warnings else "Converged: the computation has settled on its answer."


def checks(fit: ScheduleFit) -> str:
    """The statistics behind the verdict."""
    found = fit.diagnostics
    bulk, tail = (f"{np.floor(np.nan_to_num(ess)):,.0f}" for ess in (found.min_ess_bulk, found.min_ess_tail))
    return (
        f"Largest R-hat {format_number(found.max_rhat, 4)} (limit {RHAT_LIMIT}); fewest effective draws {bulk} in the "
        f"bulk and {tail} in the tails ({LEAST_ESS} needed); {counted(found.divergences, 'divergent transition')}."
    )


def describe_ages(schedule: Schedule) -> str:
    """The data's extent, as a phrase."""
    rows = "age groups" if (schedule.age_to > schedule.age_from).any() else "ages"
    if len(schedule) == 1:
        return f"the one age group {schedule.labels[0]}"
    return f"{len(schedule)} {rows} from {schedule.labels[0]} to {schedule.labels[-1]}"


def describe_data(schedule: Schedule) -> str:
    """The data's kind and extent, as a phrase."""
    missing = int((~schedule.observed).sum())
    kind = "shares of the migrants" if measure_of(schedule) == "share" else KINDS[schedule.kind]
    kind += f", by where they lived {years_before(schedule.interval)}" if schedule.interval else ""
    return f"{describe_ages(schedule)}, {kind}" + (f", {missing} without data" if missing else "")


def unit(schedule: Schedule) -> str:
    """What the fitted values measure, in a sentence or two."""
    if gives_shares(schedule):
        span = share_span(schedule)
        return f"With no population, each value is one {span}'s share of all the migrants. It is not a rate."
    if schedule.interval:
        return "Rates are annual, by age at the move: 0.04 means 40 moves a year for every 1,000 people of that age."
    return "Rates are per person: 0.04 means 40 moves for every 1,000 people of that age."


def fitted_groups(schedule: Schedule) -> str:
    """A heading for `Fit.curve`."""
    return f"{data_label(schedule)}, by age now" if gives_chances(schedule) else worded("Rates by age", schedule)


def describe_model(fit: ScheduleFit) -> str:
    """The components and the likelihood, as a phrase."""
    if standard := fit.model.standard:
        return f"the standard “{standard.name}” and a {in_sentence(fit.likelihood)} likelihood"
    parts = ", ".join(COMPONENTS[name].label.lower() for name in fit.components) or "a baseline only"
    return f"{len(parameter_names(fit.components))} parameters ({parts}) and a {in_sentence(fit.likelihood)} likelihood"


def methods(fit: ScheduleFit) -> str:
    """A paragraph that could stand in a paper, and says what this fit did."""
    summary = "Estimates are posterior medians, with 95% equal-tailed credible intervals."
    return " ".join([*_model_sentences(fit), *_sampling_sentences(fit), *_departure_sentences(fit), summary])


_JOINT_METHOD = (
    "This schedule is part of a table that was fitted in one hierarchical model.",
    "Stan fitted the curve to the whole table, added up. Gaussian processes on the log scale gave the whole's "
    "departure from that curve and each part's difference from the whole, with variances estimated from the table.",
    "Their posterior was found by a normal approximation, and this schedule's parameters are those of the curve "
    "nearest to each draw of its rates.",
)


def _model_sentences(fit: ScheduleFit) -> list[str]:
    schedule, model = fit.schedule, fit.model
    terms = [COMPONENTS[name] for name in fit.components]
    parts = [f"{term.label.lower()} ({term.source})" if term.source else term.label.lower() for term in terms]
    sentences = [
        "A Rogers-Castro model migration schedule (Rogers and Castro 1981) was fitted by Bayesian inference, after "
        f"Yeung, Alexander and Riffe (2023). The data were {describe_data(schedule).replace(', ', ', giving ', 1)}.",
        f"The curve has {len(parameter_names(fit.components))} parameters: "
        f"{join_words([*parts, 'a constant baseline'])}.",
    ]
    if model.standard:
        sentences[0] = sentences[0].replace("A Rogers-Castro model", f"The standard “{model.standard.name}”, a model")
        sentences[0] = (
            sentences[0]
            .replace("1981) was fitted", "1981), was bent to the data")
            .replace(", after Yeung, Alexander and Riffe (2023)", "")
        )
    elif fit.settings.components == "auto" and not fit.pooled:
        sentences.append(
            "These components were chosen by comparing the approximate marginal likelihood of each combination"
            f"{'' if fit.departures is None else ', with a retirement hump kept only at a peak in the data'}; "
            "the intervals do not allow for that choice."
        )
    if (schedule.age_to != schedule.age_from).any():
        weights = f", weighted in the open group by a standard survival curve to age {max(LAST_AGE, fit.age_range[1])}"
        has_open = np.isnan(schedule.age_to[-1])
        if model.standard and (schedule.finer_population or np.isfinite(schedule.population).any()):
            weights, has_open = ", weighted by the population graduated into single ages", True
        sentences.append(f"The curve was averaged over the single ages of each group{weights if has_open else ''}.")
    if schedule.interval:
        sentences.append(_transition_sentence(fit))
    if model.likelihood != "normal":
        weighted = (schedule.weight[schedule.observed] != 1).any()
        counts = "The counts, divided by their survey weights," if weighted else "The counts"
        counts = "The rates, times their effective sample sizes," if are_sampled_rates(schedule) else counts
        sentences.append(f"{counts} were given a {in_sentence(model.likelihood)} likelihood.")
    else:
        noise = "an estimated standard deviation" + (" that grows with the rate" if model.by_peak else "")
        noise = noise if model.sigma is None else f"a known standard deviation of {model.sigma:g}"
        sentences.append(f"The rates were given a normal likelihood with {noise}.")
    if gives_shares(schedule):
        sentences.append("With no population, the curve gives each year of age's share of the migrants, not a rate.")
    if fit.is_joint:
        sentences += _JOINT_METHOD
    elif fit.pooled:
        sentences.append("This area was fitted with others in one hierarchical model, and borrows shape from them.")
    elif model.standard:
        sentences.append("The curve's priors were centred on the standard's own parameters.")
    elif model.priors == PRESETS["rcbayes"]:
        sentences.append("The priors were those of Yeung, Alexander and Riffe (2023).")
    else:
        scale = ", in which heights are multiples of the mean observed rate" if model.by_peak else ""
        sentences.append(f"The priors were the set “{model.priors.name}”{scale}.")
    return sentences


def _transition_sentence(fit: ScheduleFit) -> str:
    text = "The curve is by age at the move, and was averaged along each cohort's years within the interval."
    if not gives_chances(fit.schedule):
        return text
    text += " The chance of a move was taken as one less the exponential of minus those annual rates' sum, which "
    if total := fit.schedule.total_moves:
        return f"{text}omits returns and repeated moves; the rates were then scaled to {total:,.0f} moves a year."
    return f"{text}omits returns and repeated moves, so the level is a lower bound."


def _sampling_sentences(fit: ScheduleFit) -> list[str]:
    run, settings = fit.diagnostics.history[-1], fit.settings
    attempts = fit.diagnostics.attempts
    attempt = f", at attempt {attempts} of a series with ever smaller steps" if attempts > 1 else ""
    return [
        ("The whole's curve" if fit.is_joint else "The posterior")
        + " was sampled with the No-U-Turn sampler of Stan (Carpenter et al. 2017), through "
        f"{'CmdStan' if settings.engine == 'cmdstan' else 'stanli'} and rcbayes for Python: "
        f"{counted(run.chains, 'chain')} of {run.draws:,} draws after warm-up, with adapt_delta {run.adapt_delta:g} "
        f"and seed {settings.seed}{attempt}.",
        f"Convergence required a rank-normalised R-hat below {RHAT_LIMIT} and bulk and tail effective sample sizes of "
        f"at least {LEAST_ESS} on every parameter (Vehtari et al. 2021), and no divergent transition.",
        "The fit met these conditions." if fit.converged else "The fit did NOT meet these conditions.",
    ]


def _departure_sentences(fit: ScheduleFit) -> list[str]:
    if fit.departures is None or fit.is_joint:
        return []
    if fit.model.standard:
        return [
            "The log rates were the standard's, plus a level and a Gaussian process whose size was measured on "
            "Bavaria's districts and Iceland's regions, in the manner of P-TOPALS (Dyrting 2020). Their posterior was "
            "found by Laplace's approximation. The parameters and their ratios are those of the curve alone."
        ]
    sentences = [
        "In a second stage, the rates were taken to be the curve times a smooth departure, in the manner of P-TOPALS "
        "(Dyrting 2020).",
        "The departure's logarithm was a Gaussian process with a broad part, a local part and a term for infants, "
        "and its posterior was found by Laplace's approximation, on a grid over its size and the data's noise.",
        "The rates, their peaks and their levels include the departure; the parameters and their ratios are the "
        "curve's alone.",
    ]
    if fit.pooled:
        sentences.insert(2, "One such process was common to all the areas, and each area added another of its own.")
    return [worded(sentence, fit.schedule) for sentence in sentences]


def references(fit: ScheduleFit) -> list[str]:
    """The works that `methods` cites."""
    text = methods(fit)
    return [work for author, work in _REFERENCES.items() if author in text]


def facts(fit: ScheduleFit) -> dict[str, str]:
    """The settings and versions of the fit, by name. The sampler's are those of the run that gave its draws."""
    settings, run, attempts = fit.settings, fit.diagnostics.history[-1], fit.diagnostics.attempts
    attempt = f"; attempt {attempts}, and no earlier one is used" if attempts > 1 else ""
    return {
        "Data": describe_data(fit.schedule),
        "Model": describe_model(fit),
        "Departures from the curve": "not allowed" if fit.departures is None else "allowed",
        "Priors": (fit.model if fit.model.standard else settings).priors.name,
        "Sampler": f"{counted(run.chains, 'chain')} of {run.draws:,} draws after {run.warmup:,} warm-up iterations, "
        f"adapt_delta {run.adapt_delta:g}{attempt}",
        "Engine": settings.engine,
        "Seed": str(settings.seed),
        "Versions": ", ".join(f"{name} {version}" for name, version in versions(settings.engine).items()),
    }
