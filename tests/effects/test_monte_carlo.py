"""Simulated power and its calibration, against exact answers and plain loops."""

import numpy as np
import oracles
import pandas as pd
import pytest
from plans import BINOMIAL, GAMMA, changed, plan, random_runs
from scipy import special, stats

import snrx
from snrx.core.effects.methods import monte_carlo
from snrx.core.effects.methods.calibration import Simulated, honest_thresholds, wilson
from snrx.core.simulation.problem import Statistics

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
SMALL = plan((2, 3), BINOMIAL, {"mean": 0.6, "delta": 0.4}, simulation={"replicates": 3000})


def close_to(expected, replicates):
    return pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / replicates))


@pytest.mark.parametrize("known", [False, True])
def test_the_normal_family_gives_the_exact_test(known):
    runs = random_runs((3, 0), 9, 0)
    runs["Batch"] = np.arange(len(runs)) % 2
    tables = {"simulation": {"replicates": 40_000}, "analysis": {"known_dispersion": known}}
    effect = {"delta": 1.8, "background": {"A": 5}}
    subject = plan((3, 0), effect=effect, design={"rows": runs, "block": "Batch"}, **tables)
    exact = snrx.power(subject, "lr")["power"]
    for row, power in zip(snrx.power(subject, "simulation").itertuples(), exact, strict=True):
        assert row.power == close_to(power, 40_000)
        assert row.false_alarm_rate == close_to(0.05, 40_000)
        assert row.calibrated_power == close_to(power, 10_000)
        assert row.power_low < row.power < row.power_high
        assert row.calibrated_low < row.calibrated_power < row.calibrated_high
        assert (row.replicates, row.failed, row.separated) == (40_000, 0, 0)


@pytest.mark.parametrize("test", ["lr", "score"])
def test_two_binomial_groups_match_exact_enumeration(test):
    n, replicates = 12, 100_000
    first, second = np.indices((n + 1, n + 1))
    pooled = (first + second) / 2
    cells = [(first, pooled), (second, pooled), (n - first, n - pooled), (n - second, n - pooled)]
    if test == "lr":
        statistic = 2 * sum(special.rel_entr(seen, due) for seen, due in cells)
    else:
        statistic = sum((seen - due) ** 2 / np.maximum(due, 1e-9) for seen, due in cells)

    def chance(p, q, event):
        return (stats.binom.pmf(first, n, p) * stats.binom.pmf(second, n, q))[event].sum()

    middle = special.expit(special.logit([0.5, 0.9]).mean())
    fires = statistic > stats.chi2.isf(0.05, 1)
    tails = (statistic > value + 1e-9 for value in np.unique(statistic))
    honest = next(tail for tail in tails if chance(middle, middle, tail) <= 0.05)
    tables = {"simulation": {"replicates": replicates}, "analysis": {"test": test}}
    subject = plan((2,), BINOMIAL, {"low": 0.5, "high": 0.9}, **tables)
    row = snrx.power(subject, "simulation", 2 * n).iloc[0]
    assert row["power"] == close_to(chance(0.5, 0.9, fires), replicates)
    assert row["false_alarm_rate"] == close_to(chance(middle, middle, fires), replicates)
    assert row["calibrated_power"] == close_to(chance(0.5, 0.9, honest), replicates)
    separated = chance(0.5, 0.9, (first % n == 0) | (second % n == 0))
    assert row["separated"] / replicates == close_to(separated, replicates)


def test_a_gamma_f_test_matches_a_plain_loop():
    means, each, count = np.array([14.0, 20.0, 27.0]), 4, 100_000
    draws = np.random.default_rng(0).gamma(5, means[:, None] / 5, (count, 3, each))
    groups, grand = draws.mean(axis=2), draws.mean(axis=(1, 2))
    drop = 2 * each * np.log(grand[:, None] / groups).sum(axis=1)
    pearson = ((draws / groups[:, :, None] - 1) ** 2).sum(axis=(1, 2)) / 9
    expected = np.mean(drop / 2 / pearson > stats.f.isf(0.05, 2, 9))
    subject = plan((3,), GAMMA, {"cell_means": means}, simulation={"replicates": 20_000})
    assert snrx.power(subject, "simulation", 12)["power"][0] == close_to(expected, 16_000)


