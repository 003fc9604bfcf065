"""First estimates on the ideal-balance design, against real designs."""

import numpy as np
import pytest
from plans import BINOMIAL, GAMMA, changed, plan, random_runs

import snrx
from snrx.core.designs import optimal
from snrx.core.effects.ideal import ideal
from snrx.core.effects.methods.registry import FORMULAS
from snrx.core.effects.question import effect_question

LEVELS = (2, 3, 3, 4, 2)
EFFECT = {"mean": 0.7, "delta": 0.2}


def estimated(subject, method, runs):
    question = ideal(effect_question(subject))
    cases = [question.case(runs, 0, term) for term in question.terms]
    return np.array([outcome.power for outcome in FORMULAS[method].outcomes(question, cases)])


@pytest.mark.parametrize("method", ["snrx", "lr", "wald"])
@pytest.mark.parametrize(
    ("response", "effect"),
    [
        (BINOMIAL, EFFECT),
        (BINOMIAL, EFFECT | {"background": {"A": 0.3, "D": 0.2}, "pattern": "pairwise"}),
        (GAMMA, {"mean": 10, "delta": 2, "term_deltas": {"B:D": 4}}),
        (GAMMA, {"cell_means": np.random.default_rng(1).uniform(8, 12, 144)}),
    ],
)
def test_the_estimate_is_the_replicated_factorials_power(response, effect, method):
    subject = plan(LEVELS, response, effect)
    factorial = snrx.power(changed(subject, design={"kind": "factorial"}), method, 288)
    assert estimated(subject, method, 288) == pytest.approx(factorial["power"].to_numpy())


@pytest.mark.parametrize(
    "shape",
    [
        {"levels": (0,) * 5, "model": {"squares": True}},
        {"levels": LEVELS, "design": {"exclude": [{"A": "a1", "B": "b1", "D": "d2"}]}},
        {"levels": LEVELS, "design": {"exclude": [{"B": "b1", "C": "c2"}]}},
    ],
)
def test_with_squares_or_exclusions_it_is_near_a_large_real_designs(shape):
    subject = plan(response=BINOMIAL, effect=EFFECT | {"delta": 0.15}, **shape)
    real = snrx.power(subject, "lr", 1000)["power"].to_numpy()
    assert estimated(subject, "lr", 1000) == pytest.approx(real, abs=0.02, nan_ok=True)


def test_no_design_is_searched_for_even_where_the_factorial_is_too_large_to_list(monkeypatch):
    monkeypatch.delattr(optimal.Search, "design")
    many, one = (plan(levels, BINOMIAL, EFFECT, model={"order": 1}) for levels in ((3,) * 14, (3,)))
    alone = snrx.power(changed(one, design={"kind": "factorial"}), "lr", 300)["power"][0]
    assert estimated(many, "lr", 300) == pytest.approx(alone)
    assert np.isnan(estimated(many, "snrx", 20)).all()


def test_there_is_no_estimate_of_a_quick_a_regular_or_a_partly_made_design():
    kept = {"kind": "optimal", "rows": random_runs(LEVELS, 0, 1)}
    for subject in (plan(), plan(LEVELS, design={"kind": "factorial"}), plan(LEVELS, design=kept)):
        assert ideal(effect_question(subject)) is None
