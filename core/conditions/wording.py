"""What a design does for the conditions, in sentences."""

import math
from dataclasses import replace

import numpy as np

from ..answer import words
from ..answer.finding import Notice
from ..answer.flagging import cell_labels, stated_text
from ..runtime.errors import groups_called, plural
from .question import ConditionsQuestion, Map
from .sizing import Least

# With more, a condition's name is too long for a sentence.
FEW_FACTORS = 4


def level(question: ConditionsQuestion, value: float, half_width: float) -> str:
    return words.level_text(question.plan, replace(question.scenario, delta=10 * half_width), value)


def plus_or_minus(question: ConditionsQuestion, half_width: float) -> str:
    if not half_width < 1e99:
        return words.NO_NUMBER
    return f"±{words.difference_text(question.plan, question.scenario, half_width)}"


def quantity(question: ConditionsQuestion) -> str:
    noun = question.scenario.family.mean_noun
    return f"each condition's {noun}" if len(question.cells) > 1 else f"the {noun}"


def shortfall(question: ConditionsQuestion) -> str:
    assert question.claim is not None
    return stated_text(question.plan, question.claim, question.claim.true)


def chance(question: ConditionsQuestion, value: float) -> str:
    return words.power_text(value, question.target, 0)


def precision(at: Map) -> str:
    question = at.question
    if math.isinf(at.half_width):
        return f"The runs cannot give an interval for {cell_labels(question.cells, at.widest)[0]}."
    is_met = question.margin and at.half_width <= question.margin
    within = plus_or_minus(question, question.margin or 0 if is_met else at.half_width)
    sure = words.percent(1 - question.analysis.alpha)
    return f"The test will give {quantity(question)} to within {within}, at {sure} confidence."


def catching(at: Map) -> str:
    if at.question.shortfall is None:
        return ""
    which = "any one condition" if len(at.question.cells) > 1 else "the system"
    caught = chance(at.question, at.flag_chance)
    return f"If {which} is at {shortfall(at.question)}, it is flagged {caught} of the time."


def shows(at: Map) -> str:
    """What the test will show, with what the plan asks for first."""
    sentences = precision(at), catching(at)
    return " ".join(sentences if at.question.is_mapped else reversed(sentences)).strip()


def risks(at: Map) -> str:
    question, said = at.question, []
    if question.margin and math.isfinite(at.half_width):
        within = plus_or_minus(question, question.margin)
        often = chance(question, at.margin_chance)
        said.append(f"An interval is within {within} {often} of the time.")
    if at.flagging:
        false = words.power_text(at.flagging.false_flags, decimals=0)
        most = "at most " if at.flagging.grouping is not None else ""
        said.append(f"A system at the threshold everywhere gets a flag {most}{false} of the time.")
    return " ".join(said)


def worst(at: Map) -> str:
    """The conditions that will be known least well, unless all are alike."""
    question, expected = at.question, at.of_widest
    widths = np.nan_to_num(expected.high - expected.low, nan=1e300)
    named = at.widest[widths > 0.98 * widths.max()]
    if np.isnan(expected.mean[0]):
        return ""
    low, high = (level(question, end[0], widths[0]) for end in (expected.low, expected.high))
    if len(named) == len(question.cells):
        return f"Expect about {low} to {high}."
    if len(question.cells.by) > FEW_FACTORS:
        return f"In the least known conditions, expect about {low} to {high}."
    labels = "; ".join(cell_labels(question.cells, named[:4]))
    labels += ", and others" if len(named) > 4 else ""
    return f"The least known will be {labels}: expect about {low} to {high}."


def why_no_count(question: ConditionsQuestion, least: Least) -> Notice:
    """Takes time."""
    at = question.at(question.source.size_from(2000))
    counted = next((group.name for group in question.layout.groups if group.count), None)
    limit = f"It would take over {question.source.sizes[-1]:,} runs."
    if counted:
        limit = (
            f"More runs cannot make up for so few {groups_called(counted)}. Add some, or ask less."
        )
    if least.for_margin is None:
        if math.isinf(at.half_width):
            advice = "Allow runs there, drop terms from the model, or map fewer factors."
            return Notice("bad", precision(at), advice)
        within = plus_or_minus(question, question.margin or 0)
        best = f"{at.runs:,} runs give {plus_or_minus(question, at.half_width)}."
        lead = f"No test gives {quantity(question)} to within {within}."
        return Notice("bad", lead, f"{limit} {best}")
    if least.for_shortfall is not None or at.flagging is None:
        return Notice("bad", "No size both meets the margin and catches the shortfall.", limit)
    lead = f"No test would catch a condition at {shortfall(question)}."
    empty = np.flatnonzero(at.flagging.is_judged & (at.flagging.runs == 0))
    if len(empty) and len(question.cells) < at.runs / 2:
        limit = (
            f"The design leaves {len(empty):,} {plural('condition', len(empty))} without runs, "
            f"such as {cell_labels(question.cells, empty[:1])[0]}. Use a full factorial, or map "
            "fewer factors."
        )
    elif not counted:
        limit += " Map fewer factors, or enter a shortfall further from the threshold."
    return Notice("bad", lead, limit)
