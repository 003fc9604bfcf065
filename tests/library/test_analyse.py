"""The planned analysis of real results, against statsmodels, stored values from R, and sums."""

import math

import numpy as np
import pandas as pd
import plans
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from finished_tests import BINOMIAL, FINISHED, LOGNORMAL, NORMAL, POISSON, STORED, finished
from overdispersed_tests import false_alarms
from scipy import optimize, stats

import snrx
from snrx.core.answer.results.review import review
from snrx.core.library.analyse import analyse
from snrx.core.reports.outcome import code_section, results_section

IN_R = pd.read_csv(STORED)
FORMULA = "y ~ C(Light, Sum) * C(Target, Sum) + x + I(x ** 2)"
SYSTEM = [{"name": "System", "levels": ["old", "new"]}]


def two_groups(response, old, new, **tables):
    tables["analysis"] = {"test": "lr", **tables.get("analysis", {})}
    plan = snrx.Plan(
        **{"alpha": 0.05, "effect": {"low": 0.4, "high": 0.7}, "factors": SYSTEM} | tables,
        response=response,
    )
    systems = ["old"] * len(old) + ["new"] * len(new)
    return plan, pd.DataFrame({"System": systems, "Response": [*old, *new]})


@pytest.mark.slow
@pytest.mark.parametrize("name", FINISHED)
def test_the_tests_are_those_that_its_r_code_gave(name):
    found = analyse(*finished(name)).dropna(subset="p_value")
    stored = IN_R[IN_R.analysis == name]
    assert found.term.tolist() == stored.term.tolist()
    assert found.statistic.tolist() == pytest.approx(stored.statistic.tolist(), rel=1e-3, abs=1e-5)
    slack = 0.04 if "bootstrap" in name else 1e-3
    assert found.p_value.tolist() == pytest.approx(stored.p_value.tolist(), abs=slack)


def test_a_normal_response_gets_the_anova_and_t_intervals_of_statsmodels():
    plan, sheet = finished("normal")
    data = sheet.assign(y=sheet.Response.astype(float), x=(sheet.Range - 1250) / 750)
    fit = smf.ols(FORMULA, data).fit()
    table = sm.stats.anova_lm(fit, typ=3).iloc[1:-1]
    found = analyse(plan, sheet)
    assert sorted(found.statistic) == pytest.approx(sorted(table.F), rel=1e-5)
    assert sorted(found.p_value) == pytest.approx(sorted(table["PR(>F)"]), rel=1e-5)
    means = analyse(plan, sheet, table="means")
    predicted = fit.get_prediction(means.assign(x=(means.Range - 1250) / 750))
    assert means.estimate.to_numpy() == pytest.approx(predicted.predicted_mean)
    assert means[["low", "high"]].to_numpy() == pytest.approx(predicted.conf_int(alpha=0.1))


def test_a_binomial_response_gets_the_deviances_and_means_of_statsmodels():
    plan, sheet = finished("binomial lr")
    data = sheet.assign(y=sheet.Response.astype(float), x=(sheet.Range - 1250) / 750)
    full = smf.glm(FORMULA, data, family=sm.families.Binomial()).fit()
    reduced = smf.glm(FORMULA.replace("*", "+", 1), data, family=sm.families.Binomial()).fit()
    found = analyse(plan, sheet).set_index("term").loc["Light:Target"]
    assert found.statistic == pytest.approx(reduced.deviance - full.deviance, abs=1e-6)
    means = analyse(plan, sheet, table="means")
    fitted = full.predict(means.assign(x=(means.Range - 1250) / 750))
    assert means.estimate.to_numpy() == pytest.approx(fitted, abs=1e-6)


