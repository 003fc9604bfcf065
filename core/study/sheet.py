"""A design as a table of runs, in the planner's labels and units."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..designs.design import Design
from ..plan.coding import decode
from ..plan.runs import made_runs
from ..runtime.arrays import Ints
from .study import Study


def design_table(study: Study, runs: int) -> pd.DataFrame:
    """One row per run, in standard order."""
    design = study.layout.information(runs).design
    return _table(study, design, np.repeat(np.arange(len(design.counts)), design.counts))


def run_sheet(study: Study, runs: int) -> pd.DataFrame:
    """The runs in a seeded random order that keeps blocks and whole plots together.

    Runs already made come first.
    """
    design = study.layout.information(runs).design
    points = np.repeat(np.arange(len(design.counts)), design.counts)
    random = np.random.default_rng(study.plan.design.seed)
    keys: list[np.ndarray] = [random.random(len(points))]
    if design.whole_plots is not None:
        keys.append(random.permutation(design.whole_plots.max() + 1)[design.whole_plots[points]])
    if design.blocks is not None:
        keys.append(design.blocks[points])
    made = made_runs(study.plan)
    if made is not None:
        keys.append(_still_to_run(design, made, points))
    sheet = _table(study, design, points[np.lexsort(keys)])
    sheet.insert(0, _unused("Run", list(sheet)), np.arange(1, len(sheet) + 1))
    sheet[_unused("Response", list(sheet))] = np.nan
    return sheet


def _still_to_run(design: Design, made: Design, points: Ints) -> np.ndarray:
    done = dict(zip(map(tuple, made.points.round(9).tolist()), made.counts.tolist(), strict=True))
    done_at = np.array([done.get(tuple(point), 0) for point in design.points.round(9).tolist()])
    nth_at_point = np.arange(len(points)) - (np.cumsum(design.counts) - design.counts)[points]
    return nth_at_point >= done_at[points]


def _table(study: Study, design: Design, points: Ints) -> pd.DataFrame:
    factors = study.plan.factors
    names = [factor.name for factor in factors]
    columns = {
        _unused(name, names): pd.factorize(groups[points])[0] + 1
        for name, groups in (("Block", design.blocks), ("Whole plot", design.whole_plots))
        if groups is not None
    }
    for index, factor in enumerate(factors):
        columns[factor.name] = decode(factor, design.points[:, index])[points]
    return pd.DataFrame(columns)


def _unused(name: str, taken: Sequence[str]) -> str:
    return name if name not in taken else _unused(f"{name} #", taken)
