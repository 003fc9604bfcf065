"""A requirement's headline, the tiles beside it, and whether any test, or the budget, will do."""

import math

from ..answer import words
from ..answer.finding import Fix, Headline, Notice, Tile, Tone
from ..runtime.errors import groups_called
from ..runtime.limits import MAX_RUNS
from .demonstration import Demonstration
from .numerals import risk_text, so_many
from .rules.rule import Rule
from .sizing import Sized

_BY = {
    "exact": "The risks are exact.",
    "simulation": "The risks were checked by simulated tests.",
    "large-sample": "The risks come from a large-sample formula.",
}


def headline(runs: int, rule: Rule) -> Headline:
    claim, wording, question = rule.claim, rule.wording, rule.question
    lead, _, total = rule.length(runs).partition(" (")
    shows = "can show" if claim.allowed is None else f"can show with {rule.confidence} confidence"
    rest = f"{shows} that {wording.statement}: {rule.passing()}{wording.stated_shape}."
    # With one factor of two levels, the answer's own account of the design gives the arms.
    is_told = question.model.cells == 2 and not question.layout.groups
    if claim.is_comparison and not (is_told and rule.counted.runs == rule.counted.old_runs):
        rest += f" Run {wording.arms(*rule.counted)}."
    context = f"{risks_sentences(rule)} {_BY[rule.basis]}"
    return Headline(lead, f"({total} {rest}" if total else rest, context)


def risks_sentences(rule: Rule) -> str:
    claim, wording = rule.claim, rule.wording
    passes = f"passes {risk_text(rule.consumer_risk, claim.alpha)} of the time."
    text = f"A system that is only at {wording.thresholds} {passes}"
    if claim.is_comparison:
        text = f"If the true {wording.subject()} is {wording.thresholds}, the new level {passes}"
    if claim.allowed is None:
        fails = risk_text(rule.producer_risk, claim.beta)
        return f"{text} If {wording.expectation}, it fails {fails} of the time."
    likely, power = wording.near(rule.likely_to_pass), words.percent(1 - claim.beta)
    return f"{text} To pass {power} of the time, it must truly be {likely}."


def estimate_tile(tests: Demonstration) -> Tile:
    share = tests.question.balanced_share
    runs = tests.rough_count() / share if share else math.inf
    value = f"About {tests.wording.size(math.ceil(runs))}" if runs <= MAX_RUNS else "…"
    return Tile("First estimate", value, "For a fixed test in a balanced design.", pending=True)


def least_tile(tests: Demonstration, awaits_simulation: bool) -> Tile:
    assert tests.least and tests.least_fixed
    (runs, rule), claim, wording = tests.least, tests.claim, tests.wording
    if claim.sequential:
        expected = wording.size(float(tests.expected_runs(runs, [claim.true])[0]))
        fixed = f"A test of fixed length takes {tests.least_fixed.runs:,}."
        return Tile("On average", expected, f"If {wording.expectation}. {fixed}", "good")
    if claim.allowed is not None:
        detail = f"A system must be this good to pass {words.percent(1 - claim.beta)} of the time."
        return Tile("Likely to pass at", wording.near(rule.likely_to_pass), detail)
    risks = risk_text(rule.consumer_risk, claim.alpha), risk_text(rule.producer_risk, claim.beta)
    detail = (
        f"Of passing at {wording.thresholds} (consumer's), and of failing at "
        f"{wording.value(claim.true)} (producer's)."
    )
    return Tile("Risks", " and ".join(risks), detail, pending=awaits_simulation)


def budget_tile(tests: Demonstration) -> Tile:
    if tests.budget is None:
        return Tile("No budget", words.NO_NUMBER, "Enter one to see its chance of passing.")
    (runs, rule), wording, plan = tests.budget, tests.wording, tests.question.plan
    title = f"The {'budget' if plan.design.runs else 'table'} of {wording.size(runs)}"
    if not rule.can_pass:
        return Tile(title, "Cannot pass", "Too few for any result to show it.", "bad")
    tone: Tone = "good" if rule.meets else "bad"
    if tests.claim.allowed is not None:
        detail = f"It is likely to pass at {wording.near(rule.likely_to_pass)}."
        return Tile(title, f"Allows {_allowed(rule)}", detail, tone)
    chance = words.power_text(1 - rule.producer_risk, plan.target_power)
    detail = f"It assumes that {wording.expectation}. {words.capitalised(rule.passing())}."
    return Tile(title, f"{chance} to pass", detail, tone)


def _allowed(rule: Rule) -> str:
    return so_many(rule.allowed or 0, rule.wording.counted_event)


def budget_notice(tests: Demonstration, budget: Sized) -> Notice:
    assert tests.least_fixed is not None
    wording, least = tests.wording, tests.least_fixed.runs
    size = f"The budget of {wording.size(budget.runs)}"
    if budget.rule.meets:
        return Notice("good", f"{size} can show that the requirement is met.")
    enough, detail = tests.first_from(budget.runs), _shortfall(budget.rule)
    fixes = (Fix(f"Use {wording.size(enough)}", {"design.runs": enough}),) if enough else ()
    if budget.runs < least:
        return Notice("info", f"{size} is too small for the requirement.", detail, fixes)
    detail += " Counts come in whole numbers, so the risks rise and fall like saw teeth."
    lead = f"{size} misses the producer's risk, though {least:,} meet it."
    return Notice("warn", lead, detail, fixes)


def _shortfall(rule: Rule) -> str:
    if not rule.can_pass:
        groups = groups_called(*rule.question.group_names)
        if groups and not (rule.runs.groups and rule.runs.group_df >= 1):
            return f"It has too few {groups} to show how much they differ."
        return "No result of so short a test could pass."
    if rule.claim.allowed is not None:
        return f"It allows {_allowed(rule)}."
    risk = risk_text(rule.producer_risk, rule.claim.beta)
    return f"A system as good as expected would fail {risk} of the time."


def why_no_test(tests: Demonstration) -> Notice:
    claim, wording, sizes = tests.claim, tests.wording, tests.question.source.sizes
    if not tests.share:
        place = f" for {' and for '.join(wording.levels)}" if claim.is_comparison else ""
        return Notice(
            "bad",
            f"The design has no runs{place}{wording.condition}.",
            "Only those runs count towards the requirement. Name settings that the design uses, "
            "or a range that holds some, and check the disallowed combinations.",
        )
    fewer, runs = (tests.fixed_at(sizes[min(index, len(sizes) - 1)]).runs for index in (8, 9))
    if not runs.is_estimable:
        detail = "The design mixes the two levels up with another factor, or with the blocks. "
        detail += "Run both in the same conditions."
    elif runs.groups and min(map(max, runs.groups)) == min(map(max, fewer.groups), default=0):
        groups = groups_called(*tests.question.group_names)
        detail = f"There are too few {groups}. More runs in each cannot make up for them."
    elif claim.allowed is not None:
        detail = "Ease the threshold, or allow more risk."
    else:
        detail = f"The expected {wording.value(claim.true)} is too near the threshold of "
        detail += f"{wording.value(claim.threshold)}. Move them apart, or allow more risk."
    aim = "meets both risks" if claim.allowed is None else "gives that confidence"
    return Notice("bad", f"No test of up to {wording.size(sizes[-1])} {aim}.", detail)
