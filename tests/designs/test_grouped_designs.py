"""Designs that snrx builds in groups, by the I and A criteria, and on lists of settings."""

import itertools

import numpy as np
import oracles
import pandas as pd
import pytest
from plans import by_term, changed, factors, plan

import snrx

DAYS = {"name": "Day", "sd": 1, "size": 4, "holds": ["A"]}


def model_matrix(subject, runs):
    terms = snrx.power(subject)["term"]
    columns = (oracles.term_columns(subject, runs, term) for term in terms)
    return np.column_stack([np.ones(len(runs)), *columns])


def information(matrix, groupings):
    covariance = sum((g[:, None] == g for g in map(np.asarray, groupings)), np.eye(len(matrix)))
    return matrix.T @ np.linalg.solve(covariance, matrix)


@pytest.mark.parametrize("criterion", "DIA")
def test_a_small_split_plot_is_the_best_of_all(criterion):
    subject = plan(
        (0, 0),
        factors=[factors(0)[0], {"name": "B", "settings": [-1, 0, 1]}],
        model={"terms": ["A", "B", "A:B", "B^2"]},
        groups=[{**DAYS, "size": 2}],
        design={"criterion": criterion, "runs": 8},
    )

    def rows(points):
        a, b = np.asarray(points, float).T
        return np.column_stack([a**0, a, b, a * b, b * b])

    # Three equally spaced settings of B, and two Gauss points that are exact for A.
    region = rows(list(itertools.product((-(3**-0.5), 3**-0.5), (-1, 0, 1))))
    weights = region.T @ region if criterion == "I" else np.eye(5)

    def loss(points):
        found = information(rows(points), [np.arange(8) // 2])
        if np.linalg.det(found) < 1e-9:
            return np.inf
        return (
            -np.linalg.det(found) if criterion == "D" else np.trace(np.linalg.solve(found, weights))
        )

    pairs = list(itertools.combinations_with_replacement((-1, 0, 1), 2))
    days = [[(a, b), (a, c)] for a in (-1, 1) for b, c in pairs]
    designs = itertools.combinations_with_replacement(days, 4)
    best = min(loss(list(itertools.chain(*design))) for design in designs)
    assert loss(snrx.design(subject)[["A", "B"]]) == pytest.approx(best)


def test_the_reference_i_optimal_design():
    subject = plan((0, 0, 0), model={"squares": True}, design={"criterion": "I", "runs": 20})
    nodes, weights = np.polynomial.legendre.leggauss(3)
    cube = pd.DataFrame(itertools.product(nodes, repeat=3), columns=list("ABC"))
    shares = np.prod(list(itertools.product(weights / 2, repeat=3)), axis=1)
    matrix, region = model_matrix(subject, snrx.design(subject)), model_matrix(subject, cube)
    variances = np.sum(region @ np.linalg.inv(matrix.T @ matrix) * region, axis=1)
    assert shares @ variances <= 0.26667


@pytest.mark.parametrize("days", [6, 60, 606])
def test_a_split_plot_of_any_size_is_balanced_where_it_can_be(days):
    table = snrx.power(plan((3, 4), groups=[DAYS]), runs=4 * days)
    assert list(table["error_df"]) == [days - 3, 3 * days - 9, 3 * days - 9]
    assert list(table["noncentrality"][:2]) == pytest.approx([4 * days / 3 / 2 / 5, days / 2])


def test_blocks_are_orthogonal_to_the_model_where_they_can_be():
    blocked = plan((2, 2, 2), groups=[{"name": "Batch", "size": 4}], design={"runs": 16})
    assert np.allclose(snrx.power(blocked)["noncentrality"], 4)


@pytest.mark.parametrize("criterion", "DI")
def test_a_split_split_plot_holds_its_factors_and_avoids_disallowed_runs(criterion):
    subject = plan(
        (2, 3, 3, 0),
        model={"order": 1, "squares": True},
        groups=[
            {"name": "Oven", "size": 3, "within": "Day", "holds": ["B"]},
            {**DAYS, "size": 6},
        ],
        design={
            "criterion": criterion,
            "runs": 48,
            "exclude": [{"A": "a1", "C": "c1"}, {"A": "a2", "B": "b3"}, {"B": "b1", "D": [0.2, 1]}],
        },
    )
    runs = snrx.design(subject, randomise=True)
    assert list(runs["Day"]) == list(np.repeat(range(1, 9), 6))
    assert list(runs["Oven"]) == [1, 1, 1, 2, 2, 2] * 8
    assert (runs.groupby("Day")["A"].nunique() == 1).all()
    assert (runs.groupby(["Day", "Oven"])["B"].nunique() == 1).all()
    rules = "A == 'a1' and C == 'c1' or A == 'a2' and B == 'b3' or B == 'b1' and D >= 0.2"
    assert runs.query(rules).empty
    matrix = model_matrix(subject, runs)
    spread = np.linalg.inv(information(matrix, [runs["Day"], 2 * runs["Day"] + runs["Oven"]]))
    assert by_term(snrx.power(subject), "noncentrality")["A"] == pytest.approx(0.25 / spread[1, 1])


def test_added_groups_make_up_for_those_already_run():
    made = [{"Day": day, "A": "a1", "B": b} for day in ("Mon", "Tue") for b in ("b1", "b2") * 2]
    subject = plan((2, 2), groups=[DAYS], design={"kind": "optimal", "rows": made})
    runs = snrx.design(subject, 24)
    assert list(runs["Day"].astype(str).unique()) == ["Mon", "Tue", "3", "4", "5", "6"]
    assert list(runs.groupby("A")["Day"].nunique()) == [3, 3]


@pytest.mark.parametrize(
    "design", [{}, {"criterion": "I"}, {"kind": "factorial"}, {"exclude": [{"Coats": [3, 5]}]}]
)
def test_only_listed_settings_are_run(design):
    described = [{"name": "Coats", "settings": [8, 1, 2, 4]}, *factors(2)]
    subject = plan(factors=described, model={"squares": True}, design={"runs": 16, **design})
    used = set(snrx.design(subject)["Coats"])
    assert len(used) >= 3
    assert used <= ({1, 2, 8} if "exclude" in design else {1, 2, 4, 8})
    assert subject.to_dict()["factors"] == described
    assert snrx.Plan(**subject.to_dict()) == subject


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        (4, "only one Day group. Testing A, which cannot change within one, takes 4 or more"),
        (8, "only 2 days.*Use at least 16 runs"),
        (12, "no error degrees of freedom"),
        (18, "do not make whole days of 4. Use 16 or 20"),
    ],
)
def test_a_size_that_does_not_suit_the_groups_is_explained(runs, message):
    subject = plan((3, 2), model={"order": 1}, groups=[DAYS], design={"runs": runs})
    try:
        note = snrx.power(subject)["note"][0]
    except snrx.SnrxError as error:
        note = str(error)
    assert pd.Series([note]).str.contains(message).all(), note


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"groups": [{"name": "Day"}]}, "how many runs each"),
        ({"groups": [{**DAYS, "size": 1}]}, "from 2 to"),
        ({"groups": [{**DAYS, "name": "A"}]}, "is a factor"),
        ({"groups": [{**DAYS, "size": 10}, {"name": "Oven", "size": 4}]}, "such as 8 or 12"),
        ({"groups": [{**DAYS, "within": "Week"}]}, '"Week" is not a group'),
        ({"groups": [DAYS], "design": {"kind": "factorial"}}, "need an optimal design"),
        ({"design": {"kind": "factorial", "criterion": "I"}}, "needs an optimal design"),
        ({"factors": [{"name": "A", "settings": [1]}]}, "2 to 50 settings"),
        ({"factors": [{"name": "A", "settings": [1, 2, 1]}]}, "listed twice"),
        ({"factors": [{"name": "A", "settings": [1, 2], "high": 1.5}]}, "outside low and high"),
    ],
)
def test_what_cannot_be_built_is_refused(tables, message):
    with pytest.raises(snrx.SnrxError, match=message):
        changed(plan((2, 2)), **tables)


@pytest.mark.parametrize("delta", [1.3, 1.7, 2.1])
def test_the_size_is_the_least_although_power_dips_along_the_way(delta):
    subject = snrx.Plan(
        response={"family": "normal", "sigma": 1},
        effect={"delta": delta},
        factors=[{"name": "A", "levels": list("abc")}, {"name": "B", "low": 0, "high": 1}],
        design={"criterion": "I"},
    )
    runs = snrx.size(subject)["runs_all_terms"][0]
    weakest = snrx.power(subject, range(7, runs + 1)).groupby("runs")["power"].min()
    assert list(weakest.index[weakest >= 0.8]) == [runs]
