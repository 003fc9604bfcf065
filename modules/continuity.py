"""Keeping the browser in step: its slots, and the copy of the workspace that outlasts a reload."""

import json
from typing import Any

from shiny import Outputs, reactive
from shiny.render.renderer import Jsonifiable, Renderer

from snrx.core.plan.drafts import value_at
from snrx.core.plan.link import plan_link
from snrx.core.plan.plan import Plan
from snrx.core.runtime.errors import SnrxError
from snrx.core.runtime.limits import MAX_BYTES, MAX_FACTORS, MAX_POINTS

from .answers import Answers
from .downloads import Downloads
from .workspace import Workspace

# Packing more than this for the address bar would slow every edit, and would seldom fit.
_MOST_ROW_CHARACTERS_LINKED = 300_000


class Data(Renderer[Any]):
    async def transform(self, value: Any) -> Jsonifiable:
        return value


def restore(workspace: Workspace, saved: str) -> None:
    """Take back the tab's own copy. Like any plan from a browser, it is checked before use."""
    try:
        state = json.loads(saved) if len(saved) <= MAX_BYTES else None
    except (ValueError, RecursionError):
        state = None
    if not isinstance(state, dict) or not _is_drawable(state):
        raise SnrxError("This tab's last plan could not be restored. Open its file or link.")
    workspace.edit({key: value for key, value in state.items() if not key.startswith("@")})
    for key, value in state.items():
        if key.startswith("@"):
            workspace.set(key, value)


def _is_drawable(state: dict[str, Any]) -> bool:
    factors, rows = state.get("factors"), value_at(state, "design.rows", "")
    return (
        len(state) < 100
        and all(isinstance(state.get(key), dict) for key in ("response", "effect", "design"))
        and isinstance(factors, list)
        and len(factors) <= MAX_FACTORS
        and isinstance(rows, str)
        and rows.count("\n") <= MAX_POINTS + 1
    )


def _address(plan: Plan | None) -> str:
    if plan is None:
        return ""
    plans = [plan, *(option.plan for option in plan.options)]
    if sum(len(each.design.rows or "") for each in plans) > _MOST_ROW_CHARACTERS_LINKED:
        return ""
    try:
        return plan_link(plan)
    except SnrxError:
        return ""


def _changes(sent: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """What differs, with None for what is gone. `sent` is brought up to date."""
    changes = {key: now.get(key) for key in {*now, *sent} if now.get(key) != sent.get(key)}
    sent.clear()
    sent.update(now)
    return changes


def continuity_server(
    output: Outputs, workspace: Workspace, answers: Answers, downloads: Downloads
) -> None:
    # What the browser has been sent.
    kept: dict[str, Any] = {}
    shown: dict[str, Any] = {}

    @reactive.calc
    def address() -> str:
        return _address(workspace.plan())

    @output(suspend_when_hidden=False, priority=-10)
    @Data
    def state() -> dict[str, Any]:
        """Whatever changed, and whether the browser may send its next action."""
        workspace.revision()
        return {
            "changes": _changes(kept, {**workspace.draft, **workspace.view, "#address": address()}),
            "slots": _changes(shown, workspace.slots),
            "applied": workspace.applied(),
            # Holding the next action back until this one is answered keeps a drag from
            # cancelling every answer before it can be shown.
            "settled": answers.formula.status() != "starting",
            "stale": answers.is_stale(),
            "message": workspace.message(),
            "parcel": parcel._asdict() if (parcel := downloads.ready()) else None,
        }
