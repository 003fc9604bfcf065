"""A brought table in a draft: what is previewed, what is kept, and what comes back."""

import pytest
from folders import EXAMPLES
from plans import plan

import snrx
from snrx.core.editing.drafts import plan_of
from snrx.core.editing.history import Edit, History
from snrx.core.editing.saved_tables import packed, unpacked
from snrx.core.editing.table_edits import condensed, without_table
from snrx.core.editing.table_preview import preview
from snrx.core.tables.reading import read_table
from snrx.core.tables.writing import csv_text

SQUARED = plan(
    (2, 3, 0),
    model={"terms": ["A", "B", "C", "A:C", "C^2"]},
    design={"runs": 36, "exclude": [{"A": "a1", "B": "b3"}]},
)


def sheet_of(subject, keep=lambda sheet: sheet):
    return read_table(csv_text(keep(snrx.design(subject, randomise=True))))


def applied(draft, table=None, kind=None, **answers):
    shown = preview(draft, table, kind, answers or None)
    assert shown.faults == ()
    return shown.draft


def test_made_runs_that_lack_a_level_leave_the_plan_whole():
    table = sheet_of(SQUARED, lambda sheet: sheet[sheet.B != "b3"].head(20))
    shown = preview(SQUARED.to_dict(), table, None, None)
    assert (shown.kind, shown.changes) == ("optimal", ())
    after = plan_of(shown.draft)
    assert (after.factors, after.model) == (SQUARED.factors, SQUARED.model)
    runs = snrx.design(after)
    assert len(runs) == 36
    assert not ((runs.A == "a1") & (runs.B == "b3")).any()


def test_the_same_runs_as_the_whole_design_say_what_they_would_cost():
    table = sheet_of(SQUARED, lambda sheet: sheet[sheet.B != "b3"].head(20))
    shown = preview(SQUARED.to_dict(), table, "table", None)
    assert shown.changes == (
        '"B" changes from b1, b2, b3 to b1, b2.',
        "The disallowed combination A a1 with B b3 is removed or narrowed.",
        "The budget, 36, no longer applies.",
    )
    assert plan_of(shown.draft).model == SQUARED.model


def test_whole_plots_survive_being_used_as_made_runs():
    job = snrx.load_plan(EXAMPLES / "job-3-radio-messages.toml")
    made = applied(job.to_dict(), kind="optimal")
    assert [(group.name, group.size) for group in plan_of(made).groups] == [("Day", 12)]
    back = plan_of(applied(made, kind="table"))
    assert (back.design, back.factors) == (job.design, job.factors)
    assert [(group.name, group.sd) for group in back.groups] == [("Day", 0.7)]


def test_a_blank_setting_is_a_fault_that_the_planner_can_settle():
    table = read_table(
        "A,B,Z\n" + "".join(f"{a},{b},1\n{a},{b},2\n" for a in "xy" for b in "pq")[:-2]
    )
    shown = preview(SQUARED.to_dict(), table, "table", None)
    assert shown.draft is None
    assert '"Z" is blank on line 9' in shown.faults[0]
    settled = applied(SQUARED.to_dict(), table, "table", Z="ignore")
    assert [factor.name for factor in plan_of(settled).factors] == ["A", "B"]


def test_a_column_can_become_a_group_and_nothing_again():
    rows = "".join(f"c{crew},{a}\n" for crew in range(6) for a in ("a1", "a2"))
    draft = applied(plan((2,)).to_dict(), read_table(f"Crew,A\n{rows}"), Crew="group")
    assert [group.name for group in plan_of(draft).groups] == ["Crew"]
    assert plan_of(without_table(draft)).groups == ()
    assert not preview(draft, None, None, None).is_pending
    assert plan_of(applied(draft, Crew="ignore")).groups == ()


def test_made_runs_that_break_an_exclusion_are_cautioned_before_they_are_applied():
    table = read_table("A,B,C\na1,b3,1\na2,b1,-1\na2,b2,1")
    assert (
        "disallowed combination in run 1"
        in preview(SQUARED.to_dict(), table, "optimal", None).cautions[0]
    )


@pytest.mark.parametrize("kind", ["table", "optimal"])
def test_a_very_long_table_is_kept_as_counts_unless_it_holds_results(kind):
    def tables(rows):
        design = {"kind": kind, "rows": "A,Response\n" + rows * 7000, "results": ["Response"]}
        return plan((2,)).to_dict() | {"design": design}

    assert condensed(tables("a1,\na2,\na2,\n"))["design"]["rows"] == "A,Runs\na1,7000\na2,14000\n"
    with_results = tables("a1,1\na2,0\na2,\n")
    assert condensed(with_results) == with_results


def test_a_plans_own_sheet_is_passed_on_and_another_table_says_which_results_go():
    sheet = snrx.design(SQUARED, 36, randomise=True)
    sheet.loc[:19, "Response"] = 2.5
    kept = snrx.record(SQUARED, sheet).to_dict()
    assert preview(kept, read_table(sheet.to_csv(index=False)), None, {}).is_results
    other = preview(kept, read_table("X,Y\na,1\nb,1\na,2\nb,2"), None, {})
    assert "That removes the results of 20 runs." in other.changes
    removed = History(kept).edited(Edit(without_table, ("design",)))
    assert "removed the results of 20 runs" in removed.message
    assert "sheet" not in removed.draft


def test_a_packed_table_comes_back_as_it_was_read():
    table = read_table("Lot;Size\n007;1,5\n\n010;2,5\n")
    back = unpacked(packed(table))
    assert (back.columns, back.rows, list(back.lines)) == (table.columns, table.rows, [2, 4])
    assert [each.written.expanded() for each in back] == [["007", "010"], ["1,5", "2,5"]]
    with pytest.raises(snrx.SnrxError, match="Bring it again"):
        unpacked(packed(table)[:20])


NESTED = [
    {"name": "Weapon", "levels": ["gun", "missile"]},
    {"name": "Seeker", "levels": ["IR", "RF"], "only_when": {"Weapon": "missile"}},
]


@pytest.mark.parametrize(
    "tables", [{"factors": NESTED}, {"groups": [{"name": "Crew", "sd": 0.5, "count": 4}]}]
)
def test_a_test_under_way_can_be_planned_afresh_and_its_table_removed(tables):
    issued = snrx.issue(plan((2, 2), model={"order": 1}, design={"runs": 32}, **tables), 24)
    kept = snrx.record(issued, snrx.design(issued, randomise=True)[:12].assign(Response=1.5))
    afresh = plan_of(preview(kept.to_dict(), None, "optimal", None).draft)
    assert len(snrx.design(kept, randomise=True)) == 24
    assert snrx.design(snrx.issue(afresh), randomise=True).Status.value_counts()["made"] == 12
    assert plan_of(without_table(kept.to_dict())) == issued
