import math

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import snrx
from snrx.core.effects.findings.cautions import cautions, formula_cautions
from snrx.core.effects.findings.error_predictors import error_predictors
from snrx.core.effects.methods.registry import method_names
from snrx.core.effects.question import EffectQuestion, effect_question
from snrx.core.statistics.families import FAMILIES

pytestmark = pytest.mark.filterwarnings("error")
BINOMIAL, POISSON = {"family": "binomial"}, {"family": "poisson"}
NORMAL = {"family": "normal", "sigma": 1}
OVERDISPERSED = {"family": "negative_binomial", "dispersion": 0.5}
SPLIT_PLOT = {
    "rows": "Day,A,B\n" + "".join(f"{d},a{d % 2},b{b}\n" for d in range(8) for b in (0, 1)),
    "whole_plot": "Day",
}
# Additive but for an interaction of ±0.4.
CROSSED = [0.4, -0.4, 0.6, 1.4]


def plan_of(levels, response, effect, **tables):
    factors = [
        {"name": name, "levels": [f"{name.lower()}{level}" for level in range(count)]}
        for name, count in zip("ABCDE", levels, strict=False)
    ]
    tables = {"model": {"order": min(2, len(levels))}} | tables
    tables["analysis"] = {"test": "lr", **tables.get("analysis", {})}
    effect = {"exact_means": False, **effect}
    return snrx.Plan(response=response, effect=effect, factors=factors, **tables)


def gamma(dispersion, link="inverse"):
    return {"family": "gamma", "dispersion": dispersion, "link": link}


def advice(plan, runs, method="snrx", ask=cautions):
    question = effect_question(plan)
    return ask(question, method, question.scenarios[0], runs)


def first_term(plan, method, runs):
    return snrx.power(plan, method, runs, workers=1).iloc[0]


