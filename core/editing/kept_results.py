"""The results that a draft keeps, in words."""

from ..plan.record import with_results
from ..plan.rows import embedded_table
from ..runtime.errors import listed, plural
from .drafts import Draft, as_list, value_at


def results_text(draft: Draft) -> str:
    """Such as "the results of 36 runs". Empty if it keeps none."""
    rows, names = value_at(draft, "design.rows"), as_list(value_at(draft, "design.results"))
    if not (rows and names):
        return ""
    table = embedded_table(rows)
    names = [name for name in names if name in table]
    if not (count := int(with_results(table, tuple(names)).sum())):
        return ""
    which = f"{listed(names)} " if len(names) > 1 else ""
    return f"the {which}{plural('result', count)} of {count:,} {plural('run', count)}"
