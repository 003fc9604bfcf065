"""How far a count can be trusted: simulation's verdict, or until then the cautions."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...answer import words
from ...answer.finding import Fix, Notice
from ...answer.groups import group_notices
from ...runtime.errors import listed
from ..methods.exact import EXACT
from ..question import EffectQuestion
from ..sizing.reading import Reading
from .assessment import Assessment
from .blind_spots import blind_spots
from .cautions import cautions
from .evidence import QUICK, Ask, Evidence
from .test_names import TEST_NAMES, full_name

_MOST_REASONS = 3

QUICK_NOTE = f"By {QUICK}, which a full one may move."


def notices(found: Assessment) -> Iterator[Notice]:
    """It is the whole test that is judged, where that is larger than this question needs."""
    if (count := found.needed) is None:
        return
    yield from _count_notices(found.question, found.evidence, found.planned_ask)
    if found.has_budget and (budget := found.at(found.budget)):
        yield from _at_budget(found, count, budget)
    if count.runs:
        yield from blind_spots(found.question.layout, found.size or count.runs)


def _count_notices(question: EffectQuestion, evidence: Evidence, ask: Ask) -> Iterator[Notice]:
    """All that must be said beside one scenario's count."""
    reading = evidence.best(question, ask)
    if reading.runs is None:
        return
    yield from _failing_test(question, reading)
    if evidence.confirmed(ask):
        yield _verdict(question, reading)
    elif ask in evidence.simulated:
        reason = evidence.simulated[ask].note or "It could not test every term."
        yield Notice("warn", "Simulation gives no verdict.", reason)
    if texts := [*filter(None, [reading.note]), *_cautions(question, reading)]:
        yield Notice("warn", f"Caution at {reading.runs:,} runs.", " ".join(texts))
    yield from _left_out(question, reading)
    yield from group_notices(question.layout, reading.scenario)
    if question.effect.pattern == "alternating" and not reading.scenario.cell_means:
        yield Notice(
            "warn",
            "The alternating pattern is for matching other tools.",
            "The worst case can be far weaker.",
            (Fix("Use the worst case", {"effect.pattern": "worst"}),),
        )


def count_notes(question: EffectQuestion, evidence: Evidence, ask: Ask) -> str:
    """For a table's `note`."""
    is_quick = evidence.best(question, ask).basis == QUICK
    return f"{count_warnings(question, evidence, ask)} {QUICK_NOTE if is_quick else ''}".strip()


def count_warnings(question: EffectQuestion, evidence: Evidence, ask: Ask) -> str:
    said = _count_notices(question, evidence, ask)
    return " ".join(notice.text for notice in said if notice.tone in ("warn", "bad"))


def _cautions(question: EffectQuestion, reading: Reading) -> list[str]:
    if reading.runs is None or math.isnan(reading.power):
        return []
    return [each.text for each in cautions(question, reading.basis, reading.scenario, reading.runs)]


def _verdict(question: EffectQuestion, reading: Reading) -> Notice:
    target, runs = question.analysis.target_power, reading.runs
    checked = f"Checked by {reading.replicates:,} simulated tests."
    low, high = reading.interval or (reading.power, reading.power)
    detail = (
        f"They give the weakest term {words.power_text(reading.simulated_power, target)} power "
        f"({words.power_text(low)} to {words.power_text(high)})"
    )
    if not math.isnan(reading.false_alarm_rate):
        detail += f", with {words.power_text(reading.false_alarm_rate)} false alarms"
    detail += "."
    if reading.replicates < (worth := question.analysis.replicates):
        detail += f" Weighting makes it as precise as {worth:,} tests."
    if reading.basis == EXACT:
        return Notice("good", f"The power is exact. {checked}", detail)
    if high < target:
        return Notice("bad", f"Simulation finds {runs:,} runs short of the target.", detail)
    if low < target - words.MATERIAL_POWER:
        more = 10 * question.analysis.replicates
        fix = Fix(f"Use {more:,} replicates", {"simulation.replicates": more})
        return Notice("warn", f"Simulation is inconclusive at {runs:,} runs.", detail, (fix,))
    if reading.holds is False:
        return Notice("info", f"Simulation needs {runs:,} runs, with the test calibrated.", detail)
    return Notice("good", checked, detail)


def _failing_test(question: EffectQuestion, reading: Reading) -> Iterator[Notice]:
    if reading.holds is not False:
        return
    alpha = words.percent(question.analysis.alpha)
    name = words.capitalised(full_name(question, reading.test))
    lead = f"{name} does not hold at {reading.runs:,} runs."
    rate = reading.false_alarm_rate
    how_often = "too often" if math.isnan(rate) else f"{words.power_text(rate)} of the time"
    detail = f"With no effect it fires {how_often}, where {alpha} is planned."
    fixes: tuple[Fix, ...] = ()
    if better := reading.better_test:
        detail += f" {words.capitalised(TEST_NAMES[better])} holds."
        fixes = (Fix(f"Use {TEST_NAMES[better]}", {"analysis.test": better}),)
    yield Notice("bad", lead, detail, fixes)


def _left_out(question: EffectQuestion, reading: Reading) -> Iterator[Notice]:
    """The required terms that no size can test, which the run count does not cover."""
    if terms := [term for term in question.required if term not in reading.counted]:
        notes = (reading.outcomes[term].note for term in terms if term in reading.outcomes)
        reasons = list(dict.fromkeys(filter(None, notes)))[:_MOST_REASONS]
        lead = f"The run count does not cover {listed(question.term_names[t] for t in terms)}."
        surplus = question.information(reading.runs or 0).surplus
        # With a budget, its own notice offers to drop them.
        is_offered = len(terms) < len(question.terms) and not question.layout.has_budget
        fixes = _drop(question, [term for term in terms if term in surplus]) if is_offered else ()
        yield Notice("warn", lead, " ".join(reasons), fixes)


def _drop(question: EffectQuestion, terms: Sequence[int]) -> tuple[Fix, ...]:
    names = tuple(question.term_names[term] for term in terms)
    return (Fix(f"Drop {listed(names, most=3)}", drop_terms=names),) if names else ()


def _at_budget(found: Assessment, count: Reading, budget: Reading) -> Iterator[Notice]:
    question, lead = found.question, f"At the budget of {found.budget:,} runs."
    if gap := found.main_gap():
        fixes = _drop(question, gap.drop) if len(gap.drop) < len(question.terms) else ()
        if gap.runs:
            fixes += (Fix(f"Use {gap.runs:,} runs", {"design.runs": gap.runs}),)
        yield Notice("warn", lead, gap.reason, fixes)
    if budget.runs == count.runs:
        return
    if count.holds is not False:
        # Another test may be needed here than at the count, and `auto` picks one for each size.
        auto = (Fix("Let snrx pick the test", {"analysis.test": "auto"}),)
        yield from (replace(n, tone="warn", fixes=auto) for n in _failing_test(question, budget))
    told = _cautions(question, count)
    if texts := [text for text in _cautions(question, budget) if text not in told]:
        yield Notice("info", lead, texts[0])
