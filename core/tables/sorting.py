"""The order in which the rules for columns' roles apply: the surest first."""

from collections.abc import Sequence

from ..runtime.progress import checkpoint
from . import names, roles
from .columns import Column
from .faults import mixture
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
        # In snrx's own run sheets the factors lie between Run and the first result.
        end = next((i for i, c in enumerate(columns) if c.name == "Response"), 0)
        self._is_run_sheet = columns[0].name == "Run" and end > 1
        self._added = columns[end + 1 :] if self._is_run_sheet else ()

    @property
    def factors(self) -> list[Column]:
        return self._with_role(None, "categorical", "continuous")

    def _with_role(self, *wanted: Role | None) -> list[Column]:
        chosen = {name: guess.role for name, guess in self.guesses.items()}
        return [column for column in self._columns if chosen.get(column.name) in wanted]

    def _plain_factors(self, besides: Column | None = None) -> list[Column]:
        """Without those that may yet turn out to be counts or groups."""
        unsettled = {column.name for column in self._counts + self._groups} - set(self.guesses)
        return [c for c in self.factors if c.name not in unsettled and c is not besides]

    def sort(self, headings: Sequence[str]) -> None:
        self._sort_by_name(headings or [""] * len(self._columns))
        for column in self._plain_factors():
            if others := self._plain_factors(column):
                self._offer(column, roles.guess_label(column))
                self._offer(column, roles.guess_index(column, self._groups + self._counts, others))
        if not self._is_run_sheet and not headings:
            self._find_results()
        self._find_extras()
        self._find_groups()
        self._find_counts()
        self._doubt_empty_columns()

    def _offer(self, column: Column, guess: Guess | None) -> None:
        checkpoint()
        if guess is None or column.name in self.guesses:
            return
        if guess.role == "whole_plot" and self._with_role("whole_plot"):
            guess = Guess("group", guess.reason, guess.doubt)
        elif guess.role in ONE_ONLY and self._with_role(guess.role):
            doubt = f"It looks like {ONE_ONLY[guess.role]} too, and only one column can be."
            guess = Guess("bookkeeping", guess.reason, doubt)
        self.guesses[column.name] = guess

    def _sort_by_name(self, headings: Sequence[str]) -> None:
        has_axes = {"x", "y", "z"} <= {fold(column.name) for column in self._columns}
        for column, heading in zip(self._columns, headings, strict=True):
            is_set = self._is_run_sheet and column.name != "Response" and column not in self._added
            is_axis = has_axes and fold(column.name) == "y"
            self._offer(column, roles.guess_alone(column, heading, is_set or is_axis))

    def _find_results(self) -> None:
        last = self._columns[-1]
        if fold(last.name) in ("y", "response") and roles.is_empty(last):
            return  # The one response is still to come, so even an irregular column is a factor.
        shares = mixture(self._plain_factors())

        def offer(column: Column, others: list[Column]) -> None:
            if others and column not in shares:
                self._offer(column, roles.guess_result(column, others))

        def regular(besides: Column) -> list[Column]:
            most = max(5, len(besides.cells) / 3)
            return [c for c in self._plain_factors(besides) if c.distinct <= most]

        for column in reversed(self._plain_factors()[1:]):
            offer(column, regular(column) or self._plain_factors(column))
            if column in self.factors:
                break
        # Elsewhere only a measurement stands out, and only among factors that are plainly set.
        factors = self._plain_factors()
        varied = [c for c in factors if c.number_count > max(5, 0.6 * len(c.cells))]
        for column in varied if len(factors) >= 2 * len(varied) else ():
            offer(column, regular(column))
        observed = list(filter(roles.looks_observed, self._plain_factors()))
        if roles.are_crossed(others := [c for c in self._plain_factors() if c not in observed]):
            for column in observed:
                offer(column, others)

    def _find_extras(self) -> None:
        """What was written beside the results, such as the date, as each run was made."""
        whole = [c for c in self._plain_factors() if not c.blanks and c not in self._added]
        unmade = [result.are_blank for result in self._with_role("response")]
        for column in self._columns if whole else ():
            is_last = self._columns.index(column) > self._columns.index(whole[-1])
            if column.blanks and any((column.are_blank == rows).all() for rows in unmade):
                self._offer(column, Guess("bookkeeping", "blank where there is no result"))
            elif column.blanks and (
                column in self._added or (is_last and column.are_blank.sum() > 2)
            ):
                self._offer(column, Guess("bookkeeping", "partly blank", roles.FILL_IN))
            elif column in self._added and not roles.marks_groups(column, whole):
                self._offer(
                    column, Guess("bookkeeping", "added to the run sheet", "It may be a factor.")
                )

    def _find_groups(self) -> None:
        units = [
            c
            for c in self._plain_factors()
            if is_named(c.name, names.UNIT) or (self._is_run_sheet and c.stands_together)
        ]
        for column in [*sorted(self._groups, key=lambda c: is_named(c.name, names.GROUP)), *units]:
            if is_named(column.name, names.SUBPLOT) and any(
                map(column.counts_within, self._groups)
            ):
                self._offer(column, Guess("bookkeeping", "numbers the runs of each plot"))
            factors = self._plain_factors(column)
            coarser = [factor for factor in factors if factor.distinct < column.distinct]
            if column not in units or roles.held_constant(column, coarser):
                self._offer(column, roles.guess_group(column, factors, self._is_run_sheet))

    def _find_counts(self) -> None:
        for column in sorted(self._counts, key=lambda c: is_named(c.name, names.MAYBE_COUNT)):
            is_factor = self._is_run_sheet and is_named(column.name, names.MAYBE_COUNT)
            if column.name not in self.guesses and self._plain_factors() and not is_factor:
                self._offer(column, roles.guess_count(column, self._plain_factors()))
            if column.distinct == 1:
                doubt = "If it says how often to do each run, it is a count."
                self._offer(column, Guess("bookkeeping", "the same in every run", doubt))

    def _doubt_empty_columns(self) -> None:
        for column in self._columns[: max(map(self._columns.index, self.factors), default=0)]:
            is_empty = self.guesses.get(column.name) == roles.EMPTY
            if is_empty and not is_named(column.name, names.RESPONSE):
                doubt = "It stands among the factors. If it is one, fill in its settings."
                self.guesses[column.name] = Guess("response", "empty", doubt)
