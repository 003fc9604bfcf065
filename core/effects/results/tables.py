"""Each term's test on real results, as text."""

import math
from collections.abc import Sequence

from ...answer import words
from ...answer.text_table import TextTable
from .term_tests import TermTest


def tests_table(test_name: str, terms: list[TermTest], alpha: float) -> TextTable:
    rows = tuple(
        (
            test.name,
            "" if math.isnan(test.p_value) else "Yes" if test.p_value <= alpha else "No",
            str(test.df),
            words.figure(test.statistic),
            _p_text(test.p_value, alpha),
        )
        for test in terms
    )
    notes = [f"Each term is dropped from the whole model in turn. It is detected at p ≤ {alpha:g}."]
    if error_dfs := [test.error_df for test in terms if math.isfinite(test.error_df)]:
        notes.append(f"F has {_span(error_dfs)} error degrees of freedom.")
    if counts := [test.replicates for test in terms if test.replicates]:
        notes.append(f"Each p-value is a share of {_span(counts)} simulated tests.")
    for name, note in ((test.name, test.note) for test in terms if test.note):
        notes.append(note if note.startswith(f"{name} ") else f"{name}: {note}")
    headers = ("Term", "Detected", "df", "F" if error_dfs else "χ²", "p-value")
    return TextTable(f"Each term, by {test_name}", headers, rows, tuple(notes), label_columns=2)


def _span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(map(words.figure, (min(values), max(values)))))


def _p_text(p_value: float, alpha: float) -> str:
    """With enough digits to show which side of α it is on."""
    if math.isnan(p_value):
        return words.NO_NUMBER
    if p_value < (least := min(1e-4, alpha / 10)):
        return f"<{least:g}"
    texts = (f"{p_value:.{digits}g}" for digits in range(2, 18))
    return next(text for text in texts if (float(text) <= alpha) == (p_value <= alpha))
