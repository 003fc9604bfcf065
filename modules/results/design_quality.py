"""The design at one size: how good it is, and its run sheet."""

import json
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd
from htmltools import TagChild, TagList
from shiny import Inputs, Outputs, Session, module, render, ui

from snrx.core.answer.answer import Answer, instant_answer
from snrx.core.answer.charts.design import correlation_map, design_space_chart
from snrx.core.answer.charts.spec import Chart, Heatmap
from snrx.core.answer.design_quality import design_quality_table
from snrx.core.answer.text_table import TextTable
from snrx.core.designs.diagnostics import D_EFFICIENCY_DEFINITION, alias_chains, diagnose
from snrx.core.designs.source_regular import Fractional
from snrx.core.editing.drafts import shown
from snrx.core.plan.plan import Plan
from snrx.core.plan.terms import term_name
from snrx.core.runtime.errors import SnrxError
from snrx.core.study.sheet import (
    as_issued,
    issue,
    issued_runs,
    outdated_text,
    run_sheet,
    sheet_notes,
    sheet_workbook,
)
from snrx.core.study.study import Study
from snrx.core.tables.writing import csv_bytes, xlsx_bytes

from ..state.answers import Answers, Derived
from ..state.issuing import issuing
from ..state.signals import calc_on_change
from ..state.workspace import Workspace, mended
from ..widgets.chart import output_chart
from ..widgets.data import condition, render_data
from ..widgets.display import hint, text_table, unseen
from ..widgets.downloads import copy_button, file_stem, prepared
from ..widgets.form import Form
from ..widgets.progress import progress_server, progress_ui

_ROWS_SHOWN, _ALIAS_CHAINS_SHOWN = 60, 40
_REPLACING = "Downloading this sheet replaces the one that was issued."


class QualitySummary(NamedTuple):
    summary: str
    sheet: TextTable
    notes: tuple[str, ...] = ()
    quality: TextTable | None = None
    correlations: Heatmap | None = None
    design_space: Chart | None = None


def _size(answer: Answer, which: str) -> int:
    sizes = {"issued": issued_runs(answer.plan), "needed": answer.runs}
    return sizes.get(which) or answer.budget


def _cells(sheet: pd.DataFrame) -> list[tuple[str, ...]]:
    rows = sheet.astype(object).where(sheet.notna(), None).itertuples(index=False)
    return [tuple(map(shown, row)) for row in rows]


def _workbook(study: Study, runs: int) -> bytes:
    return xlsx_bytes(sheet_workbook(run_sheet(study, runs), sheet_notes(study, runs)))


def _preview(study: Study, runs: int) -> TextTable:
    sheet, caption = (
        run_sheet(study, runs),
        "As recorded" if study.plan.design.results else "In random order",
    )
    if len(sheet) > _ROWS_SHOWN:
        caption += f", the first {_ROWS_SHOWN} of {len(sheet):,}"
    rows = tuple(_cells(sheet.iloc[:_ROWS_SHOWN]))
    return TextTable(
        caption, tuple(sheet.columns), rows, tuple(sheet_notes(study, runs)), len(sheet.columns)
    )


def _aliases(study: Study, runs: int) -> list[str]:
    """A fraction's go beyond the model's own terms."""
    layout, names = study.layout, [factor.name for factor in study.plan.factors]
    if isinstance(layout.source, Fractional) and not layout.source.centre_points:
        chains = [list(chain) for chain in layout.source.fraction(runs).aliases()]
    else:
        indexes = alias_chains(layout.information(runs))
        chains = [[layout.model.terms[term] for term in chain] for chain in indexes]
    texts = [" = ".join(term_name(t, names) for t in chain) for chain in chains if len(chain) > 1]
    if (more := len(texts) - _ALIAS_CHAINS_SHOWN) > 0:
        texts[_ALIAS_CHAINS_SHOWN:] = [f"and {more:,} more chains"]
    return [f"Aliases: {'; '.join(texts)}."] if texts else []


def _judge(answer: Answer, which: Any) -> QualitySummary:
    study, runs = answer.study, _size(answer, which)
    sheet = _preview(study, runs)
    if not study.plan.factors:
        return QualitySummary(f"{runs:,} runs, all alike.", sheet)
    layout, info = study.layout, study.layout.information(runs)
    diagnostics = diagnose(info)
    summary, notes = f"{runs:,} runs: {study.layout.source.describe(runs)}.", _aliases(study, runs)
    if diagnostics.d_efficiency is not None:
        summary += f" D-efficiency {diagnostics.d_efficiency:.1f}%."
        notes.append(f"D-efficiency is {D_EFFICIENCY_DEFINITION}")
    space = None
    with suppress(SnrxError):  # some settings have no interval
        space = design_space_chart(answer.leading.plan, answer.leading.question, runs)
    return QualitySummary(
        summary,
        sheet,
        tuple(notes),
        design_quality_table(layout, runs, diagnostics),
        correlation_map(layout, diagnostics),
        space,
    )


