"""The design: factors, model, kind and budget."""

import string
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module

from snrx.core.plan import fields as checks
from snrx.core.plan.drafts import labels_text, read_labels
from snrx.core.plan.factor_edits import other_type, with_factors, with_model
from snrx.core.plan.table_edits import used_as, with_role, without_table
from snrx.core.runtime.errors import SnrxError, quoted
from snrx.core.runtime.limits import MAX_FACTORS, MAX_LEVELS

from ..answers import Answers, nearest_sizes
from ..controls import (
    Form,
    Range,
    button,
    card,
    help_button,
    hint,
    message,
    row,
    text_box,
)
from ..live import live, on_action, panel, slot
from ..workspace import Workspace

_MODELS: dict[str, tuple[str, dict[str, Any]]] = {
    "1": ("Main effects", {"order": 1}),
    "2": ("Interactions", {"order": 2}),
    "3": ("Up to three-way", {"order": 3}),
    "2 squares": ("Full quadratic", {"order": 2, "squares": True}),
}
_KINDS = {
    "optimal": "D-optimal",
    "factorial": "Full factorial",
    "fractional": "Regular fraction",
    "table": "Brought table…",
}
_RESOLUTIONS = {"": "Best for the runs", **{str(r): str(r) for r in range(3, 9)}}


@module.ui
def design_ui() -> Tag:
    return panel(tags.div(slot("factors"), slot("size"), class_="card"))


def _checked_levels(name: str, text: str) -> list[str]:
    levels = read_labels(text)
    if len(levels) == 1 and levels[0].isdecimal() and 2 <= float(levels[0]) <= MAX_LEVELS:
        return [f"{name[0].lower()}{index + 1}" for index in range(int(levels[0]))]
    if not 2 <= len(levels) <= MAX_LEVELS:
        raise checks.Fault(f"Give 2 to {MAX_LEVELS} levels, with commas between them.")
    levels = [checks.label(level) for level in levels]
    if repeated := [level for level in levels if levels.count(level) > 1]:
        raise checks.Fault(f"{quoted(repeated[0])} is listed twice. Rename one.")
    return levels


