"""The ways in which one table holds two schedules: two labels of a column, or two columns of numbers."""

from collections.abc import Iterable
from dataclasses import dataclass

from rcbayes_core.reading.options import EVERY, Menu
from rcbayes_core.reading.vocabulary import fold, names_sex, role_of, row_meaning, sex_of

_NO_FLOW = ("population", "margin", "sample", "net", "code", "period")


@dataclass(frozen=True)
class SexPair:
    """The two choices of a menu that differ by sex alone. ``rest`` is what else they say, such as ``Out``."""

    menu: Menu
    choices: tuple[str, str]
    rest: str = ""


def alternatives(menu: Menu) -> list[str]:
    """The choices of a menu that each give another schedule. There are none unless there are two."""
    found = [choice for choice in menu.choices if choice != EVERY and (menu.column or role_of(choice) not in _NO_FLOW)]
    return found if menu.option in ("where", "migrants", "rate") and len(found) > 1 else []


def heads_sexes(heading: str) -> bool:
    """Whether any word of a heading, such as ``Sex of the mover``, is a word for sex."""
    return any(map(names_sex, fold(heading).split()))


def sex_pairs(menus: Iterable[Menu]) -> list[SexPair]:
    """Each pair that the menus offer. In a column headed as the sex, any two labels beside the total are one."""
    pairs = []
    for menu in menus:
        by_rest: dict[str, dict[str, str]] = {}
        for choice in alternatives(menu):
            if sex := sex_of(choice):
                rest = " ".join(word for word in fold(choice).split() if not sex_of(word))
                by_rest.setdefault(rest, {}).setdefault(sex, choice)
        found = [SexPair(menu, (x["male"], x["female"]), rest) for rest, x in by_rest.items() if len(x) == 2]
        labels = [choice for choice in alternatives(menu) if not row_meaning(choice)]
        if not found and heads_sexes(menu.column) and len(labels) == 2:
            found = [SexPair(menu, (labels[0], labels[1]))]
        # Elsewhere, "M" and "F" may be the codes of two areas.
        is_coded = menu.column and not heads_sexes(menu.column) and len(labels) > 3
        pairs += [pair for pair in found if not (is_coded and len(pair.choices[0]) == 1)]
    return pairs
