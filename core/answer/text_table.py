"""A table as the screen and the reports show it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from . import words


class Short(str):
    """A cell whose power misses the target."""


def power_cell(power: float, target: float, is_required: bool = True) -> str:
    text = words.power_text(power, target)
    return Short(text) if is_required and power < target else text


@dataclass(frozen=True)
class TextTable:
    """The first `label_columns` columns hold labels, and the rest numbers."""

    caption: str
    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()
    label_columns: int = 1

    @classmethod
    def of(
        cls,
        caption: str,
        rows: Sequence[Mapping[str, str]],
        notes: Iterable[str] = (),
        label_columns: int = 1,
    ) -> "TextTable":
        """From each row's cells by header. A blank cell gets a dash, and a note is said once."""
        headers = tuple(dict.fromkeys(header for row in rows for header in row))
        cells = tuple(tuple(row.get(h) or words.NO_NUMBER for h in headers) for row in rows)
        return cls(
            caption, headers, cells, tuple(filter(None, dict.fromkeys(notes))), label_columns
        )

    def with_rows(self, rows: Iterable[int]) -> "TextTable":
        """These rows alone, in this order."""
        return replace(self, rows=tuple(self.rows[row] for row in rows))

    def with_columns(self, columns: Sequence[int]) -> "TextTable":
        """These columns alone, in their old order."""
        headers, *rows = (tuple(row[c] for c in columns) for row in (self.headers, *self.rows))
        labels = sum(column < self.label_columns for column in columns)
        return replace(self, headers=headers, rows=tuple(rows), label_columns=labels)

    def without_columns_of(self, filler: str) -> "TextTable":
        """Without any column that holds nothing else. The first always stays."""
        columns = enumerate(zip(*self.rows, strict=True))
        return self.with_columns([c for c, cells in columns if not c or set(cells) != {filler}])
