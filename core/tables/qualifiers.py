"""The columns that change what results mean: each run's size, its flag, and counts of runs."""

import re
from dataclasses import dataclass

import numpy as np

from ..runtime.errors import quoted
from . import names
from .cells import fold
from .columns import Column, combinations_of
from .names import is_named
from .roles import CHOSEN, FACTOR_ROLES, UNSETTLED, Role, Wanted
from .sorting import Sorting

_FLAGS: tuple[Role, ...] = ("stopped", "ended")
_IN_HOURS = re.compile(r".*[(\[]\s*(h|hrs?|hours?)\.?\s*[)\]]")
_MOST_MARKS, _LEAST_TIED = 12, 3


def may_qualify(sorting: Sorting, column: Column) -> bool:
    """Whether its name suggests a size, a count or a flag, for some response."""
    return any(_named_roles(column, wanted) for wanted in sorting.expected.responses)


def _bare_name(column: Column, wanted: Wanted) -> str:
    """Trials, for Hit Trials."""
    return re.sub(rf"^{re.escape(fold(wanted.name))}[ :_]+", "", fold(column.name))


def _named_roles(column: Column, wanted: Wanted) -> list[Role]:
    name, is_flag = _bare_name(column, wanted), column.distinct <= _MOST_MARKS
    named: dict[Role, bool] = {
        "trials": is_named(name, names.TRIALS) and not (column.amounts % 1 > 0).any(),
        "exposure": is_named(name, names.EXPOSURE, names.TIME),
        "stopped": is_flag and is_named(name, names.STOPPED, names.FLAG),
        "ended": is_flag and is_named(name, names.ENDED),
        "count": is_named(name, names.FREQUENCY, names.COUNT) and column.is_tally,
    }
    return [role for role in (*wanted.roles, "count") if named.get(role)]


def _has_stop_word(column: Column) -> bool:
    words = map(fold, column.words if column.distinct <= _MOST_MARKS else ())
    return any(names.STOPPED_WORDS.fullmatch(w) and names.is_good(w) is None for w in words)


def find_worded_flags(sorting: Sorting) -> None:
    """Such as Failed and Censored, which speak for themselves in a table of any kind."""
    is_timed = any("stopped" in wanted.roles for wanted in sorting.expected.responses)
    for column in sorting.free if is_timed or not sorting.expected.needs_results else ():
        if _has_stop_word(column) and not column.number_count and not sorting.holding(*_FLAGS):
            has_end = any(names.ENDED_WORDS.fullmatch(fold(word)) for word in column.words)
            if has_end or is_named(column.name, names.FLAG):
                sorting.give(column, "stopped", "says which runs were cut short")


def find_qualifiers(sorting: Sorting, factors: list[Column]) -> None:
    """One that the names and the data do not settle is asked about.

    `factors` are the free columns that look set, which only a name can make anything else.
    """
    results = [(w, sorting.held(w, "result")) for w in sorting.expected.responses]
    filled = [(wanted, result) for wanted, result in results if result and result.has_result.any()]
    named = [column for column in sorting.free if may_qualify(sorting, column)]
    named.sort(key=lambda column: is_named(column.name, names.FREQUENCY))  # it rests on the flags
    spare = [c for c in sorting.spare_results if sorting.found[c.name].reason != CHOSEN]
    for column in [*named, *spare, *(c for c in sorting.free if c not in named + factors)]:
        cases = [_Case(sorting, column, wanted, result) for wanted, result in filled]
        cases = [c for c in cases if _bare_name(column, c.wanted) != fold(column.name)] or cases
        options = [(role, case) for case in cases for role in case.possible(column in spare)]
        if not options:
            if any(case.cannot_be_stopped for case in cases) and column in sorting.free:
                text = f"{quoted(column.name)} marks runs that were cut short, and only a"
                sorting.ask(column, f"{text} lognormal or Weibull response can use that.", [])
            continue
        sorting.found.pop(column.name, None)
        is_set = factors and column.distinct > 1 and all(map(column.is_crossed_with, factors))
        sure = {
            (role, None if role == "count" else case.wanted.name)
            for role, case in options
            if case.is_sure(role) and (role in _FLAGS or not is_set)
        }
        if len(sure) == 1:
            role, response = sure.pop()
            sorting.give(column, role, "by its name and values", response=response)
            continue
        roles = [role for role, _ in options]
        choices = [sorting.choice(column, r, case.wanted) for r, case in options if r != "count"]
        choices += [sorting.choice(column, r) for r in roles if r == "count" or roles.count(r) > 1]
        text = f"Column {quoted(column.name)} could change the answer. What does it hold?"
        sorting.ask(column, text, list(dict.fromkeys(choices)))


