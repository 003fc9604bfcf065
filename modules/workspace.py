"""One browser tab's state: the draft, its history, and what is on view.

Paths such as `effect.mean` lead into the draft. Paths that start with `@`, such as `@page`, lead
into the view, which is no part of the plan. Reading a path depends only on its top-level key, so
an edit redraws only the panels that show it.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from shiny import reactive

from snrx.core.plan.drafts import Draft, value_at, with_value, with_values
from snrx.core.plan.errors import PlanError
from snrx.core.plan.factor_edits import term_names, terms_of
from snrx.core.plan.plan import Plan
from snrx.core.runtime.errors import SnrxError

_UNDO_STEPS = 100


@contextmanager
def untracked() -> Iterator[None]:
    """Shiny's `isolate`, without leaving a dependent behind on every value that is read."""
    with reactive.isolate():
        try:
            yield
        finally:
            reactive.get_current_context().invalidate()


def put(signal: reactive.Value[Any], value: Any) -> None:
    """Set a reactive value only if it differs, so that equal values wake nobody."""
    with untracked():
        is_new = signal() != value
    if is_new:
        signal.set(value)


def _signals() -> defaultdict[str, reactive.Value[Any]]:
    return defaultdict(lambda: reactive.Value(None, name="workspace"))


class Workspace:
    def __init__(self) -> None:
        self.draft: Draft = {}
        self.view: dict[str, Any] = {}
        # Each slot's latest HTML, by its element's id.
        self.slots: dict[str, str] = {}
        # None while the draft is invalid.
        self.plan = reactive.Value[Plan | None](None, name="plan")
        self.problems = reactive.Value[dict[str, str]]({}, name="problems")
        self.history = reactive.Value((False, False), name="history")  # can undo, can redo
        self.revision = reactive.Value(0, name="revision")
        # The browser's last action, and the drag or spell of typing that it was part of.
        self.applied = reactive.Value(0, name="applied")
        self.gesture: object = None
        self.message = reactive.Value[tuple[int, str, str] | None](None, name="message")
        self._values, self._problems = _signals(), _signals()
        self._past: deque[Draft] = deque(maxlen=_UNDO_STEPS)
        self._future: list[Draft] = []
        self._recorded_gesture: object = None
        self._invalid: dict[str, str] = {}
        self._refused: dict[str, str] = {}
        self._messages = self._revisions = 0

    def get(self, path: str, default: Any = None) -> Any:
        key = path.partition(".")[0]
        return value_at(
            {key: value} if (value := self._values[key]()) is not None else {}, path, default
        )

    def valid_plan(self) -> Plan:
        """The plan, for an action that cannot do without one."""
        if (plan := self.plan()) is None:
            raise SnrxError("The plan has a problem. Fix the marked input first.")
        return plan

    def term_names(self) -> list[str]:
        factors = self.get("factors")
        return term_names(factors, terms_of(factors, self.get("model", {})))

    def problem(self, path: str) -> str | None:
        return (self._problems[path.partition(".")[0]]() or {}).get(path)

    def set(self, path: str, value: Any) -> None:
        if not path.startswith("@"):
            self.edit(with_value(self.draft, path, value))
            return
        self.view = with_value(self.view, path, value)
        key = path.partition(".")[0]
        put(self._values[key], self.view.get(key))
        self._revise()

    def change(self, changes: dict[str, Any]) -> None:
        self.edit(with_values(self.draft, changes))

    def edit(self, draft: Draft) -> None:
        """Take a new draft. All of one gesture's edits undo together."""
        if draft == self.draft:
            return
        if self.draft and (self.gesture is None or self.gesture != self._recorded_gesture):
            self._past.append(self.draft)
        self._recorded_gesture, self._future = self.gesture, []
        self._adopt(draft)

    def open(self, plan: Plan) -> None:
        for key in ("@scenario", "@term", "@brought", "@typed"):
            self.set(key, None)
        self.gesture = object()
        self.edit(plan.to_dict())

    def undo(self) -> None:
        if self._past:
            self._future.append(self.draft)
            self._travel(self._past.pop())

    def redo(self) -> None:
        if self._future:
            self._past.append(self.draft)
            self._travel(self._future.pop())

    def refuse(self, problems: dict[str, str]) -> None:
        """Show beside their fields the problems that only working out the answer revealed."""
        self._refused = problems
        self._publish_problems()

    def show(self, slot: str, markup: str) -> None:
        if self.slots.get(slot, "") != markup:
            self.slots[slot] = markup
            self._revise()

    def say(self, text: str, tone: str = "info") -> None:
        self._messages += 1
        self.message.set((self._messages, text, tone))

    def _travel(self, draft: Draft) -> None:
        self._recorded_gesture = None
        self.set("@typed", None)
        self._adopt(draft)

    def _adopt(self, draft: Draft) -> None:
        for key in {*self.draft, *draft}:
            put(self._values[key], draft.get(key))
        self.draft = draft
        try:
            put(self.plan, Plan.model_validate(draft))
            self._invalid = {}
        except PlanError as error:
            put(self.plan, None)
            self._invalid = error.problems
        put(self.problems, self._invalid)
        put(self.history, (bool(self._past), bool(self._future)))
        self._publish_problems()
        self._revise()

    def _publish_problems(self) -> None:
        by_key: dict[str, dict[str, str]] = {key: {} for key in self._problems}
        for path, text in (self._invalid or self._refused).items():
            by_key.setdefault(path.partition(".")[0], {})[path] = text
        for key, problems in by_key.items():
            put(self._problems[key], problems or None)

    def _revise(self) -> None:
        self._revisions += 1
        self.revision.set(self._revisions)