@module.ui
def design_quality_ui() -> TagList:
    size = ui.input_select("size", unseen("Size"), [], width="auto")
    downloads = ui.div(
        ui.download_button("xlsx", "Download Excel", class_="btn-sm btn-primary needs-plan"),
        ui.download_button("csv", "Download CSV", class_="btn-sm needs-plan"),
        ui.download_link("rows", "All rows", hidden=""),
        class_="tools",
    )
    outdated = ui.download_link("outdated", "Download that one again")
    return TagList(
        ui.card(
            ui.card_header("Run sheet", size, downloads),
            ui.panel_conditional("output.is_outdated", hint(_REPLACING, " ", outdated)),
            progress_ui("progress"),
            ui.output_ui("sheet", class_="numbers limited"),
            fill=False,
        ),
        ui.card(
            ui.card_header("The design"), ui.output_ui("quality", class_="numbers"), fill=False
        ),
        ui.panel_conditional(
            "output.has_correlations",
            ui.card(output_chart("correlations", "square")),
        ),
        ui.panel_conditional(
            "output.has_space",
            ui.card(output_chart("space", "medium")),
        ),
    )


@module.server
def design_quality_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, answers: Answers
) -> None:
    view = workspace.view

    @calc_on_change
    def offered() -> dict[str, str]:
        """The first is the default. A test under way goes on to the runs that it needs."""
        plan, is_table = workspace.plan(), workspace.get("design.kind") == "table"
        names = {"issued": "Issued"} if plan and issued_runs(plan) else {}
        budget = {"budget": "Budget"} if is_table or workspace.get("design.runs") else {}
        needed = {"needed": "Recommended"}
        return names | (needed | budget if workspace.get("design.results") else budget | needed)

    def which() -> str:
        chosen = str(view.get("judged"))
        return chosen if chosen in offered() else next(iter(offered()))

    judged = Derived(
        workspace, answers, lambda: which() if view.get("page") == "design" else None, _judge
    )
    progress_server("progress", judged.job, "Judging the design")

    @calc_on_change
    def sizes() -> dict[str, str]:
        answer = answers.current() if view.get("page") == "design" else None
        counts = {
            "issued": answer and issued_runs(answer.plan),
            "budget": answer and answer.budget,
            "needed": answer and answer.runs,
        }
        return {
            key: name + (f": {counts[key]:,}" if counts[key] else "")
            for key, name in offered().items()
        }

    form = Form(input, view)
    form.select("size", "judged", current=lambda _: which(), choices=sizes)
    view.follow(form.edits)

    def offer(id: str, write: Callable[[Study, int], bytes]) -> None:
        def name() -> str:
            runs = f"-{_size(answer, which())}-runs" if (answer := answers.current()) else ""
            return f"{file_stem(workspace.plan())}{runs}.{id}"

        @output(id=id, suspend_when_hidden=False)
        @render.download_button(filename=name)
        async def file() -> AsyncIterator[bytes]:
            size = which()

            def make(plan: Plan) -> tuple[bytes, Plan]:
                runs = instant_answer(plan).runs if size == "needed" else None
                runs = issued_runs(plan) if size == "issued" else runs
                runs = runs or Study.of(plan).layout.runs
                return write(Study.of(issued := issue(plan, runs)), runs), issued

            yield await issuing(workspace, "Writing the run sheet", make)

    @condition
    def is_outdated() -> bool:
        return bool((plan := workspace.plan()) and outdated_text(plan))

    @output(suspend_when_hidden=False)
    @render.download_link(filename=lambda: f"{file_stem(workspace.plan())}-as-issued.xlsx")
    async def outdated() -> AsyncIterator[bytes]:
        plan = workspace.plan()
        yield await prepared(
            "Writing the run sheet", lambda: xlsx_bytes({"Runs": as_issued(mended(plan))})
        )

    def as_rows(study: Study, runs: int) -> bytes:
        sheet = run_sheet(study, runs)
        return json.dumps([list(sheet.columns), *_cells(sheet)]).encode()

    offer("xlsx", _workbook)
    offer("csv", lambda study, runs: csv_bytes(run_sheet(study, runs)))
    offer("rows", as_rows)

    @render.ui
    def sheet() -> TagChild:
        copy = copy_button("Copy all rows", "rows", "text/plain", "btn btn-sm btn-link")
        return (found := judged.shown()) and text_table(found.sheet, copy)

    @render.ui
    def quality() -> TagChild:
        if (found := judged.shown()) is None:
            return None
        table = text_table(found.quality) if found.quality else None
        return [ui.p(found.summary), table, *map(hint, found.notes)]

    @condition
    def has_correlations() -> bool:
        return bool((found := judged.shown()) and found.correlations)

    @condition
    def has_space() -> bool:
        return bool((found := judged.shown()) and found.design_space)

    @render_data
    def correlations() -> Heatmap | None:
        return found.correlations if (found := judged.shown()) else None

    @render_data
    def space() -> Chart | None:
        return found.design_space if (found := judged.shown()) else None
