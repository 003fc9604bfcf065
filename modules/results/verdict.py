"""What the results show, which leads the page once a plan keeps some."""

from collections.abc import Callable

from shiny import reactive

from snrx.core.answer.finding import Tile
from snrx.core.answer.results.review import review
from snrx.core.plan.plan import Plan
from snrx.core.tables.roles import Asked

from ..state.jobs import Job
from ..state.signals import Priority
from ..state.workspace import Workspace

_TITLE = "The results"


def verdict_tiles(plan: Plan) -> list[Tile]:
    """Takes time. Questions that are all under way say so once."""
    found = review(plan)
    tiles = (
        Tile(f"{_TITLE}: {each.name}" if plan.responses else _TITLE, v.lead, v.detail, v.tone)
        for each in (found.responses if found else ())
        for v in each.verdicts
    )
    return list(dict.fromkeys(tiles))


def verdict_server(workspace: Workspace) -> Callable[[], list[Tile]]:
    job: Job[list[Tile]] = workspace.new_job()

    @reactive.effect(priority=Priority.START_JOB)
    def restart() -> None:
        job.clear()
        if (plan := workspace.plan()) and plan.design.results:
            job.start(lambda: [verdict_tiles(plan)])

    def tiles() -> list[Tile]:
        if error := job.error():
            why = "Answer the questions on the Results page." if isinstance(error, Asked) else error
            return [Tile(_TITLE, "No verdict.", str(why), "bad")]
        return [Tile(_TITLE, "…", "", pending=True)] if job.is_busy() else job.value() or []

    return tiles
