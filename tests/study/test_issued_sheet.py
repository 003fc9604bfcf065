"""A plan holds the run sheet that it issued, and counts only the runs that it allows."""

import pandas as pd
import pytest
from folders import EXAMPLES
from plans import changed, default_plan
from report_readers import made

import snrx
from snrx.core.answer.answer import instant_answer
from snrx.core.editing.drafts import with_values
from snrx.core.plan.link import plan_from_link, plan_link
from snrx.core.reports.design import with_its_sheet
from snrx.core.study.sheet import issued_runs, outdated_text

PLAN = default_plan((2, 3, 0), model={"order": 1})
DAYS = changed(PLAN, groups=[{"name": "Day", "sd": 0.5, "size": 4, "holds": ["A"]}])


def notices(plan):
    return {notice.lead: notice for notice in instant_answer(plan).notices()}


def edited(plan, changes):
    return snrx.Plan(**with_values(plan.to_dict(), dict(changes)))


@pytest.mark.parametrize("plan", [PLAN, DAYS])
def test_the_issued_sheet_comes_back_as_it_was_whatever_the_search_gives(plan, tmp_path):
    printed, issued = snrx.design(plan, 24, randomise=True), snrx.issue(plan, 24)
    snrx.save_plan(issued, tmp_path / "plan.toml")
    for again in (snrx.load_plan(tmp_path / "plan.toml"), plan_from_link(plan_link(issued))):
        assert again == issued
        pd.testing.assert_frame_equal(snrx.design(again, randomise=True), printed)

    # As if another release's search had issued it.
    printed.loc[0, "C"] = 0.25
    other = edited(issued, {"sheet.rows": printed.drop(columns="Response").to_csv(index=False)})
    pd.testing.assert_frame_equal(snrx.design(other, randomise=True), printed)
    assert "departed" not in snrx.analyse(other, printed.assign(Response=[0, 1, 1] * 8)).note[0]


def test_the_recommended_size_is_issued_unless_there_is_a_budget():
    assert issued_runs(snrx.issue(PLAN)) == snrx.recommend(PLAN, simulate=False).runs[0]
    assert issued_runs(snrx.issue(changed(PLAN, design={"runs": 30}))) == 30


@pytest.mark.parametrize(
    ("changes", "is_outdated"),
    [
        ({"alpha": 0.1}, True),
        ({"factors.2.high": 3}, True),
        ({"factors.0.name": "Light"}, True),
        ({"model.order": 2}, True),
        ({"design.runs": 30}, True),
        ({"design.runs": 24}, False),
        ({"title": "Trial", "planning.cost_per_run": 5, "simulation.seed": 9}, False),
    ],
)
def test_an_edit_outdates_the_sheet_and_keeps_it_until_it_is_replaced(changes, is_outdated):
    issued = snrx.issue(PLAN, 24)
    later = edited(issued, changes)
    assert later.sheet == issued.sheet
    assert ("The run sheet is out of date." in notices(later)) == is_outdated
    if is_outdated:
        with pytest.warns(snrx.SnrxWarning, match="changed since its sheet of 24 runs"):
            sheet = snrx.design(later, 30, randomise=True)
        assert len(snrx.analyse(later, sheet.assign(Response=[0, 1, 1] * 10)))
        assert not outdated_text(snrx.issue(later, 30))
        withdrawn = edited(later, notices(later)["The run sheet is out of date."].fixes[0].changes)
        assert withdrawn == edited(PLAN, changes)


@pytest.mark.parametrize("kind", ["table", "optimal"])
@pytest.mark.parametrize("stray", [("a2", "b3", 1.0), ("a1", "b1", 10.0)])
def test_a_stray_run_adds_no_power_until_it_is_accepted(stray, kind):
    allowed = changed(PLAN, design={"exclude": [{"A": "a2", "B": "b3"}]})
    runs = snrx.design(allowed, 20)
    clean = changed(allowed, design={"rows": runs, "kind": kind})
    runs.loc[20] = stray
    doubted = changed(allowed, design={"rows": runs, "kind": kind})
    assert snrx.power(doubted, "lr").power.tolist() == snrx.power(clean, "lr").power.tolist()
    assert "run 21. It adds no power" in notices(doubted)["Check the table."].detail

    accepted = edited(doubted, notices(doubted)["Check the table."].fixes[0].changes)
    assert snrx.power(accepted, "lr").power.sum() > snrx.power(clean, "lr").power.sum()
    assert "Check the table." not in notices(accepted)
    sheet = snrx.design(accepted, randomise=True).assign(Response=[0, 1, 1] * 7)
    assert "no slip" not in snrx.analyse(accepted, sheet).note[0]
    assert "Check the table." not in notices(snrx.record(accepted, sheet))


def test_a_table_that_is_wholly_out_of_range_is_refused():
    runs = snrx.design(PLAN, 12)
    with pytest.raises(snrx.SnrxError, match=r'"C" outside its range.*none is left'):
        snrx.recommend(changed(PLAN, design={"rows": runs.assign(C=50), "kind": "table"}))


@pytest.mark.parametrize("blank, lost", [(0, 0), (8, 0), (0, 2)])
def test_a_report_does_not_lengthen_a_test_that_has_results(blank, lost, blank_figures):
    issued = snrx.issue(changed(PLAN, design={"runs": 24}))
    results = ([0, 1, 1] * 8)[blank + lost :] + [None] * blank + ["lost"] * lost
    plan = snrx.record(issued, snrx.design(issued, randomise=True).assign(Response=results))
    answer = instant_answer(plan)
    assert answer.runs > 24 and with_its_sheet(answer) == plan
    assert len(made(plan, simulate=False).table("Run sheet")["Run"]) == 24


def test_without_factors_the_sheet_that_came_back_is_still_the_budget():
    issued = snrx.issue(snrx.load_plan(EXAMPLES / "job-6-reliability-hours.toml"))
    sheet = snrx.design(issued, randomise=True)
    sheet.loc[:7, "Response"] = 0
    answer = instant_answer(snrx.record(issued, sheet))
    assert answer.budget == answer.runs == len(sheet)
    assert not [notice for notice in answer.notices() if "too small" in notice.lead]
