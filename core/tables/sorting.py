"""A table's columns, while their roles are being found. The first role that one is given stands."""

from collections.abc import Sequence

from ..runtime.errors import SnrxError, listed, quoted
from ..runtime.progress import checkpoint
from .cells import fold
from .columns import Column
from .roles import (
    CHOSEN,
    PLANNED,
    SINGLE_ROLES,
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

    def __init__(
        self, table: Table, columns: Sequence[Column], answers: Answers, expected: Expected
    ) -> None:
        self.table, self.columns, self.answers, self.expected = table, columns, answers, expected
        self.found: dict[str, ColumnReading] = {}
        self.questions: list[ColumnQuery] = []
        names = [wanted.name for wanted in expected.responses]
        for key, answer in answers.items():
            if column := self.named(key):
                role, response = parse_role(column.name, answer, names)
                if role == "result" and response is None:
                    own = (w.name for w in expected.responses if fold(w.name) == fold(key))
                    response = next(own, names[0] if len(names) == 1 else None)
                if not (role == "factor" and column.name in expected.roles):
                    self.give(column, role, CHOSEN, response=response)
        for name, role in expected.roles.items():
            if column := self.named(name):
                self.give(column, role, PLANNED)
        self._check_single()

    def _check_single(self) -> None:
        holders: dict[tuple[Role, str | None], list[str]] = {}
        for each in self.found.values():
            if each.role in SINGLE_ROLES and (each.role != "result" or self.expected.needs_results):
                use: Role = "stopped" if each.role == "ended" else each.role
                holders.setdefault((use, each.response), []).append(quoted(each.name))
        for (use, _), names in holders.items():
            if len(names) > 1:
                raise SnrxError(
                    f"{listed(names)} have the role {quoted(use)}, and only one column can. "
                    'Make the others "ignore", or write the response first, as in "Hit: trials".',
                    "columns",
                )

    def named(self, name: str) -> Column | None:
        same = [column for column in self.columns if fold(column.name) == fold(name)]
        return min(same, key=lambda column: column.name != name, default=None)

    @property
    def free(self) -> list[Column]:
        return [column for column in self.columns if column.name not in self.found]

    @property
    def spare_results(self) -> list[Column]:
        """Those that look like results, and are no response's."""
        results = (column for column in self.holding("result") if column.has_result.any())
        return [column for column in results if self.found[column.name].response is None]

    def holding(self, *roles: Role) -> list[Column]:
        return [
            c for c in self.columns if c.name in self.found and self.found[c.name].role in roles
        ]

    def held(self, wanted: Wanted, *roles: Role) -> Column | None:
        """The response's column with one of these roles."""
        owners = (wanted.name,) if "result" in roles else (wanted.name, None)
        return next(
            (c for c in self.holding(*roles) if self.found[c.name].response in owners), None
        )

    def give(
        self,
        column: Column,
        role: Role,
        reason: str,
        doubt: str | None = None,
        response: str | None = None,
    ) -> None:
        checkpoint()
        self.found.setdefault(
            column.name, ColumnReading(column.name, role, reason, doubt, response)
        )

    def choice(self, column: Column, role: Role, wanted: Wanted | None = None) -> Choice:
        whose = wanted.name if wanted and len(self.expected.responses) > 1 else ""
        meaning = f"{quoted(column.name)} {USES[role]}"
        if role in ("stopped", "ended"):
            meaning = f"a 1 or a yes {USES[role]}"
        if not whose:
            return Choice(column.name, role, meaning)
        return Choice(column.name, f"{whose}: {role}", f"{meaning}, for {whose}")

    def ask(self, column: Column, text: str, choices: Sequence[Choice]) -> None:
        """It may always be of no use, or a factor where those are sought."""
        others: list[Role] = ["factor", "ignore"] if self.expected.finds_factors else ["ignore"]
        choices = [*choices, *(self.choice(column, role) for role in others)]
        self.questions.append(ColumnQuery(column.name, text, tuple(choices)))
        self.give(column, "ignore", UNSETTLED)
