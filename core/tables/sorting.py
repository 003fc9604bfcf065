"""A table's columns, while their roles are being found. The first role that one is given stands."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ..runtime.errors import quoted
from ..runtime.progress import checkpoint
from .cells import fold
from .columns import Column
from .roles import (
    CHOSEN,
    PLANNED,
    UNSETTLED,
    USES,
    Answers,
    Choice,
    ColumnQuery,
    ColumnReading,
    Expected,
    Role,
    Wanted,
    parse_role,
)
from .table import Table


class Sorting:
    """Starts from what the user states, and then what the plan does."""

    def __init__(self, table: Table, answers: Answers, expected: Expected) -> None:
        self.table, self.answers, self.expected = table, answers, expected
        self.found: dict[str, ColumnReading] = {}
        self.questions: list[ColumnQuery] = []
        # In snrx's own run sheets the factors lie between Run and the first result.
        self.is_run_sheet = table.columns[0] == "Run" and "Response" in table.columns[2:]
        names = {fold(wanted.name): wanted.name for wanted in expected.responses}
        lone = expected.responses[0].name if len(names) == 1 else None
        for key, answer in answers.items():
            if column := table.get(key):
                role, owner = parse_role(column.name, answer)
                response = names.get(fold(owner), owner) if owner else None
                if role == "result" and not owner:
                    response = names.get(fold(key), lone)
                if role != "factor" or column.name not in expected.roles:
                    self.give(column, role, CHOSEN, response=response)
        for name, role in expected.roles.items():
            if column := table.get(name):
                self.give(column, role, PLANNED)

    def free(self, *kinds: re.Pattern[str]) -> list[Column]:
        """Those with no role yet: all of them, or those with each kind of name in turn."""
        free = list(filter(self.is_free, self.table))
        return [c for kind in kinds for c in free if c.is_named(kind)] if kinds else free

    def is_free(self, column: Column) -> bool:
        return column.name not in self.found

    def place(self, column: Column) -> int:
        return self.table.cells.index(column)

    def reason(self, column: Column) -> str | None:
        return None if self.is_free(column) else self.found[column.name].reason

    def holding(self, *roles: Role) -> list[Column]:
        return [c for c in self.table if c.name in self.found and self.found[c.name].role in roles]

    def held(self, wanted: Wanted, *roles: Role) -> Column | None:
        """The response's column with one of these roles."""
        own = (c for c in self.holding(*roles) if self.found[c.name].serves(wanted.name))
        return next(own, None)

    @property
    def spare_results(self) -> list[Column]:
        """Those that look like results, and are no response's."""
        results = self.holding("result")
        return [c for c in results if c.is_filled and self.found[c.name].response is None]

    def give(
        self, column: Column, role: Role, reason: str, doubt: str | None = None, **more: Any
    ) -> None:
        checkpoint()
        self.found.setdefault(column.name, ColumnReading(column.name, role, reason, doubt, **more))

    def amend(self, column: Column, **changes: Any) -> None:
        self.found[column.name] = replace(self.found[column.name], **changes)

    def choice(self, column: Column, role: Role, wanted: Wanted | None = None) -> Choice:
        subject = "a 1 or a yes" if role in ("stopped", "ended") else quoted(column.name)
        meaning = f"{subject} {USES[role]}"
        if wanted and len(self.expected.responses) > 1:
            return Choice(column.name, f"{wanted.name}: {role}", f"{meaning}, for {wanted.name}")
        return Choice(column.name, role, meaning)

    def ask(self, column: Column, text: str, choices: Iterable[Choice] = ()) -> None:
        """It may always be of no use, or a factor where those are sought."""
        others: list[Role] = ["factor", "ignore"] if self.expected.finds_factors else ["ignore"]
        choices = (*dict.fromkeys(choices), *(self.choice(column, role) for role in others))
        self.questions.append(ColumnQuery(column.name, text, choices))
        self.give(column, "ignore", UNSETTLED)
