"""Users' text, made safe to show, and numbers and lists as people read them."""

import html
import math
import re
from collections.abc import Callable, Iterable, Sequence

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit links addresses, and expands :codes: and arrows, after Markdown has removed the escapes.
_EXPANDED_LATER = re.compile(r"(?<=:)(?=\S)|(?<=@)(?=\w)|(?<=www)(?=\.)|(?<=[<>-])(?=[=>-])|(?<=~)(?==)", re.IGNORECASE)
_WORD_JOINER = "\u2060"
_MOST_LISTED = 6
_MOST_EXTRA_DIGITS = 4

Style = Callable[[float, int], str]
"""From a value and a number of digits to its text."""


def escape_markdown(text: object) -> str:
    r"""Text that Markdown shows as it is: no markup, link, formula or emoji code survives.

    Examples
    --------
    >>> print(escape_markdown("[a](b) $x$"))
    \[a\]\(b\) \$x\$
    """
    lines = (_EXPANDED_LATER.sub(_WORD_JOINER, line.strip()) for line in str(text).splitlines())
    return "  \n".join(_PUNCTUATION.sub(r"\\\g<0>", line) for line in lines)


def escape_plotly(text: object) -> str:
    """Text that Plotly shows as it is in a title, legend or hover template: no tag, formula or ``%{field}``."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "&#37;{")


def format_number(value: float, digits: int = 3) -> str:
    """A number to ``digits`` significant figures, with an exponent only when it is tiny or vast; a dash for NaN.

    Examples
    --------
    >>> [format_number(value) for value in (0.037972, 23.323, 12345.6, 1.2e-7, float("nan"))]
    ['0.0380', '23.3', '12,346', '1.20e-07', '–']
    """
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    return f"{value:,.{max(digits - 1 - exponent, 0)}f}" if -5 <= exponent < 12 else scientific


def decimals(value: float, digits: int) -> str:
    """A `Style` with so many decimal places."""
    return f"{value:,.{digits}f}"


def per_cent(share: float, digits: int) -> str:
    """A `Style` for a share."""
    return f"{share:.{digits}%}"


def estimate_and_interval(
    estimate: float, lower: float, upper: float, style: Style = format_number, digits: int = 3
) -> tuple[str, str]:
    """Both as text, with more digits where the ends would print alike. Ends that are all but equal are given once.

    Examples
    --------
    >>> estimate_and_interval(2.7, 2.66, 2.74, digits=2), estimate_and_interval(0, 0, 0)
    (('2.70', '2.66 to 2.74'), ('0', '0'))
    """
    tried = range(digits, digits + _MOST_EXTRA_DIGITS + 1)
    digits = next((more for more in tried if style(lower, more) != style(upper, more)), digits)
    return style(estimate, digits), " to ".join(dict.fromkeys(style(end, digits) for end in (lower, upper)))


def format_interval(lower: float, upper: float, style: Style = format_number, digits: int = 3) -> str:
    """The interval of `estimate_and_interval`."""
    return estimate_and_interval(lower, lower, upper, style, digits)[1]


def join_words(words: Sequence[str]) -> str:
    """``a``, ``a and b``, ``a, b and c``."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def listed(items: Iterable[object], most: int = _MOST_LISTED) -> str:
    """A few items in full, or the first few and how many more."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def plural(noun: str, number: float) -> str:
    """The noun as it stands after this number."""
    if number == 1:
        return noun
    return re.sub(r"(?<=[^aeiou])y$", "ie", noun) + ("es" if noun.endswith("x") else "s")


def counted(number: int, noun: str) -> str:
    """``1 area``, ``1,200 areas``."""
    return f"{number:,} {plural(noun, number)}"


def years_before(interval: int) -> str:
    """How far a census question looks back."""
    return "a year before" if interval == 1 else f"{interval} years before"
