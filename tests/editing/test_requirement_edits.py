"""Edits to a draft's requirement."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from plans import examples
from requirement_plans import BINOMIAL, LIGHT, POISSON, SYSTEM, demand, least

from snrx import SnrxError
from snrx.core.editing.drafts import plan_of
from snrx.core.editing.requirement_edits import (
    quantities,
    suited_to,
    with_compared,
    with_condition,
    with_quantity,
    with_scale,
    with_scope,
)
from snrx.core.editing.requirement_forms import forms, quantity_of, scope_of, with_better, with_form
from snrx.core.editing.response_edits import with_family
from snrx.core.editing.succession import with_factors
from snrx.core.statistics.families import FAMILIES

RANGE = {"name": "Range", "low": 5, "high": 25}
LIVES = {"family": "weibull", "shape": 2, "censor_at": 1}
TABLES = {"factors": [SYSTEM, LIGHT, RANGE], "design": {"kind": "factorial"}}


@pytest.mark.parametrize("quantity", ["mtbf", "reliability"])
def test_restating_a_rate_keeps_the_test_and_comes_back(quantity):
    draft = demand({**POISSON, "exposure": 8}, 0.01, [0.005, 0.003]).to_dict()
    restated = with_quantity(draft, quantity)
    assert least(plan_of(restated)).runs == least(plan_of(draft)).runs
    assert with_quantity(restated, "") == draft


@pytest.mark.parametrize("family", FAMILIES)
def test_every_quantity_on_offer_makes_a_plan_that_suits_every_other_family(family):
    def response(name):
        spread = FAMILIES[name].spread_key
        return {"family": name} | ({spread: 1} if spread else {})

    for quantity in quantities(family):
        draft = with_quantity(demand(response(family), 0.8, 0.9).to_dict(), quantity)
        assert quantity_of(plan_of(draft).to_dict()) == quantity
        for other in FAMILIES:
            requirement = suited_to(draft["requirement"], other) | {"threshold": 0.8, "true": 0.9}
            assert plan_of({"response": response(other), "requirement": requirement})


def test_a_comparison_restates_the_numbers_as_differences_and_back():
    draft = demand(BINOMIAL, 0.8, 0.9, TABLES).to_dict()
    compared = with_scope(draft, "compare")
    expected = {
        "threshold": -0.1,
        "true": 0,
        "baseline": 0.9,
        "better": "higher",
        "compare": {"System": ["old", "new"]},
    }
    assert compared["requirement"] == expected
    assert with_scope(compared, "") == draft
    assert with_compared(compared, "old", "1")["requirement"]["compare"] == {
        "System": ["new", "old"]
    }


def test_a_condition_is_a_level_or_a_range_and_gives_way_to_a_comparison():
    draft = with_scope(demand(BINOMIAL, 0.8, 0.9, TABLES).to_dict(), "where")
    draft = with_condition(with_condition(draft, "Range", "20 to 25"), "Light", "night")
    assert draft["requirement"]["where"] == {"System": "new", "Range": [20, 25], "Light": "night"}
    assert least(plan_of(draft)).runs == 39 * 8
    assert list(with_scope(draft, "compare")["requirement"]["where"]) == ["Range", "Light"]


def test_a_condition_needs_a_factor():
    with pytest.raises(SnrxError, match="needs a factor"):
        with_scope(demand(BINOMIAL, 0.8, 0.9).to_dict(), "where")


def test_a_restated_number_is_short():
    draft = with_quantity(demand(POISSON, 0.55, 0.3).to_dict(), "mtbf")
    assert (draft["requirement"]["threshold"], draft["requirement"]["true"]) == (1.818, 3.333)


def test_numbers_that_were_not_about_failures_give_way_to_typical_ones():
    draft = with_quantity(demand(POISSON, 0.55, 0.85).to_dict(), "mtbf")
    assert draft["requirement"] == {"threshold": 100, "true": 200, "measure": "mtbf"}


@pytest.mark.parametrize("scale", ["", "ratio"])
def test_removing_the_compared_factor_leaves_the_same_demand_on_the_new_system(scale):
    draft = demand(BINOMIAL, 0.72, 0.9, TABLES).to_dict()
    compared = with_scale(with_scope(draft, "compare"), scale)
    assert with_factors(compared, [LIGHT], [1])["requirement"] == draft["requirement"]


def test_changing_which_way_is_better_moves_a_margin_to_the_other_side():
    compared = with_scope(demand(BINOMIAL, 0.5, 0.6, TABLES).to_dict(), "compare")
    assert plan_of(with_better(compared, "lower")).requirement.threshold == 0.1


def test_confidence_alone_keeps_the_direction_and_gives_the_expected_value_back():
    draft = demand(BINOMIAL, 0.3, 0.45).to_dict()
    alone = with_form(draft, "confidence")
    assert alone["requirement"] == {"threshold": 0.3, "allowed": 0, "better": "higher"}
    assert with_form(alone, "")["requirement"]["true"] == 0.45


EDITS = {
    "quantity": (with_quantity, lambda draft: quantities(draft["response"]["family"])),
    "form": (with_form, forms),
    "scope": (with_scope, lambda _: ("", "where", "compare")),
    "scale": (with_scale, lambda draft: ("", "ratio") if scope_of(draft) == "compare" else ()),
}


@examples(150)
@given(st.sampled_from([BINOMIAL, POISSON, LIVES]), st.data())
def test_any_choices_on_offer_leave_a_plan(response, data):
    numbers = (0.2, 0.1) if response is POISSON else (0.7, 0.8)
    draft = demand(response, *numbers, TABLES).to_dict()
    for name in data.draw(st.lists(st.sampled_from(list(EDITS)), max_size=5)):
        edit, choices = EDITS[name]
        if offered := list(choices(draft)):
            with suppress(SnrxError):
                draft = edit(draft, data.draw(st.sampled_from(offered)))
            assert plan_of(draft).requirement


@pytest.mark.parametrize("scope", ["", "compare"])
@pytest.mark.parametrize("form", ["", "limits", "confidence"])
def test_numbers_that_another_family_cannot_take_give_way(scope, form):
    draft = with_scope(with_form(demand(POISSON, 20, 10, TABLES).to_dict(), form), scope)
    assert 0 < plan_of(with_family(draft, "binomial")).requirement.threshold < 1
