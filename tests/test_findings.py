"""What snrx says about a plan."""

import pytest
from dashboard import ROOT

import snrx
from snrx.core.findings import words
from snrx.core.findings.assessment import assess
from snrx.core.findings.evidence import Evidence, confirm
from snrx.core.findings.headline import headline
from snrx.core.findings.verdict import verdict


def example(name, **tables):
    return snrx.Plan(**{**snrx.load_plan(ROOT / f"examples/{name}.toml").to_dict(), **tables})


def two_groups(response, effect, **tables):
    return snrx.Plan(
        response=response, effect=effect, factors=[{"name": "A", "levels": ["a", "b"]}], **tables
    )


OMITS_A_TERM = snrx.Plan(
    response={"family": "normal", "sigma": 1},
    effect={"cell_means": [0.8, -0.8, 0.2, 1.8]},
    factors=[{"name": name, "levels": ["low", "high"]} for name in "AB"],
    model={"order": 1},
    design={"kind": "factorial"},
)


def confirmed(plan):
    found = assess(plan)
    *_, evidence = confirm(found, Evidence())
    return found, evidence


@pytest.mark.parametrize(
    ("power", "text"), [(0.79996, "79.9%"), (0.8, "80.0%"), (0.6942, "69.4%"), (0.99996, ">99.9%")]
)
def test_power_is_never_rounded_up_to_the_target_or_to_certainty(power, text):
    assert words.power_text(power, target=0.8) == text


def test_two_close_means_are_told_apart():
    plan = two_groups({"family": "normal", "sigma": 1}, {"mean": 1000, "delta": 0.5})
    assert words.effect_text(plan, assess(plan).scenario) == "999.75 against 1000.25"


def test_runs_already_made_need_no_allowance_for_losses():
    plan = example("job-2-miss-distance", planning={"lost_runs": 0.25, "cost_per_run": 10})
    assert words.money(plan, 48) == "$600"  # 12 made, and 48 scheduled to leave 36


def test_the_headline_owns_up_to_terms_that_it_leaves_out():
    plan = example("paper-poisson", effect={"mean": 2.5, "delta": 1.5, "term_deltas": {"B:C": 0}})
    assert "5 of the 6 terms" in headline(assess(plan), Evidence()).rest


@pytest.mark.parametrize(
    ("plan", "kind"),
    [
        (two_groups({"family": "normal", "sigma": 1}, {"delta": 1}), "confirmed"),
        (example("job-1-targeting"), "hopeful"),
        (two_groups({"family": "poisson"}, {"mean": 30, "delta": 12}), "cautious"),
        (
            example(
                "job-4-vehicle-failures",
                alpha=0.05,
                effect={"mean": 0.1, "ratio": 4},
                analysis={"method": "lr"},
            ),
            "miscalibrated",
        ),
        (OMITS_A_TERM, "miscalibrated"),
        (example("paper-poisson", alpha=1e-6, simulation={"replicates": 100}), "unknown"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_verdict(plan, kind):
    found, evidence = confirmed(plan)
    assert verdict(found, evidence).kind == kind
    holds = (
        found.sizing.runs if kind == "unknown" else snrx.size(plan, "simulation").runs_all_terms[0]
    )
    assert headline(found, evidence).lead == f"{holds:,} runs"
