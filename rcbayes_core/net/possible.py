"""Keeping losses within the population, without changing any total."""

import numpy as np

from rcbayes_core.net.ages import ratio
from rcbayes_core.types import Array


def within_population(net: Array, population: Array, blocks: Array, readiness: Array | None = None) -> Array:
    """``net``, by trajectory and cell, with no loss above the cell's population and each block's sum as it was.

    ``net`` is changed in place. ``blocks`` has a row for each cell, with a 1 in its block's column. Those who cannot
    leave from one cell leave from the block's others, in proportion to the people there times their ``readiness``.
    """
    rows = np.unique(np.flatnonzero(net + population < 0) // net.shape[1])
    if not len(rows):
        return net
    people = np.broadcast_to(population, net.shape)[rows]
    left = people + net[rows]
    # In proportion to the people alone, the last pass can overdraw no cell.
    for weight in [1.0] if readiness is None else [np.broadcast_to(readiness, net.shape)[rows], 1.0]:
        owed, left = np.maximum(-left, 0) @ blocks, np.maximum(left, 0)
        weights = left * weight
        weights = np.where((weights @ blocks > 0) @ blocks.T, weights, left)
        left -= weights * (ratio(owed, weights @ blocks) @ blocks.T)
    net[rows] = np.maximum(left, 0) - people
    return net
