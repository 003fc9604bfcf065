"""A cell's text: how cells compare, which hold no value, and the plain spelling of a number."""

import math
import unicodedata

_NUMBER_CHARACTERS = "0123456789+-.eE"
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_SPREADSHEET_ERRORS = {"#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#nv"}
_NEVER_A_LEVEL = {"", ".", "•", "nan", "<na>", *_SPREADSHEET_ERRORS}
_NO_VALUE = {"na", "n/a", "n.a.", "*", "-", "--", "?", "null", "missing", "tbd", *_NEVER_A_LEVEL}


def number(text: str) -> float | None:
    """The finite number in a normalised cell, if it holds one."""
    # Python alone would also read "nan", "1_000" and other scripts' digits.
    if text.strip(_NUMBER_CHARACTERS):
        return None
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`: 5, not 5.0."""
    return repr(float(value) + 0.0).removesuffix(".0")


def normalised(text: str) -> str:
    """With plain spaces, dashes and Unicode forms."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE)).translate(_DASHES)
    return " ".join(text.split())


def fold(text: str) -> str:
    """The key under which stray case, spaces and Unicode forms compare equal."""
    text = normalised(text).casefold()
    return text if text.isascii() else normalised(text)


def is_missing(text: str) -> bool:
    """Whether a cell marks an absent number. Among labels, "NA" or "-" may be a level."""
    return fold(text) in _NO_VALUE


def is_blank(text: str) -> bool:
    """Whether a cell is empty even among labels."""
    return fold(text) in _NEVER_A_LEVEL
