"""What a planner should know about the runs that a valid plan brings."""

import numpy as np

from ..runtime.arrays import Bools, Floats
from ..runtime.errors import listed, quoted
from ..tables.columns import Column
from ..tables.faults import mixture, mixture_fault
from ..tables.table import number_text
from .plan import Plan, coded_model
from .rows import embedded_table
from .runs import row_points


def table_cautions(plan: Plan) -> list[str]:
    """Rows are counted from the first run."""
    if (rows := plan.design.kept_rows) is None or not plan.factors:
        return []
    table = embedded_table(rows)
    points, cautions = row_points(table, plan.factors), []
    broken = ~coded_model(plan).allowed(points)
    if broken.any():
        cautions.append(
            f"The table breaks a disallowed combination in {_rows(broken)}. Those runs are still "
            "counted: correct them, or remove the combination."
        )
    continuous = [at for at, factor in enumerate(plan.factors) if factor.levels is None]
    axial = _are_axial(points[:, continuous])
    for at in continuous:
        factor, outside = plan.factors[at], (np.abs(points[:, at]) > 1 + 1e-6) & ~axial
        if outside.any():
            ends = " to ".join(number_text(end or 0) for end in (factor.low, factor.high))
            cautions.append(
                f"The table sets {quoted(factor.name)} outside its range, {ends}, in "
                f"{_rows(outside)}. Such runs add power: check them, or widen the range."
            )
    columns = [Column(factor.name, table.column(factor.name)) for factor in plan.factors]
    if shares := mixture(columns):
        cautions.append(mixture_fault(shares))
    return cautions


def _are_axial(points: Floats) -> Bools:
    """A central composite design goes past its range on purpose, both ways along each axis."""
    is_on_axis = np.sum(np.abs(points) > 0.02, axis=1) == 1
    on_axes = points[is_on_axis]
    reach = np.minimum(on_axes.max(axis=0, initial=0), -on_axes.min(axis=0, initial=0))
    is_star = points.shape[1] > 1 and bool(np.all(reach > 0))
    return np.asarray(is_star & is_on_axis & np.all(np.abs(points) <= 1.05 * reach, axis=1))


def _rows(marked: Bools) -> str:
    numbers = (np.flatnonzero(marked) + 1).tolist()
    return f"row{'s' * (len(numbers) > 1)} {listed(map(str, numbers), most=6)}"
