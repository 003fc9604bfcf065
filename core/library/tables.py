"""A table as a caller gives it, and the roles given for its columns."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..plan.columns import checked_answers
from ..plan.plan import Plan
from ..runtime.errors import SnrxError, quoted, suggestion
from ..runtime.files import read_bytes
from ..tables.cells import fold
from ..tables.reading import read_table
from ..tables.roles import column_of
from ..tables.table import Table
from .arguments import checked


def given_table(data: Any, argument: str, decimal: str | None = None) -> Table:
    if isinstance(data, pd.DataFrame):
        rows = np.where(data.isna(), "", data.to_numpy(dtype=object)).tolist()
        names = list(map(str, data.columns))
        if not rows or len(set(names)) < max(len(names), 1):
            raise SnrxError(
                "The table needs rows, and a name of its own for each column.", argument
            )
        return Table.of(names, [[*map(_cell_text, row)] for row in rows])
    if not isinstance(data, str | PathLike):
        raise SnrxError(f"{quoted(data)} is not a table. Give a path or a DataFrame.", argument)
    return read_table(read_bytes(data), Path(data).name, decimal=decimal)


def _cell_text(value: Any) -> str:
    text = " ".join(str(value).split())
    return text.removesuffix(".0") if isinstance(value, float) else text


def with_columns(plan: Plan, tables: Sequence[Table], columns: Mapping[str, str] | None) -> Plan:
    """The plan with these answers before its own. Each must be about a column of the tables."""
    if columns is None:
        return plan
    given = dict(checked("columns", checked_answers, columns))
    names = [name for table in tables for name in table.columns]
    for key in given:
        if column_of(key, names) is None:
            advice = suggestion(key.partition(": ")[0], names)
            raise SnrxError(f"The table has no column {quoted(key)}. {advice}", "columns")
    own = [(key, answer) for key, answer in plan.columns if fold(key) not in map(fold, given)]
    return plan.model_copy(update={"columns": (*own, *given.items())})


def setting_columns(factors: Sequence[str], others: Sequence[str]) -> list[str]:
    """The factors' names, kept apart from those of a table's other columns."""
    return [f"{name} #" if name in others else name for name in factors]
