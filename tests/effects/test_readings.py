"""The recommended count and test, instant and simulated, against exact answers."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from plans import BINOMIAL, GAMMA, NEGATIVE_BINOMIAL, NORMAL, POISSON, changed, default_plan, plan
from scipy import special, stats

import snrx
from snrx.core.effects.methods.monte_carlo import MonteCarlo, sized_power
from snrx.core.effects.question import effect_question
from snrx.core.effects.sizing import readings
from snrx.core.simulation.inline import Inline

FACTORIAL, AUTO = {"kind": "factorial"}, {"test": "auto"}
TARGETING = plan((2,) * 4, BINOMIAL, {"low": 0.85, "high": 0.95}, alpha=0.2, design=FACTORIAL)
RARE_EVENT = plan((2,), BINOMIAL, {"low": 0.001, "high": 0.03})
FIRTH = plan(
    (2, 2), BINOMIAL, {"low": 0.8, "high": 0.99}, design=FACTORIAL, analysis={"test": "firth"}
)
SMALL_ALPHA = plan(
    (2, 2), BINOMIAL, {"low": 0.5, "high": 0.8}, design=FACTORIAL, alpha=1e-4, target_power=0.99
)
either_way = pytest.mark.parametrize("engine", [None, Inline()], ids=["instant", "simulated"])


def needed(subject, engine=None):
    return readings.needed(effect_question(subject), 0, engine)


def two_groups(runs, low, high):
    """The likelihood ratio of every possible result, and a function for the chance of an event."""
    sizes = np.array([runs // 2, runs - runs // 2])
    hits = np.indices(sizes + 1)
    size = sizes[:, None, None]
    due = size * hits.sum(axis=0) / runs
    statistic = 2 * (special.rel_entr(hits, due) + special.rel_entr(size - hits, size - due)).sum(0)
    middle = special.expit(special.logit([low, high]).mean())

    def chances(*means):
        return stats.binom.pmf(hits, size, np.array(means)[:, None, None]).prod(axis=0)

    return statistic, chances(middle, middle), [chances(low, high), chances(high, low)]


def exact_sized_power(runs, low, high, alpha=0.05):
    statistic, null, effects = two_groups(runs, low, high)
    order = np.argsort(-statistic, axis=None)
    honest = statistic.ravel()[order][np.argmax(null.ravel()[order].cumsum() > alpha)]
    fires = statistic > max(honest + 1e-7, stats.chi2.isf(alpha, 1))
    return min(effect[fires].sum() for effect in effects)


@either_way
@pytest.mark.parametrize(("low", "high"), [(0.001, 0.03), (0.35, 0.65), (0.7, 0.97)])
def test_two_groups_reach_their_power_by_exact_enumeration(low, high, engine):
    found = needed(plan((2,), BINOMIAL, {"low": low, "high": high}), engine)
    assert 0.78 <= exact_sized_power(found.runs, low, high) < 0.84
    assert found.means == pytest.approx((low, high))


def test_a_rare_event_needs_far_more_than_snrx_says():
    assert needed(RARE_EVENT).runs == pytest.approx(430, abs=15)
    row = snrx.size(RARE_EVENT).iloc[0]
    assert row.runs == 177
    assert "too high" in row.note


@either_way
def test_a_cautious_test_gets_no_credit_for_calibration(engine):
    assert needed(FIRTH, engine).runs in (80, 84)
    at_64 = readings.at_size(effect_question(FIRTH), 0, 64, engine)
    assert at_64.power == pytest.approx(0.65, abs=0.025)


def test_size_by_simulation_is_the_recommended_count():
    assert set(snrx.size(FIRTH, "simulation").runs_all_terms) == {needed(FIRTH, Inline()).runs}


def test_a_small_alpha_gets_enough_replicates_or_no_number():
    only = changed(SMALL_ALPHA, planning={"required_terms": ["A"]})
    method, question = MonteCarlo(Inline(), 10_000), effect_question(only)
    (row,) = method.outcomes(question, [question.case(352, 0, 0)])
    truth = snrx.power(only, "lr", 352).power[0]
    assert row.details["calibrated_low"] - 0.004 < truth < row.details["calibrated_high"] + 0.004
    few = snrx.power(changed(only, simulation={"replicates": 1000}), "simulation", 352).iloc[0]
    assert math.isnan(few.calibrated_power)
    assert "200,000 replicates" in few.note


def test_a_small_alpha_gives_like_sizes_with_any_seed():
    only = changed(SMALL_ALPHA, model={"terms": ["A"]}, planning={"required_terms": ["A"]})
    seeded = (changed(only, simulation={"seed": seed}) for seed in (1, 2))
    sizes = [snrx.size(each, "simulation").runs[0] for each in seeded]
    assert max(sizes) / min(sizes) < 1.06


@either_way
def test_a_test_that_does_not_hold_is_named_with_one_that_does(engine):
    found = needed(TARGETING, engine)
    assert (found.runs, found.test, found.holds, found.better_test) == (192, "lr", False, "firth")
    assert found.false_alarm_rate == pytest.approx(0.28, abs=0.025)
    assert found.terms == tuple(range(10))


def test_auto_is_the_first_test_that_holds():
    subject = changed(TARGETING, analysis=AUTO, simulation={"replicates": 4000})
    found = needed(subject, Inline())
    assert (found.runs, found.test, found.holds) == (192, "firth", True)
    assert (found.power, found.false_alarm_rate) == pytest.approx((0.82, 0.19), abs=0.02)
    only = changed(subject, planning={"required_terms": ["A"]}, model={"terms": ["A", "B"]})
    assert snrx.power(only, "simulation", 1600).test.tolist() == ["lr", "lr"]
    assert readings.resolve(effect_question(subject), 0, 192, Inline()) == "firth"


def test_auto_falls_back_on_the_bootstrap_whose_power_is_calibrated():
    tables = {"simulation": {"replicates": 2000}, "model": {"order": 1}}
    subject = plan((2, 3), NEGATIVE_BINOMIAL, {"low": 5, "high": 15}, **tables)
    plain = snrx.power(subject, "simulation", 18)
    chosen = snrx.power(changed(subject, analysis=AUTO), "simulation", 18)
    assert plain.false_alarm_rate.min() > 0.07
    assert set(chosen.test) == {"bootstrap"}
    assert chosen.power.tolist() == plain.calibrated_power.tolist()
    assert chosen.false_alarm_rate.max() <= 0.05
    assert (
        readings.at_size(effect_question(changed(subject, analysis=AUTO)), 0, 18).test
        == "bootstrap"
    )


@either_way
@pytest.mark.parametrize(
    "subject",
    [
        plan((2, 3), BINOMIAL, {"low": 0.6, "high": 0.95}, analysis=AUTO),
        plan((3, 3), POISSON, {"low": 1, "high": 2}, simulation={"replicates": 500}),
        plan((2, 2), GAMMA, {"low": 10, "high": 20}, simulation={"replicates": 3000}),
    ],
)
def test_the_count_passes_when_it_is_the_budget(subject, engine):
    found = needed(subject, engine)
    again = readings.at_size(effect_question(subject), 0, found.runs, engine)
    assert (again.power, again.test, again.terms) == (found.power, found.test, found.terms)
    assert found.power >= 0.8
    assert found.is_conclusive
    assert found.interval is None or found.interval[0] >= 0.78


@either_way
def test_the_least_difference_has_the_power_by_exact_enumeration(engine):
    question = effect_question(plan((2,), BINOMIAL, {"low": 0.8, "high": 0.9}))
    found = readings.least_difference(question, 0, 120, engine)
    assert 0.78 <= exact_sized_power(120, *found.means) < 0.825


# With an SD of 1 at a mean of 100. A normal response's power is exact, and needs no verdict.
NEARLY_NORMAL = {"family": "gamma", "dispersion": 1e-4}


def test_the_simulated_difference_of_a_normal_response_is_the_exact_one():
    subject = plan((2, 3), NORMAL, {"delta": 1})
    found = readings.least_difference(effect_question(subject), 0, 24, Inline())
    assert found.scenario.delta == pytest.approx(snrx.detectable(subject, 24).delta.max(), rel=0.03)


def test_replicates_are_added_until_a_verdict_is_conclusive():
    subject = plan((2,), NEARLY_NORMAL, {"mean": 100, "delta": 1}, simulation={"replicates": 200})
    seeded = [effect_question(changed(subject, simulation={"seed": seed})) for seed in range(4)]
    short, near = ([readings.at_size(each, 0, n, Inline()) for each in seeded] for n in (30, 33))
    assert all(each.is_conclusive and each.interval[1] < 0.8 for each in short)
    assert max(each.replicates for each in short) > 200
    unsettled = [each for each in near if not each.is_conclusive]
    assert unsettled
    assert all(each.interval[0] < 0.8 < each.interval[1] for each in unsettled)


@pytest.mark.parametrize("seed", range(4))
def test_terms_that_tie_are_named_together_with_any_seed(seed):
    tables = {"model": {"order": 1}, "simulation": {"replicates": 1000, "seed": seed}}
    found = needed(plan((3, 2, 3), POISSON, {"low": 2, "high": 3}, **tables), Inline())
    assert found.terms == (0, 2)


def test_one_sided_simulation_gives_the_t_test():
    subject = plan((2, 3), NORMAL, {"delta": 1}, analysis={"sides": 1}, model={"order": 1})
    first, second = snrx.power(subject, "simulation", 24).itertuples()
    exact = stats.nct.sf(stats.t.isf(0.05, 20), 20, math.sqrt(6))
    assert (first.power, first.calibrated_power) == pytest.approx((exact, exact), abs=0.02)
    assert first.false_alarm_rate == pytest.approx(0.05, abs=0.008)
    assert second.power == pytest.approx(stats.ncf.sf(stats.f.isf(0.05, 2, 20), 2, 20, 4), abs=0.02)


def test_a_fixed_dispersion_needs_no_error_degrees_of_freedom():
    subject = plan((2,), BINOMIAL | {"trials": 65}, {"low": 0.15, "high": 0.25})
    statistic, _, (effect, _) = two_groups(130, 0.15, 0.25)
    exact = effect[statistic > stats.chi2.isf(0.05, 1)].sum()
    for method in ("lr", "simulation"):
        assert snrx.power(subject, method, 2).power[0] == pytest.approx(exact, abs=0.02)
    for other, method in [(subject, "snrx"), (plan((2,), GAMMA, {"low": 1, "high": 2}), "lr")]:
        with pytest.raises(snrx.SnrxError, match="no error degrees of freedom"):
            snrx.power(other, method, 2)


def test_each_terms_size_by_simulation_is_near_the_exact_one():
    exact = snrx.size(plan((2, 3, 4), NORMAL, {"delta": 0.6})).runs.tolist()
    found = snrx.size(plan((2, 3, 4), NEARLY_NORMAL, {"mean": 100, "delta": 0.6}), "simulation")
    assert found.runs.tolist() == pytest.approx(exact, rel=0.05)
    assert (found[["power", "calibrated_power"]] >= 0.8).all(axis=None)


def test_the_simulation_can_overrule_the_formula_on_which_term_limits():
    """Wald's test collapses on the term whose effect separates the data."""
    effect = {"mean": 0.5, "delta": 0.45, "term_deltas": {"B": 0.98}}
    subject = plan((2, 2), BINOMIAL, effect, model={"order": 1}, analysis={"test": "wald"})
    question = effect_question(subject)
    found = readings.needed(question, 0, Inline())
    judged = replace(question, analysis=replace(question.analysis, seed=7))
    cases = [judged.case(found.runs, 0, term) for term in judged.terms]
    assert min(map(sized_power, MonteCarlo(Inline(), 10_000).outcomes(judged, cases))) > 0.78
    assert found.terms == (1,)


