"""Log-linear null models, named by the margins they fit: "AB,C" or "[AB][C]"."""

import re
from collections.abc import Iterable, Sequence
from itertools import combinations

from ..runtime.errors import listed
from .arguments import refused, whole_number
from .cells import LETTERS, MAX_DIMENSIONS

Margin = tuple[int, ...]

_EQUAL = "equal"
_MOST_CHARACTERS = 500
_WORD = r"\s*[A-Z]+\s*"
# Each form leaves no doubt where a margin ends, which "A B,C" and "[A,B][C]" would.
_FORMS = re.compile(rf"{_WORD}(,{_WORD})*|[A-Z\s]+|\[{_WORD}\](\s*(,\s*)?\[{_WORD}\])*")


def parse_null(null: str | Sequence[str] | None, dimensions: int) -> list[Margin]:
    """The axes of each fitted margin, leaving out margins that lie within others."""
    if null is None or (isinstance(null, str) and not null.strip()):
        null = next(iter(null_models(dimensions)))
    texts = [null] if isinstance(null, str) else null
    if not (isinstance(texts, Sequence) and texts and all(isinstance(t, str) for t in texts)):
        raise refused("null", null, 'Give text, such as "A,B" or "AB,C".')
    if sum(len(text) for text in texts) > _MOST_CHARACTERS:
        raise refused("null", null, "Shorten it.", f"has more than {_MOST_CHARACTERS} characters")
    margins = {margin for text in texts for margin in _margins(text, LETTERS[:dimensions])}
    return sorted(one for one in margins if not any(set(one) < set(other) for other in margins))


def _margins(text: str, letters: str) -> list[Margin]:
    plain = text.strip().upper()
    if plain == _EQUAL.upper():
        return [()]
    if plain.startswith("(") and plain.endswith(")"):
        plain = plain[1:-1]
    if not (plain.strip() and _FORMS.fullmatch(plain)):
        advice = "Write a margin's letters together, with commas between margins"
        raise refused("null", text, f'{advice}, as in "A,B" or "AB,C".', "is not a list of margins")
    words = re.findall("[A-Z]+", plain)
    if any(len(set(word) & set(letters)) < len(word) for word in words):
        advice = f"This table has only {listed(letters)}. Use each at most once in a margin."
        raise refused("null", text, advice)
    return [tuple(sorted(letters.index(letter) for letter in word)) for word in words]


def null_models(dimensions: int) -> dict[str, str]:
    """The usual null models, from their text to plain words. The first is the default."""
    letters = LETTERS[: whole_number("dimensions", dimensions, 1, MAX_DIMENSIONS)]
    models: dict[str, str] = {}

    def offer(margins: Iterable[Iterable[str]], label: str) -> None:
        models.setdefault(",".join(sorted("".join(sorted(one)) for one in margins)), label)

    if len(letters) > 1:
        offer(letters, f"{listed(letters)} are independent")
    if len(letters) > 2:
        others = {one: letters.replace(one, "") for one in letters}
        for one, rest in others.items():
            offer([one, rest], f"{one} is independent of {listed(rest)} together")
        for one, rest in others.items():
            offer((one + other for other in rest), f"{listed(rest)} are independent, given {one}")
        for one, other in combinations(letters, 2):
            given = listed(others[one].replace(other, ""))
            label = f"{one} and {other} are independent, given {given}"
            offer([others[one], others[other]], label)
        offer(combinations(letters, 2), "Pairs may be associated, but no three interact")
        offer(others.values(), f"No interaction of all {len(letters)} dimensions")
    models[_EQUAL] = "Every cell is equally likely"
    return models
