"""Finds the encoding of a text file."""

import codecs
import re
from collections.abc import Collection

from offbalance.ingest.cells.vocabulary import fold

FALLBACK = "offbalance.cp1252"  # an error handler: a stray byte in UTF-8 is nearly always Western

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "cp950", "euc_jp", "cp1253", "cp1254",
    "cp1255", "cp1256", "cp1257", "cp874", "cp850", "cp852", "cp866", "koi8_r", "iso8859_2", "mac_roman",
)  # fmt: skip


def _as_western(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(FALLBACK, _as_western)


def find_encoding(start: bytes, names: Collection[str], given: str | None) -> str:
    """The encoding of a file that starts so. A code page that spells the names is the right one."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:2000:2].count(0), start[1:2000:2].count(0)
    if max(even, odd) > len(start[:2000]) / 4 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    text = start.decode("utf-8", "replace")
    broken = text[:-1].count("\ufffd")
    if not broken and not start.isascii():
        return "utf-8"
    if given or not broken:
        return given or "utf-8"
    lines = b"\n".join([line for line in start.splitlines() if not line.isascii()][:200])
    foreign = [fold(name) for name in names if not name.isascii()]
    spelt = {page: _count(foreign, lines.decode(page, FALLBACK)) for page in ("utf-8", *_CODE_PAGES)}
    best = max(spelt, key=spelt.__getitem__)
    if spelt[best]:
        return best
    return "utf-8" if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) >= 2 * broken else _likeliest(lines)


def _count(names: list[str], text: str) -> int:
    folded = fold(text) if names else ""
    return sum(name in folded for name in names)


def _likeliest(lines: bytes) -> str:
    # Western text has its accents singly among plain letters; statistics on so few bytes would mislead.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", lines):
        return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(lines, cp_isolation=list(_CODE_PAGES)).best()
    return match.encoding if match else "cp1252"