def test_a_term_that_the_formula_thinks_safe_can_still_be_the_limit():
    effect = {"mean": 0.5, "delta": 0.45, "term_deltas": {"B": 0.98}}
    question = effect_question(plan((2, 2), BINOMIAL, effect, model={"order": 1}, analysis=AUTO))
    found = readings.at_size(question, 0, 8)
    assert found.terms == (0,)
    assert found.power < 0.2


def test_ample_data_get_the_likelihood_ratio_formula_without_numba():
    script = """
import sys, snrx
from snrx.core.effects.sizing.readings import needed
from snrx.core.effects.question import effect_question
plan = snrx.Plan(
    response={"family": "poisson"},
    effect={"low": 4, "high": 5},
    factors=[{"name": name, "levels": ["a", "b", "c"]} for name in "AB"],
    design={"kind": "factorial"},
    analysis={"test": "auto"},
)
found = needed(effect_question(plan), 0)
assert (found.basis, found.test, found.holds) == ("lr", "quasi", True)
assert found.runs == snrx.size(plan, "lr").runs_all_terms[0]
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_terms_that_tie_only_by_a_formula_that_is_far_out_are_each_simulated():
    nearly_saturated = default_plan(
        (2, 3, 2, 2, 2, 2, 2),
        {"family": "binomial", "trials": 10},
        {"low": 0.72, "high": 0.96},
        alpha=0.1,
        analysis={"test": "bootstrap"},
        simulation={"replicates": 1000, "seed": 2},
    )
    each = snrx.power(nearly_saturated, "simulation", 52)["calibrated_power"]
    assert snrx.power(nearly_saturated, runs=52)["power"].min() < max(each.min() + 0.06, 0.8)


def test_the_false_alarm_rate_is_the_largest_of_the_terms_own():
    subject = default_plan((2, 3, 4), BINOMIAL, {"low": 0.6, "high": 0.8})
    found = readings.at_size(effect_question(subject), 0, 960, Inline())
    rates = [outcome.details["false_alarm_rate"] for outcome in found.outcomes.values()]
    counts = [outcome.details["replicates"] for outcome in found.outcomes.values()]
    assert found.false_alarm_rate == max(rates)
    assert min(counts) < max(counts)


def test_each_row_names_its_own_test_and_basis():
    subject = default_plan((2, 3, 4), BINOMIAL, {"mean": 0.7, "delta": 0.3})
    for table in (snrx.power(subject, runs=96), snrx.detectable(subject, runs=96)):
        is_simulated = table.basis == "simulation"
        assert is_simulated.any()
        assert table.test[is_simulated].all()
        assert table.note.str.contains("quick simulation").tolist() == is_simulated.tolist()


@pytest.mark.slow
@either_way
def test_a_nearly_saturated_count_serves_every_term(engine):
    response, effect = {"family": "binomial", "trials": 10}, {"low": 0.72, "high": 0.96}
    subject = default_plan((2, 3, 2, 2, 2, 2, 2), response, effect, alpha=0.1)
    found = needed(subject, engine)
    judge = changed(
        subject, analysis={"test": found.test}, simulation={"replicates": 1600, "seed": 9}
    )
    assert snrx.power(judge, "simulation", found.runs).calibrated_power.min() > 0.76


def test_a_cheap_plan_in_doubt_is_simulated_at_once():
    """The formula says 608 runs, where Firth's test has 74% power."""
    found = needed(default_plan((4, 4), BINOMIAL, {"low": 0.84, "high": 0.98}, alpha=0.2))
    assert found.replicates
    assert found.runs >= 656


@pytest.mark.parametrize(
    ("levels", "dispersion", "high"), [((4, 4, 2), 0.38, 29), ((2, 2), 0.65, 20)]
)
def test_the_instant_test_of_a_skewed_response_holds_on_every_term(levels, dispersion, high):
    response = GAMMA | {"dispersion": dispersion}
    alpha = 0.2 if len(levels) == 3 else 0.05
    subject = default_plan(levels, response, {"low": 10, "high": high}, alpha=alpha)
    found = needed(subject)
    judged = snrx.power(changed(subject, analysis={"test": found.test}), "simulation", found.runs)
    assert judged.false_alarm_rate.max() <= 1.2 * alpha
