"""Groups of a fixed number, crossed groups, groups that are begun, and later phases."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from design_models import model_of
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from plans import by_term, changed, default_plan
from statsmodels.stats.power import TTestIndPower

import snrx
from snrx.core.designs.kinds import Recipe, design_source
from snrx.core.designs.optimal import Search
from snrx.core.designs.strata import Strata, Stratum
from snrx.core.effects.question import effect_question
from snrx.core.effects.sizing.group_mix import mixes
from snrx.core.statistics.model import Model
from snrx.core.study.layout import Layout

DAYS = {"name": "Day", "sd": 1, "count": 5}
OPERATORS = {"name": "Operator", "sd": 1, "count": 10, "crossed": True}


@pytest.mark.parametrize("runs", [20, 35, 48, 50, 100, 5000])
def test_five_days_and_ten_operators_share_the_runs_evenly(runs):
    sheet = snrx.design(default_plan((2, 3), groups=[OPERATORS, DAYS]), runs, randomise=True)
    meetings = pd.crosstab(sheet["Day"], sheet["Operator"]).to_numpy()
    assert meetings.shape == (5, 10) and sheet["Day"].is_monotonic_increasing
    assert max(map(np.ptp, (meetings, meetings.sum(axis=0), meetings.sum(axis=1)))) <= 1


def test_a_design_does_not_depend_on_the_sizes_asked_for_before():
    model = model_of((3, 3, 3, 2, 0), squared=[4])
    strata = Strata((Stratum("Day", size=6, holds=(0,)), Stratum("Crew", count=4, crossed=True)))
    sizes = [72, 300, 306, 2400]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(Search(model, strata=strata).design, sizes[::-1]))[::-1]
    for runs, design in zip(sizes, together, strict=True):
        alone = Search(model, strata=strata).design(runs)
        assert np.array_equal(alone.points, design.points)
        assert np.array_equal(alone.groups, design.groups)


def test_three_crossed_groupings_make_a_latin_square():
    others = [{**DAYS, "name": name, "crossed": True} for name in ("Operator", "Vehicle")]
    runs = snrx.design(default_plan((2,), groups=[DAYS, *others]), 25)
    for pair in (["Day", "Operator"], ["Day", "Vehicle"], ["Operator", "Vehicle"]):
        assert not runs.duplicated(pair).any()


def test_operators_that_are_not_crossed_each_come_on_one_day():
    subject = default_plan((2,), groups=[DAYS, {**OPERATORS, "crossed": False}])
    runs = snrx.design(subject, int(snrx.size(subject)["runs_all_terms"][0]))
    assert list(runs.groupby("Day")["Operator"].nunique()) == [2] * 5
    assert runs["Operator"].nunique() == 10 and runs["Operator"].value_counts().nunique() == 1


def test_a_strip_plot_has_the_textbook_variances():
    days = {**DAYS, "count": 4, "holds": ["A"]}
    subject = default_plan((2, 2), groups=[days, {**OPERATORS, "count": 6, "holds": ["B"]}])
    table = snrx.power(subject, runs=24)
    variances = {"A": 4 * (1 / 4 + 1 / 24), "B": 4 * (1 / 6 + 1 / 24), "A:B": 4 / 24}
    assert by_term(table, "noncentrality") == pytest.approx(
        {t: 1 / v for t, v in variances.items()}
    )
    assert by_term(table, "error_df") == {"A": 2, "B": 4, "A:B": 14}


def test_the_count_is_so_many_runs_a_day():
    subject = default_plan((2, 3), groups=[DAYS, OPERATORS])
    runs = int(snrx.size(subject)["runs_all_terms"][0])
    assert runs % 5 == 0
    assert snrx.power(subject, runs=runs - 5)["power"].min() < 0.8
    assert f"5 days at {runs // 5} runs each, crossed with 10 op" in Layout.of(
        subject
    ).source.describe(runs)


def test_no_number_of_runs_makes_up_for_too_few_days():
    subject = default_plan((2, 3), groups=[{**DAYS, "holds": ["A"]}])
    with pytest.raises(snrx.SnrxError, match="No number of runs makes up for having only 5 days"):
        snrx.recommend(subject, simulate=False)
    with pytest.raises(snrx.SnrxError, match=r"only 3 days\. Testing B.* takes 4 or more"):
        snrx.power(changed(subject, groups=[{**DAYS, "count": 3, "holds": ["B"]}]))


def test_the_groups_table_starts_at_the_fewest_days_that_can_do():
    def with_days(count):
        return default_plan(
            (2,), groups=[{**DAYS, "count": count, "holds": ["A"]}], effect={"delta": 2}
        )

    fewest = min(mix.groups for mix in mixes(with_days(5), effect_question(with_days(5)), 0))
    # With endless runs a day, it is a t test on the days' means.
    powers = [
        TTestIndPower().power(2, n // 2, 0.05, (n - n // 2) / (n // 2))
        for n in (fewest - 1, fewest)
    ]
    assert powers[0] < 0.8 < powers[1]


@pytest.mark.parametrize("days", [Stratum("Day", size=100), Stratum("Day", count=5)])
def test_groups_need_no_factors(days):
    source = design_source(Model((), ()), None, Recipe("optimal", strata=(days,), nouns=("days",)))
    for runs in (source.sizes[0], 500, 500_000):
        design = source.build(runs)
        assert set(design.counts) == {days.size or runs // 5} and design.runs == runs


def test_a_day_that_was_begun_is_finished_first():
    groups = [
        {"name": "Day", "sd": 1, "size": 8, "holds": ["A"]},
        {"name": "Crew", "sd": 1, "size": 4},
    ]
    whole = default_plan((0, 2), groups=groups)
    made = snrx.design(whole, 32, randomise=True)[["Day", "Crew", "A", "B"]][:18]
    made.loc[made["Day"] == 3, "A"] = 0.37
    subject = changed(whole, design={"kind": "optimal", "rows": made})
    assert list(Layout.of(subject).source.sizes[:2]) == [24, 32]
    runs = snrx.design(subject, 32, randomise=True)
    assert sorted(runs[made.columns][:18].values.tolist()) == sorted(made.values.tolist())
    assert list(runs["Crew"]) == list(np.repeat(range(1, 9), 4))
    assert list(runs.query("Day == 3")["A"]) == [0.37] * 8
    with pytest.raises(snrx.SnrxError, match="Use 24 or 32"):
        snrx.design(subject, 20)


def test_a_table_with_a_count_of_days_gains_runs_and_no_days():
    rows = [{"Day": day, "A": a} for day in range(5) for a in ("a1", "a2")]
    runs = snrx.design(default_plan((2,), groups=[DAYS], design={"rows": rows}), 30)
    assert list(runs["Day"].value_counts()) == [6] * 5


@pytest.mark.parametrize("design", [{"kind": "optimal"}, {"grow": "augment"}])
def test_a_later_phase_is_a_block_whose_shift_costs_nothing_more(design):
    made = [{"A": "a1"}] * 6 + [{"A": "a2"}] * 2
    subject = default_plan((2,), design={"rows": made, "block": "Phase", **design})
    runs = snrx.design(subject, 16)
    # With no block, the later runs would be 2 and 6, to make up for the first.
    assert pd.crosstab(runs["Phase"], runs["A"]).values.tolist() == [[6, 2], [4, 4]]
    row = snrx.power(subject, runs=16).iloc[0]
    assert (row.noncentrality, row.error_df) == (pytest.approx(6 * 2 / 8 + 4 * 4 / 8), 13)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ([{**DAYS, "size": 4}], "not both"),
        ([{**DAYS, "count": 1}], "from 2 to 250"),
        ([DAYS, {**OPERATORS, "count": 7, "crossed": False}], "mark one of them as crossed"),
        ([DAYS, {**OPERATORS, "within": "Day"}], "cannot restart in them"),
        ([{**DAYS, "holds": "A"}, {**OPERATORS, "holds": "A"}], '"A" could never change'),
    ],
)
def test_groups_that_cannot_be_built_are_explained(groups, message):
    with pytest.raises(snrx.SnrxError, match=message):
        default_plan((2, 2), groups=groups)


FACTORS = [
    {"name": "W", "levels": ["gun", "missile", "bomb"]},
    {"name": "S", "levels": ["IR", "RF"], "only_when": {"W": ["missile", "bomb"]}},
    {"name": "X", "low": 0, "high": 10},
    {"name": "Y", "low": 100, "high": 300},
    {"name": "Z", "settings": [1, 2, 5], "only_when": {"S": "RF"}},
]
GROUPINGS = [
    [],
    [{"size": 4}],
    [{"count": 6}],
    [{"size": 6}, {"size": 3}],
    [{"count": 6}, {"size": 2}],
    [{"count": 5}, {"count": 10}],
    [{"size": 5}, {"count": 6, "crossed": True}],
    [{"count": 6}, {"size": 4, "crossed": True}],
]


@settings(derandomize=True, deadline=None, max_examples=40, phases=[Phase.generate])
@given(
    st.sampled_from(GROUPINGS),
    st.permutations(["W", "S", "X", None, None]),
    st.sampled_from("DIA"),
    st.sampled_from([0, 1, 7, 23]),
    st.sampled_from([0, 1, 5, 400]),
    st.floats(1500, 3200),
)
@pytest.mark.slow
def test_no_design_breaks_a_limit_a_nesting_or_a_held_factor(
    groupings, held, criterion, made, step, most
):
    groups = [
        {"name": f"G{k}", "sd": 1, "holds": [name] if name else [], **each}
        for k, (each, name) in enumerate(zip(groupings, held, strict=False))
    ]
    design = {
        "criterion": criterion,
        "limits": [{"X": 100, "Y": 7, "at_most": most + 400}, {"X": -10, "Y": 1, "at_least": 20}],
        "exclude": [{"S": "IR", "Y": ">250"}],
    }
    terms = ["W", "S", "X", "Y", "Z", "X:Y", "Y^2", "Y^3"]
    subject = default_plan(factors=FACTORS, model={"terms": terms}, groups=groups, design=design)
    first = snrx.design(subject, Layout.of(subject).source.sizes[30], randomise=True)[:made]
    first = first.drop(columns=["Run", "Response"])
    if made:
        subject = changed(subject, design={"kind": "optimal", "rows": first})
    size = Layout.of(subject).source.sizes[step]
    runs = snrx.design(subject, size)
    assert len(runs) == size
    assert (100 * runs["X"] + 7 * runs["Y"]).max() <= most + 400 + 1e-6
    assert (runs["Y"] - 10 * runs["X"]).min() >= 20 - 1e-6
    assert runs["X"].between(0, 10).all() and runs["Y"].between(100, 300).all()
    assert runs.query("S == 'IR' and Y > 250").empty
    assert runs["S"].isna().equals(runs["W"] == "gun")
    assert runs["Z"].isin([1, 2, 5]).equals(runs["S"] == "RF") and runs["Z"].count() > 0
    for group in groups:
        by_group = runs.groupby(group["name"])
        assert all(by_group[name].nunique().max() == 1 for name in group["holds"])
        assert by_group.ngroups == group.get("count", by_group.ngroups)
        assert by_group.size().max() <= group.get("size", size)
    tally, kept = (each.value_counts(dropna=False) for each in (runs, first))
    assert (tally.reindex(kept.index) >= kept).all()
