"""Groups in brought tables: their formulas, growth, labels and refusals."""

import itertools

import numpy as np
import oracles
import pandas as pd
import pytest
from folders import DATA
from plans import BINOMIAL, POISSON, by_term, changed, example, plan

import snrx
from snrx.core.designs.gls import generalised
from snrx.core.effects.question import effect_question
from snrx.core.study.grouping import group_columns, random_effects

JOB_3 = example("job-3-radio-messages", analysis={"method": "snrx", "test": "lr"})


def brought(name, groups, **design):
    rows = pd.read_csv(DATA / "split-plots" / name, dtype=str)
    roles = {"Whole Plots", "Subplots", "Block", "Operator", "Day"}
    factors = [{"name": c, "levels": list(rows[c].unique())} for c in rows if c not in roles]
    tables = {"factors": factors, "model": {"order": 1}, "design": {"rows": rows, **design}}
    return plan(groups=groups, **tables)


def two_strata(**subplots):
    return brought("two-strata.csv", [{"name": "Whole Plots"}, {"name": "Subplots", **subplots}])


def crossed():
    return changed(brought("crossed.csv", [{"name": "Day", "sd": 1}], block="Operator"), alpha=0.2)


def with_days(sd):
    return changed(JOB_3, groups=[{"name": "Day", "sd": sd}])


@pytest.mark.parametrize("method", ["snrx", "lr", "wald"])
@pytest.mark.parametrize(
    ("subject", "powers", "error_df"),
    [
        (two_strata(), [0.078, 0.148, 0.773], [2, 3, 23]),
        (crossed(), [0.481], [6]),
        (
            brought("field-split-plot.csv", [{"name": "Water", "within": "Block"}], block="Block"),
            [0.142, 0.343],
            [3, 14],
        ),
        (
            brought("field-split-plot.csv", [], block="Block", whole_plot="Water"),
            [0.142, 0.343],
            [3, 14],
        ),
    ],
)
def test_the_reference_split_plots(subject, powers, error_df, method):
    table = snrx.power(subject, method)
    assert list(table["power"]) == pytest.approx(powers, abs=5e-4)
    assert list(table["error_df"]) == error_df