def test_a_differences_interval_is_the_profile_of_that_difference():
    plan, sheet = two_groups(BINOMIAL, [1] * 7 + [0] * 13, [1] * 17 + [0] * 3)
    found = analyse(plan, sheet, table="effects").iloc[0]

    def deviance(difference):
        def loss(p):
            return -2 * stats.binom.logpmf([7, 17], 20, [p, p + difference]).sum()

        return optimize.minimize_scalar(loss, bounds=(1e-6, 1 - difference - 1e-6)).fun

    assert (found.before, found.after, found.estimate) == pytest.approx((0.35, 0.85, 0.5))
    for end in (found.low, found.high):
        assert deviance(end) - deviance(0.5) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_separated_results_give_a_test_and_an_interval():
    plan, sheet = two_groups(BINOMIAL, ["Miss"] * 6 + ["Hit"] * 4, ["Hit"] * 10)
    drop = 2 * (stats.bernoulli.entropy(0.7) * 20 - stats.bernoulli.entropy(0.4) * 10)
    assert analyse(plan, sheet).statistic[0] == pytest.approx(drop, rel=1e-5)
    new = analyse(plan, sheet, table="means").iloc[1]
    assert new.estimate == pytest.approx(10.5 / 11)
    for end in (new.low, new.high):  # Firth's penalty adds half a hit and half a miss
        lost = 2 * 11 * stats.entropy([10.5, 0.5], [end, 1 - end])
        assert lost == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-4)

    plan, sheet = two_groups(LOGNORMAL, [0.2, 0.5, 0.3, 0.7, ">0.9"], [">0.9"] * 5)
    assert analyse(plan, sheet).p_value[0] < 0.01
    new = analyse(plan, sheet, table="means").iloc[1]
    assert math.isnan(new.estimate) and 0.9 < new.low < 2 and new.high == math.inf


@pytest.mark.parametrize(
    ("response", "typed", "plain"),
    [
        (BINOMIAL, ["Hit", "miss ", "YES", "no", "hit.", "Hit"], [1, 0, 1, 0, 1, 1]),
        (BINOMIAL | {"name": "failures"}, ["H", "M", "H"] * 2, [1, 0, 1] * 2),
        (BINOMIAL | {"trials": 3}, ["33%", "66.7 %", "100%", "0%", "1", "2"], [1, 2, 3, 0, 1, 2]),
        (BINOMIAL | {"trials": 5}, ["3/5", "4 of 5", "5", "0", "1", "2"], [3, 4, 5, 0, 1, 2]),
        (
            LOGNORMAL | {"units": "s"},
            ["0,25", "0.5 s", "> 0,9", "0.9+", "Timeout", "0,7"],
            [0.25, 0.5, ">0.9", 0.9, ">0.9", 0.7],
        ),
    ],
)
def test_results_are_read_as_people_type_them(response, typed, plain, tmp_path):
    plan, sheet = two_groups(response, typed[::2], typed[1::2])
    sheet.to_csv(path := tmp_path / "results.csv", sep=";", index=False)
    expected = analyse(*two_groups(response, plain[::2], plain[1::2]), table="means")
    pd.testing.assert_frame_equal(analyse(plan, path, table="means"), expected)


@pytest.mark.parametrize(
    ("response", "cell", "why"),
    [
        (BINOMIAL, "maybe", "neither a success nor a failure"),
        (BINOMIAL, "2", "more than the 1 tried"),
        (POISSON, "2.5", "not a count"),
        (NORMAL, ">30", "only a lognormal or Weibull time"),
        (LOGNORMAL, "0", "must be above 0"),
        ({"family": "weibull", "shape": 2}, "timeout", "does not say when"),
    ],
)
def test_a_result_that_cannot_be_read_names_its_line(response, cell, why):
    with pytest.raises(snrx.SnrxError, match=f'^Line 4: "Response" holds "{cell}", .*{why}'):
        analyse(*two_groups(response, [1, 1, cell], [1, 1, 1]))


def test_a_half_done_test_gives_the_power_to_come_and_a_warning():
    plan, _ = two_groups(BINOMIAL, [], [], design={"runs": 80})
    sheet = snrx.design(plan, randomise=True).assign(Response=[0, 1, 1, 0] * 10 + [None] * 40)
    whole = round(100 * snrx.power(plan, "lr").power[0])
    for results in (sheet, sheet.dropna()):
        for note in (analyse(plan, results).note[0], analyse(snrx.record(plan, results)).note[0]):
            assert "40 of the 80 runs have no result" in note and "not the planned test" in note
            assert abs(int(note.partition("will be ")[2][:2]) - whole) <= 2


