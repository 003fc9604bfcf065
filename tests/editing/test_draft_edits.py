"""Edits to a draft keep what was entered, or say what went."""

import pytest

import snrx
from snrx import SnrxError
from snrx.core.editing import design_edits, entries, exclusion_edits, factor_edits, option_edits
from snrx.core.editing.drafts import plan_of, value_at, with_values
from snrx.core.editing.effect_edits import with_form, with_sweep
from snrx.core.editing.history import Edit, History
from snrx.core.editing.response_edits import (
    focused,
    new_draft,
    with_family,
    with_questions,
    with_response_added,
    without_response,
)
from snrx.core.editing.saved_drafts import restored
from snrx.core.plan.effect import EFFECT_KEYS
from snrx.core.plan.plan import plan_scenarios

ROWS = "A,B,Day\na1,b1,1\na1,b2,1\na2,b1,2\na2,b2,2\na1,b1,3\na1,b2,3\na2,b1,4\na2,b2,4\n"
RANGE = {"name": "Range", "low": 5.0, "high": 25.0}


def draft(**changes):
    return with_values(new_draft(), {key.replace("__", "."): v for key, v in changes.items()})


def edited(start, change, *about):
    history = History(start).edited(Edit(change, about))
    return history.draft, history.message


def restated(start, *form):
    return edited(start, lambda d: with_form(d, form), *(f"effect.{key}" for key in EFFECT_KEYS))


def means(each):
    return [tuple(round(end, 5) for end in s.ends) for s in plan_scenarios(plan_of(each))]


def test_an_effect_is_converted_as_typed_while_another_input_is_invalid():
    start = draft(effect__mean=0.8, effect__delta=0.15, target_power=90)
    after, message = restated(start, "low", "high")
    assert (after["effect"]["low"], after["effect"]["high"], message) == (0.725, 0.875, None)


def test_lists_convert_whole_where_they_can():
    start = draft(effect__mean=0.4, effect__delta=[0.1, 0.2, 0.4], effect__scenario=2)
    after, message = restated(start, "mean", "ratio")
    assert (means(after), after["effect"]["scenario"], message) == (means(start), 2, None)


def test_lists_that_pair_in_more_ways_keep_every_typed_pair_and_the_chosen_one():
    start = draft(effect__mean=0.5, effect__delta=[0.2, 0.4], effect__scenario=2)
    after, message = restated(start, "low", "high")
    assert set(means(start)) < set(means(after))
    assert means(after)[after["effect"]["scenario"] - 1] == (0.3, 0.7)
    assert "made 4 pairs of means from 2" in message


def test_lists_that_cannot_convert_keep_the_chosen_pair_and_come_back():
    start = draft(effect__mean=[0.5, 0.7], effect__delta=[0.2, 0.3], effect__scenario=4)
    after, message = restated(start, "low", "high")
    assert means(after) == [(0.55, 0.85)]
    assert "kept one of 4" in message
    back, message = restated(restated(after, "mean", "ratio")[0], "mean", "delta")
    assert (back["effect"], message) == (start["effect"], None)


def test_the_chosen_scenario_keeps_its_values_as_lists_change():
    start = draft(effect__mean=[0.5, 0.7], effect__delta=[0.2, 0.3], effect__scenario=4)
    for text, wanted in {"0.1, 0.3, 0.2": (0.55, 0.85), "0.2, 0.4": (0.5, 0.9)}.items():
        after = with_sweep(start, "effect.delta", text)
        assert means(after)[after["effect"]["scenario"] - 1] == wanted


@pytest.mark.parametrize("other", ["gamma", "binomial", "normal", "weibull"])
def test_another_family_and_back_gives_the_same_plan(other):
    effect = {"mean": [2.5, 4.0], "ratio": 2.0, "term_deltas": {"A": 1.0}}
    start = draft(response={"family": "poisson", "exposure": 24.0, "link": "log"}, effect=effect)
    there, message = edited(start, lambda d: with_family(d, other), "response.family")
    plan_of(there)
    assert (message is None) == (there["effect"] == effect)
    assert plan_of(with_family(there, "poisson")) == plan_of(start)


def test_firths_test_comes_back_with_the_binomial():
    start = draft(analysis__test="firth")
    there, message = edited(start, lambda d: with_family(d, "poisson"), "response.family")
    assert "changed the test to auto" in message
    assert with_family(there, "binomial")["analysis"]["test"] == "firth"


