"""The one exception that users see, and helpers for its messages."""

import difflib
import re
import reprlib
from collections.abc import Iterable, Sequence


class SnrxError(Exception):
    """A refusal. The message names the input, the value and the fix.

    `field` is the plan key at fault, such as `effect.delta`, when there is one.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class SnrxWarning(UserWarning):
    """Something that snrx assumed, and that the planner should check."""


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "that huge number"
    text = value if isinstance(value, str) else reprlib.repr(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    text = text.encode(errors="replace").decode()  # half a surrogate pair cannot be printed
    return f'"{text}"' if isinstance(value, str) else text


def listed(items: Iterable[str], conjunction: str = "and", most: int = 8) -> str:
    """`a, b and c`, cut short after `most` items."""
    names = list(items)
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    if len(names) <= 1:
        return "".join(names)
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}"


def suggestion(unknown: str, known: Sequence[str]) -> str:
    """A sentence that offers the nearest known name, or else the choices."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(unknown[:200].casefold(), list(by_folded), n=1)
    if nearest:
        return f"Did you mean {quoted(by_folded[nearest[0]])}?"
    return f"Use {listed((quoted(name) for name in known), 'or', most=14)}."


def plural(noun: str, count: float = 2) -> str:
    """The noun as it is written beside this count."""
    if count == 1:
        return noun
    return f"{noun}es" if noun.endswith(("s", "x", "ch", "sh")) else f"{noun}s"


def groups_called(*names: str) -> str:
    """Several groups, as they are spoken of: "days and operators", but "WP2 groups"."""
    return listed(map(_groups_called, names))


def _groups_called(name: str) -> str:
    if not re.fullmatch(r"([A-Za-z][a-z]+ )*[A-Za-z][a-z]{2,}", name):
        return f"{name} groups"
    if re.search(r"([^aisu]s|craft|men|people)$", noun := name.lower()):  # already plural
        return noun
    return f"{noun[:-1]}ies" if re.search(r"[^aeiou]y$", noun) else plural(noun)
