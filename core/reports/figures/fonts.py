"""Choosing installed fonts that between them have every letter of a figure."""

from collections.abc import Iterable
from functools import cache, lru_cache

from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.ft2font import FT2Font

# These share their widths, so an SVG looks the same on a machine that has another of them.
_PLAIN = ("Arial", "Liberation Sans", "Arimo")
_BUNDLED = "DejaVu Sans"
_GOOD_FALLBACKS = ("Noto Sans", "Microsoft YaHei", "Yu Gothic", "Malgun", "PingFang", "Hiragino")


def plain_families() -> tuple[str, ...]:
    return (*[name for name in _PLAIN if name in _installed()][:1], _BUNDLED)


def families_for(letters: Iterable[str]) -> tuple[str, ...]:
    """The plain fonts, then a fallback for each letter that they lack."""
    families = list(plain_families())
    for letter in sorted(set(letters)):
        if not letter.isascii() and not any(_has(family, letter) for family in families):
            families += _fallback(letter)
    return tuple(families)


@cache
def _installed() -> dict[str, str]:
    """The file of each family's most ordinary face, the likeliest fallbacks first."""

    def oddness(font: FontEntry) -> tuple[bool, str, bool, bool]:
        is_good, is_regular = font.name.startswith(_GOOD_FALLBACKS), font.weight in (400, "normal")
        return not is_good, font.name, font.style != "normal", not is_regular

    files: dict[str, str] = {}
    for font in sorted(fontManager.ttflist, key=oddness):
        # Last Resort claims every letter, and draws a box for each.
        if "lastresort" not in font.name.lower().replace(" ", ""):
            files.setdefault(font.name, font.fname)
    return files


@lru_cache(maxsize=4096)
def _fallback(letter: str) -> list[str]:
    return next(([family] for family in _installed() if _has(family, letter)), [])


@lru_cache(maxsize=4096)
def _has(family: str, letter: str) -> bool:
    try:
        face = FT2Font(_installed()[family])
    except (OSError, RuntimeError):  # removed since matplotlib listed it, or unreadable
        return False
    return bool(face.scalable and face.get_char_index(ord(letter)))
