"""Power and sample size for tests of a log-linear model on a contingency table (Brunner, 2012)."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from pandas import DataFrame, concat
from scipy import special

from ..runtime.arrays import Floats
from ..runtime.errors import listed
from ..runtime.limits import MAX_RUNS
from ..statistics.noncentral import tail_power
from .arguments import probability, refused, run_counts, target_power, whole_number
from .cells import LETTERS, as_cells, refusal
from .log_linear import LogLinearFit, fit
from .null_text import Margin, null_models, parse_null
from .table_text import parse_table

# An effect size this small is the fit's rounding error.
_NO_EFFECT = 1e-15
# A product of such shares, one for each dimension, still does not underflow.
_SMALLEST_SHARE = 1e-20


def contingency(
    table: ArrayLike,
    null: str | Sequence[str] | None = None,
    *,
    alpha: float = 0.05,
    power: float = 0.8,
    runs: int | Sequence[int] | None = None,
    step: int = 1,
) -> DataFrame:
    """The power of Pearson's X² and the likelihood-ratio G², if `table` is the truth.

    `table` holds counts, percentages or probabilities, or is text for `parse_table`. `null` names
    the margins that the null model fits, such as "AB,C"; the default is independence. Without
    `runs`, each statistic gets the least multiple of `step` that reaches `power`.
    """
    probabilities = _probabilities(table)
    margins = parse_null(null, probabilities.ndim)
    alpha = probability("alpha", alpha)
    step = whole_number("step", step, 1, MAX_RUNS)
    given = None if runs is None else run_counts("runs", runs)
    if given is None:
        power = target_power(power, alpha)
    model = fit(probabilities, margins)
    _check_testable(model, probabilities, margins)
    effects = _effect_sizes(model)
    caveats = _caveats(model, probabilities, margins, effects)
    frames = []
    for statistic, effect in effects.items():
        sizes = np.array(given or [_least_runs(effect, model.df, alpha, power, step)])
        reached = tail_power(sizes * effect, model.df, np.inf, alpha) if effect else alpha
        columns = {
            "statistic": statistic,
            "effect_size": effect,
            "df": model.df,
            "runs": sizes,
            "noncentrality": sizes * effect,
            "power": reached,
            "note": [" ".join(caveats + _sparseness(model, size)) for size in sizes],
        }
        frames.append(DataFrame(columns))
    return concat(frames, ignore_index=True)


def _probabilities(table: object) -> Floats:
    cells = parse_table(table) if isinstance(table, str) else as_cells(table)
    if 1 in cells.shape:
        raise refusal(
            f"Dimension {LETTERS[cells.shape.index(1)]} of the table has only one level. "
            "Give it two or more, or leave it out."
        )
    if not cells.any():
        raise refusal("Every cell of the table is 0. Give the counts or shares that you expect.")
    shares = cells / cells.max()
    if shares[cells > 0].min() < _SMALLEST_SHARE:
        raise refusal(
            f"The table's cells run from {cells[cells > 0].min():g} to {cells.max():g}, too wide "
            f"a range. Write 0 for any below {_SMALLEST_SHARE:g} of the largest."
        )
    return shares / shares.sum()


def _check_testable(model: LogLinearFit, probabilities: Floats, margins: list[Margin]) -> None:
    if model.df > 0:
        return
    if len(margins[0]) == probabilities.ndim:
        example = next(iter(null_models(probabilities.ndim)))
        advice = f'Choose a simpler model, such as "{example}".'
        why = "fits any table exactly and leaves nothing to test"
        raise refused("null", LETTERS[: probabilities.ndim], advice, why)
    raise refusal(
        "Once the table's empty margins (totals of 0) are left out, no degrees of freedom remain. "
        "Replace each 0 that could occur with a small number, or choose a simpler null model."
    )


def _effect_sizes(model: LogLinearFit) -> dict[str, float]:
    """Each statistic's noncentrality per run."""
    pearson = float(np.sum((model.actual - model.fitted) ** 2 / model.fitted))
    if pearson < _NO_EFFECT:
        return {"X2": 0.0, "G2": 0.0}
    return {"X2": pearson, "G2": 2 * float(special.kl_div(model.actual, model.fitted).sum())}


def _least_runs(effect: float, df: int, alpha: float, power: float, step: int) -> int:
    if effect == 0:
        raise refusal(
            "The table fits the null model exactly, so power equals alpha at any number of runs. "
            "Give a table that shows the smallest departure that matters, or another null model."
        )

    def power_at(size: int) -> float:
        return float(tail_power(size * effect, df, np.inf, alpha))

    sizes = range(step, MAX_RUNS + 1, step)
    least = bisect_left(sizes, power, key=power_at)
    if least == len(sizes):
        raise refusal(
            f"The table is so near the null model that {sizes[-1]:,} runs give a power of only "
            f"{power_at(sizes[-1]):.3f}, and the limit is {MAX_RUNS:,} runs. Give a table that "
            f"departs further, or a power below {power:g}."
        )
    return sizes[least]


def _caveats(
    model: LogLinearFit, probabilities: Floats, margins: list[Margin], effects: dict[str, float]
) -> list[str]:
    caveats = []
    if not any(effects.values()):
        caveats.append("The table fits the null model exactly, so power equals alpha.")
    if left_out := probabilities.size - model.actual.size:
        caveats.append(
            f"Empty margins hold {left_out:,} of the {probabilities.size:,} cells. They are left "
            "out, and df is adjusted; the analysis must use the same df."
        )
    named = {axis for margin in margins for axis in margin}
    omitted = [LETTERS[axis] for axis in range(probabilities.ndim) if axis not in named]
    if named and omitted:
        caveats.append(
            f"The null model leaves out {listed(omitted)}, so it also says that the levels of "
            f"{listed(omitted)} are equally likely."
        )
    return caveats


def _sparseness(model: LogLinearFit, runs: int) -> list[str]:
    # The allowance keeps a count of exactly 5 from rounding below it.
    few = np.count_nonzero(model.fitted < (5 - 1e-8) / runs)
    if not few:
        return []
    return [
        f"The expected count is below 5 in {few:,} of {model.fitted.size:,} cells, "
        "so the χ² approximation may be poor."
    ]
