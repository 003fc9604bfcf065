"""The refusal of a plan, key by key."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..runtime.errors import SnrxError


class Fault(SnrxError, ValueError):
    """A bad value, at `key` below whatever is being checked. pydantic collects a ValueError."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class PlanError(SnrxError):
    """An invalid plan. `problems` has a message for each key at fault."""

    def __init__(self, problems: Mapping[str, str]) -> None:
        lines = [f"{_spoken(key)}: {text}" if key else text for key, text in problems.items()]
        super().__init__("\n".join(lines), next(iter(problems)))
        self.problems = dict(problems)

    def __reduce__(self) -> tuple[Any, ...]:
        return PlanError, (self.problems,)


def _spoken(key: str) -> str:
    """`factors.0.name` as `factors[1].name`: planners count from one."""
    parts = (f"[{int(part) + 1}]" if part.isdigit() else f".{part}" for part in key.split("."))
    return "".join(parts).lstrip(".")


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Blame any refusal inside on this key, unless it has been blamed already."""
    try:
        yield
    except PlanError:
        raise
    except SnrxError as error:
        own = f"{key}.{getattr(error, 'key', '')}".strip(".")
        raise PlanError({error.field or own: str(error)}) from None
