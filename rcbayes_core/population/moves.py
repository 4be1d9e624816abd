"""`Migration`: what a method hands to the step, in the bi-regional form of Wilson and Bell (2004).

Departures are rates on an area's own people. They fill a pool, of which each area's arrivals are a share. Those who
come from beyond the pool are a number, so growth cannot feed on itself. doi:10.1080/08898480490480631
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Protocol

import numpy as np

from rcbayes_core.net.ages import AgeGroups, ratio
from rcbayes_core.net.recent import usual_movers
from rcbayes_core.population.chance import Chance
from rcbayes_core.types import Array

FLOWS = ("in_migrants", "out_migrants", "immigrants", "emigrants")
INWARD, OUTWARD = FLOWS[::2], FLOWS[1::2]
_LARGEST_HAZARD = 3.4
"""Up to this, the rational form of the exponential in `Migration.flows` falls as it should."""
_AGE_SPAN, _SEX_CORRELATION, _SHAPES = 8.0, 0.7, 36
_COMMON, _PERIOD = 0.35, 10
"""The share of an error's variance that all areas have in common, and the years for which half of it lasts."""
Factors = Mapping[str, Array]


class RateDraws(Protocol):
    """The uncertainty of fitted flows."""

    def part(self, chance: Chance) -> RateDraws:
        """Only what one chunk needs, to send to its worker."""

    def of(self, chance: Chance) -> Callable[[int], Factors]:
        """From a step to each flow's factor, by trajectory, area, sex and age."""


@dataclass(frozen=True, eq=False)
class Errors:
    """How far net migration may stray, as a share of each cohort in a step."""

    total: Array
    """By area: the standard deviation of the annual net rate."""
    by_age: Array
    """By step, area, sex and age: that of the part that is smooth over age."""
    chance: float
    """The variance that chance adds for each person."""

    def drawn(self, people: Array, groups: AgeGroups, step: int, chance: Chance) -> Array:
        """Net migrants to add to ``people``, of mean zero, and never more than there are."""
        years, areas = int(groups.widths[0]), people.shape[1]
        period, shapes = step * years // _PERIOD, _shapes(tuple(groups.middles))
        smooth = chance.lasting((areas, len(shapes)), "ages", period, _COMMON).reshape(-1, len(shapes)) @ shapes
        error = smooth.reshape(people.shape) * in_step(self.by_age, step).astype(np.float32)
        total = chance.lasting((areas,), "total", period, _COMMON) * (years * self.total).astype(np.float32)
        movers = readiness(groups).astype(np.float32)
        error += (total * ratio(people.sum(axis=(2, 3)), (people @ movers).sum(axis=2)))[..., None, None] * movers
        spread = np.sqrt(self.chance / (people + 1))
        error += spread * chance.normal(people.shape[1:], "moves", step)
        return np.asarray(people * np.clip(error, -0.9, 0.9, out=error))


@dataclass(frozen=True, eq=False)
class Migration:
    """Arrays by step, area, sex and age at the step's end. Those with too few steps repeat.

    ``numbers`` and ``rates`` are by flow. The rate of in-migrants is their share of the pool; the others' is on the
    area's own people.
    """

    numbers: Mapping[str, Array] = field(default_factory=dict)
    rates: Mapping[str, Array] = field(default_factory=dict)
    are_hazards: bool = False
    """Whether the rates act all through the step, on its arrivals too. Otherwise they are probabilities."""
    is_midway: bool = False
    """Whether migrants move halfway through the step, and so can give birth and die in it. Otherwise, at its end."""
    is_recorded: bool = False
    """Whether the gross flows are real. Otherwise only their balance is."""
    is_closed: bool = False
    """Whether every in-migrant comes from the pool."""
    errors: Errors | None = None
    draws: RateDraws | None = None

    def flows(self, present: Array, step: int, factors: Factors) -> dict[str, Array]:
        """Each flow that the method has, for these people."""
        numbers, rates = (
            {name: in_step(each, step) * factors.get(name, 1) for name, each in part.items()}
            for part in (self.numbers, self.rates)
        )
        shares, exposed, staying = rates.pop("in_migrants", None), present, np.zeros(())
        if self.are_hazards and rates:
            hazard = sum(rates.values(), np.zeros((), np.float32))
            if hazard.max() > _LARGEST_HAZARD:
                rates = {name: each / np.maximum(hazard / _LARGEST_HAZARD, 1) for name, each in rates.items()}
                hazard = np.minimum(hazard, _LARGEST_HAZARD)
            # The part of the step that is spent in the area: by an arrival, and by someone who starts there.
            staying = 0.5 + hazard / 12
            lasting = 1 / (1 + hazard * staying)
            staying = staying * lasting
            exposed = present * lasting + staying * sum(numbers.get(name, 0) for name in INWARD)
        found = dict(numbers)
        if shares is not None:
            shares = shares.astype(float)
            if self.is_closed or factors:
                wanted = np.ones(()) if self.is_closed else _over_areas(in_step(self.rates["in_migrants"], step))
                shares = shares * ratio(wanted, _over_areas(shares))
            out = rates["out_migrants"]
            again = _over_areas(out * staying * shares) if self.are_hazards else 0
            pooled = shares * (np.einsum("...asx,...asx->...sx", out, exposed)[..., None, :, :] / (1 - again))
            found["in_migrants"] = pooled + numbers.get("in_migrants", 0)
            exposed = exposed + staying * pooled if self.are_hazards else exposed
        return found | {
            name: each * exposed + numbers[name] if name in numbers else each * exposed for name, each in rates.items()
        }


def in_step(values: Array, step: int) -> Array:
    """One step's part of an array that repeats."""
    return np.asarray(values[step % len(values)])


def _over_areas(values: Array) -> Array:
    return np.asarray(values.sum(axis=-3, keepdims=True))


def cancelled(net: Array) -> Array:
    """The areas' gains or their losses, whichever are more at a sex and age, scaled down to match the others."""
    gains, losses = np.maximum(net, 0), np.maximum(-net, 0)
    gained, lost = _over_areas(gains), _over_areas(losses)
    moved = np.minimum(gained, lost)
    return np.asarray(gains * ratio(moved, gained) - losses * ratio(moved, lost))


def readiness(groups: AgeGroups) -> Array:
    """How likely each age at a step's end is to have moved in it, by the model schedule. The highest is 1."""
    return _readiness(tuple(groups.age_from))


@cache
def _readiness(starts: tuple[float, ...]) -> Array:
    groups = AgeGroups(np.array(starts), np.r_[np.array(starts[1:]) - 1, np.nan])
    at_move = usual_movers(groups, np.ones(len(groups)))
    at_end = at_move + np.r_[0, at_move[:-1]]
    return np.asarray(at_end / at_end.max())


@cache
def _shapes(middles: tuple[float, ...]) -> Array:
    """The main ways in which errors at near ages, and in the two sexes, go together. Each cell's variance is 1."""
    by_age = np.exp(-np.abs(np.subtract.outer(middles, middles)) / _AGE_SPAN)
    knots = np.linspace(0, len(middles) - 1, min(len(middles), _SHAPES // 2)).round().astype(int)
    root = np.linalg.solve(np.linalg.cholesky(by_age[np.ix_(knots, knots)]), by_age[knots])
    sexes = np.linalg.cholesky([[1, _SEX_CORRELATION], [_SEX_CORRELATION, 1]]).T
    return np.kron(sexes, root / np.linalg.norm(root, axis=0)).astype(np.float32)
