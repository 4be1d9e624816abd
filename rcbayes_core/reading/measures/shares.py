"""Per cents that are each age's share of all the migrants, and not rates."""

import numpy as np

from rcbayes_core.reading.layout.age_rows import AgeRows
from rcbayes_core.reading.layout.table import Table
from rcbayes_core.reading.measures.units import context
from rcbayes_core.reading.measures.values import Values
from rcbayes_core.reading.vocabulary import names_shares

_LEAST_GAP = 0.002
_GAP_UNDER_TOTAL = 0.1


def holds_shares(table: Table, flow: Values, ages: AgeRows, per: float) -> bool:
    """Whether the values add up to their base, and the table calls them shares or gives that base as their total."""
    values = flow.numbers[ages.rows]
    seen = values[~np.isnan(values)]
    sums = seen.sum() + np.array([0, np.nansum(flow.numbers[ages.unknown])])
    gap = np.abs(sums - per).min()
    if np.isclose(flow.numbers[ages.totals], per, rtol=_LEAST_GAP).any():
        return bool(gap <= _GAP_UNDER_TOTAL * per or (len(seen) < len(values) and sums[0] < per))
    step = next((step for step in 10.0 ** -np.arange(7) if np.allclose(seen / step, np.round(seen / step), 0)), 0)
    rounding = min(step * np.sqrt(len(seen)), _GAP_UNDER_TOTAL * per)  # 3.5 standard deviations of the sum's error
    is_whole = not table.is_own_format and gap <= max(rounding, _LEAST_GAP * per)
    return bool(is_whole and names_shares(*reversed(flow.column.headings), *context(table)))
