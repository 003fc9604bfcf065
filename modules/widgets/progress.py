"""A job's progress with Cancel, its refusal, and the way to start it again."""

from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

from ..state.jobs import Job, Progress
from ..state.signals import calc_on_change
from .data import condition


def progress_bar(progress: Progress, label: str) -> Tag:
    text = progress.label or label
    bar = tags.progress(value=progress.fraction, aria_label=text)
    return ui.div(ui.span(progress.time_left or f"{text}…"), bar, class_="job-progress")


@module.ui
def progress_ui() -> Tag:
    button = "btn-sm btn-outline-secondary"
    return ui.panel_conditional(
        "output.status",
        ui.output_ui("report"),
        ui.panel_conditional(
            "output.status == 'running'", ui.input_action_button("cancel", "Cancel", class_=button)
        ),
        ui.panel_conditional(
            "output.status == 'stopped'",
            ui.input_action_button("retry", "Try again", class_=button),
        ),
        class_="job",
    )


@module.server
def progress_server(
    input: Inputs,
    output: Outputs,
    session: Session,
    job: Job[Any],
    label: str,
    says_errors: bool = True,
) -> None:
    @condition
    def status() -> str:
        if job.status() == "failed":
            return "refused" if (error := job.error()) and error.field else "stopped"
        return {"running": "running", "cancelled": "stopped"}.get(job.status(), "")

    is_cancelled = calc_on_change(lambda: job.status() == "cancelled")

    @render.ui
    def report() -> TagChild:
        if says_errors and (error := job.error()):
            return ui.div(str(error), class_="text-danger-emphasis", role="alert")
        if (progress := job.progress()) is None:
            return "Stopped before it finished." if is_cancelled() else None
        return progress_bar(progress, label)

    @reactive.effect
    @reactive.event(input.cancel)
    def cancel() -> None:
        job.cancel()

    @reactive.effect
    @reactive.event(input.retry)
    def retry() -> None:
        job.retry()