WARNED = {
    "the paper's logistic example": (
        plan_of((2, 3, 4), BINOMIAL, {"mean": 0.7, "delta": 0.3}),
        "snrx",
        96,
        "sparse data",
    ),
    "targeting": (
        plan_of((2,) * 4, BINOMIAL, {"low": 0.85, "high": 0.95}, alpha=0.2),
        "snrx",
        160,
        "sparse data",
    ),
    "wald": (
        plan_of((2, 3), BINOMIAL, {"low": 0.6, "high": 0.95}, analysis={"test": "wald"}),
        "wald",
        48,
        "Wald test, sparse data",
    ),
    "large": (plan_of((2,), gamma(1), {"mean": 20, "delta": 20}), "snrx", 20, "large effect"),
    "background": (
        plan_of((2, 2), BINOMIAL, {"mean": 0.5, "delta": 0.15, "background": {"B": 0.76}}),
        "snrx",
        360,
        "uneven noise",
    ),
    "known": (
        plan_of((2, 2), POISSON, {"mean": 50, "delta": 15}),
        "snrx",
        8,
        "few runs, dispersion known",
    ),
    "omitted": (
        plan_of((2, 2), NORMAL, {"cell_means": CROSSED}, model={"order": 1}),
        "snrx",
        24,
        "cell means outside the model",
    ),
    "another test": (
        plan_of((2,), gamma(1), {"low": 5, "high": 25}, analysis={"known_dispersion": True}),
        "score",
        14,
        "formula for another test",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("plan", "method", "runs", "rule"), WARNED.values(), ids=WARNED)
def test_simulation_bears_out_the_warning(plan, method, runs, rule):
    first = advice(plan, runs, method, formula_cautions)[0]
    assert first.rule == rule
    assert advice(plan, runs, method)[0].text == first.text
    simulated = first_term(plan, "simulation", runs)
    # Omitted terms make the test timid. Calibration undoes that, but the real analysis does not.
    truth = (
        simulated.power if rule == "cell means outside the model" else simulated.calibrated_power
    )
    error = first_term(plan, method, runs).power - truth
    assert abs(error) > 0.05
    assert "too low" not in first.text if error > 0 else "too high" not in first.text


@pytest.mark.parametrize(
    ("plan", "runs"),
    [
        (plan_of((2, 3, 4), BINOMIAL, {"mean": 0.7, "delta": 0.15}), 480),
        (plan_of((2, 3, 4), gamma(0.1), {"mean": 20, "delta": 4}), 96),
        (plan_of((2, 3, 4), POISSON, {"mean": 2.5, "delta": 1}), 96),
        (plan_of((2, 2), gamma(0.1, "log"), {"mean": 20, "delta": 4, "background": {"B": 20}}), 80),
        (plan_of((2, 2), NORMAL, {"delta": 3, "background": {"B": 20}}), 6),
        (plan_of((2, 2), NORMAL, {"cell_means": CROSSED}), 24),
    ],
)
def test_no_warning_where_snrx_is_right(plan, runs):
    assert advice(plan, runs) == []
    truth = first_term(plan, "simulation", runs).calibrated_power
    assert first_term(plan, "snrx", runs).power == pytest.approx(truth, abs=0.05)


def test_an_estimated_overdispersion_raises_false_alarms():
    plan = plan_of((2, 3), OVERDISPERSED, {"mean": 10, "delta": 5})
    (caution,) = advice(plan, 18, "lr")
    assert "false alarms" in caution.text
    assert first_term(plan, "simulation", 18).false_alarm_rate > 1.5 * plan.alpha
    assert advice(plan, 180, "lr") == []


def test_a_very_skewed_response_needs_more_runs():
    plan = plan_of((2, 3), gamma(1.5, "log"), {"mean": 10, "delta": 5})
    assert "skewed" in advice(plan, 18, "lr")[0].text
    assert advice(plan, 180, "lr") == []


def test_the_cost_of_the_f_test_is_exact():
    plan = plan_of((2,), NORMAL, {"delta": 1}, analysis={"known_dispersion": True})
    delta = snrx.detectable(plan, 8, "lr").delta[0]
    lower = snrx.power(plan_of((2,), NORMAL, {"delta": delta}), "snrx", 8).power[0]
    plan = plan_of((2,), NORMAL, {"delta": delta}, analysis={"known_dispersion": True})
    assert advice(plan, 8, ask=formula_cautions)[0].error == pytest.approx(0.8 - lower, abs=1e-5)


@pytest.mark.parametrize("runs", [4, 6, 8])
def test_the_cost_of_the_f_test_is_that_at_the_size_shown(runs):
    plan = plan_of((2,), BINOMIAL | {"trials": 65}, {"low": 0.15, "high": 0.25})
    gap = first_term(plan, "lr", runs).power - first_term(plan, "snrx", runs).power
    (found,) = advice(plan, runs, ask=formula_cautions)
    assert found.error == pytest.approx(gap, abs=0.02)
    assert f"{100 * found.error:.0f} points too low" in found.text


def test_groups_are_warned_of_unless_normal():
    effect = {"mean": 0.7, "delta": 0.3}
    first, second = advice(plan_of((2, 2), BINOMIAL, effect, design=SPLIT_PLOT), 16)
    assert "sparse" in first.text
    assert "groups" in second.text
    assert advice(plan_of((2, 2), NORMAL, effect, design=SPLIT_PLOT), 16) == []


@pytest.mark.parametrize("grow", ["replicate", "within"])
def test_blocks_count_as_columns(grow):
    rows = "Day,A\n" + "".join(f"{day},a{a}\n" for day in range(4) for a in (0, 1))
    design = {"rows": rows, "block": "Day", "grow": grow}
    question = effect_question(plan_of((2,), POISSON, {"mean": 1, "delta": 0.5}, design=design))
    assert (
        error_predictors(question, question.scenarios[0], 24).error_df
        == question.information(24).error_df[0]
    )


def test_a_terms_own_difference_counts():
    effect = {"mean": 20, "delta": 2, "term_deltas": {"B": 20}}
    assert "large" in advice(plan_of((2, 2), gamma(0.1), effect), 40)[0].text
    assert advice(plan_of((2, 2), gamma(0.1), effect, planning={"required_terms": ["A"]}), 40) == []


@pytest.mark.parametrize("terms", [["A"], ["A", "B", "C"], ["B", "A:C"], ["A", "B:C", "A:B:C"]])
def test_misfit_is_the_least_squares_residual(terms):
    means = np.random.default_rng(1).normal(size=24)
    question = effect_question(
        plan_of((2, 3, 4), NORMAL, {"cell_means": means.tolist()}, model={"terms": terms})
    )
    residual = np.linalg.lstsq(question.model.matrix(question.model.factorial()), means)[1][0]
    assert error_predictors(question, question.scenarios[0], 48).misfit == pytest.approx(
        residual / 24
    )


@st.composite
def plans(draw):
    kind = draw(st.sampled_from(list(FAMILIES.values())))
    powers_of_ten = st.floats(-6, 9).map(lambda exponent: 10**exponent)
    response = {"family": kind.name, "link": draw(st.sampled_from(kind.links))}
    if kind.spread_key:
        response[kind.spread_key] = draw(powers_of_ten)
    means = st.floats(1e-6, 1 - 1e-6) if kind.bounds[1] == 1 else powers_of_ten
    mean = draw(means)
    deltas = st.floats(0, 2).map(lambda share: share * min(mean, kind.bounds[1] - mean))
    effect = draw(
        st.one_of(
            st.fixed_dictionaries({"cell_means": st.lists(means, min_size=6, max_size=6)}),
            st.fixed_dictionaries(
                {"mean": st.just(mean), "delta": deltas},
                optional={
                    "background": st.fixed_dictionaries({"B": deltas}),
                    "term_deltas": st.fixed_dictionaries({"A": deltas}),
                },
            ),
        )
    )
    tables = {
        "alpha": draw(st.sampled_from([1e-12, 0.05, 0.2, 0.79])),
        "model": {"order": draw(st.integers(1, 2))},
        "analysis": {
            "test": draw(st.sampled_from(kind.tests)),
            "known_dispersion": draw(st.booleans()),
        },
    }
    try:
        return plan_of((2, 3), response, effect, **tables)
    except snrx.SnrxError:
        reject()


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=400)
@given(plans(), st.one_of(st.integers(-1, 60), st.integers(0, 10**7)))
def test_any_plan_at_any_size_gets_at_most_two_short_cautions(plan, runs):
    for method in method_names():
        shown = advice(plan, runs, method)
        assert len(shown) <= 2
        for caution in shown:
            assert len(caution.text) <= 170
        assert all(0 < found.error < 1 for found in advice(plan, runs, method, formula_cautions))
    question = effect_question(plan)
    assert not any(map(math.isnan, error_predictors(question, question.scenarios[0], runs)))


def test_no_design_is_built(monkeypatch):
    question = effect_question(plan_of((2, 3, 4), BINOMIAL, {"mean": 0.7, "delta": 0.3}))
    monkeypatch.setattr(EffectQuestion, "information", None)
    monkeypatch.setattr(type(question.source), "build", None)
    assert cautions(question, "snrx", question.scenarios[0], 97)
