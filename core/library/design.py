"""The design and its run sheet."""

import pandas as pd

from ..plan.plan import Plan
from ..study.sheet import design_table, run_sheet
from ..study.study import Study
from .arguments import checked_size


def design(plan: Plan, runs: int | None = None, *, randomise: bool = False) -> pd.DataFrame:
    """One row per run. `randomise` gives the run sheet: numbered, in a seeded random order."""
    study = Study.of(plan)
    size = checked_size(study, runs)
    return run_sheet(study, size) if randomise else design_table(study, size)
