"""The plan's `[sheet]`: the run sheet that was issued, and the analysis that was planned."""

from typing import Annotated

from .fields import Check, Pairs, Section, Text, label, pairs, text
from .rows import canonical_rows


class IssuedSheet(Section):
    """snrx writes it. None of it changes a run count."""

    # A digest of the plan that the rows were issued for.
    basis: Text | None = None
    # What the analysis was when the sheet was issued, or else when results were first kept.
    analysis: Annotated[Pairs[str], pairs(label, text)] = ()
    # Each run's number, groups and settings.
    rows: Annotated[str | None, Check(canonical_rows)] = None