@pytest.mark.parametrize(("outer", "inner"), [(0, 0), (0.3, 2), (50, 0.01), (1e5, 1e3)])
def test_a_split_split_plot_matches_the_textbook_anova(outer, inner):
    a, r, b, c = 3, 2, 3, 2
    rows = [
        {"Week": f"{i}{k}", "Day": j, "A": f"a{i + 1}", "B": f"b{j + 1}", "C": f"c{m + 1}"}
        for i, k, j, m in itertools.product(range(a), range(r), range(b), range(c))
    ]
    groups = [
        {"name": "Day", "within": "Week", "variance_ratio": inner},
        {"name": "Week", "variance_ratio": outer},
    ]
    table = snrx.power(plan((a, b, c), groups=groups, model={"order": 3}, design={"rows": rows}))
    table = table.set_index("term").loc[["A", "B", "C"]]
    error_df = [a * (r - 1), a * (r - 1) * (b - 1), a * b * (r - 1) * (c - 1)]
    mean_squares = np.array([1 + c * inner + b * c * outer, 1 + c * inner, 1])
    shifts = np.array([r * b * c, r * a * c, r * a * b]) / 2 / mean_squares
    assert list(table["noncentrality"]) == pytest.approx(shifts, rel=1e-6)
    assert list(table["error_df"]) == error_df
    assert np.allclose(table["power"], oracles.f_power(shifts, table["df"], error_df), atol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_covariance_and_satterthwaite_match_full_matrices(seed):
    random = np.random.default_rng(seed)
    points, counts = 30, random.integers(1, 4, 30)
    matrix = np.column_stack([np.ones(points), random.normal(size=(points, 2))])
    groupings = [random.permutation(points) % n for n in random.integers(3, 9, 1 + seed % 3)]
    matrix[:, 1] = random.normal(size=9)[groupings[0]]
    thetas = random.choice([0, 0.2, 1, 7], len(groupings))
    fit = generalised(matrix, 1.0 * counts, counts.sum(), groupings, thetas)

    x, labels = np.repeat(matrix, counts, axis=0), [np.repeat(g, counts) for g in groupings]
    parts = [np.eye(len(x)), *(g[:, None] == g for g in labels)]
    inverse = np.linalg.inv(np.tensordot([1, *thetas], parts, 1))
    covariance = np.linalg.inv(x.T @ inverse @ x)
    estimator = covariance @ x.T @ inverse
    projection = inverse - inverse @ x @ estimator
    information = np.array(
        [[np.trace(projection @ j @ projection @ k) / 2 for j in parts] for k in parts]
    )
    assert np.allclose(fit.covariance, covariance)
    for column, first in itertools.product((1, 2), (0, 1)):
        slopes = np.array([estimator[column] @ part @ estimator[column] for part in parts])[first:]
        spread = slopes @ np.linalg.solve(information[first:, first:], slopes)
        found = fit.error_df(slice(column, column + 1), estimates_scale=not first)
        assert found == pytest.approx(2 * covariance[column, column] ** 2 / spread, rel=1e-4)


@pytest.mark.parametrize("method", ["snrx", "lr", "wald"])
@pytest.mark.parametrize(
    ("days", "sd", "term", "calibrated"),
    [(8, 0.7, "Jamming", 0.551), (8, 0.7, "Size", 0.782), (12, 1.5, "Size", 0.849)],
)
def test_job_3_is_near_its_independent_simulation(days, sd, term, calibrated, method):
    found = by_term(snrx.power(with_days(sd), method, runs=12 * days), "power")
    assert found[term] == pytest.approx(calibrated, abs=0.035 if term == "Jamming" else 0.02)


@pytest.mark.parametrize("method", ["lr", "wald"])
@pytest.mark.parametrize("response", [BINOMIAL, POISSON])
def test_groups_that_do_not_differ_cost_no_information(response, method):
    grouped = changed(with_days(0), response={**response, "name": None})
    independent = changed(grouped, groups=[])
    found, expected = (snrx.power(p, method)["noncentrality"] for p in (grouped, independent))
    assert np.allclose(found, expected, rtol=1e-5)


def test_a_table_grows_a_group_at_a_time():
    assert by_term(snrx.size(JOB_3), "runs")["Jamming"] == 228
    runs = snrx.design(with_days(0.7), 216)
    assert list(runs["Day"].unique()) == list(range(1, 19))
    assert list(runs.groupby("Jamming")["Day"].nunique()) == [9, 9]
    with pytest.raises(snrx.SnrxError, match=r"not make whole days\. Use 96 or 108"):
        snrx.power(with_days(0.7), runs=100)


def test_groups_of_unequal_size_are_each_copied_once_before_any_twice():
    days = [("a1", 2), ("a1", 2), ("a2", 3), ("a2", 3)]
    rows = [{"Day": day, "A": a, "n": n} for day, (a, n) in enumerate(days)]
    question = effect_question(
        plan((2,), groups=[{"name": "Day"}], design={"rows": rows, "count": "n"})
    )
    sizes = question.source.sizes[:9]
    assert sizes[::4] == (10, 20, 30)
    assert sorted(np.diff(sizes[:5])) == sorted(np.diff(sizes[4:])) == [2, 2, 3, 3]


def test_crossed_operators_stay_when_days_are_added():
    question = effect_question(crossed())
    columns = group_columns(question.layout, 60)
    assert set(columns["Operator"]) == {f"o{k}" for k in range(1, 7)}
    assert set(columns["Day"]) == {f"d{k}" for k in range(1, 11)}
    (effect,) = random_effects(question.layout, 60, question.scenarios[0])
    assert (effect.sd, len(set(effect.labels))) == (1, 10)


@pytest.mark.parametrize("week_is_a_group", [True, False])
def test_a_grown_run_sheet_reads_back_as_the_same_design(week_is_a_group):
    cells = itertools.product(("May", "June"), enumerate(("Mon", "Tue")), ("b1", "b2"))
    rows = [{"Week": week, "Day": day, "A": f"a{k + 1}", "B": b} for week, (k, day), b in cells]
    groups = [{"name": "Day", "within": "Week"}, *[{"name": "Week"}] * week_is_a_group]
    subject = plan((2, 2), groups=groups, design={"rows": rows})
    sheet = snrx.design(subject, 20, randomise=True)
    assert {"May", "June"} < set(sheet["Week"])
    in_turn = (sheet[["Week", "Day"]] != sheet[["Week", "Day"]].shift()).any(axis=1).cumsum()
    assert in_turn.max() == 10
    again = changed(subject, design={"rows": sheet[["Week", "Day", "A", "B"]]})
    assert np.allclose(snrx.power(again)["power"], snrx.power(subject, runs=20)["power"])


def test_a_factor_with_one_group_at_each_level_has_no_number():
    rows = [{"Day": a, "A": a, "B": b} for a in ("a1", "a2") for b in ("b1", "b2") * 3]
    table = snrx.power(plan((2, 2), groups=[{"name": "Day"}], design={"rows": rows}))
    assert list(table["power"].isna()) == [True, False, False]
    assert "use at least 18 runs" in table["note"][0]


@pytest.mark.parametrize(
    ("group", "message"),
    [
        ({"holds": ["Dye"]}, '"Dye" changes within a "Subplots" group'),
        ({"holds": ["Mold"]}, 'Did you mean "Mould"'),
        ({"size": 5}, "not 5 each"),
        ({"within": "Subplots"}, "within itself"),
        ({"within": "Field"}, 'no column "Field"'),
        ({"name": "Oven"}, "two roles"),
        ({"name": "Whole Plots"}, "two roles"),
        ({"sd": 1, "variance_ratio": 1}, "not both"),
        ({"sd": 1e9}, r"groups\[2\].sd.*limit"),
    ],
)
@pytest.mark.filterwarnings("ignore::snrx.SnrxWarning")
def test_a_group_that_does_not_fit_its_table_is_refused(group, message):
    with pytest.raises(snrx.SnrxError, match=message):
        two_strata(**group)


def test_a_table_of_one_group_opens_with_a_warning():
    rows = [{"Day": "Mon", "A": a} for a in ("a1", "a2") * 3]
    one_day = plan((2,), design={"rows": rows, "whole_plot": "Day"})
    assert "Every run of the table has the same Day" in snrx.power(one_day)["note"][0]
