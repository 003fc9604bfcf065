"""The cheapest allocation, against published values and brute force."""

import itertools

import numpy as np
import pytest
from folders import EXAMPLES
from mapped_tests import SIX
from plans import BINOMIAL, NORMAL
from scipy import special, stats

import snrx
from snrx.core.answer.answer import instant_answer
from snrx.core.editing.factor_edits import with_costs
from snrx.core.study.costs import total_cost

MODE = {"name": "Mode", "levels": ["live", "simulated"], "costs": [100_000, 1000]}
CHEAPEST = {"criterion": "cost"}
NIGHT_TANKS = {"threshold": 0.8, "true": 0.9, "where": {"Light": "night", "Target": "tank"}}


def cost_of(plan):
    return total_cost(plan, instant_answer(plan).runs)


def test_two_normal_means():
    tables = {"response": NORMAL, "effect": {"delta": 0.8}, "factors": [MODE]}
    (offer,) = instant_answer(snrx.Plan(**tables)).notices()
    assert offer.lead == "Unequal runs would save 42%."
    assert offer.fixes[0].changes == {"design.criterion": "cost"}
    plan = snrx.Plan(**tables, design=CHEAPEST)
    answer, runs = instant_answer(plan), int(snrx.recommend(plan).runs[0])
    assert snrx.design(plan, runs).Mode.value_counts().to_dict() == {"live": 14, "simulated": 113}
    assert cost_of(plan) == 1_513_000 and "$2,626,000" in answer.notices()[0].detail
    assert "14 in live and 113 in simulated" in answer.headline().text


def test_a_small_saving_is_not_offered():
    factors = [MODE | {"costs": [2000, 1000]}]
    plan = snrx.Plan(response=NORMAL, effect={"delta": 0.3}, factors=factors)
    assert not instant_answer(plan).notices()


def test_a_requirement_on_one_condition_takes_only_its_own_runs():
    tables = {"response": BINOMIAL, "requirement": NIGHT_TANKS, "factors": SIX}
    assert instant_answer(snrx.Plan(alpha=0.2, design=CHEAPEST, **tables)).runs == 39


def test_runs_that_are_pooled_for_a_requirement_keep_their_mix():
    requirement = {"threshold": 0.8, "true": 0.9}
    plan = snrx.Plan(response=BINOMIAL, requirement=requirement, factors=[MODE], design=CHEAPEST)
    counts = snrx.design(plan, instant_answer(plan).runs).Mode.value_counts()
    assert abs(counts["live"] - counts["simulated"]) <= 1


def test_a_map_keeps_a_run_in_every_condition():
    tables = {"response": BINOMIAL, "requirement": NIGHT_TANKS, "factors": SIX, "conditions": {}}
    table = snrx.conditions(snrx.Plan(alpha=0.2, design=CHEAPEST, **tables))
    assert table.runs.tolist() == [1, 1, 1, 39, 1, 1]


def test_stated_shares_are_kept():
    factors = [MODE, SIX[0] | {"shares": [3, 1]}]
    plan = snrx.Plan(response=NORMAL, effect={"delta": 0.8}, factors=factors, design=CHEAPEST)
    sheet = snrx.design(plan, instant_answer(plan).runs)
    assert (sheet.Light == "day").mean() == pytest.approx(0.75, abs=0.02)
    assert (sheet.Mode == "live").mean() < 0.15


@pytest.mark.parametrize("costs", [(9, 1, 1), (20, 5, 1), (3, 2, 1)])
def test_three_normal_means_by_brute_force(costs):
    counts = np.array(list(itertools.product(range(2, 50), repeat=3)))
    shift = 1.5**2 / (1 / np.sort(counts)[:, :2]).sum(axis=1)
    df = counts.sum(axis=1) - 3
    critical = stats.f.isf(0.05, 2, np.arange(1, 150))[df - 1]
    least = (counts @ costs)[stats.ncf.sf(critical, 2, df, shift) >= 0.8].min()
    factor = {"name": "A", "levels": ["x", "y", "z"], "costs": costs}
    plan = snrx.Plan(response=NORMAL, effect={"delta": 1.5}, factors=[factor], design=CHEAPEST)
    assert least <= cost_of(plan) <= 1.02 * least


def test_two_rates_by_brute_force():
    live, simulated = np.meshgrid(np.arange(2, 200), np.arange(2, 2000))

    def deviance(first, second):
        pooled = (live * first + simulated * second) / (live + simulated)
        return 2 * (
            live * special.kl_div(first, pooled) + simulated * special.kl_div(second, pooled)
        )

    serves = np.minimum(deviance(4, 5), deviance(5, 4)) >= 7.8489
    least = (100_000 * live + 1000 * simulated)[serves].min()
    tables = {"effect": {"low": 4, "high": 5}, "analysis": {"known_dispersion": True}}
    plan = snrx.Plan(response={"family": "poisson"}, factors=[MODE], design=CHEAPEST, **tables)
    assert cost_of(plan) == pytest.approx(least, rel=0.02)


def test_a_margin_by_brute_force():
    """With main effects, a cell's mean is known through its own runs and the other three's."""
    counts = np.array(list(itertools.product(range(1, 22), range(1, 22), *[range(10, 130, 4)] * 2)))
    own = 1 / counts
    variances = own - own**2 / own.sum(axis=1, keepdims=True)
    serves = 1.959964**2 * variances.max(axis=1) <= 0.45**2
    least = (counts @ [20, 20, 1, 1])[serves].min()
    plan = snrx.Plan(
        response=NORMAL,
        conditions={"margin": 0.45},
        factors=[MODE | {"costs": [20, 1]}, SIX[0]],
        model={"order": 1},
        analysis={"known_dispersion": True},
        design=CHEAPEST,
    )
    assert cost_of(plan) == pytest.approx(least, rel=0.02)


def test_dear_days_leave_less_to_gain_from_cheap_runs():
    def live_share(cost):
        days = [{"name": "Day", "size": 8, "sd": 0.5, "cost": cost}]
        tables = {"effect": {"delta": 0.5}, "factors": [MODE], "groups": days}
        plan = snrx.Plan(response=NORMAL, design=CHEAPEST, **tables)
        return (snrx.design(plan, 160).Mode == "live").mean()

    assert live_share(0) < 0.15 and live_share(100_000) == pytest.approx(0.26, abs=0.03)


@pytest.mark.slow
def test_simulation_confirms_the_example():
    plan = snrx.load_plan(EXAMPLES / "job-10-live-and-simulated.toml")
    (count,) = snrx.recommend(plan).itertuples()
    assert count.runs == pytest.approx(instant_answer(plan).runs, rel=0.08)
    table = snrx.conditions(plan, count.runs)
    assert table.flag_probability.min() >= 0.8 and table.half_width.max() < 0.08


@pytest.mark.parametrize("text", ["100,000, 1,000", "100000,1000", "$100k; $1k", "100,000,1000"])
def test_costs_as_they_are_typed(text):
    draft = {"factors": [{"name": "Mode", "levels": ["live", "simulated"]}]}
    assert with_costs(draft, 0, text)["factors"][0]["costs"] == [100_000, 1000]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "means", [[1, 1, 2, 2], [1e6, 2e6, 3e6, 4e6]], ids=["a term with no effect", "vast effects"]
)
def test_seeking_a_cheaper_test_never_spoils_the_answer(means):
    factors = [MODE, {"name": "B", "levels": ["b1", "b2"]}]
    plan = snrx.Plan(response=NORMAL, effect={"cell_means": means}, factors=factors)
    assert instant_answer(plan).runs == snrx.recommend(plan, simulate=False).runs[0]
