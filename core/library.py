"""The library's calls. The commands and the generated script use exactly these."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import pandas as pd

from .methods.registry import open_method
from .plan import fields
from .plan.plan import Plan
from .runtime.errors import SnrxError
from .runtime.limits import MAX_RUNS
from .solvers.goals import MarginGoal, power_goal
from .solvers.tidy import detectable_table, power_table, size_table
from .study.sheet import design_table, run_sheet
from .study.study import Study

Checked = TypeVar("Checked")
_MOST_SIZES = 10_000
_runs = fields.whole(1, MAX_RUNS)


def power(
    plan: Plan,
    method: str | None = None,
    runs: int | Iterable[int] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Power, with one row per scenario, size and term.

    `method` defaults to the plan's, which defaults to "snrx", and `runs` to the plan's design.
    Simulation runs on `workers` threads, or on the Dask cluster at the address `scheduler`.
    A row without a power has the reason in `note`. If no row has one, the call is refused.
    """
    study = Study.of(plan)
    sizes = _sizes(study, runs)
    with open_method(plan, method, workers, scheduler) as chosen:
        return power_table(study, chosen, sizes)


def size(
    plan: Plan,
    method: str | None = None,
    *,
    margin: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """The least runs that reach the target power, with one row per scenario and term.

    `runs_all_terms` is the least size at which the required terms all reach it together.
    Simulation targets `calibrated_power`. With `margin`, the target is that margin of error.
    """
    study = Study.of(plan)
    if margin is not None and method == "simulation":
        raise SnrxError(
            "A margin of error is worked out by formula. Leave out the method.", "method"
        )
    with open_method(plan, method, workers, scheduler) as chosen:
        if margin is None:
            return size_table(power_goal(study, chosen))
        return size_table(MarginGoal(study, chosen, _checked("margin", fields.between(0), margin)))


def detectable(
    plan: Plan,
    runs: int | Iterable[int] | None = None,
    method: str | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """The least difference found with the target power, one row per scenario, size and term."""
    study = Study.of(plan)
    sizes = _sizes(study, runs)
    with open_method(plan, method, workers, scheduler) as chosen:
        return detectable_table(study, chosen, sizes)


def design(plan: Plan, runs: int | None = None, *, randomise: bool = False) -> pd.DataFrame:
    """One row per run. `randomise` gives the run sheet: numbered, in a seeded random order."""
    study = Study.of(plan)
    size = study.runs if runs is None else _checked("runs", _runs, runs)
    return run_sheet(study, size) if randomise else design_table(study, size)


def _sizes(study: Study, runs: Any) -> tuple[int, ...]:
    if runs is None:
        return (study.runs,)
    sizes = _checked("runs", fields.many(_runs, _MOST_SIZES, "sizes"), runs)
    if not sizes:
        raise SnrxError("runs: The list is empty. Give at least one size.", "runs")
    return tuple(dict.fromkeys(sizes))


def _checked(name: str, check: Callable[[Any], Checked], value: Any) -> Checked:
    try:
        return check(value)
    except fields.Fault as fault:
        raise SnrxError(f"{name}: {fault}", name) from None