@dataclass(frozen=True)
class _Case:
    """What a column could be to one response, judged on the rows that have its result."""

    sorting: Sorting
    column: Column
    wanted: Wanted
    result: Column

    @property
    def cannot_be_stopped(self) -> bool:
        is_flag = is_named(self.column.name, names.STOPPED) or _has_stop_word(self.column)
        kind = self.wanted.kind
        return is_flag and kind is not None and not (kind.discrete or kind.can_be_censored)

    def possible(self, is_result: bool) -> list[Role]:
        """Among the roles that the response still lacks."""
        sorting, column, wanted, made = (
            self.sorting,
            self.column,
            self.wanted,
            self.result.has_result,
        )
        named, kind = _named_roles(column, wanted), wanted.kind
        values, counts = column.amounts[made], self.result.amounts[made]
        numbers = values[np.isfinite(values)]
        is_amount = 2 * len(numbers) > column.has_result[made].sum() and not (numbers < 0).any()
        is_whole = is_amount and not (numbers % 1).any()
        is_counted = bool(kind) or not ((counts % 1 > 0) | (counts < 0)).any()
        may_size = is_counted and not sorting.held(wanted, "trials", "exposure", *_FLAGS)
        is_size = may_size and is_amount and (numbers != (wanted.size or 1)).any()
        is_total = (wanted.size or 1) > 1 or (counts > 1).any() or "count" in named
        is_share = any("%" in word for word in self.result.words[:9])
        fits = is_share or (
            is_total and np.isfinite(counts).any() and np.mean(counts > values) <= 0.2
        )
        is_two_way = column.distinct <= 2 + len(column.blanks) and (column.distinct > 1 or is_whole)
        is_two_way &= numbers.max(initial=0) <= 2 and not is_named(column.name, *names.GROUPINGS)
        is_flag = bool({*_FLAGS} & {*named}) or _has_stop_word(column) or bool(kind and is_two_way)
        is_flag &= bool(kind or self.result.number_count > 2) and not sorting.held(wanted, *_FLAGS)
        is_count = bool({"count", "trials"} & {*named}) or (not is_result and self._is_frequency())
        possible = {
            "trials": (may_size and named == ["trials"]) or (is_size and is_whole and fits),
            "exposure": (may_size and "exposure" in named)
            or (is_size and (kind or not self.result.words)),
            "stopped": is_flag,
            "ended": is_flag,
            "count": is_count and is_whole and (numbers > 1).any() and not sorting.holding("count"),
        }
        return [role for role in (*wanted.roles, "count") if possible.get(role)]

    def _is_frequency(self) -> bool:
        """A table of frequencies does not number its runs, and lists each outcome about once."""
        sorting, made = self.sorting, self.result.has_result
        if sorting.holding("run") or is_named(self.column.name, *names.GROUPINGS):
            return False
        used = sorting.holding("result", "factor", *FACTOR_ROLES, *_FLAGS)
        used += [c for c in sorting.free if c is not self.column and sorting.expected.finds_factors]
        rows = combinations_of(len(made), (other.codes for other in used))[made]
        return len(np.unique(rows)) == len(rows) or np.mean(self.column.amounts[made] == 1) > 0.5

    def is_sure(self, role: Role) -> bool:
        sorting, column, wanted, made = (
            self.sorting,
            self.column,
            self.wanted,
            self.result.has_result,
        )
        named = _named_roles(column, wanted)
        if role in _FLAGS:
            if is_named(_bare_name(column, wanted), names.STOPPED, names.ENDED):
                return role in named and self._flag_shown() in (None, role)
            return bool(named) and self._flag_shown() == role
        asked = [c for c in sorting.holding("ignore") if sorting.found[c.name].reason == UNSETTLED]
        others = (
            c for c in sorting.free + asked if c is not column and role in _named_roles(c, wanted)
        )
        if role not in named or any(role != "exposure" or _measures_use(c) for c in others):
            return False
        values, counts = column.amounts[made], self.result.amounts[made]
        if role == "trials":
            is_total = (counts > 1).any() if "count" in named else np.isfinite(counts).any()
            return bool(is_total or (values == 1).all())
        if role == "exposure":
            is_running_total = len(values) > 4 and bool((np.diff(values) > 0).all())
            is_usual = _measures_use(column) and not is_running_total and not wanted.is_per_run
            return is_usual or fold(column.name).endswith("exposure")
        is_stopped = sorting.holding(*_FLAGS) or any(w[0] == ">" for w in self.result.words[:50])
        return bool(is_stopped or not self.result.has_amounts) and self._is_frequency()

    def _flag_shown(self) -> Role | None:
        """Runs that are cut short share the longest time, and those that end by themselves vary."""
        cells, result = self.column, self.result
        said = np.array([names.is_yes(cell) for cell in cells.labels])[cells.codes]
        for role, mark in zip(_FLAGS, (True, False), strict=True):
            cut, rest = (result.amounts[(said == m) & result.has_result] for m in (mark, not mark))
            if (
                len(cut) >= _LEAST_TIED
                and len(set(rest)) > 1
                and cut.min() == cut.max() >= max(rest)
            ):
                return role
        return None


def _measures_use(column: Column) -> bool:
    return is_named(column.name, names.EXPOSURE) or bool(_IN_HOURS.fullmatch(fold(column.name)))
