"""The likelihood-ratio, score and Wald formulas, against statsmodels on expected responses."""

import itertools

import numpy as np
import oracles
import pandas as pd
import pytest
from plans import BINOMIAL, GAMMA, POISSON, RESPONSES, by_term, changed, plan, random_runs
from scipy import optimize, special

import snrx
from snrx.core.effects import alternatives
from snrx.core.effects.alternatives import predictor_at
from snrx.core.effects.methods.registry import FORMULAS
from snrx.core.effects.question import effect_question

# A perfect fit is the point here, and statsmodels warns of it.
pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
METHODS = ("lr", "score", "wald")


def link_scale(glm, mean, delta):
    centre = float(glm.link(np.array(mean)))

    def excess(step):
        return abs(np.diff(glm.link.inverse(centre + np.array([-step, step]) / 2))[0]) - delta

    guess = delta * abs(float(glm.link.deriv(np.array(mean))))
    return centre, optimize.brentq(excess, 0, 1.5 * guess, xtol=1e-14)


def weakest(glm, subject, runs, terms, term, baseline, step, block=None):
    """The statistics of the candidate with the least likelihood ratio."""
    others, tested = oracles.split_matrix(subject, runs, terms, term, block)
    information = oracles.term_information(others, tested)
    shape = tested - 0.5 * term.endswith("^2")
    found = []
    for contrast, sign in itertools.product(oracles.contrasts(subject, term), (1, -1)):
        eta = baseline + sign * step * shape @ oracles.least_detectable(information, contrast)
        found.append(glm.statistics(others, tested, glm.link.inverse(eta)))
    return min(found, key=lambda statistics: statistics["lr"])


def assert_agrees(subject, expected):
    for method in METHODS:
        table = snrx.power(subject, method)
        for row in table[table["term"].isin(expected)].itertuples():
            assert row.noncentrality == pytest.approx(expected[row.term][method], rel=1e-5)
            response = subject.response
            if (response.sigma or response.dispersion) and not subject.analysis.known_dispersion:
                power = oracles.f_power(row.noncentrality, row.df, row.error_df)
            else:
                power = oracles.chi_square_power(row.noncentrality, row.df)
            assert row.power == pytest.approx(power)


@pytest.mark.parametrize("name", RESPONSES)
def test_every_family_and_link_takes_the_least_likelihood_ratio_candidate(name):
    response, effect = RESPONSES[name]
    runs, terms = random_runs((3, 0), 21, 3), ["A", "B", "A:B", "B^2"]
    subject = plan((3, 0), response, effect, model={"squares": True}, design={"rows": runs})
    glm = oracles.Glm(response)
    centre, step = link_scale(glm, **effect)
    expected = {t: weakest(glm, subject, runs, terms, t, centre, step) for t in terms}
    assert_agrees(subject, expected)
    assert_agrees(changed(subject, analysis={"known_dispersion": True}), expected)


@pytest.mark.parametrize("name", ["logit", "cloglog", "poisson-log", "gamma-inverse"])
def test_background_effects_and_a_size_for_each_term(name):
    response, effect = RESPONSES[name]
    mean, delta = effect.values()
    runs, terms = random_runs((3, 2, 0), 12, 4), ["A", "B", "C"]
    extras = {"background": {"A": delta, "C": -delta / 2}, "term_deltas": {"B": 0.8 * delta}}
    subject = plan((3, 2, 0), response, effect | extras, model={"order": 1}, design={"rows": runs})
    glm = oracles.Glm(response)
    centre, step = link_scale(glm, mean, delta)
    rising = np.sign(glm.link.deriv(np.array(float(mean))))
    active = {
        "A": rising * step * runs["A"].map({"a1": -0.5, "a2": 0, "a3": 0.5}).to_numpy(),
        "C": -rising * link_scale(glm, mean, delta / 2)[1] * runs["C"].to_numpy() / 2,
    }
    expected = {}
    for term in terms:
        baseline = centre + sum(eta for other, eta in active.items() if other != term)
        own = link_scale(glm, mean, 0.8 * delta)[1] if term == "B" else step
        expected[term] = weakest(glm, subject, runs, terms, term, baseline, own)
    assert_agrees(subject, expected)
    assert list(snrx.power(subject)["delta"]) == [delta, 0.8 * delta, delta]


