"""Getting a table from the planner, by file or by pasting."""

from collections.abc import Callable
from typing import Generic, TypeVar

from htmltools import TagChild, tags
from shiny import Session

from snrx.core.runtime.errors import SnrxError
from snrx.core.tables.reading import read_table, sheet_names
from snrx.core.tables.table import Table

from . import display
from .controls import act, button, dropdown, file_button, row
from .jobs import Job
from .live import Handler, receiving
from .workspace import Workspace

Prepared = TypeVar("Prepared")
_ACCEPTED = ".csv,.tsv,.txt,.xlsx,.xlsm,.xls,.ods"
_DECIMALS = {"": "Detect decimals", ".": "Decimal point", ",": "Decimal comma"}


class TableSource(Generic[Prepared]):
    """Reads in the background, runs `prepare` there too, and hands its result to `take`."""

    def __init__(
        self,
        name: str,
        workspace: Workspace,
        session: Session,
        prepare: Callable[[Table], Prepared],
        take: Callable[[Prepared], None],
    ) -> None:
        self._name, self._workspace, self._prepare, self._take = name, workspace, prepare, take
        self._job = Job[Prepared](session)
        self._file: tuple[str, bytes | str] | None = None
        self._sheets: tuple[str, ...] = ()
        self._choices: dict[str, str | None] = {}

    @property
    def handlers(self) -> dict[str, Handler]:
        return {
            "upload": receiving(self.read),
            "read_pasted": lambda _: self._read_pasted(),
            "reread": self._reread,
            "cancel": lambda _: self._job.cancel(),
        }

    def read(self, name: str, data: bytes | str) -> None:
        self._file, self._sheets, self._choices = (name, data), (), {}
        self._start()

    def _read_pasted(self) -> None:
        if not (text := self._workspace.get(f"@pasted-{self._name}")):
            raise SnrxError("Paste the table into the box first, with its header row.")
        self.read("", text)

    def _reread(self, value: str, option: str) -> None:
        self._choices[option] = value or None
        self._start()

    def _start(self) -> None:
        assert self._file is not None
        (name, data), choices = self._file, dict(self._choices)

        def work() -> list[Prepared]:
            self._sheets = sheet_names(data) if isinstance(data, bytes) else ()
            return [self._prepare(read_table(data, name, **choices))]

        self._job.start(work, self._take)

    def controls(self, *more: TagChild) -> TagChild:
        path = f"@pasted-{self._name}"
        box = tags.textarea(
            self._workspace.get(path, ""),
            act("set", path, "table"),
            aria_label=f"Paste the {self._name}",
            placeholder="Or paste a table here, with its header row",
            rows=2,
            spellcheck="false",
        )
        options: list[TagChild] = []
        if self._job.status() in ("done", "failed"):
            sheets = {"": "Detect the sheet", **{sheet: sheet for sheet in self._sheets}}
            menus = {"sheet": ("Sheet", sheets)} if len(self._sheets) > 1 else {}
            options = [
                dropdown(choices, self._choices.get(key), ("reread", key), aria_label=label)
                for key, (label, choices) in {**menus, "decimal": ("Decimals", _DECIMALS)}.items()
            ]
        return [
            box,
            row(
                file_button(f"Upload {self._name}", "upload", accept=_ACCEPTED, class_="primary"),
                button("Read pasted", "read_pasted"),
                *more,
                *options,
                class_="buttons",
            ),
            display.progress(self._job, "Reading", "cancel"),
            display.failure(self._job),
        ]
