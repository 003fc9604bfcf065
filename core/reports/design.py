"""A report's section on the design: its factors, how it was chosen and its quality."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..answer.answer import Answer
from ..answer.charts.design import correlation_map
from ..answer.design_quality import design_quality_table
from ..answer.document import Block, Entry, Figure, Paragraph
from ..designs.diagnostics import diagnose
from ..designs.source import TooFewRuns
from ..plan.coding import BOUND
from ..plan.design_choice import Rule
from ..plan.factor import Factor
from ..plan.nesting import nesting_text
from ..plan.plan import Plan
from ..plan.region import limit_text
from ..runtime.arrays import Floats
from ..runtime.errors import listed
from ..study.sheet import issue, outdated_text, standing_runs
from .paging import abridged

MOST_FACTORS_ON_PAGE_ONE = 6
# Below these, terms are as good as independent.
_NOTABLE_INFLATION, _NOTABLE_CORRELATION = 1.1, 0.3


def kept_runs(answer: Answer) -> int | None:
    """The size of the sheet that was issued, unless the report must replace it."""
    return None if outdated_text(answer.plan) else standing_runs(answer.study)


def described_sizes(answer: Answer) -> list[int]:
    """Those of the issued sheet, the recommendation and the budget. The first is printed."""
    sizes = list(dict.fromkeys(filter(None, [kept_runs(answer), answer.runs])))
    if answer.has_budget and answer.budget not in sizes:
        with suppress(TooFewRuns):
            answer.study.layout.information(answer.budget)
            sizes.append(answer.budget)
    return sizes


def with_its_sheet(answer: Answer) -> Plan:
    """The plan, holding the run sheet that the report prints."""
    sizes = described_sizes(answer)
    return issue(answer.plan, sizes[0]) if sizes and not kept_runs(answer) else answer.plan


def design_section(answer: Answer, is_printed: bool) -> Iterator[Block]:
    plan = answer.plan
    if not plan.factors:
        return
    factors = [Paragraph(settings_text(factor), f"{factor.name}:") for factor in plan.factors]
    sizes = [answer.runs] if answer.runs else described_sizes(answer)[:1]
    kinds = (f"The {n:,} runs are {answer.study.layout.source.describe(n)}." for n in sizes)
    if (design := Entry.of("Design", [*kinds, *_constraints(plan)])).lines:
        yield design
    if len(factors) > MOST_FACTORS_ON_PAGE_ONE:
        yield Entry("Factors", factors)
    for runs in sizes:
        yield from _quality(answer, runs, is_printed)


def settings_text(factor: Factor) -> str:
    if levels := factor.levels:
        return ("; " if "," in "".join(levels) else ", ").join(levels)
    if factor.settings:
        return ", ".join(f"{setting:.10g}" for setting in factor.settings)
    return f"{factor.low:.10g} to {factor.high:.10g}"


def _constraints(plan: Plan) -> Iterator[str]:
    choice = plan.design
    if choice.criterion == "cost":
        yield "The runs are shared among the conditions so as to cost the least."
    if choice.exclude:
        yield f"Never run: {'; '.join(_disallowed(plan, rule) for rule in choice.exclude)}."
    if choice.limits:
        yield f"On every run, {listed(map(limit_text, choice.limits), most=20)}."
    for factor in plan.factors:
        if factor.only_when:
            yield f"{factor.name} applies only when {nesting_text(factor)}."
        if factor.shares and choice.is_searched:
            shares = " to ".join(f"{share:.10g}" for share in factor.shares)
            yield f"The levels of {factor.name} are run in the proportions {shares}."
    if choice.block is not None:
        yield f"The column {choice.block} marks blocks, which enter the model as fixed effects."


def _disallowed(plan: Plan, rule: Rule) -> str:
    continuous = {factor.name for factor in plan.factors if factor.levels is None}
    parts = []
    for name, settings in rule:
        texts = [x if isinstance(x, str) else f"{x:.10g}" for x in settings]
        if name in continuous and len(texts) == 2:
            parts.append(f"{name} from {' to '.join(texts)}")
        elif name in continuous and (bound := BOUND.fullmatch(texts[0])):
            parts.append(f"{name} {bound['side']}{bound['equal']} {bound['limit']}")
        else:
            parts.append(f"{name} = {' or '.join(texts)}")
    return " with ".join(parts)


def _efficiency(runs: int, d_efficiency: float | None, inflation: Floats) -> Iterator[str]:
    if d_efficiency is None:
        yield f"At {runs:,} runs it cannot estimate every term."
        return
    yield f"At {runs:,} runs its D-efficiency is {d_efficiency:.1f}%."
    if (most := inflation.max()) >= 1.005:
        yield f"Correlation between terms inflates a variance by at most {most:.2f} times."
    elif len(inflation) > 1:
        yield "Each term is estimated independently of the others."


def _quality(answer: Answer, runs: int, is_printed: bool) -> Iterator[Block]:
    """A sentence, and more only for terms that are entangled."""
    layout = answer.study.layout
    judged = diagnose(layout.information(runs))
    inflation = np.nan_to_num(judged.inflation, nan=math.inf, posinf=math.inf)
    correlation = np.nanmax(np.abs(np.triu(judged.correlations, 1)))
    yield Entry.of("Quality", _efficiency(runs, judged.d_efficiency, inflation))
    worst_first = np.argsort(-inflation, kind="stable").tolist()
    if terms := [term for term in worst_first if inflation[term] >= _NOTABLE_INFLATION]:
        table = design_quality_table(layout, runs, judged).with_rows(terms)
        table = replace(table, caption=f"The design's entangled terms at {runs:,} runs")
        yield abridged(table) if is_printed else table
    if terms and correlation >= _NOTABLE_CORRELATION:
        heatmap = correlation_map(layout, judged)
        yield Figure(
            replace(heatmap, title=f"{heatmap.title} at {runs:,} runs", note=""),
            f"The largest correlation between two of the model's columns is {correlation:.2f}.",
            heatmap.note,
            height=min(5, max(2.5, 1.4 + 0.11 * len(heatmap.x_names))),
        )
