"""From bytes to text."""

from __future__ import annotations

import codecs
import re

from rcbayes_core.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN = ("cp1252", "cp1250", "mac_roman", "cp850")
_OTHERS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp949", "gb18030", "big5", "koi8_r"]
_USUAL = re.compile(
    r"[áàâäãåæçéèêëíîïñóôöõøúùûüýßðþąćčďęěłńőřśšťůűźżž](?=[a-z])|(?<=[A-Za-z])[áàäåçéèíóòöøúùßðąćčęłńřšž]"
    r"|(?<![a-z])[ÁÄÅÆÉÍÎÓÖØÚÜÞČŁŚŠŽ](?=[A-Za-z])|(?<=[\d ])[–—à](?=[\d ])|\xa0|[‰±’…]"
)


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
        raise InputError("This file is neither text nor a workbook. Save the table as CSV or .xlsx.")
    try:
        return data.decode("utf-8-sig"), ""
    except UnicodeDecodeError:
        name = _code_page(data)
        return data.removeprefix(codecs.BOM_UTF8).decode(name, errors="replace"), name


def _code_page(data: bytes) -> str:
    """A table has too few accented letters for a general detector, so Latin code pages are judged by spelling."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start()) + 1 if first else 0
    sample = b"\n".join(line for line in data[start : start + 200_000].splitlines()[:2000] if not line.isascii())
    high = len(re.findall(rb"[\x80-\xff]", sample))
    scores = {name: len(_USUAL.findall(sample.decode(name, errors="replace"))) for name in _LATIN}
    if max(scores.values()) < high / 2 and re.search(rb"[\x80-\xff]{2}", sample):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_OTHERS).best():
            return best.encoding
    return max(_LATIN, key=lambda name: scores[name] * (1.2 if name == _LATIN[0] else 1))
