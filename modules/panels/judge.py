"""Judging the budget's design, and its run sheet."""

from dataclasses import dataclass

import pandas as pd
from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive

from snrx.core.charts.design import correlation_map, design_space_chart
from snrx.core.charts.spec import Chart, Heatmap
from snrx.core.designs.diagnostics import D_EFFICIENCY_DEFINITION, diagnose
from snrx.core.designs.source_regular import Fractional
from snrx.core.findings.assessment import Assessment
from snrx.core.findings.tables import TextTable, design_quality_table, terms_table
from snrx.core.plan.drafts import shown
from snrx.core.plan.terms import term_name
from snrx.core.study.sheet import run_sheet
from snrx.core.tables.writing import csv_bytes, xlsx_bytes

from .. import display
from ..answers import Answers
from ..controls import Form, button, card, group, hint, pressable, row
from ..downloads import Downloads, file_stem
from ..jobs import Job
from ..live import live, on_action, panel, slot
from ..workspace import Workspace

_ROWS_SHOWN = 60
_ALIAS_CHAINS_SHOWN = 40


@dataclass(frozen=True)
class Judgement:
    summary: str
    aliases: list[str]
    quality: TextTable
    correlations: Heatmap
    design_space: Chart | None
    sheet: TextTable


def _judge(found: Assessment, runs: int) -> Judgement:
    study, info = found.question, found.question.information(runs)
    diagnostics = diagnose(info, study.variance_ratio(found.scenario))
    error_df = " and ".join(f"{df:,}" for df in sorted(set(info.error_df)))
    summary = f"{runs:,} runs: {study.source.describe(runs)}. {error_df} error degrees of freedom."
    if diagnostics.d_efficiency is not None:
        summary += f" D-efficiency {diagnostics.d_efficiency:.1f}%."
    names, chains = [factor.name for factor in found.plan.factors], []
    if isinstance(study.source, Fractional):
        groups = study.source.fraction(runs).aliases()[:_ALIAS_CHAINS_SHOWN]
        chains = [" = ".join(term_name(term, names) for term in chain) for chain in groups]
    return Judgement(
        summary,
        chains,
        design_quality_table(study, runs, diagnostics),
        correlation_map(study, diagnostics),
        design_space_chart(diagnostics),
        _preview(run_sheet(found.study, runs)),
    )


def _preview(sheet: pd.DataFrame) -> TextTable:
    head = sheet.iloc[:_ROWS_SHOWN, :-1]
    rows = tuple(tuple(map(shown, line)) for line in head.itertuples(index=False))
    caption = "In random order" + f", the first {len(head)} of {len(sheet):,}" * (
        len(sheet) > len(head)
    )
    return TextTable(caption, tuple(head.columns), rows, label_columns=len(head.columns))


@module.ui
def judge_ui() -> Tag:
    return panel(slot("body", "stack results-only"))


@module.server
def judge_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    workspace: Workspace,
    answers: Answers,
    downloads: Downloads,
) -> None:
    job, fields = Job[Judgement](session), Form(workspace)

    def sizes(found: Assessment) -> dict[str, int]:
        needed = answers.evidence().recommended(found).runs
        return {"budget": found.budget, **({"needed": needed} if needed else {})}

    def chosen_size(found: Assessment) -> int:
        return sizes(found).get(workspace.get("@judged"), found.budget)

    def download(_: None, kind: str) -> None:
        found = answers.current().found
        runs = chosen_size(found)

        def make() -> bytes:
            sheet = run_sheet(found.study, runs)
            return csv_bytes(sheet) if kind == "csv" else xlsx_bytes({"Run sheet": sheet})

        downloads.offer(f"{file_stem(found.plan)}-{runs}-runs.{kind}", make)

    on_action(input, workspace, download=download, cancel=lambda _: job.cancel())

    @display.steady
    def subject() -> tuple[Assessment, int] | None:
        if workspace.get("@page") != "design" or (answer := answers.formula.value()) is None:
            return None
        return answer.found, chosen_size(answer.found)

    @reactive.effect(priority=3)
    def restart() -> None:
        if (wanted := subject()) is None:
            job.clear()
        else:
            job.start(lambda: [_judge(*wanted)])

    @live(workspace)
    def body() -> TagChild:
        if (wanted := subject()) is None:
            return None
        (found, runs), judged = wanted, job.result()
        labels = {"budget": "Budget", "needed": "Runs needed"}
        choices = (
            pressable(f"{labels[key]}: {size:,}", size == runs, "choose", "@judged", key)
            for key, size in sizes(found).items()
        )
        beside = group("Size to judge", choices)
        power = card("Power", display.table(terms_table(found, answers.evidence())))
        if judged is None:
            waiting = display.progress(job, "Judging the design", "cancel")
            return [power, card("The design", waiting, display.failure(job), beside=beside)]
        return [
            power,
            card(
                "The design",
                tags.p(judged.summary),
                hint(f"D-efficiency is {D_EFFICIENCY_DEFINITION}"),
                hint("Aliases: ", "; ".join(judged.aliases)) if judged.aliases else None,
                display.table(judged.quality),
                beside=beside,
            ),
            card("Correlation map", display.chart(judged.correlations, "square")),
            card("Fraction of design space", display.chart(judged.design_space, "medium"))
            if judged.design_space
            else None,
            card(
                "Run sheet",
                row(
                    button("Download CSV", "download", "csv"),
                    button("Download Excel", "download", "xlsx"),
                    fields.entry("design.seed", "Seed", "amount", 1),
                    class_="buttons inline",
                ),
                tags.div(display.table(judged.sheet), class_="limited"),
            ),
        ]
