"""Plan files, in TOML."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import tomli
import tomli_w

from ..runtime.errors import SnrxError
from ..runtime.files import read_bytes, too_large, write_atomically
from ..runtime.limits import MAX_BYTES
from ..tables.decoding import decode
from ..tables.reading import read_table
from .import_design import warn_of, with_table
from .migration import FORMAT_VERSION
from .parse_limits import check_bulk
from .plan import Plan
from .table_checks import table_cautions

# What to say of a line that is not TOML, by the first of these patterns that it holds.
_HINTS = {
    "[“”‘’]": 'Replace its curly quotes with straight ones (").',
    r"[^\S \t]": "It holds a non-breaking or other special space. Retype its spaces.",
    "^```": "Remove the ``` lines from around the plan.",
    r"=\s*-?\d+,\d": "Write decimals with a point, and lists in [square brackets].",
    "": 'Each line should read like mean = 0.7 or family = "binomial".',
}


def load_plan(path: str | PathLike[str]) -> Plan:
    """Read a plan file. A design file that it names is read too, relative to the plan."""
    tables = _tables(read_bytes(Path(path)))
    design = tables.get("design")
    if isinstance(design, dict) and isinstance(design.get("file"), str) and "rows" not in design:
        file = Path(path).parent / design["file"].replace("\\", "/")
        tables, remarks = with_table(tables, read_table(read_bytes(file), file.name))
        warn_of(remarks)
        tables = {"version": FORMAT_VERSION, **tables}
    return _plan_from(tables)


def parse_plan(data: bytes) -> Plan:
    """Read an uploaded plan, which can never name a file."""
    return _plan_from(_tables(data))


def plan_text(plan: Plan) -> str:
    plans = (plan, *(option.plan for option in plan.options))
    # Writing a long table is slow, so one that cannot fit is not tried.
    if sum(len(each.design.rows or "") for each in plans) <= MAX_BYTES:
        text = tomli_w.dumps(plan.to_dict(), multiline_strings=True)
        if len(text.encode()) <= MAX_BYTES:
            return text
    raise SnrxError(
        f"The plan would be over the limit of {MAX_BYTES // 10**6} MB, and could not be "
        "opened again. Remove pinned options, or columns of the table that are not used."
    )


def save_plan(plan: Plan, path: str | PathLike[str]) -> None:
    """Write a plan file, with any table of runs embedded."""
    write_atomically(Path(path), plan_text(plan).encode())


def _tables(data: bytes) -> dict[str, Any]:
    if len(data) > MAX_BYTES:
        raise too_large("The plan")
    text = decode(data, []).replace("\r\n", "\n").replace("\r", "\n")
    check_bulk(text)
    try:
        return tomli.loads(text)
    except (ValueError, RecursionError) as error:
        raise SnrxError(f"The plan is not valid TOML: {error}. {_hint(text, error)}") from None


def _hint(text: str, error: Exception) -> str:
    lines = text.split("\n")
    line = lines[min(getattr(error, "lineno", 1), len(lines)) - 1][:200]
    return next(hint for sign, hint in _HINTS.items() if re.search(sign, line))


def _plan_from(tables: dict[str, Any]) -> Plan:
    plan = Plan.model_validate(tables)
    warn_of(table_cautions(plan))
    return plan
