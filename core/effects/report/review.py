"""The case for a count of effects, and the recipe for analysing the results."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ...answer.charts.spec import ChartOptions
from ...answer.document import Block, Entry, Figure
from ...answer.text_table import TextTable
from ...runtime.errors import SnrxError
from ..charts.interaction import interaction_picture, pictured_interaction
from ..charts.limit import limit_chart
from ..charts.power import power_chart
from ..findings import tables, test_names
from ..findings.agenda import is_cheap
from ..findings.assessment import Assessment
from ..findings.assumed_effects import cell_means_table, coefficients_table
from ..findings.evidence import Ask
from ..findings.group_mix import mix_table
from ..sizing.group_mix import varied_grouping
from .assumptions import assumptions


def review(found: Assessment) -> Iterator[Block]:
    yield from assumptions(found)
    # It is a further search, which a large plan makes only on request.
    if found.size is None and is_cheap(found):
        yield from _with_others_active(found)
    yield _weakest_first(found, tables.terms_table(found))
    if simulated := next(tables.simulation_tables(found), None):
        yield simulated.without_columns_of("0%")
    if len(found.sizings) > 1:
        yield tables.scenarios_table(found)
    if found.scenario.cell_means:
        yield cell_means_table(_at_planned_size(found))
    elif found.size is None and pictured_interaction(found) is not None:
        picture = interaction_picture(found)
        means = "; ".join(map(", ".join, picture.texts))
        height = min(1.2 + 0.25 * len(picture.y_names), 4)
        yield Figure(replace(picture, note=""), f"The means: {means}.", picture.note, height)
    # Where these have nothing to show, the first page has said why.
    if varied_grouping(found.question.layout) is not None:
        with suppress(SnrxError):
            yield mix_table(found)
    chart = power_chart(found, ChartOptions(scenario=found.focus + 1))
    yield Figure(chart, "Each term's power rises with the number of runs.")
    if math.isfinite(found.scenario.family.censor_at) and not found.scenario.fault:
        with suppress(SnrxError):
            yield Figure(limit_chart(found), "The runs needed, as the time limit grows.")


def _at_planned_size(found: Assessment) -> Assessment:
    count = found.planned
    return replace(found, budget=count.runs) if count and count.runs else found


def _with_others_active(found: Assessment) -> Iterator[Entry]:
    others = found.best(Ask("others", found.focus)).runs
    if found.needed and others != found.needed.runs:
        needs = f"{others:,} runs are needed" if others else "no count can be given"
        case = "If the other main effects are as large as the tested one"
        yield Entry.of("What if", [f"{case}, {needs}."])


def _weakest_first(found: Assessment, table: TextTable) -> TextTable:
    """So that a table which is cut to fit the page keeps the terms that matter."""
    question, powers = found.question, found.planned.powers if found.planned else {}

    def strength(term: int) -> tuple[bool, float]:
        power = powers.get(term, math.nan)
        return term not in question.required, 0 if math.isnan(power) else round(power, 3)

    return table.with_rows(sorted(question.terms, key=strength))


def recipe(found: Assessment) -> Iterator[Block]:
    question, count = found.question, found.planned
    if count is None or count.runs is None:
        return
    yield Entry.of("In JMP", [test_names.in_jmp(question, count.scenario.family, count.test)])
    yield Entry.of("In R", [test_names.in_r(question, count.scenario.family, count.test)])
    if found.size is None:
        yield coefficients_table(_at_planned_size(found))
