"""The plan's `[design]`: how the runs are chosen."""

from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import model_validator

from ..runtime.errors import listed, quoted
from ..runtime.limits import MAX_FACTORS, MAX_RUNS
from . import fields
from .fields import Check, Fault, Label, ListPairs, Pairs, Section, Seed, Text, many, one_of, whole
from .record import with_results
from .rows import canonical_rows, embedded_table, in_first_block

Rule = ListPairs[str | float]
# Each factor's weight in a sum, and the sum's bounds.
LinearLimit = Pairs[float]
BOUNDS = ("at_least", "at_most")
_KINDS_BY_KEY = {
    "resolution": ("fractional",),
    "rows": ("table", "optimal"),
    "count": ("table", "optimal"),
    "grow": ("table",),
    "block": ("table", "optimal"),
}


def _limit(value: Any) -> Any:
    limit = fields.pairs(fields.label, fields.finite)(value)
    if not any(key in BOUNDS for key, _ in limit):
        raise Fault("Say what this limit's sum must be at least, or at most.")
    if not any(weight for key, weight in limit if key not in BOUNDS):
        raise Fault("A limit needs factors to add up. Give each a weight, such as 1.")
    return limit


class DesignChoice(Section):
    kind: Annotated[str, one_of(("optimal", "factorial", "fractional", "table"))] = "optimal"
    runs: Annotated[int | None, whole(1, MAX_RUNS)] = None
    exclude: Annotated[
        tuple[Rule, ...], many(fields.settings_by_factor, 200, "disallowed combinations")
    ] = ()
    limits: Annotated[tuple[LinearLimit, ...], many(_limit, 20, "limits")] = ()
    centre_points: Annotated[int | None, whole(0, 1000)] = None
    resolution: Annotated[int | None, whole(3, MAX_FACTORS + 1)] = None
    criterion: Annotated[str | None, one_of(("D", "I", "A", "cost"))] = None
    seed: Seed = 1
    file: Text | None = None
    grow: Annotated[str | None, one_of(("replicate", "augment", "within"))] = None
    block: Label | None = None
    count: Label | None = None
    # The columns that hold results. With these the rows are a record, kept in their own order.
    results: Annotated[tuple[str, ...], many(fields.label, 200, "columns")] = ()
    # The runs that count although they are disallowed or out of range.
    accepted: Annotated[tuple[int, ...], many(whole(0, 10**9), MAX_RUNS, "runs")] = ()
    rows: Annotated[str | None, Check(canonical_rows)] = None

    @property
    def is_searched(self) -> bool:
        """Whether snrx chooses the runs, or those that it adds, one by one."""
        return self.kind == "optimal" or self.grow == "augment"

    @property
    def search_criterion(self) -> str:
        """The cheapest design is D-optimal within its shares of the runs."""
        return "D" if self.criterion in (None, "cost") else str(self.criterion)

    @model_validator(mode="before")
    @classmethod
    def _rows_imply_a_table(cls, data: Any) -> Any:
        """Runs that are added will be a block of their own, so the table needs that column."""
        if not isinstance(data, dict) or data.get("rows") is None:
            return data
        data = {"kind": "table", **data}
        if data.get("block") and (data["kind"] == "optimal" or data.get("grow") == "augment"):
            with suppress(Fault):  # Each key reports its own.
                rows = canonical_rows(data["rows"])
                data["rows"] = in_first_block(rows, fields.label(data["block"]))
        return data

    @model_validator(mode="after")
    def _suits_the_kind(self) -> Self:
        if self.file is not None:
            raise Fault(
                f"This plan names the file {quoted(self.file)}, which only a plan read from disk "
                "can do. Start snrx with the plan's path and save it, or put the table in rows.",
                "file",
            )
        if self.kind == "table" and self.rows is None:
            raise Fault("A table design needs its runs. Give file or rows.", "rows")
        for key, kinds in _KINDS_BY_KEY.items():
            if getattr(self, key) is not None and self.kind not in kinds:
                needed = listed(map(quoted, kinds), "or")
                raise Fault(f"{key} needs kind = {needed}. Change the kind or remove it.", key)
        if self.kind == "fractional" and (self.exclude or self.limits):
            key = "exclude" if self.exclude else "limits"
            raise Fault("A regular fraction cannot avoid combinations. Use optimal.", key)
        if self.block is not None and self.rows is None:
            raise Fault("A block of later runs needs the runs already made. Bring them.", "block")
        if self.centre_points and self.kind == "table" and not self.is_searched:
            message = "Centre points can be added to a table only if it grows by optimal runs."
            raise Fault(f"{message} Choose that, or put them in the table.", "centre_points")
        if self.criterion not in (None, "D") and not self.is_searched:
            message = "A criterion needs an optimal design. Change the kind of design, or use D."
            raise Fault(message, "criterion")
        if self.results:
            if self.rows is None or self.count is not None:
                raise Fault("results needs rows, with one for each run. Remove it.", "results")
            with_results(embedded_table(self.rows), self.results)
        return self
