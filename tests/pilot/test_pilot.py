from itertools import product

import numpy as np
import pandas as pd
import pytest
from folders import EXAMPLES
from pilots import fitted, pilot_of, roles_of
from scipy import optimize, stats

from snrx.core.observed.fitting.dispersion import gamma_interval, overdispersion
from snrx.core.pilot.guesses import plain_overdispersion
from snrx.core.runtime.errors import SnrxError
from snrx.core.tables.reading import read_table
from snrx.core.tables.table import Table

EXAMPLE = EXAMPLES / "vehicle-failures-pilot.csv"
A, B = map(np.array, zip(*list(product("xy", "pqr")) * 8, strict=True))
MEANS = 4 * np.where(A == "x", 1, 2) * np.where(B == "p", 1, 1.5)


def table(**columns):
    return Table.of(
        tuple(columns), tuple(zip(*(map(str, c) for c in columns.values()), strict=True))
    )


def cell_means(values):
    return pd.Series(values).groupby([A, B]).transform("mean").to_numpy()


def test_normal_matches_the_analysis_of_variance():
    y = np.random.default_rng(1).normal(MEANS, 2)
    fit = fitted(table(A=A, B=B, Y=y), "normal", order=2)
    squares = np.sum((y - cell_means(y)) ** 2)
    assert fit.guessed.spread.estimate == pytest.approx(np.sqrt(squares / 42))
    # Tabled χ² points for 42 degrees of freedom.
    assert fit.guessed.spread[1:] == pytest.approx(
        np.sqrt(squares / np.array([61.777, 25.999])), 1e-4
    )
    assert fit.mean == pytest.approx(y.mean())
    assert fit.effects["B"].estimate == pytest.approx(
        np.ptp([y[level == B].mean() for level in "pqr"])
    )


@pytest.mark.parametrize(("link", "unit"), list(product(["log", "inverse"], [1e-9, 1, 1e9])))
def test_gamma_dispersion_comes_from_the_fitted_model(link, unit):
    y = np.random.default_rng(2).gamma(20, MEANS / 20) * unit
    fit = fitted(table(A=A, B=B, Y=y), "gamma", link=link, order=2)
    assert fit.guessed.spread.estimate == pytest.approx(np.sum((y / cell_means(y) - 1) ** 2) / 42)
    assert fit.effects["A"].estimate / unit == pytest.approx(
        (y[A == "y"].mean() - y[A == "x"].mean()) / unit
    )


@pytest.mark.slow
@pytest.mark.parametrize(("dispersion", "group"), list(product([0.02, 0.5, 2], [2, 15])))
def test_the_gamma_interval_covers_95_percent(dispersion, group):
    y = np.random.default_rng(3).gamma(1 / dispersion, size=(200_000, 6, group))
    deviances = -2 * np.log(y / y.mean(axis=2, keepdims=True)).sum(axis=(1, 2))
    # Limits rise with the deviance, so each tail's miss rate lies between these quantiles.
    for end, (few, many) in enumerate([(0.97, 0.98), (0.02, 0.03)]):
        below, above = (
            gamma_interval(np.quantile(deviances, q), 6 * group, 6)[end] for q in (few, many)
        )
        assert below < dispersion < above


def test_the_example_matches_direct_maximisation():
    pilot = read_table(EXAMPLE.read_bytes())
    factors = dict.fromkeys(("Variant", "Terrain", "Load"), "categorical")
    others = {"Mission": "run", "Hours": "exposure", "Failures": "result"}
    assert roles_of(pilot_of(pilot, "negative_binomial").sheet.reading) == factors | others
    fit = fitted(pilot, "negative_binomial")
    assert (len(fit.observed.values), [line for line, _ in fit.pilot.sheet.left_out]) == (
        88,
        [24, 62],
    )

    data = pd.read_csv(EXAMPLE).dropna().query("Hours > 0")
    dummies = pd.get_dummies(data[list(factors)], drop_first=True).assign(one=1)
    matrix, counts, hours = dummies.to_numpy(float), data.Failures.values, data.Hours.values

    def deviance(dispersion):
        def at(beta):
            mean = hours * np.exp(matrix @ beta)
            return (
                -2 * stats.nbinom.logpmf(counts, 1 / dispersion, 1 / (1 + dispersion * mean)).sum()
            )

        best = optimize.minimize(at, [0, 0, 0, 0, 0, -2.3])
        mean = hours * np.exp(matrix @ best.x)
        weights = mean * (1 + dispersion * counts) / (1 + dispersion * mean) ** 2
        return best.fun + np.linalg.slogdet(matrix.T * weights @ matrix)[1]  # Cox and Reid's

    best = optimize.minimize_scalar(deviance, bounds=(0.1, 2))
    assert fit.guessed.spread.estimate == pytest.approx(best.x, rel=1e-3)
    for limit in fit.guessed.spread[1:]:
        assert deviance(limit) - best.fun == pytest.approx(3.841, abs=0.005)
    assert fit.mean == pytest.approx(counts.sum() / hours.sum())

    counts = fitted(pilot, "poisson").observed
    assert overdispersion(counts, counts.matrix).p_value < 0.001


@pytest.mark.parametrize("link", ["log", "sqrt", "identity"])
def test_poisson_rates_are_per_unit_of_exposure(link):
    pilot = table(A="xxyy", Hours=[10, 30, 5, 15], Y=[4, 12, 3, 9])
    fit = fitted(pilot, "poisson", link=link)
    assert (fit.mean, fit.effects["A"].estimate) == pytest.approx((28 / 60, 0.6 - 0.4))
    assert plain_overdispersion(fit.observed) is None


