"""From bytes to text, in whatever encoding they were saved."""

import codecs
import re

from polyrisk.data.files.codepages import code_page
from polyrisk.data.files.content import Source, read_content
from polyrisk.data.files.reading import Notes, setting
from polyrisk.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_KNOWN_AS = {
    "gb18030": "GB18030 (GBK)",
    "cp950": "Big5",
    "cp932": "Shift-JIS",
    "euc_jp": "EUC-JP",
    "cp949": "EUC-KR",
}
_SAMPLE = 2**20
_STRAY = "[\udc80-\udcff]"  # how Python holds a byte that is not UTF-8


def read_text(source: Source, notes: Notes) -> str:
    return decoded(read_content(source, notes), None, notes)


def decoded(content: str | bytes, encoding: str | None, notes: Notes) -> str:
    """The text, with one kind of line end, and without a byte-order mark or a code fence."""
    text = content if isinstance(content, str) else _decoded(content, encoding, notes)
    text = text.lstrip("\ufeff")
    if "\0" in text:
        raise InputError(
            "this is not text, a workbook, Parquet or .npy; save the table as CSV, or give "
            + setting("encoding")
        )
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return re.sub(r"(?m)^```.*$", "", text) if text[:100].lstrip().startswith("```") else text


def _decoded(content: bytes, encoding: str | None, notes: Notes) -> str:
    known = encoding or _wide(content)
    try:
        return content.decode(known or "utf-8")
    except (UnicodeError, LookupError) as error:
        if known:
            raise InputError(f"this is not {known} text ({error}); check its encoding") from None
    mixed = content.decode("utf-8", errors="surrogateescape")
    strays = len(re.findall(_STRAY, mixed[:_SAMPLE]))
    if len(re.findall("[\xa0-\u024f\u2010-\u20ac]", mixed[:_SAMPLE])) > strays:
        guess = "UTF-8 with stray bytes of Windows-1252"
        text = re.sub(_STRAY, lambda c: bytes([ord(c[0]) % 256]).decode("cp1252", "replace"), mixed)
    else:
        text = content.decode(guess := code_page(content), errors="replace")
        guess = _KNOWN_AS.get(guess, guess.replace("cp125", "Windows-125"))
    example = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text[:_SAMPLE])
    shown = f", as in {example[0]!r}" if example else ""
    notes.append(f"The text was read as {guess}{shown}; --encoding overrides this.")
    return text


def _wide(content: bytes) -> str | None:
    """UTF-16 or UTF-32: by its mark, or by the zero byte that comes with each digit."""
    if marked := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return marked
    even, odd = content[:400:2], content[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if 2 * high.count(0) > len(high) and 10 * low.count(0) < len(low):
            return name
    return None
