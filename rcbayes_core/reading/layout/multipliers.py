"""SDMX's ``UNIT_MULT``: the power of ten that each row's value is to be multiplied by."""

import re
from dataclasses import replace

import numpy as np

from rcbayes_core.reading.cells.numbers import Cell, proven_mark, to_number
from rcbayes_core.reading.layout.table import EMPTY, Table, combined
from rcbayes_core.reading.options import Dialogue
from rcbayes_core.reading.vocabulary import fold


def multiplied_out(table: Table, dialogue: Dialogue) -> Table:
    """Without the multiplier's columns, so that rows in different units can be added. A user's scale overrules one."""
    own = [key for key in table.keys if fold(key.name).startswith("unit mult")]
    codes = {key: [re.match(r"-?\d\d?(?!\d)", text.replace(EMPTY, "0")) for text in key.factor[1]] for key in own}
    key = next((key for key in own if all(codes[key])), None)
    if key is None or not table.values:
        return table
    powers = np.array([int(code[0]) for code in codes[key] if code])
    table = replace(table, keys=tuple(other for other in table.keys if other not in own))
    if not powers.any() or (dialogue.options.scale is not None and len(powers) == 1):
        return table
    grid = table.values[0].grid
    places, known = grid.codes.copy(), {cell: code for code, cell in enumerate(grid.cells)}
    for column in [each for each in table.values if fold(each.name).startswith("obs value")] or table.values:
        mark = dialogue.options.decimal or proven_mark(column.distinct()) or "point"
        pairs = combined([column.codes, key.factor[0]], len(table))
        rows = np.unique(pairs, return_index=True)[1]
        cells = (_times(column.cell(row), powers[key.factor[0][row]], mark) for row in rows)
        places.flat[column.at] = np.array([known.setdefault(cell, len(known)) for cell in cells])[pairs]
    factors = " or ".join(f"{10.0**power:,.15g}" for power in np.unique(powers))
    dialogue.say(f"The values were multiplied by {factors}, as column {key.name} says for each row.")
    grid = replace(grid, codes=places, cells=list(known))
    return replace(table, values=tuple(replace(column, grid=grid) for column in table.values))


def _times(cell: Cell, power: int, mark: str) -> Cell:
    value = to_number(cell, mark)
    return cell if value is None or np.isnan(value) else float(f"{value * 10.0**power:.15g}")