def test_runs_at_other_settings_are_reported_and_kept_with_the_plan(tmp_path):
    plan, sheet = finished("binomial lr")
    row = sheet.index[sheet.Run == 7][0]
    planned, sheet.loc[row, "Range"] = sheet.Range[row], 1900
    found = analyse(plan, sheet)
    assert f"run 7 (Range 1900, not {planned:g})" in found.note[0]
    snrx.save_plan(snrx.record(plan, sheet), tmp_path / "plan.toml")
    saved = snrx.load_plan(tmp_path / "plan.toml")
    assert saved.factors == plan.factors
    pd.testing.assert_frame_equal(analyse(saved), found)


def test_a_family_that_plainly_does_not_fit_is_doubted():
    shares = (np.arange(40) + 0.5) / 40
    clumped, skewed = stats.nbinom.ppf(shares, 1, 0.1), stats.lognorm.ppf(shares, 1.2)
    assert "times as much as it allows" in analyse(*two_groups(POISSON, clumped, clumped)).note[0]
    assert "normal family does not fit" in analyse(*two_groups(NORMAL, skewed, skewed)).note[0]
    fine = stats.poisson.ppf(shares, 9)
    assert "does not fit" not in analyse(*two_groups(POISSON, fine, fine)).note[0]
    known = two_groups(NORMAL, fine, fine, analysis={"known_dispersion": True})
    assert "take σ to be 0.3, but the results show 3" in analyse(*known).note[0]
    sigma = analyse(*known, table="assumptions").iloc[0]
    assert (sigma.assumed, sigma.estimate) == pytest.approx((0.3, np.std(fine, ddof=1)))


@pytest.mark.slow
def test_overdispersion_within_days_widens_the_tests_and_intervals_unless_it_is_ruled_out():
    plain, even = finished("poisson wald in days")
    plan = plans.changed(plain, analysis={"test": "bootstrap"}, simulation={"replicates": 200})
    sheet = even.assign(
        Response=even.Response.astype(int) * np.tile([1, 3, 0, 2, 1, 4, 2], 11)[:72]
    )
    found = analyse(plan, sheet)
    assert "a random effect for each run" in found.note[0]
    # From glmer, with (1 | Day) + (1 | Run).
    assert found.statistic.tolist() == pytest.approx([3.8, 0.721, 0.087, 1.937, 0.229], abs=1e-3)
    assert "times as much as it allows" in analyse(plain, sheet).note[0]
    ours, theirs = (analyse(each, sheet, table="effects").iloc[1] for each in (plan, plain))
    assert ours.high - ours.low > 1.3 * (theirs.high - theirs.low)
    sd = analyse(plan, sheet, table="assumptions").iloc[-1]
    assert "single runs" in sd.quantity and sd.assumed == 0 < sd.low
    assert "each run" not in analyse(plan, even).note[0]


@pytest.mark.slow
def test_overdispersion_within_days_raises_no_more_false_alarms():
    assert false_alarms(48, 10, 60, day=8)[1] < 0.1 < false_alarms(48, 10, 30, day=8, test="lr")[1]


def test_a_one_sided_test_looks_the_way_that_the_plan_says():
    old, new = [0.1, 0.5, 0.3, 0.4], [0.6, 0.9, 0.5, 0.8]
    p_value = stats.ttest_ind(new, old, alternative="greater").pvalue
    rising = analyse(*two_groups(NORMAL, old, new, analysis={"sides": 1})).iloc[0]
    assert rising.p_value == pytest.approx(p_value, rel=1e-5)
    assert "rise from old to new" in rising.note
    falling = {"analysis": {"sides": 1}, "effect": {"cell_means": [0.7, 0.4]}}
    assert analyse(*two_groups(NORMAL, old, new, **falling)).p_value[0] == pytest.approx(
        1 - p_value
    )
    falling["effect"] = {"low": 0.4, "high": 0.7, "falling": ["System"]}
    assert analyse(*two_groups(NORMAL, new, old, **falling)).p_value[0] == pytest.approx(
        p_value, rel=1e-5
    )


