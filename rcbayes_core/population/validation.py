"""How far projections missed later populations, as in Table 3 of Ševčíková, Raymer and Raftery."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rcbayes_core.net.ages import AgeGroups, unit
from rcbayes_core.population.outcomes import STATISTICS, AreaProjection


def error_table(areas: Sequence[AreaProjection], years: Sequence[int], groups: AgeGroups, by_age: bool) -> pd.DataFrame:
    """The median's errors and the bands' coverage, in per cent, over the areas. Shares are in percentage points."""
    counts = np.array([area.observed for area in areas])
    observed, rows = np.stack([counts, 100 * unit(counts)], axis=2), []
    over = (0,) if by_age else (0, 3)
    for method in areas[0].checks:
        found = dict(
            zip(STATISTICS, np.moveaxis(np.array([area.checks[method] for area in areas]), -1, 0), strict=True)
        )
        miss = found["median"] - observed
        measures = {"mae": np.abs(miss).mean(over), "rmse": np.sqrt((miss**2).mean(over)), "bias": miss.mean(over)}
        for level in (80, 95):
            lower, upper = found[f"lower_{level}"], found[f"upper_{level}"]
            held = np.where(np.isnan(lower), np.nan, (lower <= observed) & (observed <= upper))
            measures[f"coverage_{level}"] = 100 * held.mean(over)
        keys = pd.DataFrame({"method": method, "year": years})
        keys = keys.merge(groups.to_frame(), how="cross") if by_age else keys
        scales = enumerate(("", "_share"))
        rows.append(
            keys.assign(
                **{f"{name}{end}": values[:, at].ravel() for at, end in scales for name, values in measures.items()}
            )
        )
    return pd.concat(rows, ignore_index=True)
