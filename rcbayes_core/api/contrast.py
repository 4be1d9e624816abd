"""`compare_fits`, and the `FitComparison` that it gives."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from rcbayes_core.analysis.comparable import check_periods, name_parts, period_in
from rcbayes_core.analysis.contrast import Contrast
from rcbayes_core.api.fit import Fit
from rcbayes_core.errors import InputError
from rcbayes_core.export.files import PathLike, write_files
from rcbayes_core.summaries.schedule import ScheduleFit
from rcbayes_core.wording import contrast as wording
from rcbayes_core.wording.finding import Finding


class FitComparison(Contrast):
    """Two fits compared. Printing it gives the answer in words. Check `converged` before anything else.

    Every difference is the first less the second, and every ratio the first over the second.

    Attributes
    ----------
    differs
        Whether they clearly differ, at some age, in level or in shape. It allows for looking at all of these.
    measure
        ``rate``, ``count`` or ``share``: what the values are.
    table
        A row for each age group: age_from, age_to; first, second, difference, ratio and shape_ratio, each with its
        ``_lower`` and ``_upper``; differs, shape_differs and estimated. The last three bands hold at all ages at once.
    level
        first, second, ratio, ratio_lower and ratio_upper, for the sum over the ages.
    indices
        name, label; first, second and difference, each with its own 95% interval; and the ``share`` of the draws in
        which both fits have the index.
    """

    @cached_property
    def verdict(self) -> Finding:
        """The ``answer`` and its ``details``."""
        return wording.judge(self)

    @property
    def notices(self) -> list[str]:
        """What calls for care."""
        return wording.cautions(self)

    def __repr__(self) -> str:
        return "\n".join([self.verdict.answer, *self.verdict.details])

    def to_dict(self) -> dict[str, Any]:
        """Everything, as plain values that are valid JSON."""
        from rcbayes_core.export.contrast import as_dict

        return as_dict(self)

    def export(self, folder: PathLike) -> None:
        """Write the report, workbook, tables and charts into a folder: all of them, or none."""
        from rcbayes_core.export.contrast import all_files

        write_files(folder, all_files(self))


def compare_fits(
    first: Fit, second: Fit, *, names: Sequence[str] | None = None, period: str | Sequence[str] | None = None
) -> FitComparison:
    """Compare two fits, such as men and women, two periods, or arrivals and departures.

    Rates are compared as rates, and counts with no population as counts. One of each is refused.

    Parameters
    ----------
    first, second
        From `fit`, `open_fit` or `fit_groups`.
    names
        What to call the two. By default, the parts of their schedules' names that differ.
    period
        The period of both, such as ``"one year"`` or ``"2015-20"``, or one for each. By default, any year or years
        that were chosen when the table was read. Two that are stated to be of different lengths are refused.
    """
    for fit in (first, second):
        if not isinstance(fit, ScheduleFit):
            raise InputError(f"A {type(fit).__name__} cannot be compared. Give two fits, as from fit or open_fit.")
    full = first.schedule.name, second.schedule.name
    found = (period_in(full[0]), period_in(full[1]))
    periods = _two((period, period) if isinstance(period, str) else period, "period") if period else found
    own, subject = short_names(*full)
    labels = own if names is None else _two(names, "names")
    if not all(labels) or labels[0] == labels[1]:
        raise InputError("The two fits need names that differ. Give two, such as names=['Men', 'Women'].")
    check_periods(periods, labels)
    if periods[0] != periods[1]:
        one, other = (name if when in name else f"{name} ({when})" for name, when in zip(labels, periods, strict=True))
        labels = one, other
    return FitComparison(first, second, labels, periods, subject)


def _two(texts: object, argument: str) -> tuple[str, str]:
    if isinstance(texts, str) or not isinstance(texts, Sequence) or len(texts) != 2:
        raise InputError(f"{argument} is {texts!r}. Give two texts, one for each fit.")
    return _one_line(texts[0]), _one_line(texts[1])


def _one_line(text: object) -> str:
    return "".join(char for char in " ".join(str(text or "").split()) if char.isprintable())


def short_names(first: str, second: str) -> tuple[tuple[str, str], str]:
    """What tells two names apart, and what they share.

    Examples
    --------
    >>> short_names("moves.csv: Otago, Male", "moves.csv: Otago, Female")
    (('Male', 'Female'), 'moves.csv, Otago')
    >>> short_names("Otago", "Otago")
    (('First', 'Second'), 'Otago')
    """
    full = _one_line(first), _one_line(second)
    parts = [name_parts(name) for name in full]
    shared = [part for part in parts[0] if part in parts[1]]
    one, other = (", ".join(part for part in own if part not in shared) for own in parts)
    if full[0] == full[1]:
        return ("First", "Second"), full[0]
    if shared and one and other:
        return (one, other), ", ".join(shared)
    return (full[0] or "First", full[1] or "Second"), ""
