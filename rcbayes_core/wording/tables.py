"""A fit's tables as people read them: rounded, labelled and explained. `tables` has them in full for programs."""

import numpy as np
import pandas as pd

from rcbayes_core.data.ages import age_labels
from rcbayes_core.data.groups import gives_shares, worded
from rcbayes_core.fitting.remarks import PROFILE_CAVEAT
from rcbayes_core.fitting.summary import summarise
from rcbayes_core.model.components import BASELINE, COMPONENTS
from rcbayes_core.model.forms import label_of
from rcbayes_core.model.indices import INDICES
from rcbayes_core.model.parameters import PARAMETERS
from rcbayes_core.summaries.rates import component_shares
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.text import decimals, estimate_and_interval, format_interval, format_number, per_cent
from rcbayes_core.wording.headlines import lent


def intervals(summary: pd.DataFrame) -> pd.DataFrame:
    """The ``median``, ``lower`` and ``upper`` columns as text to read."""
    texts = map(estimate_and_interval, summary["median"], summary["lower"], summary["upper"])
    return pd.DataFrame(list(texts), summary.index, ["Estimate", "95% interval"])


def share_of_draws(share: float) -> str:
    """How often something that may not exist was found; empty if that rounds to always."""
    return "" if share >= 0.995 else f"in {'under 1%' if share < 0.01 else f'{share:.0%}'} of the draws"


def indices(fit: ScheduleFit) -> pd.DataFrame:
    """The indices that exist in any draw. An age profile has no gross migraproduction rate: its shares sum to 1."""
    found = fit.indices
    found = found[(found["share"] > 0) & ((found["name"] != "gmr") | (not gives_shares(fit.schedule)))]
    table = intervals(found)
    span = ", ages {}–{}".format(*fit.age_range)
    table.insert(0, "Index", [row.label + span * (row.name == "gmr") for row in found.itertuples()])
    if any(rare := found["share"].map(share_of_draws)):
        table["Exists"] = rare
    return table.assign(Meaning=[index_meaning(fit, name) for name in found["name"]])


def index_caveat(fit: ScheduleFit, name: str) -> str:
    """What must stand beside an index wherever it is shown; often nothing."""
    caveat = PROFILE_CAVEAT if name == "retirement_age" and gives_shares(fit.schedule) else ""
    return f"{caveat}{lent(fit, name.partition('_')[0])}".strip()


def index_meaning(fit: ScheduleFit, name: str) -> str:
    """An index explained, with any caveat."""
    return f"{worded(INDICES[name].meaning, fit.schedule)} {index_caveat(fit, name)}".strip()


def parameters(fit: ScheduleFit) -> pd.DataFrame:
    """The Rogers-Castro parameters, then the likelihood's own."""
    found = summarise(fit.draws)
    known = [PARAMETERS.get(name) for name in found["name"]]
    table = intervals(found)
    table.insert(0, "Name", found["name"])
    table.insert(0, "Symbol", [parameter.symbol if parameter else "" for parameter in known])
    table.insert(0, "Parameter", found["name"].map(label_of))
    return table.assign(Meaning=[p.meaning if p else "How the data scatter around the curve alone." for p in known])


def components(fit: ScheduleFit) -> pd.DataFrame:
    """Each component's share of the area under the curve."""
    shares = component_shares(fit)
    return pd.DataFrame(
        {
            "Component": [COMPONENTS.get(name, BASELINE).label for name in shares["component"]],
            "Share": [f"{share:.0%}" for share in shares["median"]],
            "95% interval": [
                format_interval(low, high, per_cent, 0) for low, high in shares[["lower", "upper"]].to_numpy()
            ],
        }
    )


def rates(found: pd.DataFrame) -> pd.DataFrame:
    """A table of rates by age group, such as `Fit.curve`."""
    table = intervals(found)
    if "observed" in found:
        table.insert(0, "Observed", found["observed"].map(format_number))
    table.insert(0, "Age", age_labels(found))
    if found["estimated"].any():
        table["Note"] = np.where(found["estimated"], "Estimated: no data", "")
    return table


def rates_with_data(fit: ScheduleFit) -> pd.DataFrame:
    """`Fit.curve`, after the counts that it was fitted to."""
    table = rates(fit.curve)
    for name in ("population", "migrants"):
        if not np.isnan(counts := getattr(fit.schedule, name)).all():
            table.insert(
                1, name.capitalize(), ["–" if np.isnan(count) else f"{count:,.10g}" for count in counts.round(2)]
            )
    return table


def migrants(found: pd.DataFrame) -> pd.DataFrame:
    """A table from `Fit.spread`."""
    digits = 0 if found["migrants"].dtype.kind == "i" else 2
    table = pd.DataFrame({"Age": age_labels(found), "Migrants": found["migrants"].map(lambda x: decimals(x, digits))})
    ends = found[["lower", "upper"]].to_numpy()
    table["95% interval"] = [format_interval(low, high, decimals, digits) for low, high in ends]
    return table.assign(Share=found["share"].map("{:.1%}".format))


def migrants_by_sex(found: pd.DataFrame) -> pd.DataFrame:
    """A table from `migrants_by_age`."""
    table = migrants(found)
    if found["sex"].nunique() > 1:
        table.insert(0, "Sex", found["sex"].str.capitalize())
    return table


def priors(fit: ScheduleFit) -> pd.DataFrame:
    """The prior of each quantity that was sampled, as the model used it."""
    rows = []
    for name, used in fit.model.bounded_priors.items():
        limits = [f"{side} {end:g}" for side, end in (("above", used.lower), ("below", used.upper)) if np.isfinite(end)]
        cut = f", {' and '.join(limits)}" if limits and used.prior.family == "normal" else ""
        rows.append({"Quantity": label_of(name), "Name": name, "Prior": f"{used.prior}{cut}"})
    return pd.DataFrame(rows)
