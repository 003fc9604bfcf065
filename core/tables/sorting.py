"""The order in which the rules for columns' roles apply: the surest first."""

from collections.abc import Sequence

from ..runtime.progress import checkpoint
from . import names, roles
from .columns import Column
from .names import is_named
from .roles import Guess, Role
from .table import fold

ONE_ONLY: dict[Role, str] = {"block": "blocks", "whole_plot": "whole plots", "count": "counts"}


class RoleSorter:
    """Adds to the user's choices a guess for each column that is not a factor."""

    def __init__(self, columns: Sequence[Column], chosen: dict[str, Guess]) -> None:
        self.guesses = dict(chosen)
        self._columns = columns
        self._counts = [column for column in columns if roles.may_be_count(column)]
        self._groups = [column for column in columns if roles.may_be_group(column)]
        # In snrx's own run sheets the factors lie between these two.
        self._is_run_sheet = (columns[0].name, columns[-1].name) == ("Run", "Response")

    @property
    def factors(self) -> list[Column]:
        return [
            column
            for column in self._columns
            if column.name not in self.guesses
            or self.guesses[column.name].role in ("categorical", "continuous")
        ]

    @property
    def _plain_factors(self) -> list[Column]:
        """Without those that may yet turn out to be counts or groups."""
        unsettled = {column.name for column in self._counts + self._groups} - set(self.guesses)
        return [column for column in self.factors if column.name not in unsettled]

    def sort(self, headings: Sequence[str]) -> None:
        self._sort_by_name(headings)
        for column in self._plain_factors:
            if len(self._plain_factors) > 1:
                self._offer(column, roles.guess_label(column))
        if not self._is_run_sheet and not headings:
            self._find_results()
        self._find_groups()
        self._find_counts()
        self._doubt_empty_columns()

    def _offer(self, column: Column, guess: Guess | None) -> None:
        checkpoint()
        if guess is None or column.name in self.guesses:
            return
        if guess.role in ONE_ONLY and any(guess.role == g.role for g in self.guesses.values()):
            doubt = f"It looks like {ONE_ONLY[guess.role]} too, and only one column can be."
            guess = Guess("bookkeeping", guess.reason, doubt)
        self.guesses[column.name] = guess

    def _sort_by_name(self, headings: Sequence[str]) -> None:
        awaits_results = self._is_run_sheet and roles.is_empty(self._columns[-1])
        has_axes = {"x", "y", "z"} <= {fold(column.name) for column in self._columns}
        for column, heading in zip(
            self._columns, headings or [""] * len(self._columns), strict=True
        ):
            is_set = awaits_results or (has_axes and fold(column.name) == "y")
            self._offer(column, roles.guess_alone(column, heading, is_set))

    def _find_results(self) -> None:
        last = self._columns[-1]
        if fold(last.name) in ("y", "response") and roles.is_empty(last):
            return  # The one response is still to come, so even an irregular column is a factor.

        def regular(besides: Column) -> list[Column]:
            most = max(5, len(besides.cells) / 3)
            return [c for c in self._plain_factors if c is not besides and c.distinct <= most]

        for column in reversed(self._plain_factors[1:]):
            others = regular(column) or [c for c in self._plain_factors if c is not column]
            self._offer(column, roles.guess_result(column, others))
            if column in self._plain_factors:
                break
        # Elsewhere only a measurement stands out, and only among factors that are plainly set.
        factors = self._plain_factors
        varied = [c for c in factors if c.number_count > max(5, 0.6 * len(c.cells))]
        if len(factors) >= 2 * len(varied):
            for column in varied:
                if others := regular(column):
                    self._offer(column, roles.guess_result(column, others))

    def _find_groups(self) -> None:
        for column in sorted(self._groups, key=lambda c: is_named(c.name, names.GROUP)):
            if column.name not in self.guesses:
                guess = roles.guess_group(column, self._plain_factors, self._is_run_sheet)
                self._offer(column, guess)

    def _find_counts(self) -> None:
        for column in sorted(self._counts, key=lambda c: is_named(c.name, names.MAYBE_COUNT)):
            is_factor = self._is_run_sheet and is_named(column.name, names.MAYBE_COUNT)
            if column.name not in self.guesses and self._plain_factors and not is_factor:
                self._offer(column, roles.guess_count(column, self._plain_factors))
            if column.distinct == 1:
                doubt = "If it says how often to do each run, it is a count."
                self._offer(column, Guess("bookkeeping", "the same in every run", doubt))

    def _doubt_empty_columns(self) -> None:
        last_factor = max(map(self._columns.index, self.factors), default=0)
        for column in self._columns[:last_factor]:
            is_empty = self.guesses.get(column.name) == roles.EMPTY
            if is_empty and not is_named(column.name, names.RESPONSE):
                doubt = "It stands among the factors. If it is one, fill in its settings."
                self.guesses[column.name] = Guess("response", "empty", doubt)
