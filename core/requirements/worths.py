"""What one run at each point is worth toward showing a requirement."""

import numpy as np

from ..designs.design import Design
from ..runtime.arrays import Floats
from .demonstration import Demonstration
from .question import MOST_CONDITIONS
from .rules.counts import CountRule, first_count


def weighs_conditions(tests: Demonstration) -> bool:
    """Whether the rule weighs each condition as the requirement does, and not by its runs."""
    is_listed = tests.question.model.cells <= MOST_CONDITIONS
    return is_listed and tests.depends_on_layout and tests.kind is not CountRule


def run_worths(tests: Demonstration, design: Design, is_final: bool) -> Floats:
    """Enough runs are as precise as those that count in the least balanced test."""
    assert tests.least is not None
    claim, layout, arms = tests.claim, tests.question.layout, tests.question.arms(design.points)
    needed = np.array(tests.least.rule.counted[: len(arms)], float)
    if tests.is_by_count and not claim.sequential:
        # A larger number of runs can miss the risks that the least meets.
        fewest = round(float(arms[0] @ design.counts)) if is_final else 1
        needed[0] = first_count(claim, max(fewest, 1)) or fewest
    levels = np.array(claim.levels(claim.expected))
    variances = claim.family.variance(levels / claim.standard_quantity)
    variances[1:] *= claim.line(claim.threshold)[0] ** 2
    weights = arms * (layout.weights(design.points) if weighs_conditions(tests) else design.counts)
    slopes = variances @ (weights / weights.sum(axis=1, keepdims=True) / design.counts) ** 2
    return (slopes * (variances @ (1 / needed)) / (slopes @ design.counts) ** 2)[None]
