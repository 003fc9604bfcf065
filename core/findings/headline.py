"""The answer in one sentence, to whichever direction was asked."""

import math
from dataclasses import dataclass

from ..plan.runs import scheduled
from ..runtime.errors import listed
from . import words
from .assessment import Assessment
from .evidence import Evidence

QUESTIONS = {
    "runs": "Runs needed",
    "power": "Power in budget",
    "difference": "Detectable difference",
}


@dataclass(frozen=True)
class Headline:
    """`lead` is the number to set large, and `rest` finishes its sentence."""

    lead: str
    rest: str
    # The effect in words, the method, the design and the cost.
    context: str

    @property
    def text(self) -> str:
        return f"{self.lead} {self.rest}"


def headline(found: Assessment, evidence: Evidence, direction: str = "runs") -> Headline:
    if direction == "runs":
        return _runs_needed(found, evidence)
    weakest = found.weakest_at_budget()
    if weakest is None:
        reason = found.at_budget[found.focus][found.question.required[0]].note
        return Headline("No answer.", reason, _context(found, None))
    return _power(found, evidence, weakest) if direction == "power" else _difference(found)


def _confidence(found: Assessment) -> str:
    return f"at {words.percent(1 - found.plan.alpha)} confidence"


def _scope(found: Assessment, counted: tuple[int, ...]) -> str:
    required = found.question.required
    noun = "term" if len(required) == len(found.question.terms) else "required term"
    if len(counted) == len(required):
        return f"every {noun}"
    return f"{len(counted)} of the {len(required)} {noun}s"


def _runs_needed(found: Assessment, evidence: Evidence) -> Headline:
    sizing = evidence.recommended(found)
    is_simulated = sizing is not found.sizing
    if sizing.runs is None or sizing.limiting_term is None:
        term = found.question.required[0] if sizing.limiting_term is None else sizing.limiting_term
        reason = sizing.outcomes[term].note or "The terms never reach the target together."
        return Headline("No run count.", reason, _context(found, None))
    plan, outcome = found.plan, sizing.outcomes_at_runs[sizing.limiting_term]
    name = found.question.term_names[sizing.limiting_term]
    reached = words.power_text(outcome.details.get("calibrated_power", outcome.power))
    equals = sum(abs(o.power - outcome.power) < 1e-9 for o in sizing.outcomes_at_runs.values())
    if equals > 1 and not is_simulated:
        name += f" (tied with {equals - 1} more)"
    if len(sizing.counted) == 1:
        rest = f"give {name} {reached} power {_confidence(found)}."
    else:
        rest = (
            f"give {_scope(found, sizing.counted)} {words.percent(plan.target_power)} power "
            f"{_confidence(found)}. The limit is {name}, at {reached}."
        )
    return Headline(f"{sizing.runs:,} runs", rest, _context(found, sizing.runs, is_simulated))


def _power(found: Assessment, evidence: Evidence, term: int) -> Headline:
    power, target = found.at_budget[found.focus][term].power, found.plan.target_power
    outcomes = found.at_budget[found.focus]
    known = [t for t in found.judged_terms if not math.isnan(outcomes[t].power)]
    honest = [evidence.calibrated_power((found.budget, found.focus, t)) for t in known]
    is_simulated = not any(map(math.isnan, honest))
    if is_simulated:
        power, term = min(zip(honest, known, strict=True))
    standing = "meets" if power >= target else "is short of"
    untested = len(found.question.required) - len(known)
    rest = (
        f"for the weakest term, {found.question.term_names[term]}, with {found.budget:,} runs "
        f"{_confidence(found)}. That {standing} the {words.percent(target)} target"
        + (f", but {untested} more cannot be tested." if untested else ".")
    )
    lead = f"{words.power_text(power, target)} power"
    return Headline(lead, rest, _context(found, found.budget, is_simulated))


def _difference(found: Assessment) -> Headline:
    plan, scenario = found.plan, found.scenario
    testable = tuple(term for term in found.judged_terms if found.gaps[term] is None)
    goal = f"{words.percent(plan.target_power)} power {_confidence(found)}"
    if hopeless := [t for t in testable if math.isnan(found.detectable[t])]:
        names = listed((found.question.term_names[term] for term in hopeless), "or", most=4)
        rest = f"gives {names} {goal} with {found.budget:,} runs. Use more runs."
        return Headline("No difference", rest, _context(found, found.budget, effect=""))
    term = max(
        testable, key=lambda t: round(found.detectable[t] / found.detectable[testable[0]], 6)
    )
    delta = found.detectable[term]
    rest = (
        f"is the least difference for which {found.budget:,} runs give {_scope(found, testable)} "
        f"{goal}. The limit is {found.question.term_names[term]}."
    )
    effect = f"That is {words.effect_text(plan, scenario.with_delta(delta))}"
    lead = words.difference_text(plan, scenario, delta)
    return Headline(lead, rest, _context(found, found.budget, effect=effect))


def _context(
    found: Assessment, runs: int | None, is_simulated: bool = False, effect: str | None = None
) -> str:
    plan, scenario = found.plan, found.scenario
    if effect is None:
        effect = f"To detect {words.effect_text(plan, scenario)}"
        effect += f" in {plan.response.name}" if plan.response.name else ""
        effect += ", or a term's own difference" if found.question.term_deltas else ""
    if effect and scenario.family.spread_key:
        effect += f", with {words.spread_symbol(scenario)} = {words.figure(scenario.family.spread)}"
    method = "calibrated simulation" if is_simulated else found.method.label
    if plan.effect.pattern != "worst" and not scenario.cell_means:
        method += f" with the {plan.effect.pattern} pattern"
    sentences = [effect, f"By {method}"]
    if runs is not None and found.question.source.sizes[0] <= runs:
        sentences[-1] += f", on {found.question.source.describe(runs)}"
        if plan.planning.lost_runs:
            lost = words.percent(plan.planning.lost_runs)
            sentences.append(f"Schedule {scheduled(plan, runs):,} to allow for {lost} lost")
        if plan.planning.cost_per_run is not None:
            sentences.append(f"Cost {words.money(plan, runs)}")
    return " ".join(f"{sentence}." for sentence in sentences if sentence)