def test_effects_outside_the_model_cost_power_as_the_doubly_noncentral_f_says():
    subject = plan((2, 2), effect={"cell_means": [0, 1, 3, 1]}, model={"order": 1})
    random = np.random.default_rng(0)
    ratio = random.noncentral_chisquare(1, 9, 10**5) / random.noncentral_chisquare(13, 9, 10**5)
    expected = np.mean(13 * ratio > stats.f.isf(0.05, 1, 13))
    assert snrx.power(subject, "simulation", 16)["power"][0] == close_to(expected, 9000)
    assert expected < oracles.f_power(9, 1, 13) - 0.1


def test_a_row_depends_on_the_seed_alone(monkeypatch):
    alone = snrx.power(SMALL, "simulation", 36, workers=1)
    assert not alone.equals(snrx.power(changed(SMALL, simulation={"seed": 2}), "simulation", 36))
    swept = changed(SMALL, effect={"delta": [0.4, 0.2]})
    among = snrx.power(swept, "simulation", [36, 24], workers=2)
    pd.testing.assert_frame_equal(among[:3], alone)
    monkeypatch.setattr(monte_carlo, "_MOST_MATRIX_CELLS_HELD", 1)
    pd.testing.assert_frame_equal(snrx.power(swept, "simulation", [36, 24]), among)


def test_size_by_simulation_reaches_the_calibrated_target():
    # With fewer replicates the search would add some, and `power` would not.
    ample = changed(SMALL, simulation={"replicates": 12_000})
    found = snrx.size(ample, "simulation", workers=1)
    pd.testing.assert_frame_equal(found, snrx.size(ample, "simulation", workers=2))
    for row in found.itertuples():
        table = snrx.power(ample, "simulation", [row.runs, row.runs - 1, row.runs - 2])
        at, *below = table["calibrated_power"][table["term"] == row.term]
        assert at == row.calibrated_power >= 0.8 > max(below)
    together = snrx.power(ample, "simulation", found["runs_all_terms"][0])
    assert (together["calibrated_power"] >= 0.8).all()


def test_detectable_by_simulation_reaches_the_calibrated_target():
    found = snrx.detectable(SMALL, 120, "simulation", workers=1)
    pd.testing.assert_frame_equal(found, snrx.detectable(SMALL, 120, "simulation", workers=2))
    for row in found.itertuples():
        table = snrx.power(changed(SMALL, effect={"delta": row.delta}), "simulation", 120)
        assert table["calibrated_power"][row.Index] == row.calibrated_power
        assert 0.8 <= row.calibrated_power < 0.815


@pytest.mark.parametrize("call", [snrx.size, snrx.detectable])
def test_too_few_replicates_to_calibrate_is_a_reason(call):
    with pytest.raises(snrx.SnrxError, match="needs at least 20,000,000 replicates"):
        call(changed(SMALL, alpha=1e-6), method="simulation")


@pytest.mark.parametrize("seed", range(5))
def test_the_threshold_is_the_least_that_keeps_alpha(seed):
    null = np.random.default_rng(seed).poisson(4, 500).astype(np.float32)
    null[:20] = np.nan
    least = min(value for value in null[20:] if np.mean(null > value) <= 0.05)
    simulated = Simulated(Statistics(null[None], np.zeros(500, bool)))
    assert simulated.share_above(honest_thresholds(simulated, 0.05)[0]) == np.mean(null > least)


@pytest.mark.parametrize(
    ("hits", "trials", "newcombes"), [(81, 263, (0.2553, 0.3662)), (0, 20, (0, 0.1611))]
)
def test_intervals_are_wilsons(hits, trials, newcombes):
    assert wilson(hits / trials, trials) == pytest.approx(newcombes, abs=5e-5)


@pytest.mark.parametrize(
    ("response", "means"),
    [
        ({"family": "normal", "sigma": 1}, [0.4, -0.4, 0.6, 1.4]),
        ({"family": "poisson"}, [2, 6, 9, 5]),
    ],
)
def test_effects_outside_the_model_stay_in_the_null(response, means):
    """B has no effect in these cells, so its power and its false alarms are one experiment."""
    plan = snrx.Plan(
        response=response,
        effect={"cell_means": means},
        factors=[{"name": name, "levels": ["low", "high"]} for name in "AB"],
        model={"order": 1},
        simulation={"replicates": 200_000},
    )
    row = snrx.power(plan, "simulation", 24).set_index("term").loc["B"]
    assert row.false_alarm_rate == pytest.approx(row.power, abs=0.003)
