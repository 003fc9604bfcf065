"""What a signer agrees to, for a question about effects."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ...answer import words
from ...answer.charts.spec import BOLD, Chart, ChartOptions
from ...answer.document import Decision
from ...answer.finding import Notice
from ..charts.power import power_chart
from ..findings.assessment import hardest
from ..findings.evidence import Ask, read
from ..findings.finding import EffectFinding
from ..findings.headline import basis_text
from ..findings.tables import false_alarm_sentence
from ..findings.test_names import full_name
from ..sizing.reading import Reading


def decision(finding: EffectFinding) -> Decision | None:
    plan, count = finding.plan, finding.planned
    if count is None or count.runs is None:
        return None
    said, power = finding.headline(), words.power_text(count.power, plan.target_power)
    shows = f"Which factors matter. {said.rest} {said.context}"
    if finding.size:
        means = words.ends_text(plan, count.scenario, count.means)
        means = words.effect_text(plan, count.scenario) if count.scenario.cell_means else means
        shows = f"It can find {means}, with {power} power or more."
    if margin := plan.planning.margin:
        runs = finding.by_term(margin).runs
        needs = f"{runs:,} runs are needed" if runs else "no size is enough"
        shows += f" For a margin of ±{margin:g} on each effect, {needs}."
    alarms = false_alarm_sentence(finding.question)
    alarms = alarms or f"The risk of a false alarm is {words.percent(plan.alpha)}."
    misses = words.percent(1 - plan.target_power)
    risks = f"A real effect of that size is missed at most {misses} of the time. {alarms}"
    return Decision(shows, risks, [*_worst_case(finding, count), *_scenario(finding)])


def chart(finding: EffectFinding) -> Chart:
    """The curve that is the answer, without the formula's curves that a reviewer wants."""
    whole = power_chart(finding, ChartOptions(scenario=finding.focus + 1))
    (panel,), count = whole.panels, finding.planned
    if count is None or not (bold := [each for each in panel.series if each.style == BOLD]):
        return whole
    test = full_name(finding.question, count.test)
    title = words.titled(finding.plan, f"the weakest term's power against runs, by {test}")
    return replace(whole, title=title, panels=[replace(panel, title="", series=bold)], legend=())


def _worst_case(finding: EffectFinding, count: Reading) -> Iterator[Notice]:
    """What a kinder pattern hides."""
    question, effect = finding.question, finding.question.effect
    if effect.pattern == "worst" or effect.cell_means:
        return
    harder = replace(question, effect=effect.model_copy(update={"pattern": "worst"}))
    worst = read(harder, Ask("needed", finding.focus))
    if (worst.runs or math.inf) > (count.runs or math.inf):
        needs = "No size covers the worst case."
        if worst.runs:
            needs = f"By {basis_text(worst.basis)}, the worst case needs {worst.runs:,} runs."
        yield Notice("warn", f"The count assumes the {effect.pattern} pattern of effects.", needs)


def _scenario(finding: EffectFinding) -> Iterator[Notice]:
    question, focus, names = finding.question, finding.focus, finding.scenario_names
    if len(names) == 1:
        return
    needed = [read(question, Ask("needed", index)).runs for index in range(len(names))]
    worst = hardest(question, needed)
    if needed[focus] == needed[worst]:
        lead = f"The count is for the hardest of {len(names)} scenarios."
        yield Notice("info", lead, f"That is {names[focus]}.")
    else:
        detail = f"It is for {names[focus]}. The hardest is {names[worst]}."
        yield Notice("warn", "The count is not enough for the hardest scenario.", detail)
