"""A study: a plan in coded form, as one design and the questions that are asked of it."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..plan.plan import Plan
from ..runtime.errors import SnrxError, quoted
from .layout import Layout
from .question import EffectQuestion, Question
from .requirement import RequirementQuestion


@dataclass(frozen=True, eq=False)
class Study:
    plan: Plan
    layout: Layout
    # Response by response: its effects, then its requirement.
    questions: tuple[Question, ...]

    @classmethod
    def of(cls, plan: Plan) -> "Study":
        if not isinstance(plan, Plan):
            raise SnrxError(f"{quoted(plan)} is not a plan. Use snrx.load_plan or snrx.Plan.")
        layout = Layout.of(plan)
        questions = (q for single in plan.each_response() for q in questions_of(single, layout))
        return cls(plan, layout, tuple(questions))

    def plan_of(self, question: Question) -> Plan:
        """The plan of this question's response alone."""
        return next(p for p in self.plan.each_response() if p.response == question.response)

    def effect_questions(self) -> list[EffectQuestion]:
        """Refused if there are none."""
        questions = [q for q in self.questions if isinstance(q, EffectQuestion)]
        if not questions:
            message = "This plan has no effect to detect. Add one, or use requirement or recommend."
            raise SnrxError(message, "effect")
        return questions


def questions_of(plan: Plan, layout: Layout) -> Iterator[Question]:
    """For a plan of one response."""
    if plan.effect is not None:
        yield EffectQuestion.of(plan, plan.effect, layout)
    if plan.requirement is not None:
        yield RequirementQuestion.of(plan, plan.requirement, layout)


def effect_question(plan: Plan) -> EffectQuestion:
    """The plan's first question about effects. An ordinary plan has no other."""
    return Study.of(plan).effect_questions()[0]
