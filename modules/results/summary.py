"""The recommendation, SNRx's count and what the budget gives, side by side."""

from htmltools import Tag, TagChild, TagList
from shiny import Inputs, Outputs, Session, module, reactive, render, req, ui

from snrx.core.findings.finding import Tile
from snrx.core.plan.history import Edit
from snrx.core.plan.plan import Plan
from snrx.core.runtime.errors import SnrxError

from ..state.answers import Answers
from ..state.signals import steady
from ..state.workspace import Workspace
from ..widgets.progress import progress_server, progress_ui
from .sizes import nearest_sizes

_MOST_REPAIRS = 2


@module.ui
def summary_ui() -> Tag:
    return ui.div(
        ui.output_ui("tiles", role="status"),
        ui.div(progress_ui("progress"), class_="summary-progress"),
        class_="summary",
    )


def _tile(tile: Tile) -> Tag:
    classes = f"tile tone-{tile.tone}" + " pending" * tile.pending
    return ui.value_box(tile.title, tile.value, ui.p(tile.detail), class_=classes, fill=False)


def _repairs(plan: Plan | None, error: SnrxError | None) -> dict[str, dict[str, object]]:
    field = error.field if error else None
    if plan and field == "design.runs":
        return {f"Use {runs:,} runs": {field: runs} for runs in nearest_sizes(plan)}
    return {"Use SNRx": {field: "snrx"}} if field == "analysis.method" else {}


@module.server
def summary_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, answers: Answers
) -> None:
    progress_server("progress", answers.instant, "Working it out", says_errors=False)

    @steady
    def obstacle() -> tuple[str, str, dict[str, dict[str, object]]] | None:
        """What stands between the plan and an answer: in short, in full, and its repairs."""
        if error := answers.instant.error():
            return "No answer for this plan.", str(error), _repairs(workspace.plan(), error)
        if workspace.plan() is None:
            path, text = next(iter(workspace.problems().items()))
            return "An input needs fixing.", f"{_owner(workspace, path)}{text}", {}
        if answers.current() is not None or answers.is_awaited():
            return None
        return (
            ("Stopped." if answers.instant.status() == "cancelled" else "Working it out…"),
            "",
            {},
        )

    @steady
    def said() -> tuple[list[Tile], str] | None:
        answer = answers.current()
        return answer and (answer.tiles(), answer.headline().context or "\N{NO-BREAK SPACE}")

    @render.ui
    def tiles() -> TagChild:
        if blocked := obstacle():
            lead, text, repairs = blocked
            buttons = {f"repair_{index}": label for index, label in enumerate(repairs)}
            buttons |= {"undo": "Undo"} if text else {}
            links = (
                ui.input_action_button(*each, class_="btn-sm once") for each in buttons.items()
            )
            tone = "tone-bad" if text else "pending"
            box = ui.value_box(
                "Recommended", lead, ui.p(text, *links), class_=f"tile {tone}", fill=False
            )
            return ui.div(box, class_="tiles obstacle")
        shown, context = req(said(), cancel_output=True)
        return TagList(ui.div(*map(_tile, shown), class_="tiles"), ui.p(context, class_="context"))

    def offer_repair(index: int) -> None:
        @reactive.effect
        @reactive.event(input[f"repair_{index}"])
        def repair() -> None:
            if (blocked := obstacle()) and index < len(blocked[2]):
                workspace.apply(Edit.setting(list(blocked[2].values())[index]))

    for index in range(_MOST_REPAIRS):
        offer_repair(index)

    @reactive.effect
    @reactive.event(input.undo)
    def undo() -> None:
        workspace.undo()


def _owner(workspace: Workspace, path: str) -> str:
    """Among several responses, the one at fault may not be the one on view."""
    first, number, _ = f"{path}..".split(".", 2)
    name = first == "responses" and workspace.get(f"responses.{number}.name")
    return f"{name}: " if name else ""
