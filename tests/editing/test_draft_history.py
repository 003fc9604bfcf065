"""Random edits, undos and reloads never lose what was entered without a message.

Every value that is entered is unique, so the test finds it by searching the whole draft. That
shares no code with the list of losses that the history announces.
"""

import itertools
import json

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from snrx import SnrxError
from snrx.core.editing import (
    design_edits,
    effect_edits,
    exclusion_edits,
    factor_edits,
    option_edits,
    response_edits,
)
from snrx.core.editing.drafts import SHELF, value_at, with_value, with_values, without
from snrx.core.editing.group_edits import with_hard_to_change
from snrx.core.editing.history import Edit, History
from snrx.core.editing.saved_drafts import changed_parts, parts_of, restored
from snrx.core.editing.term_edits import model_term_names, with_model
from snrx.core.plan.effect import EFFECT_FORMS, EFFECT_KEYS
from snrx.core.plan.schema import QUESTIONS
from snrx.core.statistics.families import FAMILIES

picks = st.integers(0, 99)


def leaves(data):
    if isinstance(data, dict | list):
        return {
            x for item in (data.values() if isinstance(data, dict) else data) for x in leaves(item)
        }
    return {data}


def pick(items, number):
    return items[number % len(items)]


class Planner(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.history, self.entered, self.serials = (
            History(response_edits.new_draft()),
            set(),
            itertools.count(1),
        )
        # The drafts that Undo and Redo must give, and the browser's copy.
        self.past, self.future, self.sent, self.browser = [], [], {}, {}

    @property
    def draft(self):
        return self.history.draft

    def fresh(self, near):
        self.entered.add(value := round(near + next(self.serials) / 100_003, 9))
        return value

    def name(self):
        self.entered.add(value := f"n{next(self.serials)}")
        return value

    def edit(self, change, *about, response=None, replaces=()):
        """`replaces` is what the planner can see that they are overwriting or deleting."""
        before = self.draft
        try:
            self.history = self.history.edited(Edit(change, about, response))
        except SnrxError as refusal:
            assert str(refusal)
            return
        if self.draft != before:
            self.past, self.future = [*self.past, before], []
        lost = (
            (self.entered & leaves(without(before, SHELF)))
            - leaves(self.draft)
            - leaves(list(replaces))
        )
        assert self.history.message or not lost
        if (rules := len(value_at(before, "design.exclude", ()))) and "design" not in about:
            assert self.history.message or len(value_at(self.draft, "design.exclude", ())) >= rules
        self.keep()

    def keep(self):
        parts = parts_of({"plan": self.draft})
        self.browser |= changed_parts(self.sent, parts)
        self.browser = {key: text for key, text in self.browser.items() if text is not None}
        self.sent = parts

    def own(self, number):
        index = number % response_edits.response_count(self.draft)
        return index, response_edits.focused(self.draft, index)

    @initialize()
    def enter_a_full_plan(self):
        effect = {
            "mean": self.fresh(0.5),
            "delta": self.fresh(0.2),
            "term_deltas": {"A:B": self.fresh(0.1)},
        }
        factor = {"name": self.name(), "low": self.fresh(5), "high": self.fresh(25)}
        rules = [{"A": "a1", factor["name"]: [self.fresh(10), self.fresh(12)]}]
        factors = [*self.draft["factors"], factor]
        self.edit(
            lambda d: with_values(
                d, {"effect": effect, "factors": factors, "design.exclude": rules}
            )
        )

    @rule(which=picks, key=picks, count=st.integers(1, 3), near=st.sampled_from([0.2, 0.6, 7]))
    def type_an_effect(self, which, key, count, near):
        index, own = self.own(which)
        if "effect" in own and (paths := list(effect_edits.sweeps(own))):
            path, text = pick(paths, key), ", ".join(str(self.fresh(near)) for _ in range(count))
            old = [value_at(own, path)]
            self.edit(
                lambda d: effect_edits.with_sweep(d, path, text), path, response=index, replaces=old
            )

    @rule(
        which=picks, path=st.sampled_from(["response.name", "title", "target_power", "design.runs"])
    )
    def type_text_even_where_it_is_invalid(self, which, path):
        (index, own), text = self.own(which), self.name()
        self.edit(
            lambda d: with_value(d, path, text),
            path,
            response=index,
            replaces=[value_at(own, path)],
        )

    @rule(which=picks, term=picks, key=st.sampled_from(["term_deltas", "background"]))
    def size_a_term(self, which, term, key):
        index, own = self.own(which)
        if "effect" in own and (names := model_term_names(own)):
            name, text = pick(names, term), str(self.fresh(0.1))
            old = [own["effect"].get(key, {}).get(name)]
            self.edit(
                lambda d: effect_edits.with_term_size(d, key, name, text),
                f"effect.{key}",
                response=index,
                replaces=old,
            )

    @rule(which=picks, family=st.sampled_from(list(FAMILIES)))
    def change_family(self, which, family):
        index, _ = self.own(which)
        self.edit(
            lambda d: response_edits.with_family(d, family), "response.family", response=index
        )

    @rule(which=picks, form=st.sampled_from(EFFECT_FORMS))
    def restate(self, which, form):
        index, own = self.own(which)
        if "effect" in own:
            about = [f"effect.{key}" for key in EFFECT_KEYS]
            self.edit(lambda d: effect_edits.with_form(d, form), *about, response=index)

    @rule(
        which=picks,
        asked=st.sampled_from([("effect",), ("requirement",), QUESTIONS]),
    )
    def ask(self, which, asked):
        about = QUESTIONS
        self.edit(
            lambda d: response_edits.with_questions(d, asked), *about, response=self.own(which)[0]
        )

    @rule(
        change=st.sampled_from([response_edits.with_response_added, factor_edits.with_factor_added])
    )
    def add(self, change):
        self.edit(change)

    @rule(which=picks)
    def remove_a_response(self, which):
        index, own = self.own(which)
        gone = [own.get(key) for key in ("response", "effect", "requirement")]
        self.edit(lambda d: response_edits.without_response(d, index), "responses", replaces=gone)

    @precondition(lambda self: self.draft.get("factors"))
    @rule(
        which=picks,
        act=st.sampled_from(["name", "levels", "range", "type", "remove", "hard"]),
        to=picks,
    )
    def edit_a_factor(self, which, act, to):
        index = which % len(self.draft["factors"])
        factor, text = self.draft["factors"][index], self.name()
        change = {
            "name": lambda d: factor_edits.with_factor_name(d, index, text),
            "levels": lambda d: factor_edits.with_factor_values(d, index, f"{text}, b, c"),
            "range": lambda d: factor_edits.with_factor_values(d, index, f"1 to {self.fresh(9)}"),
            "type": lambda d: factor_edits.with_factor_type(
                d, index, pick(["levels", "range", "settings"], to)
            ),
            "remove": lambda d: factor_edits.without_factor(d, index),
            "hard": lambda d: with_hard_to_change(d, factor["name"], True),
        }[act]
        self.edit(change, "factors", replaces=[] if act in ("type", "hard") else [factor])

    @precondition(lambda self: self.draft.get("factors"))
    @rule(which=picks)
    def disallow(self, which):
        factor = pick(self.draft["factors"], which)
        setting = factor["levels"][0] if "levels" in factor else self.fresh(6)
        self.edit(
            lambda d: exclusion_edits.with_rule_setting(d, 999, factor["name"], setting),
            "design.exclude",
        )

    @rule(order=st.integers(0, 3))
    def choose_a_model(self, order):
        model = {"order": order} if order else {"terms": model_term_names(self.draft)[:1]}
        self.edit(lambda d: with_model(d, model), "model")

    @rule(kind=st.sampled_from(["optimal", "factorial", "fractional", "table"]))
    def choose_a_kind(self, kind):
        self.edit(lambda d: design_edits.with_kind(d, kind), "design.kind")

    @precondition(lambda self: "rows" not in self.draft["design"])
    @rule()
    def bring_a_table(self):
        self.entered.add(rows := f"Run,Note {next(self.serials)}\n1,x\n2,y\n")
        self.edit(lambda d: with_values(d, {"design.rows": rows, "design.kind": "table"}))

    @rule(runs=st.integers(10, 500))
    def pin_another_plan(self, runs):
        other = with_value(response_edits.new_draft(), "design.runs", runs)
        other, name = other | {"options": self.draft.get("options", [])}, self.name()
        self.edit(lambda d: d | {"options": option_edits.with_pinned(other, name)["options"]})

    @rule(pinned=st.integers(0, 4))
    def open_a_plan(self, pinned):
        opened = response_edits.new_draft()
        for runs in range(pinned):
            opened = option_edits.with_pinned(with_value(opened, "design.runs", 900 + runs))
        replaced = without(self.draft, "options")
        self.edit(lambda d: option_edits.with_opened(d, opened), *replaced, replaces=[replaced])

    @precondition(lambda self: self.past)
    @rule()
    def undo(self):
        self.future.append(self.draft)
        self.history = self.history.undone()
        assert self.draft == self.past.pop()
        self.keep()

    @precondition(lambda self: self.future)
    @rule()
    def redo(self):
        self.past.append(self.draft)
        self.history = self.history.redone()
        assert self.draft == self.future.pop()
        self.keep()

    @rule()
    def reload(self):
        draft = restored(json.dumps(self.browser))["plan"]
        assert json.dumps(draft, sort_keys=True) == json.dumps(self.draft, sort_keys=True)
        self.history, self.past, self.future = History(draft), [], []


TestPlanner = Planner.TestCase
TestPlanner.settings = settings(
    max_examples=80,
    stateful_step_count=30,
    deadline=None,
    derandomize=True,
    phases=[Phase.generate],
)
