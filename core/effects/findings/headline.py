"""A question about effects, answered in a sentence and in tiles."""

import math

from ...answer import words
from ...answer.finding import Headline, Tile, Tone
from ...runtime.errors import listed
from ..methods.exact import EXACT
from ..methods.registry import FORMULAS
from ..question import EffectQuestion
from ..sizing.instant import is_in_doubt
from ..sizing.reading import Reading
from .assessment import Assessment
from .evidence import Ask
from .test_names import full_name

_MOST_NAMED = 4
_CLOSE = 0.03


def basis_text(basis: str) -> str:
    """To follow "by"."""
    if basis == EXACT:
        return "an exact calculation"
    if basis not in FORMULAS:
        return basis
    formula = FORMULAS[basis]
    return formula.label if formula.uses_kappa else "formula"


def limit_text(
    question: EffectQuestion, reading: Reading, most: int = _MOST_NAMED, conjunction: str = "and"
) -> str:
    if len(reading.terms) == len(question.terms) > 1:
        return "every term alike"
    return listed((question.term_names[term] for term in reading.terms), conjunction, most)


def headline(found: Assessment) -> Headline:
    """It describes the whole test, where that is larger than this question needs."""
    reading = found.needed
    if reading is None:
        return Headline("Working it out…", "")
    if reading.runs is None:
        return Headline("No run count.", reading.note)
    if found.planned and found.planned.terms:
        reading = found.planned
    return Headline(f"{reading.runs:,} runs", _promise(found, reading), _context(found, reading))


def _promise(found: Assessment, reading: Reading) -> str:
    """What the test will show."""
    question, plan, scenario = found.question, found.plan, reading.scenario
    noun = words.response_noun(plan, scenario)
    if noun[0].isupper() and scenario.family.is_probability and " " not in noun:
        noun = f"probability of {noun}"
    noun = noun if noun[0].isupper() else f"the {noun}"
    chance = f"the test has at least {words.a_percent(plan.target_power)} chance of showing it"
    if scenario.cell_means:
        whose = f" of {plan.sole_response.name}" if plan.sole_response.name else ""
        return f"If the means{whose} are as they were given, {chance}."
    if scenario.family.shifts and not scenario.mean:
        change = f"by {words.difference_text(plan, scenario, scenario.delta)}"
    else:
        low, high = (words.level_text(plan, scenario, mean) for mean in reading.means)
        change = f"from {low} to {high}"
    own = " (or by a term's own difference)" if question.term_deltas else ""
    return f"If {_movers(question, reading.counted)} moves {noun} {change}{own}, {chance}."


def _movers(question: EffectQuestion, counted: tuple[int, ...]) -> str:
    if len(counted) < len(question.terms) or len(counted) == 1:
        if len(counted) > _MOST_NAMED:
            return f"any of {len(counted)} of the {len(question.terms)} terms"
        return listed((question.term_names[term] for term in counted), "or")
    is_crossed = any(len(set(term)) > 1 for term in question.model.terms)
    return "any factor or interaction" if is_crossed else "any factor"


def _context(found: Assessment, reading: Reading) -> str:
    question, family = found.question, reading.scenario.family
    power = words.power_text(reading.power, found.plan.target_power)
    hardest = f"The power is {power}"
    if len(reading.terms) < len(reading.counted):
        limit = limit_text(question, reading, conjunction="or")
        hardest = f"The hardest to show is {limit}, at {power}"
    hardest += f", by {basis_text(reading.basis)}"
    if question.effect.pattern != "worst" and not reading.scenario.cell_means:
        hardest += f" with the {question.effect.pattern} pattern"
    sides = ", one-sided" if question.analysis.sides == 1 else ""
    confidence = words.percent(1 - found.plan.alpha)
    test = f"Analyse with {full_name(question, reading.test)}{sides}, at {confidence} confidence"
    spread = f" It assumes {words.spread_text(reading.scenario)}." if family.spread_key else ""
    return f"{hardest}. {test}.{spread}"


