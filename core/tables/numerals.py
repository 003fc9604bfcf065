"""Numbers as people write them: decimal commas, grouped thousands, signs and units."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from .cells import fold, normalised, number, number_text

_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+|(?=[{mark}][0-9]))"
        rf"(?:[{mark}][0-9]*)?(?:e[+-]?[0-9]+)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_WITHOUT_GROUPS = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_WHOLE = re.compile(r"0|-?[1-9][0-9]*")
_WITH_UNIT = re.compile(
    r"([^\d.,+\-]*)([-+]? ?[.,]?[0-9](?:[0-9.,'’]| (?=[0-9]))*(?:[eE][-+]?[0-9]+)?)"
    r" ?((?:[^\d.,+\-/:]\D*(?:(?<=m)[23])?)?)"
)
_MULTIPLES = re.compile(r"(k|thousand|million|billion|mn|bn|mil|mio|hundred|dozen)s?\b", re.I)
_OTHER = {".": ",", ",": "."}
_LONGEST = 60


class Amount(NamedTuple):
    """A number, and what is written around it. Only in the likes of 1,234 do the values differ."""

    # The value if the decimal mark is a point, and if it is a comma.
    point: float
    comma: float
    prefix: str
    unit: str

    @property
    def is_scaled(self) -> bool:
        """Whether the unit changes the number, as in "2 million"."""
        return bool(_MULTIPLES.match(self.unit))


def amount(text: str) -> Amount | None:
    """The one number in a cell or a field: "−1 000", "0,5", "£2,500", "300 h" or "26.4%"."""
    parts = _WITH_UNIT.fullmatch(normalised(text)) if len(text) <= _LONGEST else None
    if parts is None or (numeral := Numeral.of(parts[2].strip())) is None:
        return None
    point, comma = (number(numeral.plain(mark)) for mark in ".,")
    if point is None or comma is None:
        return None
    return Amount(point, comma, parts[1].strip(), parts[3])


def is_numeral(text: str) -> bool:
    return Numeral.of(text) is not None


@dataclass(frozen=True, slots=True)
class Numeral:
    text: str
    # The decimal mark that the spelling proves: "" for a whole number, and "?" for 1,234.
    mark: str

    @staticmethod
    def of(cell: str) -> "Numeral | None":
        if len(cell) > _LONGEST:
            return None
        if plain := _PLAIN.fullmatch(cell):  # nearly every cell, so worth a short cut
            return Numeral(cell, "" if not plain[1] else "?" if _AMBIGUOUS.fullmatch(cell) else ".")
        text = fold(cell).replace("- ", "-")
        point, comma = _SPELLINGS["."].fullmatch(text), _SPELLINGS[","].fullmatch(text)
        if point and comma:
            return Numeral(text, "?" if "." in text or "," in text else "")
        return Numeral(text, "." if point else ",") if point or comma else None

    def plain(self, mark: str) -> str:
        mark = self.mark if self.mark in _OTHER else mark
        text = self.text.translate(_WITHOUT_GROUPS[mark])
        if _WHOLE.fullmatch(text):
            return text  # a long serial number keeps every digit
        value = number(text)
        return text if value is None else number_text(value)
