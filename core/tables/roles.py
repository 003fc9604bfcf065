"""The roles that a table's columns can have, and the questions that settle them.

Answers are one flat mapping. A column's name takes its role. "Column: cell" takes what that cell
stands for, and a few other questions about a column have keys of that form, such as "Run: repeats".
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, get_args

from ..runtime.errors import SnrxError, listed, quoted, suggestion
from ..statistics.families import Family
from .cells import fold
from .columns import Column
from .table import Table

Role = Literal[
    "result", "trials", "exposure", "stopped", "ended", "count", "run", "ignore",
    "factor", "categorical", "continuous", "block", "group",
]  # fmt: skip
Answers = Mapping[str, str]
ROLES: tuple[Role, ...] = get_args(Role)
FACTOR_ROLES: tuple[Role, ...] = ("categorical", "continuous")
FLAGS: tuple[Role, ...] = ("stopped", "ended")
# Each belongs to a response.
RESPONSE_ROLES: tuple[Role, ...] = ("result", "trials", "exposure", *FLAGS)
SINGLE_ROLES: tuple[Role, ...] = (*RESPONSE_ROLES, "count", "run", "block")
DESIGN_ROLES: tuple[Role, ...] = ("factor", *FACTOR_ROLES, "block", "group")
# What follows a column's name in a key, besides a cell: a blank one, and the other questions.
BLANK = "blank"
TOPICS = REPEATS, WITHIN, COUNTS, SCALE = "repeats", "within", "counts", "scale"
# The answer that a cell which could mark a run lost does not.
KEEP = "keep"
CHOSEN, PLANNED, UNSETTLED = "your choice", "in the plan", "not settled"
# Each completes a sentence about the column.
USES: dict[Role, str] = {
    "result": "holds the results",
    "trials": "gives each run's trials",
    "exposure": "gives each run's exposure",
    "stopped": "marks the runs that were cut short",
    "ended": "marks the runs whose event was seen",
    "count": "says how many runs each row stands for",
    "run": "gives the order of the runs",
    **dict.fromkeys(("factor", *FACTOR_ROLES), "is a factor"),
    "block": "gives the blocks",
    "group": "gives the groups",
    "ignore": "is not used",
}
_MOST_ASKED = 5


class Choice(NamedTuple):
    key: str
    answer: str
    # Follows "if".
    meaning: str


class ColumnQuery(NamedTuple):
    column: str
    text: str
    choices: tuple[Choice, ...]

    @staticmethod
    def about(column: str, topic: str, text: str, meanings: Mapping[str, str]) -> "ColumnQuery":
        choices = (Choice(f"{column}: {topic}", *each) for each in meanings.items())
        return ColumnQuery(column, text, tuple(choices))

    def __str__(self) -> str:
        given = (json.dumps({c.key: c.answer}, ensure_ascii=False) for c in self.choices)
        ways = (f"{text} if {c.meaning}" for text, c in zip(given, self.choices, strict=True))
        return f"{self.text} Give columns={listed(ways, 'or', most=20)}."


@dataclass(frozen=True)
class Wanted:
    """What a plan says of one response. With no `kind`, the results may be of any family."""

    name: str = ""
    kind: type[Family] | None = None
    # What its column may be called, the likeliest first.
    columns: tuple[str, ...] = ()
    # The trials or exposure of a run, if the plan states one.
    size: float | None = None
    # Whether its thresholds and means are for one run, of no stated length.
    is_per_run: bool = False

    @property
    def roles(self) -> tuple[Role, ...]:
        """Those that its family has."""
        if self.kind is None:
            return RESPONSE_ROLES
        flags = FLAGS if self.kind.can_be_censored else ()
        return tuple(r for r in RESPONSE_ROLES if r in ("result", self.kind.size_key, *flags))


@dataclass(frozen=True)
class Expected:
    """What a plan settles about a table."""

    roles: Mapping[str, Role] = field(default_factory=dict)
    # The column in each of whose groups a group's labels start again. "" is the blocks'.
    within: Mapping[str, str] = field(default_factory=dict)
    responses: tuple[Wanted, ...] = (Wanted(),)
    finds_factors: bool = True
    needs_results: bool = False
    needs_order: bool = False


@dataclass(frozen=True)
class ColumnReading:
    """`levels` is for categorical factors. `low` and `high` are a continuous one's −1 and 1."""

    name: str
    role: Role
    reason: str
    doubt: str | None = None
    response: str | None = None
    # The column in each of whose groups its labels start again. A factor with one marks plots too.
    within: str | None = None
    levels: tuple[str, ...] = ()
    low: float | None = None
    high: float | None = None
    # Why the column cannot have this role as it stands.
    fault: str | None = None

    @property
    def is_stated(self) -> bool:
        return self.reason in (PLANNED, CHOSEN)

    def serves(self, response: str) -> bool:
        """A size or a flag of no response serves them all. A result of none serves none."""
        return self.response == response or (self.response is None and self.role != "result")


