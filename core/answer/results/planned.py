"""The runs that a sheet of results is set against. None comes from a search made now."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from ...observed.sheet import Sheet
from ...plan.fields import Fault
from ...plan.plan import Plan
from ...plan.rows import embedded_table
from ...plan.runs import brought_runs, recorded_results, row_points, run_numbers, setting_names
from ...plan.table_checks import counted_plan
from ...runtime.arrays import Floats
from ...runtime.errors import SnrxError
from ...runtime.limits import MAX_RUNS
from ...study.recorded import are_listed, as_table, unrecorded_runs
from ...study.sheet import run_sheet
from ...study.study import Study
from ...tables.table import Table

# A sheet's numbering is not believed if it would leave more than this many runs for each row.
_MOST_TIMES_THE_ROWS = 50


@dataclass(frozen=True, eq=False)
class Planned:
    # As text, by run number.
    cells: pd.DataFrame
    points: Floats
    # Whether it has every run that was planned, so that any other is a departure.
    is_whole: bool


def cells_of(table: Table) -> pd.DataFrame:
    return pd.DataFrame({column.name: column.expanded() for column in table}, dtype=object)


def planned_runs(study: Study, sheet: Sheet) -> Iterator[Planned]:
    """What these rows may follow, likeliest first: the record, the issued sheet, a fixed design."""
    plan, issued = study.plan, _issued(study.plan)
    if plan.design.results:
        cells = _numbered(plan, embedded_table(plan.design.rows or ""))[are_listed(plan)]
        # A further sheet is part of the test once a run on it comes back.
        brought = () if sheet.numbers is None else sheet.numbers
        if issued and (recorded_results(plan) is None or issued.cells.index.isin(brought).any()):
            more = issued.cells.iloc[:, 1:]
            more = more.rename(columns=embedded_table(plan.design.rows or "").find)
            cells = pd.concat([cells, more]).fillna("")
        yield _planned(plan, cells, is_whole=False)
        return
    if issued:
        yield issued
    for size in _fixed_sizes(study, sheet):
        with suppress(SnrxError):  # the design does not come in that size
            cells = _numbered(plan, as_table(run_sheet(study, size)))
            yield _planned(plan, cells, is_whole=plan.design.kind != "optimal")


def _fixed_sizes(study: Study, sheet: Sheet) -> list[int]:
    """Those of the likely sizes at which the plan's design takes no search."""
    plan, layout, rows = study.plan, study.layout, len(sheet.lines)
    last = rows if sheet.numbers is None else int(sheet.numbers.max())
    sizes = [last, rows, layout.runs]
    sizes = [size for size in sizes if size <= min(_MOST_TIMES_THE_ROWS * rows, MAX_RUNS)]
    if (table := brought_runs(counted_plan(plan))) is None:
        is_regular = plan.design.kind in ("factorial", "fractional")
        return list(dict.fromkeys(sizes)) if is_regular else []
    is_copied = layout.choice.kind == "table" and layout.choice.grow != "augment"
    copies = [size for size in sizes if is_copied and (table.is_grouped or not size % table.runs)]
    return list(dict.fromkeys([*copies, table.runs]))


def _issued(plan: Plan) -> Planned | None:
    """None too if the factors or groups have changed so that it cannot be read."""
    if (table := unrecorded_runs(plan)) is not None:
        with suppress(SnrxError, Fault):
            names = [table.columns[0], *map(table.find, setting_names(plan))]
            return _planned(plan, _numbered(plan, table)[names], is_whole=True)
    return None


def _numbered(plan: Plan, table: Table) -> pd.DataFrame:
    return cells_of(table).set_axis(run_numbers(plan, table))


def _planned(plan: Plan, cells: pd.DataFrame, is_whole: bool) -> Planned:
    return Planned(cells, row_points(as_table(cells), plan.factors), is_whole)
