"""The headline, and beside it the verdict, the cautions and their repairs."""

from htmltools import Tag, TagChild, tags
from shiny import Inputs, Outputs, Session, module

from snrx.core.findings.assessment import Assessment
from snrx.core.findings.cautions import Caution, cautions
from snrx.core.findings.evidence import confirm
from snrx.core.findings.headline import QUESTIONS, headline
from snrx.core.findings.verdict import verdict
from snrx.core.methods.registry import FORMULAS
from snrx.core.plan.factor_edits import without_terms
from snrx.core.runtime.errors import SnrxError, listed

from .. import display
from ..answers import Answers, nearest_sizes
from ..controls import button, group, pressable
from ..display import notice
from ..live import live, on_action, panel, slot
from ..workspace import Workspace

_TONES = {
    "confirmed": "good",
    "cautious": "good",
    "hopeful": "bad",
    "miscalibrated": "warn",
    "unknown": "warn",
}


@module.ui
def results_ui() -> Tag:
    return panel(slot("answer"), class_="results")


def _gap_notice(found: Assessment) -> TagChild:
    """One notice for all that the budget's design cannot test, with its repairs."""
    if (main := found.main_gap()) is None:
        return None
    (culprit, text), names = main, found.question.term_names
    drop = [names[t] for t in sorted({term for gap in found.gaps if gap for term in gap.drop})]
    repairs = [
        button(f"Drop {listed(drop, most=3)}", "drop", drop)
        if 0 < len(drop) < len(names)
        else None,
        button(f"Use {culprit.runs:,} runs", "choose", "design.runs", culprit.runs)
        if culprit.runs
        else None,
    ]
    return notice("warn", text, buttons=repairs)


def _pattern_notice(found: Assessment) -> TagChild:
    if found.plan.effect.pattern != "alternating" or found.scenario.cell_means:
        return None
    text = "The alternating pattern is for matching other tools. The worst case can be far weaker."
    return notice(
        "warn", text, buttons=button("Use the worst case", "choose", "effect.pattern", "worst")
    )


def _caution_notice(found: Assessment, runs: int, control: TagChild) -> TagChild:
    """The gravest caution at the size in the headline, and any other at the budget."""
    seen: dict[Caution, int] = {}
    for size in (runs,) if all(found.gaps) else (runs, found.budget):
        for caution in cautions(found.question, found.method.name, found.scenario, size)[:1]:
            seen.setdefault(caution, size)
    if not seen:
        return None
    text: list[TagChild] = []
    for caution, size in seen.items():
        text += [
            tags.strong(f"{'At' if text else 'Caution at'} {size:,} runs: "),
            caution.text,
            " ",
        ]
    better = next((each.better_method for each in seen if each.better_method), None)
    switch = better and button(
        f"Use {FORMULAS[better].label.lower()}", "choose", "analysis.method", better
    )
    return notice("warn", *text, buttons=[switch, control])


@module.server
def results_server(
    input: Inputs, output: Outputs, session: Session, workspace: Workspace, answers: Answers
) -> None:
    def ask(_: None, question: str) -> None:
        workspace.set("@question", question)
        workspace.set("@chart", "difference" if question == "difference" else "runs")

    def start_confirming(_: None) -> None:
        answers.simulate(confirm)
        workspace.set("@tab", "simulation")

    on_action(
        input,
        workspace,
        ask=ask,
        confirm=start_confirming,
        drop=lambda _, names: workspace.edit(without_terms(workspace.draft, list(names))),
        undo=lambda _: workspace.undo(),
        cancel=lambda _: answers.formula.cancel(),
        resume=lambda _: answers.retry(),
        cancel_simulation=lambda _: answers.simulation.cancel(),
    )

    def refusal(error: SnrxError) -> Tag:
        plan, repairs = workspace.plan(), []
        if plan and error.field == "design.runs":
            repairs = [
                button(f"Use {n:,} runs", "choose", error.field, n) for n in nearest_sizes(plan)
            ]
        if error.field == "analysis.method":
            repairs = [button("Use SNRx", "choose", error.field, "snrx")]
        retry = button("Try again", "resume") if error.field is None else None
        return notice("bad", str(error), buttons=[*repairs, retry, button("Undo", "undo")])

    def obstacle() -> tuple[str, TagChild] | None:
        """What stands between the plan and an answer, if anything does."""
        if problems := workspace.problems():
            text = next(iter(problems.values()))
            return "An input needs fixing.", notice("bad", text, buttons=button("Undo", "undo"))
        if error := answers.formula.error():
            return "No answer for this plan.", refusal(error)
        if not answers.is_stale() and answers.formula.value():
            return None
        if answers.formula.status() == "cancelled":
            resume = button("Work it out", "resume")
            return "Stopped.", notice("info", "The answer was not finished.", buttons=resume)
        return "Working it out…", display.progress(answers.formula, "Starting", "cancel")

    def checks(found: Assessment) -> TagChild:
        """The verdict once there is one. Until then, what is known to go wrong here."""
        evidence, job = answers.evidence(), answers.simulation
        can_simulate = not found.question.layout.is_grouped
        control = display.progress(job, "Preparing to simulate", "cancel_simulation")
        if control is None and can_simulate and found.focus not in evidence.sizings:
            control = button("Confirm by simulation", "confirm", class_="primary")
        if error := job.error():
            return notice("bad", str(error), buttons=control)
        if judged := verdict(found, evidence):
            lead = tags.strong(judged.lead)
            return notice(_TONES[judged.kind], lead, " ", judged.detail, buttons=control)
        asks_runs = workspace.get("@question", "runs") == "runs"
        runs = (found.sizing.runs if asks_runs else None) or found.budget
        if warned := _caution_notice(found, runs, control):
            return warned
        text = "Not yet checked by simulation."
        return notice(
            "info", text if can_simulate else "Whole plots cannot be simulated.", buttons=control
        )

    @live(workspace)
    def answer() -> TagChild:
        asked = workspace.get("@question", "runs")
        questions = group(
            "Question",
            (pressable(text, key == asked, "ask", key) for key, text in QUESTIONS.items()),
        )
        blocked, latest = obstacle(), answers.formula.value()
        if blocked or latest is None:
            lead, rest, context = blocked[0] if blocked else "", "", ""
            notices = blocked[1] if blocked else None
        else:
            said = headline(latest.found, answers.evidence(), asked)
            lead, rest, context = said.lead, said.rest, said.context
            notices = [
                _gap_notice(latest.found),
                _pattern_notice(latest.found),
                checks(latest.found),
            ]
        return [
            tags.p(tags.strong(lead), " ", rest, class_="headline", role="status"),
            tags.div(tags.p(context), questions, class_="context"),
            tags.div(notices, class_="notices"),
        ]