@dataclass(frozen=True)
class ReadColumns:
    """`table` keeps every column and row, with answered cells replaced and levels spelled alike."""

    table: Table
    columns: tuple[ColumnReading, ...]
    questions: tuple[ColumnQuery, ...]
    answers: Answers
    responses: tuple[Wanted, ...]

    def having(self, *roles: Role) -> list[ColumnReading]:
        return [column for column in self.columns if column.role in roles]

    def holder(self, role: Role, response: str | None = None) -> str | None:
        """The column with this role, for a response by its name."""
        found = [column for column in self.having(role) if column.serves(response or "")]
        return min(found, key=lambda column: column.response is None).name if found else None

    def held(self, role: Role, response: str | None = None) -> Column | None:
        return self.table.get(self.holder(role, response) or "")

    @property
    def other_answers(self) -> Answers:
        """Those about this table that are no column's role."""
        about = {key: column_of(key, self.table.columns) for key in self.answers}
        return {k: self.answers[k] for k, name in about.items() if name and fold(name) != fold(k)}

    @property
    def groups(self) -> list[ColumnReading]:
        return [column for column in self.columns if column.role == "group" or column.within]

    def account(self) -> str:
        """How each column was used."""
        uses: dict[str, list[str]] = {}
        for column in self.columns:
            if column.role == "ignore" and column.reason == PLANNED:
                continue  # snrx wrote it
            is_spare = column.role == "result" and column.response is None
            use = USES["ignore" if is_spare else column.role]
            if len(self.responses) > 1 and column.response not in (None, column.name):
                use += f", for {column.response}"
            uses.setdefault(use, []).append(quoted(column.name))
        return " ".join(
            f"{listed(names, most=40)} {use if len(names) == 1 else _plural(use)}."
            for use, names in uses.items()
        )

    def settle(self, questions: Sequence[ColumnQuery] | None = None) -> None:
        """Refuses to go on while any question is open."""
        if questions := self.questions if questions is None else questions:
            raise Asked(self, questions)


class Asked(SnrxError):
    """The table can be read in more than one way, and the user must say which."""

    def __init__(self, reading: ReadColumns, questions: Sequence[ColumnQuery]) -> None:
        self.reading = replace(reading, questions=tuple(questions[:_MOST_ASKED]))
        lines = list(map(str, self.reading.questions))
        if more := len(questions) - len(lines):
            lines.append(f"{more:,} more cannot be read either.")
        key, answer, _ = questions[0].choices[0]
        lines.append(f'In a command, write --column "{key}={answer}". A plan keeps [columns].')
        super().__init__("\n".join(lines), "columns")


def _plural(use: str) -> str:
    verb, _, rest = use.replace("is a factor", "are factors").partition(" ")
    return f"{'are' if verb == 'is' else verb.removesuffix('s')} {rest}"


def answer_to(answers: Answers, column: str, topic: str) -> str | None:
    key = fold(f"{column}: {topic or BLANK}")
    return next((answer for asked, answer in answers.items() if fold(asked) == key), None)


def cell_answers(answers: Answers, column: Column) -> dict[str, str]:
    """What each of the column's cells was said to stand for."""
    start = f"{fold(column.name)}: "
    said = {fold(key)[len(start) :]: answers[key] for key in answers if fold(key).startswith(start)}
    cells = {cell: fold(cell) or BLANK for cell in column.labels} if said else {}
    return {cell: said[key] for cell, key in cells.items() if key in said}


def column_of(key: str, columns: Sequence[str]) -> str | None:
    """The column that an answer is about."""
    about = (name for name in columns if f"{fold(key)}:".startswith(f"{fold(name)}:"))
    return max(about, key=len, default=None)


def parse_role(column: str, answer: str) -> tuple[Role, str]:
    """The role, and any response that is written before it, as in "Hit: trials"."""
    owner, _, word = (part.strip() for part in answer.rpartition(":"))
    if (role := next((role for role in ROLES if role == fold(word)), None)) is None:
        advice = suggestion(word, ROLES)
        raise SnrxError(f"{quoted(word)} is not a role for {quoted(column)}. {advice}", "columns")
    return role, owner
