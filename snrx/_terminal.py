"""What the commands print: tables on standard output, and all else on standard error."""

import io
import json
import math
import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from snrx.core.runtime.progress import Monitor, monitored
from snrx.core.tables.writing import csv_text

_QUIET_SECONDS = 0.7
_LOG_SECONDS = 5.0
_MOST_NOTES = 12
_WIDEST_CELL = 60


def emit(table: pd.DataFrame, format: str, is_result: bool = True) -> None:
    """Print a table, then its notes."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    if format == "json":
        rows = [{k: _json_value(v) for k, v in row.items()} for row in table.to_dict("records")]
        print(json.dumps(rows, indent=1, ensure_ascii=False))
    elif format == "csv":
        print(csv_text(table).replace("\r\n", "\n"), end="")
    elif is_result:
        print(_aligned(table.drop(columns=["note", "rule"], errors="ignore"), is_result))
        for row, rule in enumerate(table.get("rule", ()), 1):
            label = f"Row {row}: " if len(table) > 1 else ""
            print(textwrap.fill(f"{label}{rule}", 100) if rule else "")
    else:
        print(_aligned(table, is_result))
    notes = [note for note in table.get("note", ()) if note] if is_result else []
    for note in list(dict.fromkeys(notes))[:_MOST_NOTES]:
        print(f"Note: {note}", file=sys.stderr)


def _json_value(value: Any) -> Any:
    is_absent = value is pd.NA or (isinstance(value, float) and not math.isfinite(value))
    return None if is_absent else value


def _aligned(table: pd.DataFrame, is_result: bool) -> str:
    def cell(value: Any) -> str:
        if pd.isna(value):
            return "-" if is_result else ""
        if not isinstance(value, float):
            return str(value)
        return f"{value:.0f}" if value.is_integer() else f"{value:.{5 if is_result else 12}g}"

    if is_result and len(table) == 1 and "term" not in table:
        return str(table.astype(object).iloc[0].map(cell).to_string())
    # A list of tied terms would push the other columns off the screen.
    widest = _WIDEST_CELL if is_result else None
    return str(table.astype(object).map(cell).to_string(index=False, max_colwidth=widest))


class _Bar(Monitor):
    """Appears once the work has outlasted an instant. In a log it is a line now and then."""

    def __init__(self) -> None:
        super().__init__()
        self.display: Any = None
        self._due = time.monotonic() + _QUIET_SECONDS

    def update(self, label: str, fraction: float | None) -> None:
        super().update(label, fraction)
        if time.monotonic() < self._due:
            return
        label = self.label
        if sys.stderr and sys.stderr.isatty():
            self.display = self.display or _display()
            (task,) = self.display.task_ids
            self.display.update(task, completed=fraction or 0, label=label, left=self.time_left)
            self.display.start()
        else:
            line = f"{label}: {fraction or 0:.0%} {self.time_left}".rstrip()
            print(line, file=sys.stderr, flush=True)
            self._due = time.monotonic() + _LOG_SECONDS


def _display() -> Any:
    """A short job never loads rich."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    label, left = (TextColumn(f"{{task.fields[{key}]}}", markup=False) for key in ("label", "left"))
    columns = label, BarColumn(), TaskProgressColumn(), left
    display = Progress(*columns, console=Console(stderr=True), transient=True)
    display.add_task("", total=1, label="", left="")
    return display


@contextmanager
def progress_bar() -> Iterator[None]:
    bar = _Bar()
    try:
        with monitored(bar):
            yield
    finally:
        if bar.display:
            bar.display.stop()
