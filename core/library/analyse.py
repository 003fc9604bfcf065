"""The planned analysis of a test's results."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from ..answer.results import estimates
from ..answer.results.analysis import Results, analyse_results
from ..answer.results.notices import cautions, fit_notices, settings_notices
from ..plan import fields
from ..plan.plan import Plan
from ..plan.runs import recorded_results
from ..runtime.errors import SnrxError
from ..study.layout import Layout
from ..study.study import Study
from ..tables.table import Table
from .arguments import checked
from .record import Part, parts_of, record
from .tables import given_table, setting_columns, with_columns

Record = dict[str, Any]
_TEST_COLUMNS = ("response", "term", "df", "error_df", "test", "statistic", "p_value")
_MEAN_COLUMNS = ("response", "runs", "seen", "estimate", "low", "high", "flagged")


def analyse(
    plan: Plan,
    results: Part | Sequence[Part] | None = None,
    columns: Mapping[str, str] | None = None,
    *,
    table: str = "tests",
    prefer: str | None = None,
    decimal: str | None = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """The plan's own tests of its results: one row per response and term, and one per requirement.

    `results` is the run sheet, filled in, or a list of its parts. They are merged with any that the
    plan keeps, as `record` does, and `prefer` is the same.
    `columns` gives columns their roles, such as `{"Hours": "exposure"}`, and answers any question.
    `table` can instead be "effects", "means" or "assumptions". `decimal`, "." or ",", settles a
    file's numbers such as 1,234. Any simulation runs on `workers` threads.
    """
    from ..simulation.engines import open_engine

    layout = Study.of(plan).layout
    checked("table", fields.one_of(("tests", "effects", "means", "assumptions")), table)
    with open_engine(workers, None) as engine:
        found = analyse_results(*_whole(plan, results, columns, prefer, decimal), engine)
    if table != "tests":
        return pd.DataFrame(_estimates(found, layout, table))
    frame = pd.DataFrame(_tests(found))
    rest = [column for column in frame if column not in (*_TEST_COLUMNS, "note")]
    frame = frame.reindex(columns=[*_TEST_COLUMNS, *rest, "note"])
    if "passed" in frame:
        frame["passed"] = frame["passed"].astype("boolean")
    return frame


analyze = analyse


def _whole(
    plan: Plan, results: Any, columns: Any, prefer: str | None, decimal: str | None
) -> tuple[Plan, Table]:
    """Every result in one table. A lone sheet is read as it is, so that messages name its lines."""
    if results is not None:
        if len(parts := parts_of(results)) == 1 and recorded_results(plan) is None:
            table = given_table(parts[0], "results", decimal)
            return with_columns(plan, [table], columns), table
        plan, columns = record(plan, parts, columns, prefer=prefer, decimal=decimal), None
    if (kept := recorded_results(plan)) is None:
        raise SnrxError("This plan keeps no results. Give the filled-in run sheet.", "results")
    return with_columns(plan, [kept], columns), kept


def _tests(results: Results) -> Iterator[Record]:
    for name, response in results.responses.items():
        if response is None:
            yield {"response": name, "term": "", "test": "", "note": "There are no results yet."}
            continue
        notices = list(cautions(results.plan, response))
        notices += settings_notices(results.sheet, results.departures)
        if response.shows_effects and not isinstance(response.means, str):
            notices += fit_notices(response.means.estimates)
        shared = [*(notice.text for notice in notices), *results.sheet.notes]
        for row in (row for conclusion in response.conclusions for row in conclusion.rows()):
            yield row | {"response": name, "note": " ".join([row["note"], *shared]).strip()}


def _estimates(results: Results, layout: Layout, table: str) -> Iterator[Record]:
    """A response with no fit is left out, unless none has one."""
    analysed = {name: response for name, response in results.responses.items() if response}
    faults = [each.means for each in analysed.values() if isinstance(each.means, str)]
    if len(faults) == len(analysed):
        raise SnrxError(faults[0])
    for name, response in analysed.items():
        if isinstance(means := response.means, str):
            continue
        lead, shortfalls = {"response": name}, response.made.shortfalls
        if table == "effects":
            for term, change, before, after, interval in estimates.effects(layout, means):
                labels = {"term": layout.term_names[term], "change": change}
                yield lead | labels | {"before": before, "after": after} | interval._asdict()
        elif table == "means":
            factors = setting_columns(shortfalls.cells.names, _MEAN_COLUMNS)
            for each in estimates.conditions(shortfalls, means):
                values = (name, each.runs, each.seen, *each.fitted, bool(each.is_flagged))
                columns = zip([*factors, *_MEAN_COLUMNS], [*each.settings, *values], strict=True)
                yield lead | dict(columns)
        else:
            for quantity, assumed, seen, _ in estimates.assumptions(response, means):
                yield lead | {"quantity": quantity, "assumed": assumed} | seen._asdict()