def test_a_limit_passes_between_the_families_of_times_only():
    times = with_values(with_family(new_draft(), "lognormal"), {"response.censor_at": 30.0})
    assert with_family(times, "weibull")["response"]["censor_at"] == 30
    assert "censor_at" not in with_family(times, "gamma")["response"]


def test_exclusions_follow_a_factor_to_another_type_or_are_announced():
    rules = [{"A": "a1", "Range": [20.0, 25.0]}, {"A": "a2", "Range": [10.0, 12.0]}]
    start = draft(factors=[new_draft()["factors"][0], RANGE], design__exclude=rules)
    after, message = edited(
        start, lambda d: factor_edits.with_factor_type(d, 1, "levels"), "factors"
    )
    assert after["design"]["exclude"] == [{"A": "a1", "Range": "25"}]
    assert "removed 1 of the disallowed combinations" in message
    plan_of(after)
    assert plan_of(factor_edits.with_factor_type(after, 1, "range")) == plan_of(start)


@pytest.mark.parametrize(
    ("text", "allowed"),
    [(">20", [5, 20]), (">=20", [5]), ("<20", [20, 30]), ("<=20", [30]), (">30", [5, 20, 30])],
)
def test_a_bound_forbids_its_limit_only_if_it_says_so(text, allowed):
    """And it still holds once the factor's range has grown."""
    rule = {"A": "a1", "Range": exclusion_edits.read_setting(RANGE, text)}
    start = draft(factors=[new_draft()["factors"][0], RANGE], design__exclude=[rule])
    listed = factor_edits.with_factor_values(
        factor_edits.with_factor_type(start, 1, "settings"), 1, "5, 20, 30"
    )
    for each in (listed, factor_edits.with_factor_type(listed, 1, "levels")):
        each = with_values(each, {"design.kind": "factorial", "model.order": 1})
        sheet = snrx.design(plan_of(each))
        assert sorted(set(map(float, sheet.Range[sheet.A == "a1"]))) == allowed


def test_named_levels_come_back_from_a_range():
    there = factor_edits.with_factor_type(new_draft(), 0, "range")
    assert factor_edits.with_factor_type(there, 0, "levels")["factors"] == new_draft()["factors"]


def test_a_brought_table_is_set_aside_with_a_message_and_comes_back():
    start = draft(design={"kind": "table", "rows": ROWS}, groups=[{"name": "Day"}])
    there, message = edited(start, lambda d: design_edits.with_kind(d, "factorial"), "design.kind")
    assert plan_of(there).design.rows is None
    assert "brought table" in message
    assert plan_of(design_edits.with_kind(there, "table")) == plan_of(start)


def test_removing_the_only_modelled_factor_says_what_the_model_became():
    start = draft(model={"terms": ["A"]})
    after, message = edited(start, lambda d: factor_edits.without_factor(d, 0), "factors")
    assert after["model"] == {"terms": ["B"]}
    assert "made the model B" in message


def test_a_renamed_factor_is_renamed_in_every_response_and_group():
    start = draft(
        effect__term_deltas={"A:B": 0.1},
        effect__falling=["A"],
        groups=[{"name": "Day", "holds": ["A"]}],
    )
    after = factor_edits.with_factor_name(with_response_added(start), 0, "Light")
    assert focused(after, 0)["effect"]["term_deltas"] == {"Light:B": 0.1}
    assert focused(after, 0)["effect"]["falling"] == ["Light"]
    assert after["groups"][0]["holds"] == ["Light"]


def test_a_second_response_comes_and_goes():
    several = with_response_added(new_draft())
    assert [each.family for each in plan_of(several).responses] == ["binomial", "normal"]
    assert plan_of(without_response(several, 1)).effect == plan_of(new_draft()).effect


def test_a_question_that_is_no_longer_asked_comes_back():
    start = draft(effect__mean=0.9, effect__delta=0.1)
    asked = with_questions(start, ("requirement",))
    assert (plan_of(asked).effect, asked["requirement"]) == (
        None,
        {"threshold": 0.85, "true": 0.95},
    )
    assert plan_of(with_questions(asked, ("effect",))) == plan_of(start)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,200.5, 1,300.5", [1200.5, 1300.5]),
        ("0.5,0.7", [0.5, 0.7]),
        ("1, 2; 3 4", [1, 2, 3, 4]),
        ("20，30", [20, 30]),
        ("1,200,000", 1_200_000),
        ("−3", -3),
        ("300 h", 300),
        ("10 s, 20 s", [10, 20]),
        ("1 000", 1000),
        ("100 200", [100, 200]),
        *((text, text) for text in ("1 500", "2 million", "5k", "10 s, 2 min", "1 to 5", "1,2")),
    ],
)
def test_numbers_are_read_as_meant(text, value):
    assert entries.read_numbers(text) == value