def _standing(reading: Reading, target: float) -> Tone:
    if reading.basis == EXACT:
        return "good" if reading.power >= target else "bad"
    low, _ = reading.interval or (reading.power, reading.power)
    if reading.power >= target:
        return "good" if low >= target - words.MATERIAL_POWER else "warn"
    return "bad" if reading.is_conclusive else "warn"


def formula_tile(found: Assessment) -> Tile:
    runs = found.sizing.runs
    title = f"{found.method.label} says" if found.method.uses_kappa else "The formula says"
    if runs is None:
        return Tile(title, words.NO_NUMBER, "No size reaches the target.")
    if found.is_estimate:
        return Tile(title, f"About {runs:,} runs", "A first estimate.", pending=True)
    detail = formula_difference(found)
    return Tile(title, f"{runs:,} runs", detail or found.method.summary)


def formula_difference(found: Assessment) -> str:
    """One sentence on why the plan's formula gives another count. Empty until there are both."""
    count, runs = found.needed, found.sizing.runs
    if not (count and count.runs and runs):
        return ""
    if found.size and abs(runs - count.runs) <= _CLOSE * count.runs:
        return f"This question by itself needs {count.runs:,}."
    if runs == count.runs:
        return "It agrees with the recommendation."
    if found.question.layout.balanced_size_above(runs) == count.runs:
        return "The recommendation rounds it up to a balanced design."
    if abs(runs - count.runs) <= _CLOSE * count.runs:
        return "It is close to the recommendation."
    standing = "Too few" if runs < count.runs else "More than enough"
    if checked := found.evidence.confirmed(Ask("size", found.focus, runs)):
        standing += f", at {words.power_text(checked.power, found.plan.target_power, 0)} power"
    return f"{standing}: it {_shortcut(found, count, runs < count.runs)}."


def _shortcut(found: Assessment, count: Reading, is_hopeful: bool) -> str:
    """The assumption that most likely parts the formula from the planned test."""
    question = found.question
    case = question.case(count.runs or 0, found.focus, count.terms[0])
    if not found.method.uses_kappa or (is_hopeful and is_in_doubt(question, case)):
        return "assumes far more data than this test will have"
    if question.layout.is_grouped:
        return "only approximates how the groups' variation is estimated"
    if not (is_hopeful or question.estimates_dispersion) and count.scenario.family.shifts:
        return "allows for estimating a spread that is known"
    return "takes the noise to be the same at every mean, and here it is not"


def budget_tile(found: Assessment) -> Tile:
    plan, target = found.plan, found.plan.target_power
    if not found.has_budget:
        return Tile("No budget", words.NO_NUMBER, "Enter a budget to see what it can detect.")
    title = f"The {'budget' if plan.design.runs else 'table'} of {found.budget:,} runs"
    if (reading := found.at(found.budget)) is None:
        return Tile(title, "…", "", pending=True)
    if math.isnan(reading.power):
        return Tile(title, "No power", reading.note, "bad")
    detail, tone = "", _standing(reading, target)
    if len(reading.terms) < len(found.question.terms):
        detail = f"The weakest is {limit_text(found.question, reading, 2, 'or')}."
    if untested := len(found.question.required) - len(reading.counted):
        detail, tone = f"{detail} {untested} more cannot be tested.", "warn"
    if not reading.is_conclusive and tone == "warn":
        detail += " Too near the target to call."
    least = found.evidence.get(Ask("difference", found.focus, found.budget))
    if least and not math.isnan(least.power):
        delta = words.difference_text(plan, least.scenario, least.scenario.delta)
        detail += f" It can detect a change of {delta} with {words.percent(target)} power."
    elif least:
        detail += f" No difference is large enough for {words.percent(target)} power."
    return Tile(title, f"{words.power_text(reading.power, target)} power", detail.strip(), tone)
