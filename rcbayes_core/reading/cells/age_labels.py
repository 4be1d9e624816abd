"""One age label, as people write it."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from rcbayes_core.data.schedule import MAX_AGE
from rcbayes_core.errors import InputError
from rcbayes_core.reading.cells.numbers import DASHES, Cell
from rcbayes_core.reading.vocabulary import unaccented


@dataclass(frozen=True)
class Age:
    """``low`` to ``high`` in whole years, both inclusive; ``high`` is None for an open group.

    The neighbours settle what some forms mean: a ``number`` may be a single year, a bound or a midpoint;
    ``above`` 85 may or may not hold age 85; and ``up to`` 5 may or may not hold age 5.
    """

    low: float
    high: float | None
    form: Literal["number", "range", "open", "above", "up to"]


def _set(words: str) -> frozenset[str]:
    return frozenset(unaccented(words).split())


_FILLER = _set("""age ages aged year years yr yrs y yo old of from between de des du von im alter da dai di van från fra
    od от entre the group jahr jahre jahren jährige j an ans año años ano anos edad idade anni anno år ára árs vuotta v
    vuotiaat vuotias jaar lat lata rok roku roky let rokov év éves ani metai metų m gadi gadu aastat aastased godina
    leta yaş tahun лет год года років ετών 歳 才 岁 歲 周 세 x""")
_JOIN = _set(
    "- to t a à al bis till til tot do до through thru und and et y e og och en i ja или и or ou o u oder eller"
)
_JOIN |= _set("of tai és a ir un ve ed ile 에서")
_UNDER = _set("""< under less lt below younger unter weniger moins menos menor menores meno jonger
    minder alle mindre yngre poniżej méně моложе 未満 미만""")
_OVER = _set("""+ ≥ over more older above up upwards plus ge gt > mehr älter über darüber más mas mais mayores mayor più
    oltre ouder meer äldre eldre ældre derover däröver mer mere eldri yfir yli więcej starší více viac felett idősebb
    peste daugiau vyresni vairāk vanemad več više üzeri старше более άνω 以上 及以上 이상""")
_UP_TO = _set("≤ le bis till til tot do до hasta jusqu até fino 以下")
_THAN = _set("than als que dan än enn end και 及")
_KNOWN = _FILLER | _JOIN | _UNDER | _OVER | _UP_TO | _THAN
_LINKS = (_JOIN | _THAN | _set("from of de des du von im da di van från fra od от the")) - _OVER
_NOT_YEARS = re.compile(r"mon|mois|mes|week|day|tag|jour|total|table|tab|note|%|km|hour|person|room")
_NOTE = re.compile(r"\((?:[a-z]|\d|years?|jahre|ans)\)$|\[[a-z][^\]]*\]$|(?<=[a-z+]) ?\d\)$|[*†‡:]+$|^'|^\.{2,}")
_SIGNS = str.maketrans(dict.fromkeys(DASHES + "~〜～", "-") | dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹⁽⁾", ""))
_INTERVAL = re.compile(r"([\[(]) ?(\d+)(?:\.0)? ?[,;-] ?(\d+|inf)(?:\.0)? ?([\])\[])")
_PIECE = re.compile(r"[0-9]+|[A-Z]{2,}(?![a-z])|[歳才岁歲세]|[^\W\d_][^\W\d_A-Z]*|[<>+≥≤]")
_TIME = re.compile(r"([0-9]{1,3}):([0-9]{2})(?::00)?(?: ?([ap])m)?")
_MONTHS = """jan ene gen|feb fev|mar mrz maa|apr avr abr|may mai maj mei mag|jun giu|jul lug|aug aou ago|sep set
    |oct okt out ott|nov|dec dez dic des"""


@lru_cache(maxsize=4096)
def parse_age(cell: Cell) -> Age | None:
    """The age or age group that a cell names, or None.

    Examples
    --------
    >>> parse_age("de 5 a 9 años"), parse_age("Y_GE100")
    (Age(low=5.0, high=9.0, form='range'), Age(low=100.0, high=None, form='open'))
    """
    if not isinstance(cell, str):
        return Age(cell, cell, "number") if 0 <= cell <= MAX_AGE else None
    if len(cell) > 80:
        return None
    if re.fullmatch(r"[0-9](?:[.,][0-9]+)?[eE][-+][0-9]{1,2}", cell):
        return parse_age(float(cell.replace(",", ".")))
    text = _NOTE.sub("", unaccented(cell.translate(_SIGNS)).strip()).strip()
    if time := _TIME.fullmatch(text):  # a spreadsheet's idea of a code and its label, as in "7: 7"
        hours = int(time[1]) % 12 + 12 * (time[3] == "p") if time[3] else int(time[1])
        return parse_age(float(time[2])) if int(time[2]) in (hours, hours + 24, hours + 48) else None
    age = _parse(re.sub(r"^([0-9]+) \(\1\+ .*\)$", r"\1", text))  # as in "90 (90+ in 1980)"
    if age is None and ":" in text:  # a code with its label
        code, _, label = text.partition(":")
        age = _parse(label.strip()) or (_parse(code) if code.startswith("y") else None)
    elif age is None and (coded := re.fullmatch(r"[a-z]{0,3}[0-9][0-9+-]{1,6} ([0-9].*[a-z])", text)):
        age = _parse(coded[1]) if set(coded[1].split()) & _FILLER else None
    if age is None or not 0 <= age.low <= (MAX_AGE if age.high is None else age.high) <= MAX_AGE:
        return None
    return age if age.form == "number" or (age.low % 1 == 0 and (age.high or 0) % 1 == 0) else None


def _parse(text: str) -> Age | None:
    if re.fullmatch(r"(?:0 ?(?:-|to) ?11|under 12) months", text):
        return Age(0, 0, "range")
    if match := _INTERVAL.fullmatch(text):
        low = float(match[2]) + (match[1] == "(")
        return Age(low, None, "open") if match[3] == "inf" else Age(low, float(match[3]) - (match[4] != "]"), "range")
    text = re.sub(r"(?<=\d)(?:_|\.\.+)(?=\d)", "-", text).replace(">=", "≥").replace("<=", "≤")
    text = re.sub(r"(?<=[a-z] )(?:one(?: year)?|un an|(?:de )?un ano|einem jahr)\b", "1", text)
    tokens = re.findall(r"[0-9]+(?:[.,][0-9]+)?|[歳才岁歲세]|[^\W\d_歳才岁歲세]+|[^\s_.,'()]", text)
    places = [place for place, token in enumerate(tokens) if token[0] in "0123456789"]
    numbers = [float(tokens[place].replace(",", ".")) for place in places]
    words = {token for token in tokens if token[0] not in "0123456789"}
    if places and {"m", "v", "j", "x"} & set(tokens[: places[0]]):  # these abbreviate years only after the number
        return None
    if len(numbers) == 2:
        if words & (_OVER - {"up"}):
            return None
        between = set(tokens[places[0] + 1 : places[1]])
        strange = words - _KNOWN
        dashed = between == {"-"} and places[0] == 0 and len(strange) == 1 and all(map(str.isalpha, strange))
        if (strange and not dashed) or any(map(_NOT_YEARS.match, strange)) or not between & (_JOIN | _UNDER):
            return None
        if numbers[1] > MAX_AGE and numbers[1] in (150, 199, 200, 999):
            return Age(numbers[0], None, "open")
        return Age(numbers[0], numbers[1] - bool(words & _UNDER), "range")
    if len(numbers) != 1 or words - _KNOWN:
        return None
    return _one_number(numbers[0], set(tokens[: places[0]]), tokens[places[0] + 1 :])


def _one_number(number: float, before: set[str], after: list[str]) -> Age | None:
    if before & _UNDER or {"未満", "미만"} & set(after):
        return Age(0, number - 1, "range")
    if (
        before & _UP_TO
        or {"up", "to"} <= before
        or (_UNDER | {"以下"}) & set(after)
        or (before == {"-"} and number > 1)
    ):
        return Age(0, number, "up to")
    if before & {"≥", "ge", "+"} or _OVER & set(after) or (after[:1] == ["-"] and len(after) == 1):
        return Age(number, None, "open")
    if before & _OVER:
        return Age(number, None, "above")
    if before == {"-"}:  # those born during the year
        return None
    if after[:1] == ["-"] and not {"year", "jahrige", "old"} & set(after):
        return Age(number, None, "open")
    return Age(number, number, "number") if not (before | set(after)) - _FILLER - {"-"} else None


def age_spans(text: str) -> list[tuple[int, int]]:
    """The start and end of each part of a label that is an age, as in ``Males 0-4``. The longest come first."""
    if len(text) > 400 or not re.search("[0-9]", text):
        return []
    pieces, spans = list(_PIECE.finditer(text)), []
    usable = [piece[0].isdigit() or unaccented(piece[0]) in _KNOWN for piece in pieces]
    for first, opening in enumerate(pieces):
        has_number = False
        for last in range(first, min(first + 9, len(pieces))):
            if not usable[last]:
                break
            closing, has_number = pieces[last], has_number or pieces[last][0].isdigit()
            is_initial = re.fullmatch("[a-xzA-XZ]", opening[0]) or re.fullmatch("[a-zA-Z]", closing[0])
            runs_on = unaccented(closing[0]) in _LINKS
            if has_number and not (is_initial or runs_on) and parse_age(text[opening.start() : closing.end()]):
                spans.append((opening.start(), closing.end()))
    return sorted(spans, key=lambda span: span[0] - span[1])


def list_ages(given: str | Sequence[object]) -> list[str]:
    """The labels in a list such as ``0-4, 5-9, ..., 85+``, with the dots filled in."""
    parts = re.split("[,;]", given) if isinstance(given, str) else list(map(str, given))
    labels: list[str] = []
    ages: list[Age] = []
    has_dots = False
    for part in filter(None, map(str.strip, parts)):
        if part in ("...", "…", "..") and len(ages) >= 2 and ages[-1].low > ages[-2].low:
            has_dots = True
            continue
        if not (age := parse_age(part)):
            raise InputError(f"{part[:60]!r} is not an age. List the ages in order, as in 0-4, 5-9, ..., 85+.")
        if has_dots:
            step = max(int(ages[-1].low - ages[-2].low), 1)
            for low in range(int(ages[-1].low) + step, int(age.low), step):
                labels.append(str(low) if ages[-1].form == "number" else f"{low}-{low + step - 1}")
        labels, ages, has_dots = [*labels, part], [*ages, age], False
    if has_dots or len(labels) < 2:
        raise InputError("List the ages from the first to the last, as in 0-4, 5-9, ..., 85+.")
    return labels


def ages_in_date(cell: Cell) -> list[Age]:
    """The groups that a spreadsheet could have turned into this date, such as 5-9 for ``9-May``. Likeliest first."""
    text = unaccented(cell) if isinstance(cell, str) else f"{cell:g}"
    if re.fullmatch(r"[34][0-9]{4}", text):
        text = str(datetime.date(1899, 12, 30) + datetime.timedelta(int(text)))
    text = re.sub(r"[ t]0?0:00(?::00)?$", "", text)
    if not re.fullmatch(r"(?:[0-9]{1,4}|[a-z]{3,9})(?:[-/. ]{1,2}(?:[0-9]{1,4}|[a-z]{3,9})){1,2}\.?", text):
        return []
    parts = re.findall(r"\w+", text)
    months = {name: month for month, names in enumerate(_MONTHS.split("|"), 1) for name in names.split()}
    numbers = [int(part) if part.isdigit() else months.get(part[:3], -1) for part in parts]
    if -1 in numbers or (len(parts) == 2 and all(map(str.isdigit, parts))):
        return []
    pairs = []
    if len(numbers) == 3:
        year = numbers.pop(0 if numbers[0] > 31 else 2)
        if min(numbers) == 1:  # 10-14 can only be October 2014, and is stored as the first of that month
            pairs.append((max(numbers), year % 100))
    low, high = sorted(number % 100 for number in numbers)
    pairs.append((low, high))
    pairs.sort(key=lambda pair: pair[1] - pair[0] not in (3, 4))
    return [Age(low, high, "range") for low, high in pairs if 1 <= low <= 12 and low < high <= low + 20]
