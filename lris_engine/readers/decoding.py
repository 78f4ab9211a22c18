"""From bytes to lines of text, whichever program saved them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from lris_engine.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1254")
_CODE_PAGES += ("mac_roman", "cp850", "latin-1")  # type: ignore[assignment]


def decodings(raw: bytes) -> Iterator[str]:
    """The texts that these bytes may be, likeliest first. Only a code page leaves a choice."""
    encoding = _unicode_encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeError:
        if encoding != "utf-8":
            raise InputError(
                f"its {encoding.upper()} text is cut short or damaged. Save it again as UTF-8."
            ) from None
    else:
        yield _tidy(text)
        return
    raw = raw.removeprefix(codecs.BOM_UTF8)
    for page in (*_detected(raw), *_CODE_PAGES):
        with suppress(UnicodeError):
            yield _tidy(raw.decode(page))


def decode(raw: bytes) -> str:
    return next(decodings(raw))


def _unicode_encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero bytes beside digits and Latin letters.
    even, odd = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if max(even, odd) > min(len(raw), 4096) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _detected(raw: bytes) -> list[str]:
    """Detection is reliable for whole words in another script, not for a stray µ or é."""
    if b"\0" in raw or not re.search(rb"[\x80-\xff]{4}", raw):
        return []
    from charset_normalizer import from_bytes

    words = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:200])
    best = from_bytes(words, cp_isolation=list(_CODE_PAGES)).best()
    return [best.encoding] if best else []


def _tidy(text: str) -> str:
    if "\0" in text:
        raise InputError(
            "it is not text, nor any binary format that is read. If it should be text, it is "
            "damaged: save it again."
        )
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
