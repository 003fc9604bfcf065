"""The design and its run sheet."""

import warnings

import pandas as pd

from ..plan.plan import Plan
from ..runtime.errors import SnrxWarning
from ..study.sheet import design_table, outdated_text, run_sheet, standing_runs
from ..study.study import Study
from .arguments import checked_size


def design(plan: Plan, runs: int | None = None, *, randomise: bool = False) -> pd.DataFrame:
    """One row per run. `randomise` gives the run sheet: numbered, in a seeded random order.

    While the plan holds an issued sheet that is up to date, that is the run sheet.
    """
    study = Study.of(plan)
    size = checked_size(study, standing_runs(study) if runs is None and randomise else runs)
    if randomise and (outdated := outdated_text(plan)):
        warnings.warn(f"{outdated} This is a new one.", SnrxWarning, stacklevel=2)
    return run_sheet(study, size) if randomise else design_table(study, size)
