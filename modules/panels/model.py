"""The model's terms, picked one by one, and the combinations that cannot be run."""

import itertools
from typing import Any

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module

from snrx.core.plan.drafts import as_list, read_numbers, with_value
from snrx.core.plan.factor_edits import term_names, terms_of, with_model, without_terms
from snrx.core.runtime.errors import SnrxError
from snrx.core.statistics.model import Term

from ..controls import (
    Form,
    button,
    card,
    dropdown,
    group,
    help_button,
    hint,
    message,
    pressable,
    text_box,
)
from ..live import live, on_action, panel, slot
from ..workspace import Workspace

_GROUPS = ("Main effects", "Two-factor interactions", "Squares", "Higher interactions")
_MOST_HIGHER_OFFERED = 60


@module.ui
def model_ui() -> Tag:
    return panel(slot("terms"), slot("rules"), class_="stack")


def _group_of(term: Term) -> int:
    return 3 if len(term) > 2 else 2 if len(set(term)) < len(term) else len(term) - 1


def _offered(factors: list[dict[str, Any]], chosen: list[Term]) -> list[Term]:
    indices = range(len(factors))
    higher = (term for size in (3, 4, 5) for term in itertools.combinations(indices, size))
    terms = {
        *((index,) for index in indices),
        *itertools.combinations(indices, 2),
        *((index, index) for index in indices if "levels" not in factors[index]),
        *itertools.islice(higher, _MOST_HIGHER_OFFERED),
        *chosen,
    }
    return sorted(terms, key=lambda term: (_group_of(term), len(term), term))


@module.server
def model_server(input: Inputs, output: Outputs, session: Session, workspace: Workspace) -> None:
    fields = Form(workspace)

    def toggle_term(_: None, indices: list[int]) -> None:
        draft, term = workspace.draft, tuple(indices)
        factors, chosen = draft["factors"], terms_of(draft["factors"], draft.get("model", {}))
        if term in chosen:
            workspace.edit(without_terms(draft, term_names(factors, [term])))
        else:
            kept = [each for each in _offered(factors, chosen) if each in (*chosen, term)]
            workspace.edit(with_model(draft, {"terms": term_names(factors, kept)}))

    def set_rule(value: str, index: int, name: str, is_range: bool) -> None:
        """A rule joins the plan only once it is added: half made, it would disallow too much."""
        setting = read_numbers(value.replace(" to ", " ")) if is_range else value or None
        rules = [*workspace.get("design.exclude", []), workspace.get("@rule", {})]
        rule = {k: v for k, v in {**rules[index], name: setting}.items() if v is not None}
        if index == len(rules) - 1:
            workspace.set("@rule", rule)
        elif rule:
            workspace.edit(with_value(workspace.draft, f"design.exclude.{index}", rule))
        else:
            remove_rule(None, index)

    def add_rule(_: None) -> None:
        names = [factor["name"] for factor in workspace.get("factors")]
        rule = {name: value for name, value in workspace.get("@rule", {}).items() if name in names}
        if not rule:
            raise SnrxError("Choose the settings that cannot go together, then Disallow.")
        workspace.set("design.exclude", [*workspace.get("design.exclude", []), rule])
        workspace.set("@rule", None)

    def remove_rule(_: None, index: int) -> None:
        rules = [rule for i, rule in enumerate(workspace.get("design.exclude")) if i != index]
        workspace.set("design.exclude", rules or None)

    on_action(input, workspace, term=toggle_term, rule=set_rule, add=add_rule, remove=remove_rule)

    @live(workspace)
    def terms() -> TagChild:
        if workspace.get("@page") != "design":
            return None
        factors = workspace.get("factors")
        chosen = terms_of(factors, workspace.get("model", {}))
        sections = []
        for index, members in itertools.groupby(_offered(factors, chosen), _group_of):
            offered = list(members)
            chips = (
                pressable(name, term in chosen, "term", term)
                for term, name in zip(offered, term_names(factors, offered), strict=True)
            )
            sections += [tags.h3(_GROUPS[index]), group(_GROUPS[index], chips, "chips")]
        problem = message(fields.problem("model.terms") or fields.problem("model.order"))
        return card("Model terms", *sections, problem, beside=help_button("@model", "model terms"))

    def rule_row(index: int, rule: dict[str, Any], last: TagChild, label: str) -> Tag:
        def control(factor: dict[str, Any]) -> Tag:
            name = factor["name"]
            current, about = rule.get(name), f"{label}: {name}"
            if "levels" not in factor:
                action = ("rule", index, name, True)
                return text_box(current, action, aria_label=about, placeholder="any")
            # A plan file may name several levels at once.
            shown = " or ".join(str(level) for level in as_list(current))
            choices = {"": "any", **{level: level for level in (*factor["levels"], shown) if level}}
            return dropdown(choices, shown, ("rule", index, name, False), aria_label=about)

        return tags.tr(
            *(tags.td(control(factor)) for factor in workspace.get("factors")), tags.td(last)
        )

    @live(workspace)
    def rules() -> TagChild:
        if workspace.get("@page") != "design":
            return None
        existing = workspace.get("design.exclude", [])
        rows = [
            rule_row(
                index, rule, button("Remove", "remove", index, class_="quiet"), f"Rule {index + 1}"
            )
            for index, rule in enumerate(existing)
        ]
        rows.append(
            rule_row(
                len(existing), workspace.get("@rule", {}), button("Disallow", "add"), "New rule"
            )
        )
        head = tags.tr(
            *(tags.th(f["name"], scope="col") for f in workspace.get("factors")), tags.td()
        )
        return card(
            "Disallowed combinations",
            tags.div(tags.table(tags.thead(head), tags.tbody(*rows)), class_="grid rules"),
            message(fields.problem("design.exclude")),
            hint("Choose the settings that cannot go together, then Disallow.")
            if not existing
            else None,
            beside=help_button("design.exclude", "disallowed combinations"),
        )
