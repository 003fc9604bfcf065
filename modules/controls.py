"""Form controls. Each names the action that the browser sends when it is used."""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from htmltools import Tag, TagChild, tags

from snrx.core.plan.drafts import numbers_in, shown

from .help import HELP
from .workspace import Workspace

Action = tuple[Any, ...]


class Range(NamedTuple):
    low: float
    high: float
    step: float


def range_around(value: Any, *, signed: bool = False) -> Range:
    """A round range with the value about a third of the way along."""
    current = (numbers_in(value) or [1.0])[-1]
    size = min(max(1.6 * abs(current), 1e-30), 1e30) if current else 1.0
    unit = 10.0 ** math.floor(math.log10(size))
    high = next(step * unit for step in (1, 2, 5, 10) if step * unit >= size)
    step = high / 100 if high / unit != 5 else high / 50
    return Range(-high if signed and current <= 0 else step, high, step)


def act(*action: Any) -> dict[str, Any]:
    return {"data-act": json.dumps(action)}


def element_id(path: str) -> str:
    return "f-" + "".join(c if c.isalnum() else "-" for c in path.lstrip("@"))


def help_button(topic: str, label: str) -> TagChild:
    if topic not in HELP:
        return None
    about: dict[str, Any] = {"aria-label": f"Help on {label}", "aria-description": HELP[topic]}
    return tags.button("?", about, type="button", class_="help", data_help=HELP[topic])


def button(label: TagChild, *action: Any, class_: str = "", **attributes: Any) -> Tag:
    return tags.button(label, act(*action), type="button", class_=class_ or None, **attributes)


def pressable(label: TagChild, is_pressed: bool, *action: Any, **attributes: Any) -> Tag:
    return button(label, *action, aria_pressed=str(is_pressed).lower(), **attributes)


def group(label: str, buttons: Iterable[TagChild], class_: str = "segments") -> Tag:
    return tags.div(*buttons, class_=class_, role="group", aria_label=label)


def segments(label: str, path: str, choices: Mapping[str, str], current: str) -> Tag:
    return group(
        label,
        (pressable(text, key == current, "choose", path, key) for key, text in choices.items()),
    )


def menu(label: str, *items: TagChild) -> Tag:
    return tags.details(tags.summary(label), tags.div(*items, class_="menu-items"), class_="menu")


def dropdown(choices: Mapping[Any, str], current: Any, action: Action, **attributes: Any) -> Tag:
    options = (
        tags.option(text, value=str(key), selected=str(key) == str(current))
        for key, text in choices.items()
    )
    return tags.select(*options, act(*action), **attributes)


def text_box(value: Any, action: Action, problem: str | None = None, **attributes: Any) -> Tag:
    return tags.input(
        act(*action),
        type="text",
        value=shown(value),
        autocomplete="off",
        spellcheck="false",
        aria_invalid="true" if problem else None,
        **attributes,
    )


def file_button(label: str, *action: Any, accept: str, class_: str = "") -> Tag:
    chooser = tags.input(act(*action), type="file", accept=accept, class_="unseen")
    return tags.label(label, chooser, class_=f"button {class_}".strip())


def message(problem: str | None, id: str | None = None) -> TagChild:
    return tags.p(problem, class_="problem", role="alert", id=id) if problem else None


def hint(*text: TagChild) -> TagChild:
    return tags.p(*text, class_="hint") if any(text) else None


def row(*children: TagChild, class_: str = "") -> Tag:
    return tags.div(*children, class_=f"row {class_}".strip())


def card(title: TagChild, *children: TagChild, beside: TagChild = None, class_: str = "") -> Tag:
    heading = tags.div(tags.h2(title), beside, class_="card-head")
    return tags.section(heading, *children, class_=f"card {class_}".strip())


class Form:
    """Labelled controls that show the workspace's values and problems."""

    def __init__(self, workspace: Workspace, problems: Mapping[str, str] | None = None) -> None:
        self.workspace = workspace
        self._problems = problems

    def problem(self, path: str) -> str | None:
        return self.workspace.problem(path) if self._problems is None else self._problems.get(path)

    def labelled(self, path: str, label: str, *controls: TagChild, class_: str = "") -> Tag:
        id = element_id(path)
        caption = tags.div(tags.label(label, for_=id), help_button(path, label), class_="caption")
        problem = message(self.problem(path), f"{id}-problem")
        return tags.div(caption, *controls, problem, class_=f"field {class_}".strip(), data_key=id)

    def box(self, path: str, kind: str, action: str = "set", **attributes: Any) -> Tag:
        id, problem = element_id(path), self.problem(path)
        return text_box(
            self.workspace.get(path),
            (action, path, kind),
            problem,
            id=id,
            aria_describedby=f"{id}-problem" if problem else None,
            **attributes,
        )

    def entry(self, path: str, label: str, kind: str = "number", placeholder: Any = None) -> Tag:
        return self.labelled(
            path, label, self.box(path, kind, placeholder=shown(placeholder) or None)
        )

    def slider(
        self, path: str, label: str, span: Range, kind: str = "numbers", blank: float | None = None
    ) -> Tag:
        """A slider with a box beside it. `blank` is what an empty box stands for."""
        current = (numbers_in(self.workspace.get(path, blank)) or [span.low])[-1]
        slider = tags.input(
            act("slide", path),
            {name: shown(float(x)) for name, x in zip(("min", "max", "step"), span, strict=True)},
            type="range",
            value=shown(current),
            aria_label=f"{label} slider",
        )
        box = self.box(path, kind, placeholder=shown(blank) or None)
        return self.labelled(path, label, slider, box, class_="sliding")

    def select(
        self,
        path: str,
        label: str,
        choices: Mapping[Any, str],
        default: Any = "",
        action: Action | None = None,
    ) -> Tag:
        current = self.workspace.get(path, default)
        control = dropdown(choices, current, action or ("set", path, "text"), id=element_id(path))
        return self.labelled(path, label, control)

    def checkbox(self, path: str, label: str) -> Tag:
        box = tags.input(
            act("set", path, "flag"), type="checkbox", checked=bool(self.workspace.get(path))
        )
        return tags.div(tags.label(box, label), help_button(path, label), class_="caption check")

    def chips(self, path: str, label: str, choices: Mapping[str, str]) -> Tag:
        """Any number of the choices."""
        chosen = self.workspace.get(path, [])
        chips = (
            pressable(text, key in chosen, "toggle", path, key) for key, text in choices.items()
        )
        caption = tags.div(tags.span(label), help_button(path, label), class_="caption")
        return tags.div(
            caption, group(label, chips, "chips"), message(self.problem(path)), class_="field"
        )

    def disclosure(
        self, name: str, title: str, content: Callable[[], TagChild], paths: Iterable[str] = ()
    ) -> Tag:
        """Drawn only while open, and open while one of its `paths` has a problem."""
        is_open = bool(self.workspace.get(f"@open-{name}")) or any(map(self.problem, paths))
        toggle = button(
            title,
            "choose",
            f"@open-{name}",
            not is_open,
            class_="disclose",
            aria_expanded=str(is_open).lower(),
        )
        return tags.div(toggle, content() if is_open else None, class_="disclosure", data_key=name)
