"""Compare gives each option's size in the test's own terms."""

import numpy as np
import pytest
from folders import ROOT
from plans import BINOMIAL

import snrx
from snrx.core.answer.charts.side_by_side import comparison_chart
from snrx.core.answer.comparison import compare, comparison_table
from snrx.core.editing.drafts import plan_of, with_value
from snrx.core.editing.option_edits import with_pinned


def test_hours_are_not_called_runs_and_early_stopping_has_its_average():
    draft = snrx.load_plan(ROOT / "examples/job-6-reliability-hours.toml").to_dict()
    draft = with_value(with_pinned(draft, "Early"), "requirement.sequential", None)
    table = comparison_table(compare(plan_of(draft)))
    early, fixed = (row[table.headers.index("Needs")] for row in table.rows)
    assert "1,368 hours" in early and "on average" in early
    assert "912 hours" in fixed
    assert not {"Runs needed", "Budget", "Power"} & set(table.headers)


@pytest.mark.parametrize("budget", [40, 100])
def test_an_option_that_stops_early_is_drawn_with_its_own_chance_of_passing(budget):
    requirement = {"threshold": 0.8, "true": 0.9, "sequential": True}
    plan = snrx.Plan(response=BINOMIAL, requirement=requirement, design={"runs": budget})
    (option,) = compare(plan)
    line, point = comparison_chart([option]).panels[0].series
    drawn = np.interp([budget, option.answer.runs, line.x[-1]], line.x, line.y)
    assert drawn == pytest.approx([*point.y, *[option.answer.leading.count.power] * 2])
