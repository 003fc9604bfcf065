"""Checks on the arguments that the calls share."""

from typing import Any

from ..plan import fields
from ..plan.errors import at_key
from ..runtime.errors import SnrxError
from ..runtime.limits import MAX_RUNS
from ..study.study import Study

_MOST_SIZES = 10_000
_runs = fields.whole(1, MAX_RUNS)


def checked_sizes(study: Study, runs: Any) -> tuple[int, ...]:
    if runs is None:
        return (study.layout.runs,)
    sizes = checked("runs", fields.many(_runs, _MOST_SIZES, "sizes"), runs)
    if not sizes:
        raise SnrxError("runs: The list is empty. Give at least one size.", "runs")
    return tuple(dict.fromkeys(sizes))


def checked(name: str, check: fields.Read, value: Any) -> Any:
    with at_key(name):
        return check(value)


def checked_size(study: Study, runs: Any) -> int:
    return study.layout.runs if runs is None else checked("runs", _runs, runs)