@module.server
def design_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, answers: Answers
) -> None:
    fields = Form(workspace)

    def replace_factor(index: int, factor: dict[str, Any]) -> None:
        factors = list(workspace.draft["factors"])
        factors[index] = factor
        workspace.edit(with_factors(workspace.draft, factors, list(range(len(factors)))))

    def retype(text: str, index: int, key: str) -> None:
        """Terms and rules refer to names, so a bad one waits beside the plan, not in it."""
        factors = workspace.draft["factors"]
        try:
            value: Any = (
                checks.label(text)
                if key == "name"
                else _checked_levels(factors[index]["name"], text)
            )
            if key == "name" and any(
                f["name"] == value for i, f in enumerate(factors) if i != index
            ):
                raise checks.Fault(f"Another factor is called {quoted(value)}. Use a new name.")
            replace_factor(index, {**factors[index], key: value})
        except (checks.Fault, SnrxError) as fault:
            workspace.set(
                f"@typed.{key}-{index}", [text, f"{fault} The answer still uses the last one."]
            )
        else:
            workspace.set(f"@typed.{key}-{index}", None)

    def switch_type(_: None, index: int) -> None:
        factor = workspace.draft["factors"][index]
        workspace.set(f"@typed.levels-{index}", None)
        if workspace.get("design.kind") == "table":
            role = "continuous" if "levels" in factor else "categorical"
            workspace.edit(with_role(workspace.draft, factor["name"], role))
        else:
            replace_factor(index, other_type(factor))

    def add(_: None) -> None:
        factors = workspace.draft["factors"]
        if len(factors) >= MAX_FACTORS:
            raise SnrxError(f"The limit is {MAX_FACTORS} factors.")
        spare = [*string.ascii_uppercase, *(f"X{n}" for n in range(MAX_FACTORS))]
        name = next(n for n in spare if all(factor["name"] != n for factor in factors))
        added = {"name": name, "levels": _checked_levels(name, "2")}
        workspace.edit(
            with_factors(workspace.draft, [*factors, added], [*range(len(factors)), None])
        )

    def remove(_: None, index: int) -> None:
        factors = workspace.draft["factors"]
        kept: list[Any] = [i for i in range(len(factors)) if i != index]
        if not kept:
            raise SnrxError("A design needs at least one factor.")
        workspace.set("@typed", None)
        workspace.edit(with_factors(workspace.draft, [factors[i] for i in kept], kept))

    def choose_model(key: str) -> None:
        draft = workspace.draft
        if key in _MODELS:
            workspace.edit(with_model(draft, _MODELS[key][1]))
            return
        names = workspace.term_names()
        workspace.edit(with_model(draft, {"terms": names or [f["name"] for f in draft["factors"]]}))
        workspace.set("@page", "design")

    def choose_kind(kind: str) -> None:
        if kind == "table":
            workspace.set("@page", "design")
            if workspace.get("design.rows"):
                workspace.edit(used_as(workspace.draft, kind))
            return
        workspace.edit(without_table(workspace.draft))
        workspace.change({"design.kind": kind, "design.resolution": None})
        snap_budget()

    def choose_resolution(text: str) -> None:
        workspace.change({"design.resolution": int(text) if text else None, "design.runs": None})

    def snap_budget() -> None:
        plan = workspace.plan()
        if plan and (runs := plan.design.runs) and (sizes := nearest_sizes(plan)):
            workspace.set("design.runs", min(sizes, key=lambda size: abs(size - runs)))

    def slide_budget(value: str, path: str) -> None:
        workspace.set(path, int(float(value)))
        if workspace.get("design.kind") == "fractional":
            snap_budget()

    on_action(
        input,
        workspace,
        retype=retype,
        switch=switch_type,
        add=add,
        remove=remove,
        model=choose_model,
        kind=choose_kind,
        resolution=choose_resolution,
        slide=slide_budget,
    )

    def factor_row(index: int, factor: dict[str, Any]) -> Tag:
        name, path = factor["name"], f"factors.{index}"
        problems = [fields.problem(f"{path}{key}") for key in ("", ".name", ".low", ".high")]

        def typed(key: str, value: str, label: str) -> Tag:
            text, problem = workspace.get(f"@typed.{key}-{index}", [value, None])
            problems.append(problem)
            return text_box(text, ("retype", index, key), problem, aria_label=label, class_=key)

        is_categorical = "levels" in factor
        name_box = typed("name", name, f"Factor {index + 1} name")
        if is_categorical:
            settings: TagChild = typed(
                "levels", labels_text(factor["levels"]), f"Factor {index + 1} levels"
            )
        else:
            low, high = (
                fields.box(f"{path}.{key}", "number", aria_label=f"Factor {index + 1} {key}")
                for key in ("low", "high")
            )
            settings = tags.div(low, "to", high, class_="span")
        now, other = ("Cat", "continuous") if is_categorical else ("Cont", "categorical")
        switch = f"{now}: make {name} {other}"
        return tags.div(
            name_box,
            settings,
            button(
                now, "switch", index, class_="type", aria_label=switch, title=f"Make it {other}"
            ),
            button("×", "remove", index, class_="quiet remove", aria_label=f"Remove {name}"),
            *map(message, problems),
            class_="factor",
        )

    @live(workspace)
    def factors() -> TagChild:
        if (listed := workspace.get("factors")) is None:
            return None
        beside = [help_button("factors", "factors"), button("Add factor", "add", class_="quiet")]
        rows = (factor_row(index, factor) for index, factor in enumerate(listed))
        return card(
            "Design", *rows, message(fields.problem("factors")), beside=beside, class_="bare"
        )

    @live(workspace)
    def size() -> TagChild:
        if (design := workspace.get("design")) is None:
            return None
        model = {"order": 2, **workspace.get("model", {})}
        known = (key for key, (_, table) in _MODELS.items() if table == model)
        models = {**{key: label for key, (label, _) in _MODELS.items()}, "terms": "Chosen terms…"}
        span, default = answers.budget() or (Range(1, 200, 1), None)
        made = design.get("rows") and design["kind"] == "optimal"
        return [
            row(
                fields.select("@model", "Model", models, next(known, "terms"), ("model",)),
                fields.select("design.kind", "Kind", _KINDS, action=("kind",)),
            ),
            *(message(fields.problem(f"model.{key}")) for key in ("order", "terms")),
            fields.select("design.resolution", "Resolution", _RESOLUTIONS, action=("resolution",))
            if design["kind"] == "fractional"
            else None,
            fields.slider("design.runs", "Budget, runs", span, "amount", blank=default),
            hint("The budget includes the runs already made.") if made else None,
        ]
