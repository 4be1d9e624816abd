"""From bytes to text."""

import codecs
import re

from rcbayes_core.errors import InputError
from rcbayes_core.reading.vocabulary import is_known

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN = ("cp1252", "cp1250", "mac_roman", "cp850")
_OTHERS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "gb18030", "big5", "koi8_r")
_RARE = ("cp1254", "cp1257", "cp866", "euc_jp")
CODE_PAGES = (*_LATIN, *_OTHERS, *_RARE)
"""Those that may be guessed; the rare ones only where they alone give a known heading."""
_USUAL = re.compile(
    r"[áàâäãåæçéèêëíîïñóôöõøúùûüýßðþąćčďęěłńőřśšťůűźżž](?=[a-z])|(?<=[A-Za-z])[áàäåçéèíóòöøúùßðąćčęłńřšž]"
    r"|(?<![a-z])[ÁÄÅÆÉÍÎÓÖØÚÜÞČŁŚŠŽ](?=[A-Za-z])|(?<=[\d ])[–—à](?=[\d ])|\xa0|[‰±’…]"
)


class NotATableError(InputError):
    """A picture, a program or the like, which no option could make readable."""


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the name of its encoding if that had to be guessed."""
    if encoding:
        try:
            return data.decode(encoding), ""
        except (LookupError, ValueError):
            raise InputError(f"The file is not in the encoding {encoding!r}. Try utf-8 or cp1252.") from None
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        return data.decode(marked, errors="replace"), ""
    start = data[:4000]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.3 * len(start):
            return data.decode(name, errors="replace"), ""
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start.rstrip(b"\0"))) > 0.02 * len(start):
        raise NotATableError(
            "This file is neither text nor a workbook, nor in any other format that is read. "
            "Save the table as CSV or .xlsx."
        )
    try:
        return data.decode("utf-8-sig"), ""
    except UnicodeDecodeError:
        name = _code_page(data)
        return data.removeprefix(codecs.BOM_UTF8).decode(name, errors="replace"), name


def _code_page(data: bytes) -> str:
    """A table has too little text for a general detector, so known headings count first, and then spelling."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start()) + 1 if first else 0
    sample = b"\n".join(line for line in data[start : start + 200_000].splitlines()[:2000] if not line.isascii())
    texts = {name: sample.decode(name, errors="replace") for name in CODE_PAGES}
    known = {name: _known_words(text) for name, text in texts.items()}
    likely = [name for name in CODE_PAGES if known[name] == max(known.values())]
    spelling = {name: len(_USUAL.findall(texts[name])) for name in _LATIN if name in likely}
    high = len(re.findall(rb"[\x80-\xff]", sample))
    if max(spelling.values(), default=0) < high / 2 and re.search(rb"[\x80-\xff]{2}", sample):
        from charset_normalizer import from_bytes

        others = [name for name in _OTHERS if name in likely and (name != "cp949" or _is_korean(texts[name]))]
        if others and (best := from_bytes(sample, cp_isolation=others).best()):
            return best.encoding
    return max(spelling, key=lambda name: spelling[name] * (1.2 if name == _LATIN[0] else 1), default=likely[0])


def _known_words(text: str) -> int:
    """Only words that depend on the code page count, and none so short that chance could spell it."""
    words = set(re.findall(r"[^\W\d_]+", text[:1000]))
    return sum(is_known(word) for word in words if not word.isascii() and len(word.encode()) > 3)


def _is_korean(text: str) -> bool:
    """Chinese bytes are valid Korean too, but give many Han characters, which Korean tables seldom use."""
    return len(re.findall("[\u4e00-\u9fff\uf900-\ufaff]", text)) <= 0.1 * len(re.findall("[가-힣]", text))
