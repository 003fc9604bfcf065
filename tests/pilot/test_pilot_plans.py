"""What pilot data suggest, and the plan that their estimates leave."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from folders import DATA
from pilots import fitted, roles_of
from scipy import stats

from snrx.core.editing.drafts import plan_of, with_values
from snrx.core.editing.response_edits import new_draft, with_family
from snrx.core.pilot.edits import with_pilot
from snrx.core.pilot.summary import study_pilot
from snrx.core.statistics.families import FAMILIES
from snrx.core.statistics.links import LINKS
from snrx.core.tables.reading import read_table

FOLDER = DATA / "awkward-files"
# The family, the response, the factors, and the mean or else the spread.
FILES = {
    "counts": (
        "negative_binomial",
        "Failures",
        {"Vehicle", "Terrain"},
        {"mean": 0.1278, "size": 45.1},
    ),
    "pass-fail": ("binomial", "Result", {"Light", "Range"}, {"mean": 0.8}),
    "times": ("lognormal", "Time (s)", {"Operator", "Load"}, {}),
    "exposure": ("poisson", "leaks", {"pump"}, {"mean": 0.003134}),
    "trials": ("binomial", "sprouted", {"tray"}, {"mean": 0.3302}),
    "two-results": ("normal", "Stretch", {"Heat", "Clamp", "Wait"}, {"spread": 9.17}),
}
ANSWERS = {"Stretch": "result", "sprouted": "result", "size": "trials"}


def pilot(name):
    return read_table((FOLDER / f"pilot-{name}.csv").read_bytes())


def table(**columns):
    return read_table(pd.DataFrame(columns).to_csv(index=False))


def studied(data, draft=None, **choices):
    choices.setdefault("answers", ANSWERS)
    return next(study_pilot(draft or new_draft(), data, choices))


@pytest.mark.parametrize("name", FILES)
def test_the_family_and_the_columns_are_suggested(name):
    family, response, factors, values = FILES[name]
    found = studied(pilot(name))
    assert (found.family, found.reading.holder("result")) == (family, response)
    assert {c.name for c in found.reading.columns if c.levels or c.high} == factors
    fit, spread = found.fit, found.fit.guessed.spread
    ours = {"mean": fit.mean, "size": fit.size, "spread": spread and spread.estimate}
    assert {key: ours[key] for key in values} == pytest.approx(values, rel=1e-3)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("family", FAMILIES)
def test_the_estimates_leave_a_valid_plan_whatever_it_was(name, family):
    draft = with_family(new_draft(), family)
    fit = studied(pilot(name), draft).fit
    effect = plan_of(with_pilot(draft, fit, with_effects=True)).effect
    assert effect.mean == pytest.approx((fit.mean,), rel=1e-3)
    assert effect.delta[0] > 0


def test_a_setting_is_not_fitted_because_it_suits_the_family():
    found = studied(pilot("pass-fail"), family="poisson")
    assert (found.reading.holder("result"), found.fit) == ("Result", None)
    assert found.suggestion.family == "binomial"


def test_results_may_have_units_in_their_cells():
    waits = [f"{k * 1.5 + 1:.1f} s" for k in range(12)]
    assert studied(table(Load=["light", "heavy"] * 6, Wait=waits)).fit.mean == pytest.approx(9.25)


@pytest.mark.parametrize("seed", range(4))
def test_exposure_and_trials_under_unknown_names_are_asked_about(seed):
    random, kind = np.random.default_rng(seed), ["old", "new"] * 15
    flown, sown = random.uniform(50, 3000, 30).round(), random.integers(8, 30, 30)
    cracks, grew = random.poisson(flown / 300), random.binomial(sown, 0.4)
    for data, result, size, role, mean in (
        (
            table(kind=kind, flown=flown, cracks=cracks),
            "cracks",
            "flown",
            "exposure",
            cracks.sum() / flown.sum(),
        ),
        (table(grew=grew, sown=sown, kind=kind), "grew", "sown", "trials", grew.sum() / sown.sum()),
    ):
        answers = {}
        for choice in ((result, "result"), (size, role)):
            (question,) = studied(data, answers=answers).reading.questions
            assert choice in [each[:2] for each in question.choices]
            answers[choice[0]] = choice[1]
        found = studied(data, answers=answers)
        assert roles_of(found.reading) == answers | {"kind": "categorical"}
        assert found.fit.mean == pytest.approx(mean, rel=1e-3)


def test_a_rate_brings_its_exposure_and_a_difference_in_proportion():
    draft = with_values(with_family(new_draft(), "poisson"), {"effect": {"mean": 2.5, "delta": 1}})
    fit = studied(pilot("counts"), draft, family="poisson").fit
    after = with_pilot(draft, fit)
    assert after["response"]["exposure"] == 45.1
    assert after["effect"] == {"mean": 0.1278, "delta": 0.0511}
    own = with_values(draft, {"response.exposure": 24, "effect": {"mean": 0.1, "delta": 0.05}})
    after = with_pilot(own, fit)
    assert (after["response"]["exposure"], after["effect"]["delta"]) == (24, 0.05)


def test_whole_numbers_from_the_browser_keep_their_difference():
    draft = with_values(with_family(new_draft(), "normal"), {"effect": {"low": 2, "high": 5}})
    assert with_pilot(draft, studied(pilot("two-results")).fit)["effect"]["delta"] == 3


def test_a_probability_that_no_longer_fits_keeps_its_odds_ratio():
    fit = studied(table(Result=["pass"] * 24 + ["fail"])).fit
    half = with_pilot(new_draft(), fit)["effect"]["delta"] / 2
    odds = [p / (1 - p) for p in (0.55, 0.85, 0.96 - half, 0.96 + half)]
    assert odds[3] / odds[2] == pytest.approx(odds[1] / odds[0], rel=0.01)


@pytest.mark.parametrize("marked", ["in the cell", "Censored", "Status"])
def test_stopped_times_match_scipy(marked):
    times = np.random.default_rng(1).lognormal(3, 0.8, 60).round(2)
    stopped, reached = times > 30, np.minimum(times, 30)
    columns = {"Time": reached, marked: (stopped == (marked == "Censored")).astype(int)}
    if marked == "in the cell":
        columns = {"Time": np.where(stopped, ">30", times.astype(str))}
    fit = studied(table(**columns)).fit
    sigma, _, median = stats.lognorm.fit(
        stats.CensoredData.right_censored(reached, stopped), floc=0
    )
    assert fit.mean == pytest.approx(median, rel=1e-3)
    assert fit.guessed.spread.estimate == pytest.approx(
        sigma * (1 + 0.5 / np.sum(~stopped)), rel=5e-3
    )
    assert with_pilot(new_draft(), fit)["response"]["censor_at"] == 30


def test_a_groups_sd_matches_the_analysis_of_variance():
    random = np.random.default_rng(2)
    y = (random.normal(0, 2, (8, 1)) + random.normal(0, 1, (8, 5))).round(3)
    fit = studied(table(Day=np.repeat([f"d{k}" for k in range(8)], 5), Y=y.ravel())).fit
    within = y.var(axis=1, ddof=1).mean()
    between = np.sqrt(y.mean(axis=1).var(ddof=1) - within / 5)
    sd, low, high = fit.guessed.sds["Day"]
    assert low < sd == pytest.approx(between, rel=1e-4)
    assert sd < high
    days = with_values(new_draft(), {"groups": [{"name": "Day", "size": 4}]})
    after = plan_of(with_pilot(days, fit))
    assert (after.groups[0].sd, *after.response.sigma) == pytest.approx(
        (between, within**0.5), rel=5e-3
    )
    assert with_pilot(new_draft(), fit)["response"]["sigma"] == pytest.approx(
        y.std(ddof=1), rel=1e-3
    )


def test_a_new_link_is_fitted(monkeypatch):
    monkeypatch.setitem(LINKS, "other", replace(LINKS["probit"], name="other"))
    monkeypatch.setattr(FAMILIES["binomial"], "links", ("logit", "probit", "other"))
    data = pilot("pass-fail")
    own, known = (fitted(data, "binomial", link=link) for link in ("other", "probit"))
    assert np.array([*own.effects.values()]) == pytest.approx(
        np.array([*known.effects.values()]), 1e-5
    )


def test_a_family_with_no_fitter_of_its_own_gets_pearsons_spread(monkeypatch):
    monkeypatch.setitem(FAMILIES, "other", type("Other", (FAMILIES["gamma"],), {"name": "other"}))
    own, known = (fitted(pilot("times"), name, link="log") for name in ("other", "gamma"))
    assert own.guessed.spread.estimate == pytest.approx(known.guessed.spread.estimate, rel=1e-5)
    assert own.guessed.spread.low < own.guessed.spread.estimate < own.guessed.spread.high
