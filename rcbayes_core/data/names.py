"""`AreaNames`: what each area is shown as. Results are keyed by the label in the table, which may be a code."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from rcbayes_core.text import listed


class AreaNames(dict[str, str]):
    """By label. An area that has no name is shown as its label."""

    def __missing__(self, label: str) -> str:
        return label

    def label(self, area: str) -> str:
        """The label of an area that is given by its label or by its name."""
        return area if area in self else next((label for label, name in self.items() if name == area), area)

    def listed(self, labels: Iterable[str]) -> str:
        """A few of these areas, and how many more."""
        return listed(self[label] for label in labels)

    def beside(self, table: pd.DataFrame, column: str = "area") -> pd.DataFrame:
        """The table with the names in a column after the labels: ``area_name`` after ``area``."""
        table = table.drop(columns=f"{column}_name", errors="ignore")
        table.insert(list(table).index(column) + 1, f"{column}_name", table[column].map(self.__getitem__))
        return table

    def in_errors(self, errors: Mapping[str, str]) -> dict[str, str]:
        """Each area's message, with its name where that opens with its label."""
        return {
            label: self[label] + text.removeprefix(label) if self._opens(text, label) else text
            for label, text in errors.items()
        }

    def _opens(self, text: str, label: str) -> bool:
        return not text.startswith(self[label]) and bool(re.match(rf"{re.escape(label)}[:, ]", text))

    def differing(self, labels: Iterable[str]) -> dict[str, str]:
        """The names of those of these areas that are not shown as their labels."""
        return {label: self[label] for label in labels if self[label] != label}
