"""A requirement in a report: the rule, its risks, and what they assume."""

from collections.abc import Iterator

from ..answer import words
from ..answer.document import Block, Decision, Figure, Reporter
from ..answer.text_table import TextTable
from ..plan.requirement_claims import needs_baseline
from ..runtime.errors import plural
from ..study.mixtures import working_link, working_sds
from .charts import length_chart, operating_chart
from .finding import RequirementFinding
from .numerals import number
from .stopping import stopping_sheet
from .summary import risks_sentences
from .tables import other_tables, tests_table
from .wording import Wording


def _decision(finding: RequirementFinding) -> Decision | None:
    if finding.planned is None:
        return None
    tests, wording, (runs, rule) = finding.tests, finding.tests.wording, finding.planned
    is_least = finding.planned == tests.least
    shows = f"Whether {wording.statement}. "
    shows += finding.headline().text if is_least else rule.sentence(runs)
    if not rule.stops_early:
        shows += f" If any {plural(wording.run_noun)} are lost, work the rule out again."
    elif is_least and tests.least_fixed:
        at_true, at_threshold = tests.expected_runs(runs, [rule.claim.true, rule.claim.threshold])
        shows += (
            f" On average it stops after {wording.size(at_true)} if {wording.expectation}, and "
            f"after {words.figure(at_threshold, 2)} at the threshold. A test of fixed length "
            f"takes {tests.least_fixed.runs:,}."
        )
    return Decision(shows, risks_sentences(rule))


def _review(finding: RequirementFinding) -> Iterator[Block]:
    tests = finding.tests
    yield _assumptions(tests.wording)
    if tests.least or tests.budget:
        yield tests_table(tests, finding.planned)
    if tests.least:
        shows = f"The chance of passing rises as the true {tests.wording.quantity} improves."
        yield Figure(operating_chart(finding), shows)
    # Each of the neighbours may need a search for designs, which a large plan makes on request.
    if finding.question.source.is_quick or not tests.needs_designs:
        yield from other_tables(tests)
    if tests.sequential:
        shows = "The test is longest on average between the threshold and the expected value."
        yield Figure(length_chart(tests), shows)


def _assumptions(wording: Wording) -> TextTable:
    claim, family, question = wording.claim, wording.claim.family, wording.question
    rows = {"Response": family.label, "To show": words.capitalised(wording.statement)}
    if claim.allowed is None:
        rows["Expected"] = wording.value(claim.true)
    if claim.baseline is not None and needs_baseline(family, claim.is_ratio):
        rows[words.capitalised(wording.levels[0])] = wording.level(claim.baseline)
    if claim.measure.converts and claim.allowed is None and not claim.is_ratio:
        per = f" per {wording.exposure_unit}" if wording.exposure_unit else ""
        rows["As failure rates"] = f"{number(claim.threshold, 4)} and {number(claim.true, 4)}{per}"
    if family.spread_key:
        how = "estimated from the results" if claim.estimates_spread else "taken as known"
        rows[family.spread_label] = f"{number(family.spread)}, {how}"
    if family.size_key and family.size != 1:
        unit = f" {plural(wording.exposure_unit)}" if wording.exposure_unit else ""
        rows[f"{family.size_key.capitalize()} in a run"] = number(family.size) + unit
    if question.response.censor_at:
        rows["Runs stop at"] = number(question.response.censor_at)
    for name, sd in zip(
        question.group_names, working_sds(question.plan.groups, claim), strict=True
    ):
        rows[f"SD of {name}"] = f"{number(sd, 3)} on the {working_link(family).name} scale"
    alike = "Groups are" if question.groupings else "Runs are"
    notes = [f"{alike} independent, and the system does not change during the test."]
    if question.is_mixed or question.groupings:
        notes.append(
            "The requirement is on all the conditions that count, taken together. It can be met "
            "overall and missed in one of them."
        )
    return TextTable("What is assumed", ("Input", "Value"), tuple(rows.items()), tuple(notes), 2)


REPORTER = Reporter(
    "The requirement",
    _decision,
    _review,
    lambda finding: finding.planned.rule.tables() if finding.planned else (),
    lambda finding: stopping_sheet(rule) if (rule := finding.tests.sequential) else (),
)
