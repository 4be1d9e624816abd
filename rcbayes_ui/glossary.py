"""The glossary's terms, by topic."""

import re

TOPICS = {
    "Counting migration": {
        "Move": "One change of address across a border. A register counts moves, so one person may count several "
        "times.",
        "Transition": "Living somewhere else than at an earlier date, as a census asks. It counts movers by their age "
        "now, and misses returns, repeated moves and those who died.",
        "Interval": "The years that a census question looks back, usually one or five.",
        "Cohort": "The people born in the same year or years, who grow older together.",
        "Lexis diagram": "A chart of age against time, on which each life is a rising diagonal, its lifeline.",
        "Exposure": "The years that people lived in a place at an age, and so could have moved. For one year, it is "
        "about the mid-year population.",
        "Age structure": "The share of a population at each age.",
        "Crude rate": "All moves divided by all people. It depends on the age structure as well as on the rates by "
        "age.",
        "Standardised rate": "The crude rate that a place would have with another age structure, so that places can "
        "be compared.",
        "Open age group": "The last group, with no upper end, such as 85+.",
        "Gross flow": "All the moves in one direction. In-migrants and out-migrants cross an area's border; where "
        "moves abroad are counted apart, those are immigrants and emigrants.",
        "Origin-destination table": "Moves by the area that they leave and the area that they reach. Stayers are "
        "those with the same area for both.",
        "Survey weight": "How many people one answer to a survey stands for.",
        "Margin of error": "How far a survey's estimate may be off through sampling. A fit trusts a figure less where "
        "it is wide.",
    },
    "The curve": {
        "Age schedule": "How the rate of migration changes with age: high for small children, low for teenagers, "
        "highest for young adults, and then falling, at times with a rise at retirement or in old age.",
        "Migration rate": "The migrants of an age divided by the people of that age. A rate of 0.04 means 4 moves "
        "for every 100 people.",
        "Rogers-Castro curve": "A formula for an age schedule, as a sum of a few components (Rogers and Castro 1981).",
        "Age profile": "The share of all migrants at each age, which is what counts without a population can give. "
        "It mixes how likely people are to move with how many of them there are.",
        "Component": "One part of the curve: childhood, working age, a student peak, retirement or old age. "
        "The curve is the sum of its components and a baseline.",
        "Departure": "A smooth factor by which the real rates leave the Rogers-Castro curve: a dip for infants, a step "
        "at 18, a shoulder at 60. It follows the data where they are strong, and shrinks away where they are thin.",
        "Parameter": "A number that sets a component's level, position, rise or decline.",
        "Gross migraproduction rate": "The sum of the single-year rates. For one-year rates, it is the "
        "number of moves that a person would make by living through all those ages.",
        "GMR": "Short for the gross migraproduction rate, the sum of the single-year rates.",
        "Labour force shift": "The years from the low point in the teens to the young adults' peak.",
        "Parental shift": "The age gap between children and the adults who move as much as they do: about one "
        "generation.",
        "Standard": "A schedule borrowed from elsewhere, and bent to data that have too few age groups to give a "
        "shape of their own.",
        "Graduation": "Splitting age groups smoothly into single years, while keeping each group's sum.",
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
        "Evidence": "How probable the data are under a model. It is what chooses the curve's components.",
        "Stan": "The program that makes a fit's draws.",
        "Joint model": "One fit of every area, sex and year of a table, in which each borrows strength from the "
        "others.",
        "Trend": "The steady part of a change over the years, as opposed to one year's shock, which fades.",
        "Seed": "The number that starts the random draws. The same data, settings and seed give the same result.",
    },
    "Checking": {
        "Convergence": "The computation has settled, so that running it again would give the same answer. It does "
        "not by itself mean that the curve describes the data well.",
        "Chain": "One run of the sampler, the program that makes the draws. Several chains start from different "
        "curves, and should end up agreeing.",
        "Warm-up": "A chain's first steps, in which it finds its way. They are not kept as draws.",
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
        "Outlier": "An observation too far from its neighbours for chance to explain. It may be an error in the table.",
        "Validation": "Hiding the latest data, predicting them from the rest, and measuring the miss. Also called a "
        "back-test.",
        "MAE": "Mean absolute error: the average size of a miss, whatever its direction.",
        "Coverage": "The share of true or hidden values that fall inside their bands. For a 95% band it should be "
        "near 95%.",
    },
    "Projecting": {
        "Projection": "The population that would follow from stated assumptions about births, deaths and migration.",
        "Base year": "The year of the population from which a projection starts.",
        "Cohort-component method": "Moving each cohort forward a step at a time, taking away its deaths and adding "
        "its net migrants, and adding births as a new cohort.",
        "Cohort change ratio": "A cohort's size at one census over its size at the one before. The Hamilton-Perry "
        "method projects with these alone.",
        "Components of change": "Births, deaths and migration. With any adjustment to a control total, they account "
        "exactly for a population's growth.",
        "Flow-difference method": "Treating net migration as an inflow less an outflow, each with an age schedule of "
        "its own.",
        "Mixed-effects model": "A regression over many areas, in which each has an intercept of its own. It "
        "estimates how large the inflow behind a net total is.",
        "Residual net migration": "The change in a cohort that births and deaths do not explain. It takes in any "
        "errors of the counts too.",
        "Bi-regional model": "Projecting each area against all the others together, so that its arrivals depend on "
        "how many people live elsewhere.",
        "Migrant pool": "All the areas' out-migrants of an age and sex, which are then shared among the areas as "
        "in-migrants.",
        "Control total": "A figure from elsewhere, such as a national projection, that the areas are made to add up "
        "to.",
        "Raking": "Scaling a table again and again until it meets all its control totals.",
        "Region": "A named set of areas, whose results are added up.",
        "Variant": "The same projection with an assumption changed, such as higher fertility. The one with no change "
        "is the main variant.",
        "Trajectory": "One possible future, with its own births, deaths and migration. A projection's bands summarise "
        "many.",
        "Total fertility rate": "The children that a woman would have at one year's birth rates by age.",
        "Life table": "How many of a cohort would survive to each age, at given death rates.",
        "Life expectancy": "The years that a newborn would live, on average, at one year's death rates by age.",
        "Survival ratio": "The share of a cohort that lives through one step of a projection.",
        "Group quarters": "Barracks, prisons, halls of residence and the like. Their people are replaced instead of "
        "growing older, so they are held constant.",
        "Population pyramid": "A chart of a population by age, with males to the left and females to the right.",
        "Dependency ratio": "The young or the old, for each person of working age.",
    },
}
DEFINITIONS = {name.lower(): definition for terms in TOPICS.values() for name, definition in terms.items()}


def anchor(name: str) -> str:
    """Where a term stands on the glossary page."""
    return re.sub(r"\W+", "-", name.lower())
