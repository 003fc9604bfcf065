"""Files for the planner, made in the background and then fetched by the browser."""

import re
from collections.abc import Callable
from typing import NamedTuple
from urllib.parse import quote

from htmltools import Tag
from shiny import Session, reactive
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

from snrx.core.charts.spec import Chart, Heatmap
from snrx.core.plan.plan import Plan
from snrx.core.reports.figures import FIGURE_FORMATS, draw
from snrx.core.runtime.errors import SnrxError

from .controls import button, menu
from .jobs import Job
from .workspace import Workspace


class Parcel(NamedTuple):
    """`destination` is "file" or "clipboard"."""

    serial: int
    name: str
    destination: str
    url: str


def file_stem(plan: Plan) -> str:
    return re.sub(r"\W+", "-", (plan.title or "").lower()).strip("-")[:60] or "snrx-plan"


def figure_menu() -> Tag:
    """Its buttons send `export` with a format and a destination."""
    files = (button(f"Download {kind.upper()}", "export", kind, "file") for kind in FIGURE_FORMATS)
    copy = button("Copy for a slide", "export", "png", "clipboard", data_copy="later")
    return menu("Export", copy, *files)


class Downloads:
    def __init__(self, workspace: Workspace, session: Session) -> None:
        self.job = Job[bool](session)
        self.ready = reactive.Value[Parcel | None](None, name="parcel")
        self._held: tuple[Parcel, bytes] | None = None
        self._serial = 0
        self._url = session.dynamic_route("download", self._serve)

        @reactive.effect
        def report_failure() -> None:
            if error := self.job.error():
                workspace.say(str(error), "error")

    def offer(self, name: str, make: Callable[[], bytes], destination: str = "file") -> None:
        self._serial += 1
        parcel = Parcel(self._serial, name, destination, f"{self._url}&serial={self._serial}")
        made: list[bytes] = []

        def work() -> list[bool]:
            made.append(make())
            return [True]

        def announce(_: bool) -> None:
            self._held = parcel, made.pop()
            self.ready.set(parcel)

        self.job.start(work, announce)

    def offer_figure(
        self, stem: str, spec: Chart | Heatmap | None, format: str, destination: str
    ) -> None:
        if spec is None:
            raise SnrxError("There is no chart to export yet.")
        self.offer(f"{stem}.{format}", lambda: draw(spec, format), destination)

    def _serve(self, request: Request) -> Response:
        if self._held is None or request.query_params.get("serial") != str(self._held[0].serial):
            return PlainTextResponse("That download has expired.", status_code=404)
        parcel, data = self._held
        headers = {
            "Content-Disposition": f"attachment; filename*=utf-8''{quote(parcel.name)}",
            "Cache-Control": "no-store",
        }
        return Response(data, media_type="application/octet-stream", headers=headers)
