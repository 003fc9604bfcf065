"""The design source for each of a plan's kinds."""

from ..runtime.cache import bounded
from ..statistics.model import Model
from .design import Design
from .source import Source
from .source_brought import Augmented, Brought
from .source_optimal import Optimal
from .source_regular import Factorial, Fractional
from .source_replicates import Replicates


@bounded(lambda source: 20_000, megabytes=32)
def design_source(
    model: Model,
    kind: str,
    table: Design | None,
    grow: str | None,
    resolution: int | None,
    seed: int,
) -> Source:
    if not model.levels:
        return Replicates(model)
    if kind == "factorial":
        return Factorial(model)
    if kind == "fractional":
        return Fractional(model, resolution)
    if kind == "optimal" or table is None:
        return Optimal(model, table, seed)
    if grow == "augment":
        return Augmented(model, table, seed)
    return Brought(model, table, grow == "within", seed)
