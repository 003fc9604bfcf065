"""The columns that change what results mean: each run's size, its flag, and counts of runs."""

import re

import numpy as np

from ..runtime.errors import quoted
from . import names
from .cells import fold
from .columns import Column
from .names import is_named
from .roles import CHOSEN, FACTOR_ROLES, FLAGS, UNSETTLED, Role, Wanted
from .sorting import Sorting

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


def _measures_use(column: Column) -> bool:
    return column.is_named(names.EXPOSURE) or bool(_IN_HOURS.fullmatch(fold(column.name)))


def find_worded_flags(sorting: Sorting) -> None:
    """Such as Failed and Censored, which speak for themselves in a table of any kind."""
    is_timed = any("stopped" in wanted.roles for wanted in sorting.expected.responses)
    for column in sorting.free() if is_timed or not sorting.expected.needs_results else ():
        if _has_stop_word(column) and not column.settings and not sorting.holding(*FLAGS):
            has_end = any(names.ENDED_WORDS.fullmatch(fold(word)) for word in column.words)
            if has_end or column.is_named(names.FLAG):
                sorting.give(column, "stopped", "says which runs were cut short")


def find_qualifiers(sorting: Sorting, factors: list[Column]) -> None:
    """One that the names and the data do not settle is asked about.

    `factors` are the free columns that look set, which only a name can make anything else.
    """
    results = [(wanted, sorting.held(wanted, "result")) for wanted in sorting.expected.responses]
    named = [column for column in sorting.free() if may_qualify(sorting, column)]
    named.sort(key=lambda column: column.is_named(names.FREQUENCY))  # it rests on the flags
    spare = [column for column in sorting.spare_results if sorting.reason(column) != CHOSEN]
    for column in [*named, *spare, *(c for c in sorting.free() if c not in named + factors)]:
        cases = [
            _Case(sorting, column, w, result)
            for w, result in results
            if result and result.is_filled
        ]
        cases = [case for case in cases if case.name != fold(column.name)] or cases
        if options := [(role, case) for case in cases for role in case.possible(column in spare)]:
            _settle(sorting, column, options, factors)
        elif any(case.cannot_be_stopped for case in cases) and sorting.is_free(column):
            text = f"{quoted(column.name)} marks runs that were cut short, and only a"
            sorting.ask(column, f"{text} lognormal or Weibull response can use that.")


def _settle(
    sorting: Sorting, column: Column, options: list[tuple[Role, "_Case"]], factors: list[Column]
) -> None:
    sorting.found.pop(column.name, None)
    is_set = factors and column.distinct > 1 and all(map(column.is_crossed_with, factors))
    sure = {
        (role, None if role == "count" else case.wanted.name)
        for role, case in options
        if case.is_sure(role) and (role in FLAGS or not is_set)
    }
    if len(sure) == 1:
        role, response = sure.pop()
        sorting.give(column, role, "by its name and values", response=response)
        return
    roles = [role for role, _ in options]
    choices = [sorting.choice(column, r, case.wanted) for r, case in options if r != "count"]
    choices += [sorting.choice(column, r) for r in roles if r == "count" or roles.count(r) > 1]
    text = f"Column {quoted(column.name)} could change the answer. What does it hold?"
    sorting.ask(column, text, choices)


