"""The design source for each of a plan's kinds."""

from typing import NamedTuple

from ..runtime.cache import bounded
from ..statistics.model import Model
from .design import Design
from .optimal import Search
from .source import Source
from .source_brought import Augmented, Brought
from .source_optimal import Optimal
from .source_regular import Factorial, Fractional, OneCondition
from .strata import Strata, Stratum


class Recipe(NamedTuple):
    """Everything but the model and a table that decides a plan's design at each size."""

    kind: str
    grow: str | None = None
    resolution: int | None = None
    seed: int = 1
    criterion: str = "D"
    # The groups to build in, and what to call the groups of a table.
    strata: tuple[Stratum, ...] = ()
    nouns: tuple[str, ...] = ()
    centre_points: int = 0
    # The random groupings whose number of groups is fixed.
    counted: frozenset[int] = frozenset()


@bounded(lambda source: 20_000, megabytes=32)
def design_source(model: Model, table: Design | None, recipe: Recipe) -> Source:
    if not model.levels and not recipe.nouns:
        return OneCondition(model, table_runs=table.runs if table else 1)
    if recipe.kind == "factorial":
        return Factorial(model, recipe.centre_points)
    if recipe.kind == "fractional":
        return Fractional(model, recipe.centre_points, recipe.resolution)
    if table is not None and recipe.kind == "table" and recipe.grow != "augment":
        is_within = recipe.grow == "within" or 0 < len(recipe.counted) == len(table.groupings)
        return Brought(model, table, is_within, recipe.seed, recipe.nouns, recipe.counted)
    strata = Strata(recipe.strata)
    search = Search(model, table, recipe.criterion, recipe.seed, strata, recipe.centre_points)
    return (Augmented if recipe.grow == "augment" else Optimal)(model, search)