@pytest.mark.parametrize(("misses", "passed"), [(5, True), (6, False)])
def test_a_requirement_passes_by_its_planned_rule(misses, passed):
    plan = snrx.Plan(alpha=0.2, response=BINOMIAL, requirement={"threshold": 0.8, "true": 0.9})
    results = ["miss"] * misses + ["hit"] * (39 - misses)
    sheet = snrx.design(plan, 39, randomise=True).assign(Response=results)
    for found in (analyse(plan, sheet).iloc[0], analyse(snrx.record(plan, sheet)).iloc[0]):
        assert (found.passed, found.estimate) == (passed, pytest.approx(1 - misses / 39))
        assert found.bound == pytest.approx(stats.beta.ppf(0.2, 39 - misses, misses + 1))
        assert "no result" not in found.note


def test_a_sequential_test_says_whether_to_stop():
    requirement = {"threshold": 0.8, "true": 0.9, "sequential": True}
    plan = snrx.Plan(alpha=0.2, response=BINOMIAL, requirement=requirement)
    sheet = snrx.design(plan, int(snrx.recommend(plan).runs[0]), randomise=True)
    for results, decision in (([1] * 3, "continue"), ([1] * 25, "pass"), ([0] * 4, "fail")):
        sheet["Response"] = pd.Series(results)
        found = analyse(plan, sheet[::-1]).iloc[0]
        assert found.decision == decision and "early look" not in found.note
        assert analyse(snrx.record(plan, sheet)).note[0] == found.note


def test_keeping_results_leaves_a_factorials_boundaries_as_they_were_printed():
    plan = snrx.Plan(
        alpha=0.2,
        response=BINOMIAL,
        requirement={"threshold": 0.8, "true": 0.9, "sequential": True},
        factors=plans.factors(3, 4),
        design={"kind": "factorial"},
    )
    sheet = snrx.design(plan, int(snrx.recommend(plan).runs[0]), randomise=True)
    sheet["Response"] = pd.Series([1, 1, 0] + [1] * 9)
    keeper = snrx.record(plan, sheet)
    assert analyse(keeper).note[0] == analyse(plan, sheet).note[0]
    printed, now = (
        snrx.operating_characteristic(each, at=[0.8, 0.9])["pass_probability"]
        for each in (plan, keeper)
    )
    assert now.tolist() == printed.tolist()


@pytest.mark.parametrize("name", ["weibull wald", "normal in days", "poisson sqrt, in blocks"])
def test_a_plan_that_keeps_its_results_reports_them(name):
    plan, sheet = finished(name)
    assert not list(results_section(plan))
    keeper = snrx.record(plan, sheet)
    tests = review(keeper).responses[0].exhibits[0]
    shown = [float(row[-1]) for row in tests.rows]
    assert shown == pytest.approx(analyse(plan, sheet).p_value.tolist(), rel=0.05)
    assert tests in list(results_section(keeper))
    assert "print(tests" in list(code_section(keeper))[-1].text


def meagre_test(seed):
    """A few runs of a plan, whose results may be all alike, all stopped or far from planned."""
    rng = np.random.default_rng(seed)
    plan, sheet = finished(str(rng.choice([name for name in FINISHED if "bootstrap" not in name])))
    made = rng.random(len(sheet)) < rng.choice([0.04, 0.15, 0.4])
    made[0] = True
    alike = rng.random(len(sheet)) < rng.choice([0, 0.8, 1])
    usual = sheet.Response[sheet.Response != ""].agg(rng.choice(["min", "max"]))
    return plan, sheet.assign(Response=sheet.Response.mask(alike, usual).where(made, ""))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(12))
def test_meagre_results_give_ordered_intervals_or_a_reason(seed):
    plan, sheet = meagre_test(seed)
    try:
        tests, means = analyse(plan, sheet), analyse(plan, sheet, table="means").dropna()
    except snrx.SnrxError:
        return
    assert (tests.p_value.between(0, 1) | (tests.note != "")).all()
    assert ((means.low <= means.estimate + 1e-9) & (means.estimate <= means.high + 1e-9)).all()
