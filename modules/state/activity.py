"""What the browser's scripts are told after each update. See www/activity.js and continuity.js."""

from collections.abc import Callable
from typing import Any

from shiny import Inputs, Session, reactive

from .answers import Answers
from .continuity import changes_to_keep
from .signals import Priority
from .workspace import Workspace


def report_activity(
    input: Inputs,
    session: Session,
    workspace: Workspace,
    answers: Answers,
    chart_is_awaited: Callable[[], bool],
) -> None:
    kept = changes_to_keep(workspace)
    told: dict[str, Any] = {}

    @reactive.effect(priority=Priority.ACKNOWLEDGE)
    async def keep() -> None:
        await session.send_custom_message("kept", kept())

    @reactive.effect(priority=Priority.ACKNOWLEDGE)
    def acknowledge() -> None:
        activity: dict[str, Any] = {
            "turn": input.turn()["number"] if input.turn.is_set() else 0,
            "is_answering": answers.is_awaited() or chart_is_awaited(),
            "is_working": answers.is_resting() or any(job.is_busy() for job in workspace.jobs),
            "is_stale": answers.current() is None and not answers.is_awaited(),
            "is_pending": answers.is_pending() or answers.is_awaited(),
            "is_invalid": workspace.plan() is None,
        }

        async def send() -> None:
            await session.send_custom_message("activity", activity)

        if activity != told:
            told.update(activity)
            # After the outputs that it speaks of.
            session.on_flushed(send)
