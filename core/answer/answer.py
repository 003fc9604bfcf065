"""The one answer to a plan, which the dashboard, the reports and the commands all show."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..plan.plan import Plan, key_in_response
from ..plan.runs import scheduled
from ..runtime.progress import stage, steps
from ..study.study import Study
from . import words
from .assurance import Assurance
from .axis import axis_end
from .cheapest import cost_notices
from .common_size import size_serving
from .finding import Finding, Headline, Notice, Tile, Tone, View
from .groups import arrangement_text
from .kinds import questions_of
from .sheet_notices import sheet_notices
from .text_table import TextTable, power_cell

_GRAVEST_FIRST = ("bad", "warn", "good", "info")


@dataclass(frozen=True, eq=False)
class Answer:
    study: Study
    # One for each of the study's questions.
    findings: tuple[Finding, ...]
    # The least size that serves every question, once each has a count.
    runs: int | None
    # Whether simulations from before count towards it.
    remembers: bool
    # About the plan's table of runs, its run sheet and its cost.
    doubts: tuple[Notice, ...]
    # A line for each response that has ranges.
    assurances: tuple[Notice, ...] = ()

    @property
    def plan(self) -> Plan:
        return self.study.plan

    @property
    def has_budget(self) -> bool:
        return self.study.layout.has_budget

    @property
    def budget(self) -> int:
        """Without one, the recommended count stands in, or failing that the design's usual size."""
        return self.study.layout.runs if self.has_budget else self.runs or self.study.layout.runs

    @property
    def is_pending(self) -> bool:
        """Whether the recommendation is still to come."""
        return any(finding.count is None for finding in self.findings)

    @property
    def leading(self) -> Finding:
        """The finding that sets the size, or that stands in the way of one."""
        return max(self.findings, key=lambda f: (f.count.runs or math.inf) if f.count else 0)

    @property
    def is_simulated(self) -> bool:
        return any(finding.is_simulated for finding in self.findings)

    @property
    def simulation_seconds(self) -> float:
        """Roughly the CPU time that `simulate` would take. Zero if it has nothing left to do."""
        return sum(finding.simulation_seconds for finding in self.findings)

    @property
    def axis_end(self) -> int:
        """A round size beyond the budget and the recommendation."""
        return axis_end(self.study.layout.source.sizes, [self.budget, self.runs or 3 * self.budget])

    def of_response(self, response: int | None = None) -> list[Finding]:
        """The findings on this response, counted from 0. By default, the one that sets the size."""
        names = [each.name for each in self.plan.responses]
        name = (
            names[response]
            if response is not None and response < len(names)
            else self.leading.question.name
        )
        return [finding for finding in self.findings if finding.question.name == name]

    @property
    def asked(self) -> str:
        """What to call each of several findings."""
        return "response" if len(self.plan.responses) > 1 else "question"

    def _shares_response(self, finding: Finding) -> bool:
        return sum(each.question.name == finding.question.name for each in self.findings) > 1

    def label(self, finding: Finding) -> str:
        """Enough to tell it from the other findings."""
        name = finding.question.name
        if not self._shares_response(finding):
            return name
        return f"{name if self.plan.responses else 'The'} {finding.subject}"

    def budget_power(self) -> tuple[float, str]:
        """The least power that the budget gives any question, and the term that it is for."""
        finding = self._weakest_at_budget()
        power, term = finding.budget_power() if self.has_budget else (math.nan, "")
        return power, f"{finding.question.name}: {term}" if self.plan.responses else term

    def _weakest_at_budget(self) -> Finding:
        return min(self.findings, key=lambda each: np.nan_to_num(each.budget_power()[0], nan=-1))

    def headline(self) -> Headline:
        if self.is_pending:
            return Headline("Working it out…", "")
        said = self.leading.headline()
        said = said if len(self.findings) == 1 else self._covering_all(said)
        by = asked.by if (asked := self.leading.plan.conditions) else ()
        arranged = arrangement_text(self.study.layout, self.runs, by) if self.runs else ""
        # A sentence of its own goes straight after the count, unless the count opens one.
        rest = (arranged, said.rest) if said.rest[:1].isupper() else (said.rest, arranged)
        context = f"{said.context} {self.schedule_text()}"
        return Headline(said.lead, " ".join(rest).strip(), context.strip())

    def _covering_all(self, said: Headline) -> Headline:
        """From the leading finding's own."""
        count, asked = self.leading.count, self.asked
        if count is None or count.runs is None:
            return replace(said, rest=f"{self.label(self.leading)}: {said.rest}")
        if self.runs is None:
            return Headline("No run count.", f"No size serves every {asked} at once.")
        sets = f"{words.capitalised(self._subject(self.leading))} needs the most runs."
        if self.runs == count.runs or said.lead.startswith(f"{self.runs:,} "):
            return replace(said, context=f"{sets} {said.context}")
        rest = f"These serve every {asked}. By itself, {said.text}"
        return Headline(f"{self.runs:,} runs", rest, f"{sets} {said.context}")

    def _subject(self, finding: Finding) -> str:
        """For the middle of a sentence."""
        name = finding.question.name
        if not self._shares_response(finding):
            return name
        return f"{finding.purpose} for {name}" if self.asked == "response" else finding.purpose

    def schedule_text(self) -> str:
        """Empty unless the plan allows for lost runs."""
        if not (self.runs and (lost := self.plan.planning.lost_runs)):
            return ""
        runs = scheduled(self.plan, self.runs)
        return f"Schedule {runs:,} to allow for {words.percent(lost)} lost."

    def tiles(self) -> list[Tile]:
        """The recommendation, SNRx's count if there is one, and what the budget gives."""
        said = self.headline()
        tone: Tone = "info" if self.runs else "bad"
        first = self._priced(Tile("Recommended", said.lead, said.rest, tone), self.runs)
        if self.is_pending:
            first = Tile("Recommended", "…", said.lead, pending=True)
        others = self.leading.tiles()[:-1]
        if self.asked == "response":
            others = [self._named(tile, self.leading) for tile in others]
        last = (weakest := self._weakest_at_budget()).tiles()[-1]
        if self.has_budget:
            last = self._named(self._priced(last, self.budget), weakest)
        return [first, *others, last]

    def _priced(self, tile: Tile, runs: int | None) -> Tile:
        cost = words.money(self.plan, runs)
        return tile if cost == words.NO_NUMBER else replace(tile, title=f"{tile.title}, for {cost}")

    def _named(self, tile: Tile, finding: Finding) -> Tile:
        if len(self.findings) == 1:
            return tile
        return replace(tile, detail=f"This is for {self._subject(finding)}. {tile.detail}".strip())

    def notices(self) -> list[Notice]:
        """The gravest first. Good news is told only of the question that sets the size."""
        said, leading = [*self.assurances, *self.doubts], self.leading
        for finding in self.findings:
            own = [n for n in finding.notices() if finding is leading or n.tone in ("bad", "warn")]
            said += [self.addressed(notice, finding) for notice in own]
        return sorted(said, key=lambda notice: _GRAVEST_FIRST.index(notice.tone))

    def addressed(self, notice: Notice, finding: Finding) -> Notice:
        """Among several responses it names its own, and its fixes use that one's keys."""
        if not self.plan.responses:
            return notice
        name = finding.question.name
        index = [each.name for each in self.plan.responses].index(name)
        fixes = []
        for fix in notice.fixes:
            changes = {key_in_response(key, index): value for key, value in fix.changes.items()}
            # One response's test may not exist for another.
            changes |= {"analysis.test": "auto"} if "analysis.test" in changes else {}
            fixes.append(replace(fix, changes=changes))
        return replace(notice, lead=f"{name}: {notice.lead}", fixes=tuple(fixes))

    def table_views(self, response: int | None = None) -> list[View[list[TextTable]]]:
        views = [view for each in self.of_response(response) for view in each.table_views()]
        if len(self.findings) > 1:
            title = f"{self.asked.capitalize()}s"
            views.insert(0, View("summary", title, lambda: [self.summary_table()]))
        return views

    def summary_table(self) -> TextTable:
        asked, rows = self.asked, []
        for finding in self.findings:
            count, power = finding.count, finding.budget_power()[0]
            row = {
                asked.capitalize(): self.label(finding),
                "Limit": count.term if count else "",
                "Method": finding.basis_text,
                "Runs needed": words.runs_text(count.runs) if count else "…",
                f"Power at {self.budget:,}": power_cell(power, self.plan.target_power),
            }
            rows.append(row)
        note = f"Each power is for that {asked} alone. The chance of succeeding on all is lower."
        return TextTable.of(f"Each {asked}'s count", rows, [note], 3)