@pytest.mark.parametrize(
    ("family", "path", "text", "question"),
    [
        ("poisson", "effect.ratio", "50%", "Then type 1.5"),
        ("gamma", "effect.delta", "20%", "20% of the mean 20 is 4"),
        ("gamma", "effect.mean", "1,200", "Is that 1200, 1.200 or a list?"),
        ("gamma", "response.dispersion", "30%", "two things"),
    ],
)
def test_what_could_mean_two_things_is_asked_about(family, path, text, question):
    after = with_sweep(draft(response={"family": family}, effect__mean=20.0), path, text)
    assert value_at(after, path) == text
    assert question in entries.doubt_about(after, path)


def test_percentages_that_have_one_meaning_are_read():
    assert with_sweep(new_draft(), "effect.mean", "70%, 80 %")["effect"]["mean"] == [0.7, 0.8]
    assert entries.read_ratios("+50%, -25%") == [1.5, 0.75]
    assert [entries.read_lost_runs(text) for text in ("10", "10%", "0.1")] == [0.1] * 3


@pytest.mark.parametrize(
    ("text", "planning"),
    [
        ("£2,500", {"cost_per_run": 2500, "currency": "£"}),
        ("2500 EUR", {"cost_per_run": 2500, "currency": "EUR"}),
        ("$150k", {"cost_per_run": 150_000, "currency": "$"}),
        ("2,500 pounds", {"cost_per_run": 2500, "currency": "£"}),
        ("1,500", {"cost_per_run": 1500}),
        ("2 million", {"cost_per_run": "2 million"}),
        ("€2.500", {"cost_per_run": "€2.500"}),
    ],
)
def test_a_cost_keeps_its_currency(text, planning):
    assert entries.with_cost(new_draft(), text)["planning"] == planning


@pytest.mark.parametrize(
    ("text", "setting"),
    [("20-25", [20, 25]), ("> 20", ">20"), ("≤ 10", "<=10"), ("20, 25", [20, 25]), ("7", 7)],
)
def test_ranges_are_read_as_typed(text, setting):
    assert exclusion_edits.read_setting(RANGE, text) == setting


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("昼，夜、夕", {"levels": ["昼", "夜", "夕"]}),
        ('"x，y", z', {"levels": ["x，y", "z"]}),
        ("3", {"levels": ["a1", "a2", "a3"]}),
        ("-5--1", {"low": -5, "high": -1}),
        ("1-2, 3-4", {"levels": ["1-2", "3-4"]}),
    ],
)
def test_a_factors_values_are_read_as_typed(text, values):
    factor = factor_edits.with_factor_values(new_draft(), 0, text)["factors"][0]
    assert factor == {"name": "A", **values}
    again = factor_edits.with_factor_values(
        draft(factors=[factor]), 0, factor_edits.values_text(factor)
    )
    assert again["factors"] == [factor]


def test_pinning_an_edited_option_updates_it_and_never_overwrites_another():
    first = option_edits.with_pinned(new_draft(), "Small")
    with pytest.raises(SnrxError, match="already pinned"):
        option_edits.with_pinned(first)
    larger = with_values(first, {"design.runs": 200.0})
    with pytest.raises(SnrxError, match="already called"):
        option_edits.with_pinned(larger, "Small")
    taken = option_edits.with_option_taken_up(option_edits.with_pinned(larger), 0)
    options = plan_of(option_edits.with_pinned(with_values(taken, {"design.runs": 50.0}))).options
    assert [(o.name, o.plan.design.runs) for o in options] == [("Small", 50), ("Option 1", 200)]