def test_counts_with_no_excess_have_dispersion_zero():
    fit = fitted(table(Y=[4, 5, 6] * 8), "negative_binomial")
    assert fit.guessed.spread.estimate == fit.guessed.spread.low == 0 < fit.guessed.spread.high
    assert "Poisson will do" in fit.notes[0]


@pytest.mark.parametrize("name", ["Z", "Failure"])
@pytest.mark.parametrize(
    ("good", "bad"), [("yes", "no"), ("Pass", "FAIL"), ("H", "M"), ("TRUE", "FALSE"), (1, 0)]
)
def test_outcomes_in_words(good, bad, name):
    results = [good, good, good, bad, good, good, bad, bad, "", "NA"]
    pilot = table(A="xxxxyyyyxy", **{name: results})
    fit = fitted(pilot, "binomial", {name: "result"})
    assert (fit.mean, fit.effects["A"].estimate) == pytest.approx((5 / 8, 0.25))
    assert fit.pilot.sheet.left_out == ((10, f"{name} is blank"), (11, f'{name} is "NA"'))
    assert f'"{good}" counted as a success' in fit.notes[0] or name == "Failure"
    assert fitted(pilot, "binomial", {name: "result", f"{name}: counts": "failures"}).mean == 3 / 8


def test_a_third_outcome_is_asked_about_and_not_counted_as_a_failure():
    pilot = table(Y=["pass", "Y", "fail", "pass", "aborted", "pass"])
    with pytest.raises(SnrxError, match='"Y: aborted": "lost"'):
        fitted(pilot, "binomial")
    fit = fitted(pilot, "binomial", {"Y: aborted": "lost"})
    assert (fit.mean, [line for line, _ in fit.pilot.sheet.left_out]) == (0.8, [6])


def test_a_row_with_a_blank_setting_is_left_out_and_named():
    fit = fitted(table(A=[*"xxyyy", ""], B=[5, 9, 5, 9, "NA", 5], Y=[1, 2, 4, 3, 9, 9]), "normal")
    assert (fit.mean, fit.pilot.sheet.left_out) == (2.5, ((6, 'B is "NA"'), (7, "A is blank")))


def test_successes_out_of_trials():
    pilot = table(A="xxyyxy", Shots=[20, 20, 20, 20, 0, 5], Hits=[19, 5, 2, 14, 0, 6])
    with pytest.raises(SnrxError, match=r"Line 7: .* more than the 5 tried"):
        fitted(pilot, "binomial")
    fit = fitted(pilot, "binomial", {"Hits: 6": "lost"})
    assert (len(fit.observed.values), fit.mean, fit.effects["A"].estimate) == pytest.approx(
        (4, 0.5, 0.2)
    )
    assert plain_overdispersion(fit.observed) == pytest.approx((2 * 49 + 2 * 36) / 4.8 / 2)
    assert "nothing could be observed" in fit.pilot.sheet.left_out[0][1]


def test_separation_is_reported():
    fit = fitted(table(A="xxxxyyyy", Y="11111010"), "binomial")
    assert fit.effects["A"].estimate == pytest.approx(
        4.5 / 5 - 2.5 / 5
    )  # Firth's half a hit and miss
    assert any("separation" in note for note in fit.notes)


def test_aliased_factors_get_no_effect_and_cost_no_degrees_of_freedom():
    pilot = table(A=A, B=B, C=A, D=["same"] * 48, Y=np.random.default_rng(4).normal(MEANS))
    fit = fitted(pilot, "normal")
    plain = fitted(pilot, "normal")
    assert fit.guessed.spread.estimate == pytest.approx(plain.guessed.spread.estimate)
    assert fit.effects == {"B": pytest.approx(plain.effects["B"])}
    assert 'No effect is given for "A" and "C"' in fit.notes[-1]


def test_an_effect_that_the_inverse_link_leaves_unbounded_has_no_upper_limit():
    pilot = table(A="xxyyxx", B="ppppqq", Y=[1, 1.2, 1.8, 2.2, 1.6, 2.2])
    assert fitted(pilot, "gamma").effects["A"].high == np.inf


def test_a_continuous_effect_spans_the_observed_range():
    x = np.arange(5, 26)
    y = np.random.default_rng(5).normal(0.3 * x)
    fit = fitted(table(X=x, Y=y), "normal", {"X": "continuous"})
    assert fit.effects["X"].estimate == pytest.approx(20 * np.polyfit(x, y, 1)[0])


@pytest.mark.parametrize(
    ("results", "columns", "family", "message"),
    [
        ([1.5, 2.5, 3.5, 1], {}, "poisson", 'Line 2: "Y" holds "1.5", which is not a count'),
        ([0, -1, 3, 1], {}, "gamma", "must be above 0"),
        ([0, 2, 3, 5], {}, "binomial", "more than the 1 tried"),
        ([1, 1, 1, 1], {}, "binomial", "probability of 1"),
        ([1, 1, 2, 2], {}, "normal", "no noise"),
        ([1, "", 2, ""], {}, "normal", "2 results leave nothing"),
        (["", "", "", 1], {}, "normal", "Only 1 row"),
        ([1, 2, 3, 4], {"A": "continuous"}, "normal", "make the column categorical"),
        ([1, 2, 3, 4], {"A": "exposure"}, "gamma", 'cannot be "exposure" for a gamma'),
        ([1, 2, 3, 4], {"A": "result", "Y": "result"}, "normal", "only one column can"),
        ([1, 2, 3, 4], {"A": "blok"}, "normal", 'Did you mean "block"'),
        ([1, 2, 3, 4], {}, "gama", 'Did you mean "gamma"'),
    ],
)
def test_refusals(results, columns, family, message):
    with pytest.raises(SnrxError, match=message):
        fitted(table(A="xxyy", Y=results), family, columns)