def test_a_large_model_finds_the_weakest_pair_amid_other_effects(monkeypatch):
    monkeypatch.setattr(alternatives, "_room", lambda _: 2)  # as with hundreds of columns
    effect = {"mean": 0.8, "delta": 0.1, "background": {"A": 0.3, "B": 0.3}}
    subject = plan((4, 4), BINOMIAL, effect, design={"kind": "factorial", "runs": 160})
    runs, glm = snrx.design(subject), oracles.Glm(BINOMIAL)
    (centre, step), (_, other_step) = link_scale(glm, 0.8, 0.1), link_scale(glm, 0.8, 0.3)
    places = sum(runs[name].str[1].astype(int).to_numpy() - 2.5 for name in "AB")
    baseline = centre + other_step * places / 3
    assert_agrees(
        subject, {"A:B": weakest(glm, subject, runs, ["A", "B", "A:B"], "A:B", baseline, step)}
    )


@pytest.mark.parametrize("order", [1, 2], ids=["outside the model", "inside it"])
@pytest.mark.parametrize("name", RESPONSES)
def test_cell_means(name, order):
    response, effect = RESPONSES[name]
    means = effect["mean"] + effect["delta"] * np.array([-0.5, 0.1, 0.4, 0.3, -0.2, 0.5])
    runs = random_runs((2, 3), 14, 6)
    subject = plan(
        (2, 3), response, {"cell_means": means}, model={"order": order}, design={"rows": runs}
    )
    cells = list(itertools.product(["a1", "a2"], ["b1", "b2", "b3"]))
    at_runs = means[[cells.index(cell) for cell in runs.itertuples(index=False, name=None)]]
    glm, terms = oracles.Glm(response), ["A", "B", "A:B"][: order + 1]
    splits = {term: oracles.split_matrix(subject, runs, terms, term) for term in terms}
    assert_agrees(subject, {t: glm.statistics(*splits[t], at_runs) for t in terms})
    average = np.array(means.mean())
    noise = np.sqrt(glm.family.variance(average) / glm.weight) * abs(glm.link.deriv(average))
    linear = oracles.Glm({"family": "normal", "sigma": float(noise)})
    for term, found in by_term(snrx.power(subject), "noncentrality").items():
        assert found == pytest.approx(linear.statistics(*splits[term], glm.link(at_runs))["lr"])


def test_effects_left_out_of_the_model_are_pointed_out():
    crossing = plan((2, 2), effect={"cell_means": [0, 2, 3, 0]}, design={"runs": 16})
    assert set(snrx.power(crossing)["note"]) == {""}
    for method in ("snrx", "lr", "lr-quadratic"):
        notes = snrx.power(changed(crossing, model={"order": 1}), method)["note"]
        # The interaction's sum of squares is 16 × 1.25², on 13 error degrees of freedom.
        assert notes.str.contains("add about 192% to the error variance").all()


@pytest.mark.parametrize(
    ("response", "effect", "ends"),
    [
        (BINOMIAL, {"low": 0.85, "high": 0.95}, (0.85, 0.95)),
        (BINOMIAL, {"low": 0.5, "odds_ratio": 3}, (0.5, 0.75)),
        (BINOMIAL, {"mean": 0.625, "odds_ratio": 3}, (0.5, 0.75)),
        (BINOMIAL, {"low": 0.75, "odds_ratio": 1 / 3}, (0.5, 0.75)),
        (BINOMIAL, {"low": 0.2, "ratio": 2}, (0.2, 0.4)),
        (POISSON, {"mean": 3, "ratio": 2}, (2, 4)),
        (POISSON, {"mean": 3, "ratio": 0.5}, (2, 4)),
        (GAMMA, {"low": 10, "ratio": 1.5}, (10, 15)),
    ],
)
def test_ends_and_ratios_give_exactly_those_two_means(response, effect, ends):
    subject = plan((2,), response, effect, design={"runs": 40})
    signs = np.repeat([[1.0], [-1.0]], 20, axis=0)
    expected = oracles.Glm(response).statistics(np.ones((40, 1)), signs, np.repeat(ends, 20))
    assert_agrees(subject, {"A": expected})
    stated = plan((2,), response, {"mean": np.mean(ends), "delta": ends[1] - ends[0]})
    assert snrx.power(subject)["power"][0] == pytest.approx(snrx.power(stated, runs=40)["power"][0])