def test_opening_a_plan_deletes_no_pinned_option():
    mine, theirs = new_draft(), new_draft()
    for runs in (10, 20, 30):
        mine = option_edits.with_pinned(with_values(mine, {"design.runs": runs}))
        theirs = option_edits.with_pinned(with_values(theirs, {"design.runs": runs + 1}))
    after, message = edited(mine, lambda d: option_edits.with_opened(d, theirs), "design")
    assert ([o.plan.design.runs for o in plan_of(after).options], message) == (
        [10, 20, 30, 11],
        None,
    )
    assert 'room for "Option 2 (2)" and "Option 3 (2)"' in option_edits.waiting_text(after)
    after = option_edits.with_option_taken_up(after, 0)
    after = option_edits.without_option(option_edits.without_option(after, 0), 0)
    assert [o.plan.design.runs for o in plan_of(after).options] == [30, 11, 21, 31]
    assert option_edits.waiting_text(after) == ""


def test_editing_an_option_keeps_the_costs_and_lost_runs_entered_since():
    pinned = option_edits.with_pinned(draft(groups=[{"name": "Day", "size": 4, "sd": 0.5}]))
    since = {"planning.lost_runs": 0.1, "planning.cost_per_run": 5.0, "groups.0.cost": 900.0}
    taken = option_edits.with_option_taken_up(with_values(pinned, since), 0)
    assert {path: value_at(taken, path) for path in since} == since


@pytest.mark.parametrize("before", ["x, y", "2 to 12", "2, 4, 8"])
@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("3", {"levels": ["a1", "a2", "a3"]}),
        ("near, far", {"levels": ["near", "far"]}),
        ("1,000 to 2,000 m", {"low": 1000, "high": 2000}),
        ("5 km - 25 km", {"low": 5, "high": 25}),
    ],
)
def test_what_is_typed_decides_a_factors_type_whatever_it_was(before, text, values):
    start = factor_edits.with_factor_values(new_draft(), 0, "0 to 1")
    start = factor_edits.with_factor_values(start, 0, before)
    assert factor_edits.with_factor_values(start, 0, text)["factors"][0] == {"name": "A", **values}


def test_a_setting_is_disallowed_as_soon_as_it_is_chosen():
    start = exclusion_edits.with_rule_setting(new_draft(), 0, "A", "a2")
    both = exclusion_edits.with_rule_setting(start, 0, "B", "b1")
    assert both["design"]["exclude"] == [{"A": "a2", "B": "b1"}]
    assert exclusion_edits.with_rule_setting(start, 0, "A", None) == new_draft()


@pytest.mark.parametrize("saved", ["", "[]", '{"plan/response": "1"}', '{"plan/title": 3}'])
def test_a_damaged_copy_is_refused(saved):
    with pytest.raises(SnrxError, match="could not be restored"):
        restored(saved)


@pytest.mark.parametrize(
    ("away", "back"),
    [
        (lambda d: with_questions(d, ("requirement",)), lambda d: with_questions(d, ("effect",))),
        (lambda d: with_family(d, "binomial"), lambda d: with_family(d, "normal")),
        (lambda d: with_form(d, ("mean", "ratio")), lambda d: with_form(d, ("cell_means",))),
    ],
)
def test_what_is_set_aside_follows_the_factors_too(away, back):
    effect = {"cell_means": [1.0, 2.0, 3.0, 5.0]}
    start = draft(response={"family": "normal", "sigma": 1.0}, effect=effect)
    after = back(factor_edits.with_factor_values(away(start), 0, "a1, a2, a3"))
    assert plan_of(after).effect.cell_means == (1, 2, 3, 5, 3, 5)


def test_a_question_that_is_set_aside_follows_a_factors_name():
    aside = with_questions(draft(effect__term_deltas={"A:B": 0.1}), ("requirement",))
    after = with_questions(factor_edits.with_factor_name(aside, 0, "Light"), ("effect",))
    assert plan_of(after).effect.term_deltas == (("Light:B", 0.1),)


def test_a_factor_comes_back_from_another_type_as_itself():
    there = factor_edits.with_factor_type(new_draft(), 0, "range")
    there = factor_edits.with_factor_type(there, 1, "settings")
    there = factor_edits.with_factor_type(there, 0, "levels")
    assert [factor["name"] for factor in there["factors"]] == ["A", "B"]


def test_a_brought_table_follows_its_factors_names_and_levels():
    start = draft(design={"kind": "table", "rows": ROWS})
    after = factor_edits.with_factor_values(
        factor_edits.with_factor_name(start, 0, "C"), 1, "x, b2"
    )
    assert after["design"]["rows"] == ROWS.replace("A", "C").replace("b1", "x")
    with pytest.raises(SnrxError, match="already has a column"):
        factor_edits.with_factor_name(start, 0, "Day")
