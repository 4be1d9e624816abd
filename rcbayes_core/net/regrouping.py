"""Between the age groups of a fit and those of a population, by way of the cells in which the two overlap."""

import numpy as np

from rcbayes_core.net.ages import YEARS, AgeGroups, ratio
from rcbayes_core.net.possible import within_population
from rcbayes_core.types import Array


class Regrouping:
    """Arrays are by trajectory, sex and age. Ages outside the ``fitted`` groups have no migration."""

    def __init__(self, fitted: AgeGroups, given: AgeGroups, region: Array | None) -> None:
        self._fitted, self._given = fitted, given
        shared = fitted.members.any(axis=0) & given.members.any(axis=0)
        pairs = np.stack([groups.members.argmax(axis=0) for groups in (fitted, given)])[:, shared]
        (self._of_fitted, self._of_given), cell = np.unique(pairs, axis=1, return_inverse=True)
        self._by_year = np.zeros((len(YEARS), len(self._of_fitted)))
        self._by_year[shared, cell.ravel()] = 1
        self._in_fitted, self._in_given = np.eye(len(fitted))[self._of_fitted], np.eye(len(given))[self._of_given]
        self._is_cut = bool(
            (given.members != (self._by_year @ self._in_given).T).any() or self._in_given.sum(0).max() > 1
        )
        self._is_given = not self._is_cut and len(self._of_given) == len(given)
        self._region = None if region is None else fitted.graduated(region)

    def cells(self, population: Array) -> Array:
        """The given population in the cells."""
        if self._is_given:
            return population
        mean = population.mean(axis=0)
        shares = ratio(self._given.spread(mean) @ self._by_year, mean[:, self._of_given]) if self._is_cut else 1
        return population[..., self._of_given] * shares

    def fitted(self, cells: Array) -> Array:
        """Counts in the cells, added into the fitted groups."""
        return _product(cells, self._in_fitted)

    def given(self, cells: Array) -> Array:
        """Counts in the cells, added into the given groups."""
        return cells if self._is_given else _product(cells, self._in_given)

    def flows(self, inflow: Array, outflow: Array, population: Array) -> tuple[Array, Array]:
        """Two flows by sex and fitted group, in the cells. The outflow follows the given ``population``."""
        if len(self._of_fitted) == len(self._fitted):
            return inflow, outflow
        people = self._given.spread(population.mean(axis=0)) + 1e-9 * self._fitted.survival
        by_year = self._fitted.spread(inflow, self._region, fade=True), self._fitted.spread(outflow, people, fade=True)
        return by_year[0] @ self._by_year, by_year[1] @ self._by_year

    def split(self, net: Array, flows: tuple[Array, Array], people: Array | None) -> Array:
        """Net migration in the fitted groups, divided among their cells as the `flows` are, and within ``people``."""
        if len(self._of_fitted) == len(self._fitted):
            return net
        weights = flows[0] + flows[1] + 1e-12 * self._fitted.survival @ self._by_year
        weights = ratio(weights, self.fitted(weights)[:, self._of_fitted])
        cells = np.take(net - self.fitted(flows[0] - flows[1]), self._of_fitted, axis=-1)
        cells *= weights
        cells += flows[0] - flows[1]
        if people is None:
            return cells
        rows = (-1, cells.shape[-1])
        people = np.broadcast_to(people, cells.shape).reshape(rows)
        return within_population(cells.reshape(rows), people, self._in_fitted).reshape(cells.shape)


def _product(values: Array, matrix: Array) -> Array:
    """As one matrix product, which is far quicker than one for each trajectory."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(*values.shape[:-1], -1)
