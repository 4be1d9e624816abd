"""The people at risk of a birth or a death, from the projection's own population."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import split_by
from rcbayes_core.net.ages import AgeGroups
from rcbayes_core.population.blocks import Block, blocks_of
from rcbayes_core.population.tables import Input
from rcbayes_core.reading.vocabulary import names_whole
from rcbayes_core.types import Array


@dataclass(frozen=True, eq=False)
class AtRisk:
    """The ``population`` up to the ``base`` year. Nothing later is used."""

    population: Input
    base: int

    @cached_property
    def _censuses(self) -> dict[int, list[Block]]:
        frame = self.population.frame
        codes, years = pd.factorize(frame["year"], sort=True)
        own = {int(year): frame.iloc[rows] for year, rows in zip(years, split_by(codes), strict=True)}
        found = {year: blocks_of(self.population.with_frame(own[year]))[0] for year in own if year <= self.base}
        sizes = {year: sum(len(block.labels) for block in blocks) for year, blocks in found.items()}
        return {year: found[year] for year in found if 2 * sizes[year] >= max(*sizes.values(), 1)}

    @property
    def years(self) -> Array:
        """Those in which most areas were counted."""
        return np.array(list(self._censuses) or [self.base])

    @property
    def open_age(self) -> float:
        """The first age of the last group, in the year where that is least."""
        return min((blocks[0].age_from[-1] for blocks in self._censuses.values()), default=np.inf)

    def parts(self, label: str) -> Sequence[str]:
        """The areas that a label of another table stands for."""
        sums = self.population.table.sums
        if label in sums:
            return [area for part in sums[label] for area in self.parts(part)]
        return [label] if label in self.population.areas else []

    def served(self, table: Input) -> dict[str, Sequence[str]]:
        """Each label that stands for any areas, with those. A lone label that is no area's is the whole."""
        labels = list(table.areas) or [""]
        found = {label: self.parts(label) for label in labels}
        whole = [label for label in labels if not found[label] and (len(labels) == 1 or names_whole(label))]
        found |= {label: list(self.population.areas) for label in whole[:1]}
        return {label: found[label] for label in sorted(found, key=lambda label: len(found[label])) if found[label]}

    def at(self, parts: Sequence[Sequence[str]], times: Array, groups: AgeGroups) -> Array:
        """By each set of areas, time, sex and group: linear between the censuses, and level outside them."""
        places = {area: at for at, area in enumerate(self.population.areas)}
        weights = np.array([np.interp(times, self.years, row) for row in np.eye(len(self.years))])
        found, known = np.zeros((len(places), len(times), 2, len(groups))), np.zeros((len(places), len(times)))
        for blocks, shares in zip(self._censuses.values(), weights, strict=False):
            for block in blocks if len(used := np.flatnonzero(shares)) else ():
                own = np.array([places[label] for label in block.labels])[:, None]
                found[own, used] += shares[used, None, None] * _regrouped(block, groups)[:, None]
                known[own, used] += shares[used]
        found /= np.where(known > 0, known, 1)[..., None, None]
        return added(found, list(places), parts)


def _regrouped(block: Block, groups: AgeGroups) -> Array:
    given = AgeGroups(block.age_from, np.r_[block.age_to[:-1], np.nan])
    return groups.gather(given.spread(block.values[:, 0, 0]))


def added(by_area: Array, areas: Sequence[str], parts: Sequence[Sequence[str]]) -> Array:
    """The sum of each set of areas."""
    places = {area: at for at, area in enumerate(areas)}
    return np.array([by_area[[places[area] for area in own]].sum(axis=0) for own in parts])
