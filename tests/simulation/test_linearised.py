"""The control variate: its ranks are uniform, and weighting by them is unbiased and honest."""

from dataclasses import replace

import numpy as np
import pytest
from plans import BINOMIAL, GAMMA, NEGATIVE_BINOMIAL, NORMAL, POISSON, changed, default_plan
from scipy import stats

from snrx.core.effects.methods.calibration import Simulated
from snrx.core.effects.methods.monte_carlo import MonteCarlo
from snrx.core.effects.question import effect_question
from snrx.core.simulation import run
from snrx.core.simulation.inline import Inline

WEIBULL = {"family": "weibull", "shape": 1.5, "censor_at": 14}
LOGNORMAL = {"family": "lognormal", "sigma": 0.8, "censor_at": 14}
DAYS = [{"name": "Day", "size": 6, "sd": 0.5, "holds": ["A"]}]
RISE = {"low": 10, "high": 14}


def subject(response, effect, **tables):
    tables = {"model": {"order": 1}, "analysis": {"test": "lr"}} | tables
    return default_plan((2, 3), response, effect, **tables)


PLANS = {
    "binary": subject(BINOMIAL, {"low": 0.65, "high": 0.85}),
    "one-sided": subject(POISSON, {"low": 0.3, "high": 0.7}, analysis={"sides": 1, "test": "lr"}),
    "gamma": subject(GAMMA | {"dispersion": 0.8}, RISE),
    "negative binomial": subject(NEGATIVE_BINOMIAL, {"low": 2, "high": 3}),
    "weibull": subject(WEIBULL, RISE),
    "lognormal": subject(LOGNORMAL, RISE),
    "normal in days": subject(NORMAL, {"delta": 0.6}, groups=DAYS),
    "counts in days": subject(POISSON, {"low": 2, "high": 3}, groups=DAYS),
}


def problems_of(plan, runs, monkeypatch):
    """The problems that a ranked simulation of every term poses."""
    posed, simulate = {}, run.simulate

    def noting(problems, *rest):
        posed.update(dict.fromkeys(problems))
        return simulate(problems, *rest)

    question = effect_question(plan)
    with monkeypatch.context() as patch:
        patch.setattr(run, "simulate", noting)
        cases = [question.case(runs, 0, term) for term in question.terms]
        MonteCarlo(Inline(), 400, is_ranked=True).outcomes(question, cases)
    return list(posed)


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANS)
def test_ranks_are_uniform(name, monkeypatch):
    problems = problems_of(PLANS[name], 180, monkeypatch)
    assert len(problems) >= 3
    for found in run.simulate(problems, 16_000 if "days" in name else 48_000, Inline()):
        for ranks in found.ranks:
            assert stats.kstest(ranks, "uniform").pvalue > 1e-3


def test_a_skewed_sum_is_not_taken_for_normal(monkeypatch):
    """Here the normal curve alone is 0.01 out."""
    rare = subject(POISSON, {"low": 0.1, "high": 0.6})
    (found,) = run.simulate(problems_of(rare, 150, monkeypatch)[-2:-1], 400_000, Inline())
    assert stats.kstest(found.ranks[0], "uniform").statistic < 0.003


def test_a_few_lumpy_runs_get_no_ranks_and_every_replicate():
    question = effect_question(subject(BINOMIAL, {"low": 0.5, "high": 0.95}))
    cases = [question.case(24, 0, 0)]
    ranked, plain = (MonteCarlo(Inline(), 2_000, each) for each in (True, False))
    assert ranked.outcomes(question, cases) == plain.outcomes(question, cases)


@pytest.mark.parametrize("name", ["binary", "weibull", "normal in days"])
def test_ranks_do_not_depend_on_how_the_work_is_divided(name, monkeypatch):
    problem = problems_of(PLANS[name], 180, monkeypatch)[0]
    whole, end = run.simulate([problem] * 2, [range(800), range(400, 800)], Inline())
    assert end.ranks == pytest.approx(whole.ranks[:, 400:], abs=1e-6)
    assert end.values == pytest.approx(whole.values[:, 400:], rel=1e-6)


def test_weighted_shares_scatter_as_their_worth_says(monkeypatch):
    problem = problems_of(PLANS["binary"], 180, monkeypatch)[-2]
    (found,) = run.simulate([problem], 200 * 800, Inline())
    truth = Simulated(replace(found, ranks=None)).share_above(3.84)
    parts = [Simulated(found.part(slice(start, start + 800))) for start in range(0, 160_000, 800)]
    shares = [part.share_above(3.84) for part in parts]
    worth = np.mean([part.worth(truth) for part in parts])
    assert worth > 2.5 * 800
    assert np.mean(shares) == pytest.approx(truth, abs=0.002)
    assert np.std(shares) == pytest.approx(np.sqrt(truth * (1 - truth) / worth), rel=0.15)


@pytest.mark.parametrize("seed", range(3))
def test_fewer_fits_give_the_t_test_as_precisely(seed):
    plan = changed(default_plan((2,), NORMAL, {"delta": 0.5}), simulation={"seed": seed})
    question, cutoff = effect_question(plan), stats.f.isf(0.05, 1, 126)
    ranked, plain = (
        MonteCarlo(Inline(), 10_000, each).outcomes(question, [question.case(128, 0, 0)])[0]
        for each in (True, False)
    )
    low, high = ranked.details["power_low"], ranked.details["power_high"]
    assert ranked.details["replicates"] <= 2_400
    assert high - low <= 1.03 * (plain.details["power_high"] - plain.details["power_low"])
    assert ranked.power == pytest.approx(stats.ncf.sf(cutoff, 1, 126, 8), abs=0.012)
