"""From a file's bytes to clean text."""

import codecs
import re

from charset_normalizer import from_bytes

from ..runtime.errors import SnrxError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What spreadsheets write outside western Europe. Rarer encodings only attract wrong guesses.
_REGIONAL = ["cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950", "mac_roman"]
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]{0,20}m")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f\ufeff\ud800-\udfff]+")
_OTHER_FORMAT = re.compile(r'\s*(%PDF-|\{\\rtf|<\?xml|<!doctype|<html|<table|\[?\s?\{\s*")', re.I)
_SAMPLE = 20_000


def decode(data: bytes, notes: list[str]) -> str:
    encoding = _declared_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeError:
        if encoding.startswith(("utf-16", "utf-32")):
            raise _not_text() from None
    data = data.removeprefix(codecs.BOM_UTF8)
    encoding = _guessed_encoding(data)
    notes.append(
        f"The text is not UTF-8 and was read as {encoding.replace('cp125', 'Windows-125')}. "
        "If letters look wrong, save it as CSV UTF-8."
    )
    # Undefined bytes become escapes, so that two different labels never become one.
    return data.decode(encoding, errors="backslashreplace")


def clean(text: str) -> str:
    """One kind of line end, and no control characters."""
    sample = _COLOUR_CODE.sub("", text[:_SAMPLE]).rstrip("\x00\x1a")
    controls = "".join(_CONTROL.findall(re.sub("\0+", "\0", sample)))  # padding counts once
    if _OTHER_FORMAT.match(sample) or len(controls) > 2 + len(sample) / 25:
        raise _not_text()
    text = _CONTROL.sub("", _COLOUR_CODE.sub("", text))
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _declared_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:_SAMPLE:2], data[1:_SAMPLE:2]
    if odd.count(0) > len(odd) / 3 > 4 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 3 > 4 * odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _guessed_encoding(data: bytes) -> str:
    """Statistical guesses are poor on a few accents, so western text is recognised first."""
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start() if first else 0) + 1
    sample = data[start : start + _SAMPLE]
    if len(sample) == _SAMPLE:
        sample = sample.rpartition(b"\n")[0] or sample
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[a-z][\x80\x8a\x8e\x9f]", sample):
        return "cp1252"
    words = dict.fromkeys(word for word in re.split(rb"[\s,;]", sample) if not word.isascii())
    # Everyday Korean has none of these bytes, which Japanese is full of.
    unlikely = ["cp949"] if re.search(rb"[\x81-\x9f]", sample) else []
    best = from_bytes(b" ".join(words), cp_isolation=_REGIONAL, cp_exclusion=unlikely).best()
    return best.encoding if best else "cp1252"


def _not_text() -> SnrxError:
    return SnrxError("This is not a table that snrx can read. Save it as CSV or as an Excel file.")
