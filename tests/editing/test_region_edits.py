"""Nesting, shares, limits and counts follow the edits around them."""

import pytest
from plans import default_plan

import snrx
from snrx.core.editing import design_edits, factor_edits, group_edits
from snrx.core.editing.drafts import plan_of, value_at
from snrx.core.editing.factor_edits import with_nesting
from snrx.core.editing.losses import side_effects
from snrx.core.editing.table_preview import preview
from snrx.core.plan.rows import canonical_rows, embedded_table

DRAFT = default_plan(
    factors=[
        {"name": "Weapon", "levels": ["gun", "missile"], "shares": [1, 3]},
        {"name": "Seeker", "levels": ["IR", "RF"], "only_when": {"Weapon": "missile"}},
        {"name": "X", "low": 0, "high": 10},
        {"name": "Y", "low": 0, "high": 10},
    ],
    design={"limits": [{"X": 1, "Y": 1, "at_most": 15}], "centre_points": 2},
).to_dict()


def test_renaming_carries_everything_along():
    draft = factor_edits.with_factor_name(DRAFT, 0, "Arm")
    draft = factor_edits.with_factor_values(draft, 0, "gun, rocket")
    draft = factor_edits.with_factor_values(draft, 1, "IR, RF, laser")
    plan = plan_of(factor_edits.with_factor_name(draft, 2, "Range"))
    assert plan.factors[1].only_when == (("Arm", ("rocket",)),)
    assert plan.factors[0].shares == (1, 3)
    assert dict(plan.design.limits[0]) == {"Range": 1, "Y": 1, "at_most": 15}


def test_shares_follow_their_levels():
    draft = factor_edits.with_factor_values(DRAFT, 0, "missile, gun")
    assert value_at(draft, "factors.0.shares") == [3, 1]
    for text in ("1:4", "1, 4", "20%, 80%"):
        low, high = value_at(factor_edits.with_shares(DRAFT, 0, text), "factors.0.shares")
        assert high == 4 * low
    with pytest.raises(snrx.SnrxError, match="each of the 2 levels"):
        factor_edits.with_shares(DRAFT, 0, "1, 2, 3")


@pytest.mark.parametrize(
    ("index", "values", "said"),
    [
        (0, "gun, bomb, mine", "put Seeker on every run"),
        (0, "1 to 5", "put Seeker on every run"),
        (0, "gun, missile, bomb", "removed the shares of Weapon"),
        (2, "near, far", "removed the limits on sums"),
    ],
)
def test_what_no_longer_fits_goes_and_is_said(index, values, said):
    draft = factor_edits.with_factor_values(DRAFT, index, values)
    plan_of(draft)
    assert said in side_effects(DRAFT, draft, ("factors",))


def test_nesting_drops_the_chosen_terms_that_it_leaves_idle():
    draft = with_nesting(DRAFT, 1, None) | {
        "model": {"terms": ["Weapon", "Seeker", "Weapon:Seeker"]}
    }
    assert plan_of(with_nesting(draft, 1, {"Weapon": "gun"})).model.terms == ("Weapon", "Seeker")


def test_a_count_takes_the_place_of_a_size():
    draft = group_edits.with_group_value(group_edits.with_new_group(DRAFT), 0, "count", 5)
    assert (plan_of(draft).groups[0].size, plan_of(draft).groups[0].count) == (None, 5)


@pytest.mark.parametrize("kind", ["table", "optimal"])
def test_a_design_with_blanks_can_be_brought_back(kind):
    runs = snrx.design(plan_of(DRAFT), 24)
    draft = preview(DRAFT, embedded_table(canonical_rows(runs.fillna(""))), kind, None).draft
    assert snrx.design(plan_of(draft), 24).equals(runs)


def test_a_later_phase_can_be_turned_on_and_off():
    rows = canonical_rows(snrx.design(plan_of(DRAFT), 24).fillna(""))
    before = preview(DRAFT, embedded_table(rows), "optimal", None).draft
    draft = design_edits.with_later_block(before, True)
    sheet = snrx.design(plan_of(draft), 40, randomise=True)
    assert list(sheet["Phase"]) == [1] * 24 + [2] * 16
    again = preview(draft, embedded_table(draft["design"]["rows"]), "optimal", None).draft
    assert plan_of(again) == plan_of(draft)
    assert plan_of(design_edits.with_later_block(draft, False)) == plan_of(before)
