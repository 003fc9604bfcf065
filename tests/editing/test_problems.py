"""Whatever is done on the screen, its refusals speak of the screen's inputs, and of no key."""

import random
import re
from contextlib import suppress

import pytest

from snrx import SnrxError
from snrx.core.answer.answer import instant_answer
from snrx.core.editing import design_edits, factor_edits, group_edits, requirement_edits
from snrx.core.editing.drafts import plan_of, with_value
from snrx.core.editing.effect_edits import with_form
from snrx.core.editing.exclusion_edits import with_rule_setting
from snrx.core.editing.problems import labelled, with_doubts
from snrx.core.editing.response_edits import with_family, with_questions, with_response_added
from snrx.core.editing.starters import STARTERS
from snrx.core.plan.effect import EFFECT_FORMS
from snrx.core.plan.errors import PlanError
from snrx.core.plan.schema import QUESTIONS
from snrx.core.statistics.families import FAMILIES

# Keys that are not the plain word for their input, and the plan file's punctuation.
KEYS = re.compile(
    r"\w_\w| = |\[\[|\b(delta|sigma|sd|baseline|exposure|true value|kind =)\b"
    r"|\b(in|of|out|remove|set|[Aa]dd) (holds|within|size|compare|where|rows)\b[.,]"
)
NUMBERS = (
    *("alpha", "target_power", "design.runs", "planning.margin", "planning.lost_runs"),
    *("requirement.threshold", "requirement.true", "groups.0.size", "groups.0.sd"),
    *("conditions.mean", "conditions.margin", "conditions.shortfall"),
)


def edits(draft, pick):
    """Those that the inputs on view offer."""
    family = FAMILIES[draft["response"]["family"]]
    own = [f"response.{key}" for key in (family.spread_key, family.size_key) if key]
    own += ["response.censor_at"] if family.can_be_censored else []
    own += ["requirement.baseline"] if "compare" in draft.get("requirement", ()) else []
    own += [f"effect.{key}" for key in draft.get("effect", ()) if key != "cell_means"]
    paths = [p for p in (*NUMBERS, *own) if p.partition(".")[0] in (*draft, "planning")]
    yield lambda: with_value(draft, pick(paths), pick([None, -1.0, 0.0, 0.5, 3.0, 1e9, "x"]) or "")
    yield lambda: with_value(draft, pick([p for p in paths if "effect" not in p]), None)
    yield lambda: with_family(draft, pick(list(FAMILIES)))
    yield lambda: with_questions(draft, tuple(dict.fromkeys([pick(QUESTIONS), pick(QUESTIONS)])))
    yield lambda: design_edits.with_kind(draft, pick(["optimal", "factorial", "fractional"]))
    yield lambda: factor_edits.with_factor_added(draft)
    yield lambda: group_edits.with_new_group(draft)
    if draft.get("factors"):
        yield lambda: factor_edits.without_factor(draft, 0)
        yield lambda: factor_edits.with_factor_values(draft, 0, pick(["3", "1 to 5", "x, y"]))
        yield lambda: with_rule_setting(draft, 0, draft["factors"][0]["name"], "a1")
    if draft.get("groups"):
        yield lambda: group_edits.with_group_name(draft, 0, pick(["A", "Day", "Session", ""]))
    if "effect" in draft:
        yield lambda: with_form(draft, pick(EFFECT_FORMS))
    if "requirement" in draft:
        yield lambda: requirement_edits.with_scope(draft, pick(["", "where", "compare"]))
        quantities = list(requirement_edits.quantities(family.name))
        yield lambda: requirement_edits.with_quantity(draft, pick(quantities))


def test_no_refusal_names_a_key():
    pick, said = random.Random(1).choice, set()
    for _ in range(400):
        draft = pick(list(STARTERS.values())).draft()
        for _ in range(4):
            with suppress(SnrxError):
                draft = pick(list(edits(draft, pick)))()
            try:
                plan_of(draft)
            except PlanError as error:
                said |= {labelled(draft, *x) for x in with_doubts(draft, error.problems).items()}
    assert len(said) > 40
    assert not (with_keys := sorted(filter(KEYS.search, said))), "\n".join(with_keys)


def test_a_refusal_names_its_response_and_its_input():
    draft = with_value(with_response_added(STARTERS["factors"].draft()), "responses.1.sigma", -1)
    with pytest.raises(PlanError) as refusal:
        plan_of(draft)
    (problem,) = refusal.value.problems.items()
    assert labelled(draft, *problem).startswith("Response 2, Std. dev. σ: -1 is not allowed")


@pytest.mark.parametrize("starter", STARTERS)
def test_every_new_plan_has_an_answer_and_no_budget(starter):
    answer = instant_answer(plan_of(STARTERS[starter].draft()))
    assert answer.runs and answer.plan.design.runs is None