def _with_findings(answer: Answer, findings: Sequence[Finding]) -> Answer:
    runs = size_serving(answer.study.layout, findings)
    return replace(answer, findings=tuple(each.sized(runs) for each in findings), runs=runs)


def _assured(answer: Answer) -> Iterator[Answer]:
    """With its assurance, if there are ranges and a count."""
    lines, budget = [], answer.budget if answer.has_budget else None
    for index, single in enumerate(answer.plan.each_response()):
        if single.uncertainty and answer.runs:
            findings = answer.of_response(index)
            with stage(0.5, "Averaging over the ranges"):
                notice = Assurance(findings).notice(answer.runs, budget)
            lines.append(answer.addressed(notice, findings[0]))
    if lines:
        yield replace(answer, assurances=tuple(lines))


def stages(plan: Plan, remembered: bool = True) -> Iterator[Answer]:
    """Ever fuller answers. The last is the instant recommendation."""
    study = Study.of(plan)
    work = [
        kind.finding.stages(study.plan_of(question), question, remembered)
        for kind, question in questions_of(study)
    ]
    blank = Answer(study, (), None, remembered, tuple(sheet_notices(plan)))
    findings = [next(each) for each in work]
    yield (answer := _with_findings(blank, findings))
    for index, remaining in steps(enumerate(work)):
        for fuller in remaining:
            findings[index] = fuller
            yield (answer := _with_findings(blank, findings))
    if answer.runs and (said := tuple(cost_notices(plan, answer.findings))):
        yield (answer := replace(answer, doubts=answer.doubts + said))
    yield from _assured(answer)


def simulate(answer: Answer, workers: int | None = None) -> Iterator[Answer]:
    """Ever fuller answers, as simulation checks the last one of `stages`."""
    from ..simulation.engines import open_engine

    with open_engine(workers, None) as engine:
        # The first round may move the common size, at which every question is then checked.
        for share in (0.95, 1.0):
            findings = list(answer.findings)
            costs = {k: cost for k, f in enumerate(findings) if (cost := f.simulation_seconds)}
            with stage(share, "Simulating"):
                for index in steps(costs, weights=list(costs.values())):
                    for fuller in findings[index].simulate(engine):
                        findings[index] = fuller
                        yield (answer := _with_findings(answer, findings))
    yield from _assured(answer)


def instant_answer(plan: Plan, remembered: bool = True) -> Answer:
    *_, last = stages(plan, remembered)
    return last


def simulated_answer(answer: Answer, workers: int | None = None) -> Answer:
    *_, last = answer, *simulate(answer, workers)
    return last
