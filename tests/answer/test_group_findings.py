"""What is said about groups, what they cost, and the edits to them."""

import pandas as pd
import pytest
from folders import DATA
from plans import BINOMIAL, changed, factors, plan

import snrx
from snrx.core.answer.answer import instant_answer
from snrx.core.answer.groups import group_notices
from snrx.core.editing import group_edits
from snrx.core.editing.drafts import plan_of, with_value, with_values
from snrx.core.effects.question import effect_question
from snrx.core.effects.sizing.group_mix import mixes
from snrx.core.effects.sizing.readings import needed
from snrx.core.study.costs import total_cost

FOLDER = DATA / "split-plots"


def notices(subject):
    question = effect_question(subject)
    return group_notices(question.layout, question.scenarios[0])


def fixed(subject, fix):
    return plan_of(with_values(subject.to_dict(), dict(fix.changes)))


def test_plot_labels_that_recur_across_blocks_are_warned_of_with_both_readings():
    design = {
        "rows": (FOLDER / "crossed.csv").read_text(),
        "block": "Operator",
        "whole_plot": "Day",
        "whole_plot_sd": 1,
    }
    system = [{"name": "System", "levels": ["legacy", "new"]}]
    released = plan(factors=system, alpha=0.2, design=design)
    row = snrx.power(released).iloc[0]
    assert (round(row.power, 3), row.error_df) == (0.874, 41)
    assert "8 labels are read as 48 groups" in row.note
    assert "8 labels" in snrx.recommend(released, simulate=False)["note"][0]
    (notice,) = notices(released)
    (fix,) = notice.fixes
    assert snrx.power(fixed(released, fix))["power"][0] == pytest.approx(0.481, abs=5e-4)
    assert notices(fixed(released, fix)) == []


def test_subplots_that_are_numbered_afresh_are_not_silently_crossed():
    rows = pd.read_csv(FOLDER / "two-strata.csv")
    rows["Subplots"] = (rows["Subplots"] + (rows["Whole Plots"] > 2)) % 2
    described = [{"name": name, "low": -1, "high": 1} for name in ("Oven", "Mould", "Dye")]
    groups = [{"name": name, "sd": 1} for name in ("Whole Plots", "Subplots")]
    subject = plan(factors=described, groups=groups, model={"order": 1}, design={"rows": rows})
    (notice,) = notices(subject)
    assert "Mould never changes within one Subplots of one Whole Plots" in notice.text
    assert snrx.power(subject)["power"][1] > 0.7
    assert snrx.power(fixed(subject, *notice.fixes))["power"][1] == pytest.approx(0.148, abs=5e-4)


def days(size, **tables):
    group = {"name": "Day", "sd": 0.7, "size": size, "holds": ["A"], "cost": 1000}
    effect, planning = {"low": 0.6, "high": 0.8}, {"cost_per_run": 100}
    return plan((2, 2), BINOMIAL, effect, alpha=0.2, groups=[group], planning=planning, **tables)


def test_the_total_cost_counts_groups_and_lost_runs():
    assert total_cost(days(12), 96) == 8 * 1000 + 96 * 100
    assert total_cost(changed(days(12), planning={"lost_runs": 0.2}), 96) == 8 * 1000 + 120 * 100
    assert total_cost(changed(days(12), planning={"cost_per_run": None}), 96) == 8 * 1000
    assert total_cost(plan(), 24) is None


def test_the_cheapest_mix_is_the_least_of_every_size():
    def cost(size):
        runs = needed(effect_question(days(size)), 0).runs
        return 1000 * runs // size + 100 * runs

    found = mixes(days(4), effect_question(days(4)), 0)
    assert min(mix.cost for mix in found) == min(map(cost, range(2, 25)))
    assert [mix.runs_in_each for mix in found if mix.is_planned] == [4]
    assert all(mix.reading.power >= 0.8 for mix in found)


def test_edits_keep_a_draft_buildable():
    draft = plan((2, 2, 2), design={"kind": "factorial"}).to_dict()
    draft = group_edits.with_hard_to_change(draft, "A", True)
    draft = group_edits.with_new_group(group_edits.with_new_group(draft))
    draft = group_edits.with_held(with_value(draft, "groups.1.within", "Day"), 1, ["A", "B"])
    draft = group_edits.with_group_name(draft, 0, "Shift")
    assert [(g.name, g.size, g.holds, g.within) for g in plan_of(draft).groups] == [
        ("Shift", 4, (), None),
        ("Session", 2, ("A", "B"), "Shift"),
        ("Batch", 8, (), None),
    ]
    with pytest.raises(snrx.SnrxError, match="limit is 3"):
        group_edits.with_new_group(draft)
    draft = group_edits.with_hard_to_change(group_edits.without_group(draft, 0), "A", False)
    assert [(g.holds, g.within) for g in plan_of(draft).groups] == [(("B",), None), ((), None)]


def test_a_brought_table_decides_what_is_hard_to_change():
    draft = {"factors": factors(2), "design": {"rows": "A\na1\na2\n"}}
    with pytest.raises(snrx.SnrxError, match="The table decides"):
        group_edits.with_hard_to_change(draft, "A", True)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("Day", "days"),
        ("Batch", "batches"),
        ("Battery", "batteries"),
        ("Bus", "buses"),
        ("Aircraft", "aircraft"),
        ("Whole Plots", "whole plots"),
        ("Crew ID", "Crew ID groups"),
        ("夜", "夜 groups"),
    ],
)
def test_groups_are_counted_as_they_are_spoken_of(name, said):
    answer = instant_answer(plan((2,), groups=[{"name": name, "sd": 1, "size": 4}]))
    assert f"That is {answer.runs // 4} {said} at 4 runs each." in answer.headline().rest
