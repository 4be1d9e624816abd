"""`JointRates`: what a joint fit keeps, and the tables and schedules that follow from it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from rcbayes_core.data.labelled import BOTH
from rcbayes_core.data.schedule import Schedule
from rcbayes_core.errors import InputError, unknown
from rcbayes_core.fitting.blas import one_blas_thread
from rcbayes_core.fitting.estimate import JOINT, Estimate
from rcbayes_core.fitting.remarks import Remark
from rcbayes_core.rates.changes import judged_areas, judged_lines
from rcbayes_core.rates.checks import misfits
from rcbayes_core.rates.curves import as_estimate
from rcbayes_core.rates.posterior import FlowPosterior
from rcbayes_core.rates.summary import NET, TRAITS, TRENDS, Summary, Z, flow_seed
from rcbayes_core.rates.tables import FLOWS, WHOLE, FlowTable
from rcbayes_core.text import listed
from rcbayes_core.types import Array

_INTERVAL = ("median", "lower", "upper")


@dataclass(frozen=True, eq=False, repr=False)
class JointRates:
    """``data`` is the whole table, and ``years`` are those with rates: the fitted ones, then any forecast.

    By flow: ``curves`` is Stan's fit of the whole's age pattern, and ``posteriors`` gives joint draws.
    """

    data: FlowTable
    years: Array
    curves: Mapping[str, Estimate]
    posteriors: Mapping[str, FlowPosterior]
    summaries: Mapping[str, Summary]
    net_moves: Array
    validation: pd.DataFrame
    notices: tuple[str, ...]
    seed: int = 1
    seconds: float = 0.0

    @classmethod
    def of(cls, other: JointRates) -> Self:
        """The same result, as this class."""
        return cls(*(getattr(other, field.name) for field in fields(other)))

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "NOT CONVERGED"
        shape = " by ".join(map(str, self.data.exposure.shape))
        return f"<Rates of {', '.join(self.flows)}: {verdict}; areas, sexes, years and ages {shape}>"

    @property
    def converged(self) -> bool:
        """Stan's checks passed for the whole's curve, and the areas' rates came to rest, in every flow."""
        return all(self.curves[name].converged and self.posteriors[name].settled for name in self.flows)

    @property
    def flows(self) -> tuple[str, ...]:
        """Those fitted: any of migrants, in_migrants, out_migrants, immigrants and emigrants."""
        return tuple(self.posteriors)

    @property
    def areas(self) -> tuple[str, ...]:
        """Their labels, in the table's order."""
        return self.data.areas

    @property
    def area_names(self) -> dict[str, str]:
        """What each label is shown as."""
        return {self.whole: self.whole, **self.data.area_names}

    @property
    def whole(self) -> str:
        """The label of all the areas together: ``All areas``, or that of the only one."""
        if len(self.areas) == 1:
            return self.areas[0]
        return WHOLE if WHOLE not in self.areas else f"{WHOLE} (added up)"

    @property
    def last_year(self) -> int | None:
        """The last that was fitted. Later ones are forecasts."""
        return int(self.posteriors[self.flows[0]].flow.years[-1]) if self.data.has_years else None

    @property
    def has_net(self) -> bool:
        """Whether every flow in has its flow out."""
        pairs = ({"in_migrants", "out_migrants"}, {"immigrants", "emigrants"})
        return {len(pair & set(self.flows)) for pair in pairs} in ({2}, {0, 2})

    @cached_property
    def people(self) -> Array:
        """Person-years by area, sex, each of `years` and age. A cell that has none takes its nearest year's."""
        return self.data.flow(self.flows[0]).people(self.years)

    @cached_property
    def table(self) -> pd.DataFrame:
        """flow, area, sex, year, age_from, age_to, median, lower, upper, observed: each cell's own yearly rate."""
        return self.rates(self.areas, self.data.sexes)

    def rates(self, areas: Sequence[str] | None = None, sexes: Sequence[str] | None = None) -> pd.DataFrame:
        """`table` for some areas and sexes, which may be sums: by default `whole`, and each sex and ``both``."""
        rows = self._places("area", areas or [self.whole], self._areas), self._places("sex", sexes, self._sexes)
        parts = []
        for name, summary in self.summaries.items():
            mean, sd = (summary.cells[:, part][np.ix_(*rows)].astype(float) for part in (0, 1))
            values = dict(zip(_INTERVAL, np.exp([mean, mean - Z * sd, mean + Z * sd]), strict=True))
            parts.append(self._cells(name, rows, values | {"observed": self._observed(name)[np.ix_(*rows)]}))
        return pd.concat(parts, ignore_index=True)

    def net(self, areas: Sequence[str] | None = None, sexes: Sequence[str] | None = None) -> pd.DataFrame:
        """`rates`, for arrivals less departures. The flows' errors are taken as independent."""
        if not self.has_net:
            raise InputError("Net rates need both arrivals and departures. Give a table with a column for each.")
        rows = self._places("area", areas or [self.whole], self._areas), self._places("sex", sexes, self._sexes)
        middle = below = above = observed = np.zeros(())
        for name in (name for name in self.flows if FLOWS[name]):
            mean, sd = (self.summaries[name].cells[:, part][np.ix_(*rows)].astype(float) for part in (0, 1))
            rate, sign = np.exp(mean), FLOWS[name]
            middle, observed = middle + sign * rate, observed + sign * self._observed(name)[np.ix_(*rows)]
            below, above = (
                np.hypot(below, rate * np.expm1(-sign * Z * sd)),
                np.hypot(above, rate * np.expm1(sign * Z * sd)),
            )
        return self._cells(
            NET, rows, {"median": middle, "lower": middle - below, "upper": middle + above, "observed": observed}
        )

    @cached_property
    def trends(self) -> pd.DataFrame:
        """flow, area, measure, sex, year, median, lower, upper, for every area, sex and sum.

        The measures are ``gmr``, ``peak_age``, ``mean_age`` and the number of ``moves`` a year, which the flow
        ``net`` has too. Future moves are for the latest population.
        """
        blocks = {name: summary.trends.astype(float) for name, summary in self.summaries.items()}
        blocks |= {NET: self.net_moves[:, :, None].astype(float)} if self.has_net else {}
        parts = []
        for name, block in blocks.items():
            block[:, :, -1] /= self.data.period_years
            measures = (*TRENDS, "moves")[-block.shape[2] :]
            axes = {"flow": [name], "area": self._areas, "measure": measures, "sex": self._sexes, "year": self._years}
            parts.append(_long(axes, dict(zip(_INTERVAL, block.swapaxes(0, 1), strict=True))))
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """flow, area, measure, first_year, last_year, start, end, change, lower, upper, is_clear.

        A straight line through the years with data, for both sexes. The ``change`` in ``gmr`` is a share of the
        start, and that in an age is in years. ``is_clear`` allows for the number of rows. With under four years there
        are none.
        """
        lines = np.moveaxis(np.array([summary.lines for summary in self.summaries.values()]), 2, 0)
        judged = judged_lines(lines, np.broadcast_to((np.array(self._areas) == self.whole)[:, None], lines.shape[1:]))
        values = {"start": lines[0], "end": lines[0] + lines[1], **judged}
        for column in ("start", "end", "change", "lower", "upper"):
            level = np.exp(values[column][..., 0]) - (column not in ("start", "end"))
            values[column] = np.concatenate([level[..., None], values[column][..., 1:]], axis=-1)
        spans = np.array(
            [each.flow.years[each.flow.seen.any(axis=(0, 1, 3))][[0, -1]] for each in self.posteriors.values()]
        )
        ends = {
            name: np.broadcast_to(spans[:, at, None, None], lines.shape[1:])
            for at, name in enumerate(("first_year", "last_year"))
        }
        frame = _long({"flow": self.flows, "area": self._areas, "measure": TRENDS}, ends | values)
        return frame.dropna(subset="change").reset_index(drop=True)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """flow, area, measure, median, lower, upper, whole, differs, unusual: each area over all the fitted years.

        The measures are those of `changes`, and the shares of ``gmr`` at ages 0-14, 15-24 and 60-74. ``differs`` is 1
        or -1 where the area is clearly above or below the ``whole``; ``unusual``, where it is also outside the areas'
        ordinary variety. The first allows for the number of rows, and the second for that of the areas too.
        """
        traits = np.moveaxis(np.array([summary.traits for summary in self.summaries.values()], dtype=float), 2, 0)
        own, whole = traits[:, :, : len(self.areas)], traits[:, :, -1:]
        is_age = np.array([name.endswith("_age") for name in TRAITS])
        with np.errstate(divide="ignore", invalid="ignore"):  # levels and shares are compared as ratios
            scaled = [each for x in (own, whole) for each in np.where(is_age, x[[0, 3]], [np.log(x[0]), x[3] / x[0]])]
        differs, unusual = judged_areas(*scaled)
        values = dict(zip(_INTERVAL, own, strict=False)) | {"whole": np.broadcast_to(whole[0], differs.shape)}
        axes = {"flow": self.flows, "area": self.areas, "measure": TRAITS}
        frame = _long(axes, values | {"differs": differs, "unusual": unusual})
        return frame[frame["median"] > 0].reset_index(drop=True)

    @cached_property
    def misfits(self) -> pd.DataFrame:
        """flow, area, scatter, is_bad: how far an area's counts lie from its smooth rates, where 1 is usual.

        sex, year, age_from, age_to, observed and expected are of the cell that is furthest out.
        """
        parts = {name: misfits(each).set_axis(list(self.areas)) for name, each in self.posteriors.items()}
        frame = pd.concat(parts, names=["flow", "area"]).reset_index()
        frame = frame.assign(sex=np.array(self.data.sexes)[frame["sex"]], year=frame["year"].where(frame["year"] > 0))
        return frame.astype({"year": "Int64", "age_from": "int64", "age_to": "Int64"})

    @one_blas_thread()
    def estimate(self, area: Any = None, sex: Any = None, year: Any = None, flow: str | None = None) -> Estimate:
        """One cell's schedule, or a sum's. Each argument is one label or several, and None is all that were fitted."""
        if flow is None and len(self.flows) > 1:
            raise InputError(f"The table has several flows. Choose one with flow=: {', '.join(self.flows)}.")
        name = self.flows[self._places("flow", flow, self.flows)[0]]
        posterior, whole = self.posteriors[name], self.curves[name]
        labels = {shown: label for label, shown in self.data.area_names.items() if shown not in self.areas}
        area = None if area is None or self.whole in _several(area) else [labels.get(x, str(x)) for x in _several(area)]
        areas = self._places("area", area, self.areas)
        sexes = self._places("sex", None if sex is None or BOTH in _several(sex) else sex, self.data.sexes)
        years = self._places("year", posterior.flow.years.tolist() if year is None else year, self.years.tolist())
        sampler = posterior.sampler(self.years, flow_seed(self.seed, name), own=True)
        draws, grouping = range(whole.statistics["diverging"].size), posterior.flow.grouping
        weights = (self.people[np.ix_(areas, sexes, years)] + 1e-9).astype(np.float32)
        moves = sum(
            (np.exp(sampler.log_rates(at, draws)[:, sexes][:, :, years]) * own).sum(axis=(1, 2), dtype=float)
            for at, own in zip(areas, weights, strict=True)
        )
        groups = np.log(moves / weights.sum(axis=(0, 1, 2), dtype=float) + 1e-30).astype(np.float32)
        logs = sampler.at_single_ages(groups, areas[0] if len(areas) == 1 else len(self.areas), draws).astype(float)
        schedule, remarks = self._schedule(name, areas, sexes, years, np.exp(groups.mean(axis=0)))
        return as_estimate(whole, schedule, grouping.ages, logs, remarks)

    def _schedule(
        self, name: str, areas: list[int], sexes: list[int], years: list[int], rates: Array
    ) -> tuple[Schedule, list[Remark]]:
        """What was observed in these cells, at the ages where all of them were."""
        cells, data = np.ix_(areas, sexes, years), self.data
        counts, exposure = self._counts(name)[cells], self.people[cells]
        moves, people = np.where(exposure > 0, counts, 0).sum(axis=(0, 1, 2)), exposure.sum(axis=(0, 1, 2))
        moves, people = (np.where(people > 0, each, np.nan) for each in (moves, people))
        shown = [self.whole] if len(areas) == len(self.areas) else [self.area_names[self.areas[at]] for at in areas]
        words = [listed(shown), name.replace("_", "-"), *(data.sexes[at] for at in sexes[: len(sexes) == 1])]
        chosen = self.years[years]
        is_span = len(years) > 2 and (np.diff(years) == 1).all()
        words += [f"{chosen[0]}-{chosen[-1]}" if is_span else listed(chosen)] * data.has_years
        remarks = [remark for remark in self.curves[name].remarks if remark.topic == "convergence"]
        remarks.append(Remark("pooled", _JOINT))
        if np.isnan(moves).all():
            moves = rates * (people := np.nan_to_num(people, nan=1.0))
            remarks.append(Remark("misfit", _UNOBSERVED))
        title = ", ".join(word for word in words if word != BOTH)
        return Schedule(data.age_from, data.age_to, moves, people, name=title), remarks

    @property
    def _areas(self) -> tuple[str, ...]:
        return (*self.areas, self.whole) if len(self.areas) > 1 else self.areas

    @property
    def _sexes(self) -> tuple[str, ...]:
        return (*self.data.sexes, BOTH) if len(self.data.sexes) > 1 else self.data.sexes

    @property
    def _years(self) -> Any:
        return self.years if self.data.has_years else pd.array([None], dtype="Int64")

    @staticmethod
    def _places(kind: str, wanted: Any, labels: Sequence[Any]) -> list[int]:
        places = {str(label): at for at, label in enumerate(labels)}
        chosen = (
            list(places) if wanted is None else [str(x).removesuffix(".0" * (kind == "year")) for x in _several(wanted)]
        )
        for strange in [label for label in chosen if label not in places] if chosen else [wanted]:
            raise unknown(kind, strange, list(places)[:40])
        return [places[label] for label in dict.fromkeys(chosen)]

    def _counts(self, name: str) -> Array:
        """By area, sex, each of `years` and age."""
        found, flow = np.full(self.people.shape, np.nan), self.data.flow(name)
        counts = np.where(flow.seen, flow.counts, np.nan)
        found[:, :, np.isin(self.years, flow.years)] = counts[:, :, np.isin(flow.years, self.years)]
        return found

    def _observed(self, name: str) -> Array:
        """The rates as counted, with the sums. A sum that lacks a part is missing."""
        both = np.array([np.where(self.people > 0, self._counts(name), 0), self.people])
        for axis in (axis for axis in (1, 2) if both.shape[axis] > 1):
            both = np.concatenate([both, both.sum(axis=axis, keepdims=True)], axis=axis)
        return np.asarray(both[0] / np.where(both[1] > 0, both[1], np.nan))

    def _cells(self, name: str, rows: tuple[list[int], list[int]], values: Mapping[str, Array]) -> pd.DataFrame:
        axes = {
            "flow": [name],
            "area": [self._areas[at] for at in rows[0]],
            "sex": [self._sexes[at] for at in rows[1]],
            "year": self._years,
            "age_from": self.data.age_from.astype(int),
        }
        frame = _long(axes, values)
        frame.insert(5, "age_to", pd.array(np.resize(self.data.age_to, len(frame)), dtype="Int64"))
        return frame


_JOINT = (
    f"This schedule is from the {JOINT}, in which areas, sexes and years borrow from one another. Its parameters are "
    "those of the Rogers-Castro curve nearest to its rates, and the convergence checks are those of the whole's curve."
)
_UNOBSERVED = "Nothing was observed here. The points shown as data are the expected moves, and no test of the fit."


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _long(axes: Mapping[str, Any], values: Mapping[str, Array]) -> pd.DataFrame:
    frame = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    return frame.assign(**{name: each.ravel() for name, each in values.items()})
