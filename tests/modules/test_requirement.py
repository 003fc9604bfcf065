"""Requirements in a real browser, from a worked example to its report."""

import pytest

import snrx
from snrx.core.plan.link import plan_link


def test_reliability_hours_run_to_a_report_with_a_sheet_to_tick_off(screen):
    screen.open_example("Generator reliability hours")
    assert screen.headline.startswith("Up to 57 runs (1,368 hours)")
    report = screen.download("Report", "Web page report").decode()
    assert "Failures so far" in report
    screen.fill({"Stop early when it is clear": False})
    assert screen.headline.endswith("at least 100 hours: pass with at most 6 failures.")
    screen.fill({"Requirement": "Rate"})
    assert (screen.value("Threshold"), screen.value("Expected")) == ("0.01", "0.005")
    assert screen.headline.startswith("38 runs")
    screen.fill({"Chart": "Risks by size"})
    screen.fill({"Expected": "0.01"})
    assert "equals the threshold" in screen.problems


def test_hit_probability_with_factors_runs_to_a_report(screen):
    screen.open_example("Hit probability at night, with factors")
    assert screen.headline.startswith("88 shots")
    assert "The requirement needs the most runs" in screen.text(".context")
    screen.press("Use 88 shots")
    assert "can show that the requirement is met" in screen.notices
    report = screen.download("Report", "Web page report").decode()
    assert "at most 6 misses in the 44" in report and "where Light is night" in report
    screen.fill({"Judged on": "New against old"})
    assert [screen.value(name) for name in ("Old level", "Threshold")] == ["0.9", "-0.1"]
    assert "no more than 10 points below that for the day Light" in screen.headline


def test_confidence_alone_and_two_limits_are_chosen_in_the_planners_words(screen):
    screen.start("Does it meet a requirement?")
    screen.fill({"Stated as": "Confidence alone", "Threshold": "95%", "Alpha": "0.05"})
    assert screen.headline.startswith("59 runs")
    assert not screen.field("Expected").is_visible()
    screen.fill({"Failures allowed": "1"})
    assert "93 runs" in screen.download("Report", "Web page report").decode()
    screen.fill({"Stated as": "Between two limits", "Lower limit": "0.4", "Upper limit": "0.6"})
    assert "outside the limits" in screen.problems
    screen.fill({"Expected": "0.5"})
    assert "between 40% and 60%" in screen.headline
    screen.fill({"Upper limit": "0.3"})
    assert "lower one first" in screen.problems


def test_new_against_old_asks_which_way_is_worse_and_takes_a_ratio(screen):
    screen.start("Is the new as good as the old?")
    screen.fill({"Threshold": "0.1"})
    assert "that much worse, enter -0.1" in screen.problems
    screen.fill({"Threshold": "-0.2", "Margin as": "New over old"})
    assert "at least 75% of that for the old System" in screen.headline
    assert "successes needed" in screen.download("Report", "Web page report").decode()


def test_trials_that_share_a_day_become_groups_and_run_to_a_verdict(screen, tmp_path):
    screen.start("Does it meet a requirement?")
    screen.press("Response and effect")
    screen.fill({"Trials in a run": 20})
    screen.press("They share conditions")
    assert "allowing for Session" in screen.headline
    assert "SD of Session" in screen.download("Report", "Web page report").decode()
    sheet = snrx.design(screen.saved_plan(), 240)
    sheet.assign(Response=(sheet.index % 17 > 0) * 1).to_csv(tmp_path / "results.csv", index=False)
    screen.press("Data", "Results")
    screen.upload("Upload results", tmp_path / "results.csv")
    assert "Passed: the results show that the probability is at least 80%" in screen.notices


SYSTEMS = [{"name": "System", "levels": ["old", "new"]}]
FORMS = {
    "confidence alone": ({"family": "binomial"}, {"threshold": 0.9, "allowed": 0}, [1]),
    "two limits": (
        {"family": "normal", "sigma": 1},
        {"threshold": [9, 11], "true": 10},
        [9.5, 10.5],
    ),
    "a ratio": (
        {"family": "poisson"},
        {"compare": {"System": ["old", "new"]}, "scale": "ratio", "baseline": 4}
        | {"threshold": 1.5, "true": 1},
        [4],
    ),
    "a life test": (
        {"family": "weibull", "shape": 1.5, "censor_at": 48},
        {"threshold": 100, "true": 1000, "percentile": 10},
        [">48"],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_runs_to_a_report_and_a_verdict(form, visit, server, tmp_path):
    response, requirement, results = FORMS[form]
    factors = SYSTEMS if "compare" in requirement else []
    plan = snrx.Plan(response=response, requirement=requirement, factors=factors)
    screen = visit(f"{server.url}#{plan_link(plan).partition('#')[2]}")
    runs = snrx.recommend(plan, simulate=False)["runs"][0]
    assert screen.headline.startswith(f"{runs} ")
    assert "pass" in screen.download("Report", "Web page report").decode()
    sheet = snrx.design(screen.saved_plan(), runs, randomise=True)
    sheet["Response"] = (results * runs)[:runs]
    sheet.to_csv(tmp_path / "results.csv", index=False)
    screen.press("Data", "Results")
    screen.upload("Upload results", tmp_path / "results.csv")
    assert "Passed: the results show" in screen.notices
