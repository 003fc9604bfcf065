"""Numbers as people write them: decimal commas, grouped thousands, signs and units."""

import re
from typing import NamedTuple

from .cells import fold, normalised, number, number_text

# For each decimal mark: how a number is spelled, and what makes that spelling plain.
_SPELLINGS = {
    mark: (
        re.compile(
            rf"[+-]?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+|(?=[{mark}][0-9]))"
            rf"(?:[{mark}][0-9]*)?(?:e[+-]?[0-9]+)?"
        ),
        str.maketrans(mark, ".", f"{group} '’"),
    )
    for mark, group in (".,", ",.")
}
# Nearly every measurement: it proves its decimal mark, and has no digit to spare.
_USUAL = re.compile(r"-?(?:0|[1-9][0-9]{0,5})([.,])(?![0-9]{3}$|0000)[0-9]{0,8}[1-9]")
_WHOLE = re.compile(r"0|-?[1-9][0-9]*")
_WITH_UNIT = re.compile(
    r"([^\d.,+\-]*)([-+]? ?[.,]?[0-9](?:[0-9.,'’]| (?=[0-9]))*(?:[eE][-+]?[0-9]+)?)"
    r" ?((?:[^\d.,+\-/:]\D*(?:(?<=m)[23])?)?)"
)
_MULTIPLES = re.compile(r"(k|thousand|million|billion|mn|bn|mil|mio|hundred|dozen)s?\b", re.I)
_LONGEST = 60


class Numeral(NamedTuple):
    """A number in Python's syntax, if the decimal mark is a point and if it is a comma.

    They differ only in the likes of 1,234.
    """

    point: str
    comma: str
    # The decimal marks that its spelling allows.
    marks: str


class Amount(NamedTuple):
    """A number as in `Numeral`, and what is written around it."""

    point: float
    comma: float
    prefix: str = ""
    unit: str = ""

    @property
    def is_scaled(self) -> bool:
        """Whether the unit changes the number, as in "2 million"."""
        return bool(_MULTIPLES.match(self.unit))


def numeral(cell: str) -> Numeral | None:
    if usual := _USUAL.fullmatch(cell):
        text = cell.replace(",", ".")
        return Numeral(text, text, usual[1])
    text, marks, plain = fold(cell).replace("- ", "-") if len(cell) <= _LONGEST else "", "", []
    for mark, (spelling, plainer) in _SPELLINGS.items():
        if spelling.fullmatch(text):
            marks += mark
            plain.append(_shortest(text.translate(plainer)))
    return Numeral(plain[0], plain[-1], marks) if marks else None


def _shortest(text: str) -> str:
    """A long serial number keeps every digit."""
    return text if _WHOLE.fullmatch(text) or (value := number(text)) is None else number_text(value)


def is_numeral(cell: str) -> bool:
    return number(cell) is not None or numeral(cell) is not None


def amount(text: str) -> Amount | None:
    """The one number in a cell or a field: "−1 000", "0,5", "£2,500", "300 h" or "26.4%"."""
    parts = _WITH_UNIT.fullmatch(normalised(text)) if len(text) <= _LONGEST else None
    if parts is None or (found := numeral(parts[2])) is None:
        return None
    point, comma = number(found.point), number(found.comma)
    if point is None or comma is None:
        return None
    return Amount(point, comma, parts[1].strip(), parts[3])
