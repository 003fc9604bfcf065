"""A requirement's verdict, in the forms that the analysis shows."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..answer.finding import Notice, Tone
from ..answer.results.conclusion import Conclusion, RunsMade
from ..answer.results.departures import numbers_of
from ..runtime.errors import groups_called, listed, plural
from .demonstration import Demonstration
from .judging import judge
from .numerals import risk_text
from .question import RequirementQuestion
from .rules.rule import Judgement, Rule

if TYPE_CHECKING:
    from ..simulation.engines import Engine

# Up to this share of runs skipped or moved hardly shifts a test's mix of conditions.
_FEW_STRAYS = 0.1
_TONES: dict[str, Tone] = {"pass": "good", "fail": "bad", "continue": "info"}


@dataclass(frozen=True, eq=False)
class Verdict(Conclusion):
    """The numbers are on the scale that the plan states its threshold on."""

    judged: Judgement
    estimate: float
    # Of two, the one on the side of the nearer limit.
    bound: float
    sentence: str
    # Which of the sheet's labels counted as the success.
    labels: str
    # Where it fell short, though it passed overall.
    exceptions: str
    is_quasi: bool = False

    @classmethod
    def of(cls, question: RequirementQuestion, made: RunsMade, engine: "Engine") -> Self:
        """In run order, which a sequential test depends on."""
        sheet, numbers = made.sheet, numbers_of(made.sheet)
        scores = made.scores.ordered(np.argsort(numbers[made.scores.rows]))
        strays = len(made.departures.moved) + numbers[scores.rows[-1]] - len(scores.rows)
        tests = Demonstration(question, question.hardest, simulate=False)
        judged = judge(tests, sheet.design, scores, strays > _FEW_STRAYS * len(scores.rows))
        labels = sheet.outcomes.get(question.response.name or "", "")
        return cls.stating(judged, labels, made.shortfalls.text if judged.passed else "")

    @classmethod
    def stating(cls, judged: Judgement, labels: str = "", exceptions: str = "") -> Self:
        claim, bounds = judged.rule.claim, judged.bounds()
        nearer = bounds[-1 if judged.estimate > np.mean(claim.limits) else 0]
        estimate, bound = float(claim.stated(judged.estimate)), float(claim.stated(nearer))
        sentence = f"{_sentence(judged, bounds)} {judged.note}".strip()
        return cls(judged, estimate, bound, sentence, labels, exceptions, judged.is_overdispersed)

    @classmethod
    def fixed_keys(cls, question: RequirementQuestion) -> Mapping[str, Any]:
        lengths = Demonstration(question, question.hardest).lengths
        return {"requirement.lengths": list(lengths)} if question.requirement.sequential else {}

    @property
    def passed(self) -> bool | None:
        return self.judged.passed

    @property
    def decision(self) -> str:
        return {True: "pass", False: "fail", None: "continue"}[self.passed]

    def notices(self) -> Iterator[Notice]:
        (lead, detail), tone = self.sentence.split(": ", 1), _TONES[self.decision]
        if self.exceptions:
            tone, lead = "warn", f"{lead}, but not everywhere"
        detail = " ".join(filter(None, (detail, self.exceptions, self.labels)))
        yield Notice(tone, f"{lead}:", detail)

    def rows(self) -> Iterator[dict[str, Any]]:
        yield {
            "term": "requirement",
            "test": self.judged.rule.name,
            "estimate": self.estimate,
            "bound": self.bound,
            "passed": self.passed,
            "decision": self.decision,
            "note": f"{self.sentence} {self.exceptions}".strip(),
        }

    def if_unfinished(self) -> str:
        if self.judged.rule.claim.sequential:
            return ""
        return (
            "If they are still to be made, the verdict is an early look and not the planned test: "
            "stopping because of it makes a false pass more likely."
        )


def _sentence(judged: Judgement, bounds: list[float]) -> str:
    rule, claim, wording = judged.rule, judged.rule.claim, judged.rule.wording
    if math.isnan(judged.estimate):
        return f"Not shown: {_too_few(rule)} to test whether {wording.statement}."
    estimate, made = f"The estimate is {wording.near(judged.estimate)}", wording.made(judged.runs)
    if math.isinf(claim.stated(judged.estimate)) and not claim.is_comparison:
        estimate = f"There were no {plural(wording.event(True))}"
    if judged.passed is None:
        left = f"with at most {wording.made(rule.counted.runs - judged.runs)} to go"
        return f"Go on: after {made} there is no verdict yet. {estimate}, {left}."
    verdict, shown = ("Passed", "show") if judged.passed else ("Not passed", "do not show")
    ends = listed(map(wording.near, sorted(bounds, key=claim.stated)))
    named, verb = f"{wording.side} confidence bound", "is"
    if len(bounds) > 1:
        named, verb = "confidence bounds", "are"
    if rule.runs.groups or not rule.runs.is_pooled:
        named = wording.allowing_for(named)
    text = f"the results {shown} that {wording.statement}. "
    text += f"{estimate}, and the {rule.confidence} {named} {verb} {ends}."
    if rule.stops_early:
        line = "pass" if judged.passed else "fail"
        reached = f"the {plural(wording.counted_event)} reached the {line} line"
        return f"{verdict}, so stop: after {made} {reached}, and {text}"
    return f"{verdict}: {text}{'' if judged.passed else _weakness(rule, made)}"


def _too_few(rule: Rule) -> str:
    if rule.runs.has_each_arm and not rule.runs.is_estimable:
        return "the runs made cover too few of the conditions"
    if rule.runs.groups and rule.runs.group_df < 1:
        return f"too few {groups_called(*rule.question.group_names)} have results"
    return "there are too few runs"


def _weakness(rule: Rule, made: str) -> str:
    """Whether the test was too small to be fair, where that can be told."""
    if not (rule.runs.is_even and rule.runs.is_pooled):
        return ""
    if not rule.can_pass:
        return f" With {made}, no result could have passed{rule.wording.by_the_limit}."
    if rule.producer_risk > 1.1 * rule.claim.beta:
        risk = risk_text(rule.producer_risk)
        return f" With {made}, a system as good as expected fails {risk} of the time."
    return ""