class _Case:
    """What a column could be to one response, judged on the rows that have its result."""

    def __init__(self, sorting: Sorting, column: Column, wanted: Wanted, result: Column) -> None:
        self.sorting, self.column, self.wanted, self.result = sorting, column, wanted, result
        self.name, self.named = _bare_name(column, wanted), _named_roles(column, wanted)
        self.made = result.has_result
        self.values, self.scores = column.amounts[self.made], result.amounts[self.made]

    @property
    def cannot_be_stopped(self) -> bool:
        is_flag = self.column.is_named(names.STOPPED) or _has_stop_word(self.column)
        kind = self.wanted.kind
        return is_flag and kind is not None and not (kind.discrete or kind.can_be_censored)

    def possible(self, is_result: bool) -> list[Role]:
        """Among the roles that the response still lacks."""
        sorting, column, wanted, named = self.sorting, self.column, self.wanted, self.named
        numbers, scores, kind = self.values[np.isfinite(self.values)], self.scores, wanted.kind
        is_amount = 2 * len(numbers) > column.has_result[self.made].sum() and (numbers >= 0).all()
        is_whole = is_amount and not (numbers % 1).any()

        is_counted = kind or not ((scores % 1 > 0) | (scores < 0)).any()
        may_size = is_counted and not sorting.held(wanted, "trials", "exposure", *FLAGS)
        is_size = is_amount and (numbers != (wanted.size or 1)).any()
        is_total = (wanted.size or 1) > 1 or (scores > 1).any() or "count" in named
        is_cap = is_total and self.result.has_amounts and np.mean(scores > self.values) <= 0.2
        is_trials = is_size and is_whole and (is_cap or "%" in "".join(self.result.words[:9]))
        is_exposure = is_size and (kind or not self.result.words)

        is_two_way = column.distinct <= 2 + len(column.blanks) and (column.distinct > 1 or is_whole)
        is_two_way &= numbers.max(initial=0) <= 2 and not column.is_named(*names.GROUPINGS)
        may_flag = (kind or len(self.result.settings) > 2) and not sorting.held(wanted, *FLAGS)
        is_flag = {*FLAGS} & {*named} or _has_stop_word(column) or (kind and is_two_way)

        may_count = is_whole and (numbers > 1).any() and not sorting.holding("count")
        is_named_count = "count" in named or "trials" in named
        possible = {
            "trials": may_size and (named == ["trials"] or is_trials),
            "exposure": may_size and ("exposure" in named or is_exposure),
            **dict.fromkeys(FLAGS, may_flag and is_flag),
            "count": may_count and (is_named_count or (not is_result and self._is_frequency())),
        }
        return [role for role in (*wanted.roles, "count") if possible.get(role)]

    def _is_frequency(self) -> bool:
        """A table of frequencies does not number its runs, and lists each outcome about once."""
        sorting = self.sorting
        if sorting.holding("run") or self.column.is_named(*names.GROUPINGS):
            return False
        used = sorting.holding("result", "factor", *FACTOR_ROLES, *FLAGS)
        if sorting.expected.finds_factors:
            used += [column for column in sorting.free() if column is not self.column]
        is_listed_once = sorting.table.combined(used).picked(self.made).is_unique
        return is_listed_once or np.mean(self.values == 1) > 0.5

    def is_sure(self, role: Role) -> bool:
        sorting, column, named = self.sorting, self.column, self.named
        if role in FLAGS:
            if is_named(self.name, names.STOPPED, names.ENDED):
                return role in named and self._flag_shown() in (None, role)
            return bool(named) and self._flag_shown() == role
        unsettled = (c for c in sorting.table if sorting.reason(c) in (None, UNSETTLED))
        rivals = (c for c in unsettled if c is not column and role in _named_roles(c, self.wanted))
        if role not in named or any(role != "exposure" or _measures_use(c) for c in rivals):
            return False
        if role == "trials":
            is_total = (self.scores > 1).any() if "count" in named else self.result.has_amounts
            return bool(is_total or (self.values == 1).all())
        if role == "exposure":
            is_running_total = len(self.values) > 4 and (np.diff(self.values) > 0).all()
            is_usual = _measures_use(column) and not is_running_total and not self.wanted.is_per_run
            return is_usual or fold(column.name).endswith("exposure")
        is_stopped = sorting.holding(*FLAGS) or any(w[0] == ">" for w in self.result.words[:50])
        return bool(is_stopped or not self.result.has_amounts) and self._is_frequency()

    def _flag_shown(self) -> Role | None:
        """Runs that are cut short share the longest time, and those that end by themselves vary."""
        said = self.column.by_row(names.is_yes)[self.made]
        for role, mark in zip(FLAGS, (True, False), strict=True):
            cut, rest = self.scores[said == mark], self.scores[said == (not mark)]
            is_tied = len(cut) >= _LEAST_TIED and cut.min() == cut.max()
            if is_tied and len(set(rest)) > 1 and cut[0] >= max(rest):
                return role
        return None