def test_blocks_are_fixed_effects():
    response, effect = RESPONSES["logit"]
    runs = random_runs((2, 3), 24, 8)
    runs["Batch"] = np.random.default_rng(0).choice(["x", "y", "z"], len(runs))
    subject = plan((2, 3), response, effect, design={"rows": runs, "block": "Batch"})
    glm, terms = oracles.Glm(response), ["A", "B", "A:B"]
    scale = link_scale(glm, **effect)
    assert_agrees(
        subject, {t: weakest(glm, subject, runs, terms, t, *scale, "Batch") for t in terms}
    )


@pytest.mark.parametrize("term", ["B^2", "A:B^2"])
def test_a_square_straddles_the_mean(term):
    terms = ["A", "B", "B^2", "A:B^2"]
    question = effect_question(
        plan((2, 0), BINOMIAL, {"low": 0.6, "high": 0.9}, model={"terms": terms})
    )
    points = pd.DataFrame(itertools.product([0.0, 1.0], [-1.0, 0.0, 1.0])).to_numpy()
    eta = predictor_at(question, question.case(24, 0, terms.index(term)), points)
    assert set((1 / (1 + np.exp(-eta))).round(9)) == {0.6, 0.9}


def test_means_near_zero_on_the_identity_link_are_fitted():
    means, runs = np.array([0.001, 0.01, 2, 1, 3, 0.002]), random_runs((2, 3), 5, 0)
    tables = {"model": {"order": 1}, "design": {"rows": runs}}
    subject = plan((2, 3), {**POISSON, "link": "identity"}, {"cell_means": means}, **tables)
    expected = means[runs.groupby(["A", "B"]).ngroup()]

    def least_deviance(matrix):
        def deviance(beta):
            return 2 * special.kl_div(expected, matrix @ beta).sum()

        limits = {"xatol": 1e-10, "fatol": 1e-12, "maxfev": 20_000, "maxiter": 20_000}
        start = np.eye(matrix.shape[1])[0] + 0.05
        return optimize.minimize(deviance, start, method="Nelder-Mead", options=limits).fun

    others, tested = oracles.split_matrix(subject, runs, ["A", "B"], "B")
    drop = least_deviance(others) - least_deviance(np.hstack([others, tested]))
    assert snrx.power(subject, "lr")["noncentrality"][1] == pytest.approx(drop, rel=1e-5)


def test_impossible_means_are_a_reason():
    effect = {"mean": 1, "delta": 1.5, "background": {"B": 1.5}}
    subject = plan((2, 2), {**POISSON, "link": "identity"}, effect, model={"order": 1})
    table = snrx.power(subject, "lr", 40)
    assert np.isnan(table["power"][0])
    assert "impossible rate" in table["note"][0]
    assert table["power"][1] > 0.9


@pytest.mark.parametrize("background", [{}, {"A": 0.2, "C": 0.1}])
def test_terms_fitted_together_have_the_powers_that_they_have_alone(background):
    effect, lr = {"mean": 0.7, "delta": 0.25, "background": background}, FORMULAS["lr"]
    # Designs with different seeds share no fits.
    one, other = (
        effect_question(plan((2, 3, 0), BINOMIAL, effect, design={"rows": rows, "seed": seed}))
        for seed, rows in enumerate([random_runs((2, 3, 0), 40, 3)] * 2)
    )
    cases = [one.case(one.runs, 0, term) for term in one.terms]
    alone = [lr.outcomes(other, [case])[0].power for case in cases]
    assert [found.power for found in lr.outcomes(one, cases)] == pytest.approx(alone, abs=1e-10)
