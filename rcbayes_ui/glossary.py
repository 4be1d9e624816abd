"""The glossary's terms, by topic."""

import re

TOPICS = {
    "The curve": {
        "Age schedule": "How the rate of migration changes with age: high for small children, low for teenagers, "
        "highest for young adults, and then falling, at times with a rise at retirement or in old age.",
        "Migration rate": "The migrants of an age divided by the people of that age. A rate of 0.04 means 4 moves "
        "for every 100 people.",
        "Age profile": "The share of all migrants at each age, which is what counts without a population can give. "
        "It mixes how likely people are to move with how many of them there are.",
        "Component": "One part of the curve: childhood, working age, a student peak, retirement or old age. "
        "The curve is the sum of its components and a baseline.",
        "Departure": "A smooth factor by which the real rates leave the Rogers-Castro curve: a dip for infants, a step "
        "at 18, a shoulder at 60. It follows the data where they are strong, and shrinks away where they are thin.",
        "Parameter": "A number that sets a component's level, position, rise or decline.",
        "GMR": "The gross migraproduction rate: the sum of the single-year rates. For one-year rates, it is the "
        "number of moves that a person would make by living through all those ages.",
        "Net migration": "Arrivals less departures. It can be negative, so no single curve of this kind describes it.",
    },
    "Fitting": {
        "Prior": "What is taken to be plausible for a parameter before the data are seen. The more data there "
        "are, the less it matters.",
        "Likelihood": "The assumption about how observations scatter around the curve.",
        "Overdispersion": "More scatter than chance alone would give, which is usual in real counts. The negative "
        "binomial likelihood allows for it; the Poisson does not, and then gives bands that are too narrow.",
        "Posterior": "What is plausible for the curve and its parameters once prior and data are combined.",
        "Draw": "One plausible curve from the posterior. A fit keeps thousands, and every band summarises them.",
        "Median": "The middle of the draws, with half above and half below. It serves as the best estimate.",
        "Credible band": "Where the true rate lies, with 95% probability, if the model is right. It narrows as "
        "the data grow. For a single number it is called a credible interval.",
        "Predictive band": "Where an observed rate would fall, 95 times in 100. It adds the scatter of the data to "
        "the credible band, so it is the one that most points should lie in.",
        "Pooling": "Fitting many areas together, so that a small area borrows the shape that the others share.",
        "Seed": "The number that starts the random draws. The same data, settings and seed give the same result.",
    },
    "Checking": {
        "Convergence": "The computation has settled, so that running it again would give the same answer. It does "
        "not by itself mean that the curve describes the data well.",
        "Chain": "One run of the sampler, the program that makes the draws. Several chains start from different "
        "curves, and should end up agreeing.",
        "R-hat": "How far the chains disagree. 1 is perfect agreement; a fit needs less than 1.01.",
        "ESS": "Effective sample size: how many independent draws the fit's draws are worth, for the middle (bulk) "
        "and for the ends (tail) of an interval. A fit needs at least 400 of each.",
        "Monte Carlo error": "How much an estimate would change with another seed. It should be small beside the "
        "credible interval.",
        "Divergence": "A step at which the sampler lost its way, a sign that it may have missed some plausible "
        "curves. A converged fit has none.",
        "Tree depth": "How long the sampler travels for one draw. Reaching the limit is slow rather than wrong.",
        "E-BFMI": "How freely the sampler moves between more and less plausible curves. Below 0.3 is a warning.",
        "Rival mode": "A clearly different curve that explains the data about as well. No single answer then "
        "deserves confidence.",
        "Residual": "The gap between an observation and the fit. A long run on one side shows a misfit.",
        "PSIS-LOO": "A score for how well a model would predict an age that it had not seen. Higher is better.",
        "Pareto k": "How heavily one age weighs on a fit. Above about 0.7, its PSIS-LOO score is unreliable.",
        "Power-scaling": "A test of how much the prior matters, made by strengthening and weakening it slightly, "
        "without a new fit.",
    },
}
DEFINITIONS = {name.lower(): definition for terms in TOPICS.values() for name, definition in terms.items()}


def anchor(name: str) -> str:
    """Where a term stands on the glossary page."""
    return re.sub(r"\W+", "-", name.lower())
