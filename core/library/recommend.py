"""The recommendation."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import asdict, replace
from functools import reduce
from typing import TYPE_CHECKING

import pandas as pd

from ..answer.assurance import Assurance
from ..answer.common_size import common_size
from ..answer.finding import Count, Finding
from ..answer.kinds import questions_of
from ..plan.plan import Plan
from ..plan.table_checks import table_cautions
from ..runtime.errors import SnrxError
from ..runtime.progress import steps
from ..study.sheet import outdated_text
from ..study.study import Study

if TYPE_CHECKING:
    from ..simulation.engines import Engine

_COUNTS = ("runs", "snrx_runs", "main_effect_runs", "runs_if_others_active", "assured_runs")


def recommend(plan: Plan, simulate: bool = True, workers: int | None = None) -> pd.DataFrame:
    """The run count to plan for and the test to run, with one row per response and scenario.

    `simulate=False` is the instant answer. Simulation runs on `workers` threads.
    `term` names what sets the size. A row without a count has the reason in `note`.
    If no row has one, the call is refused.
    """
    from ..simulation.engines import open_engine

    study, rows = Study.of(plan), []
    with open_engine(workers, None) if simulate else nullcontext() as engine:
        for single in steps(plan.each_response()):
            own, name = replace(study, plan=single), single.sole_response.name or "Response"
            counts = [_assured(own, count, engine) for count in _counts(own, engine)]
            rows += [{"response": name, **asdict(count)} for count in counts]
    if not any(row["runs"] for row in rows):
        raise SnrxError("\n".join(list(dict.fromkeys(str(row["note"]) for row in rows))[:3]))
    table, doubts = pd.DataFrame(rows), [*table_cautions(plan), outdated_text(plan)]
    table["note"] = [" ".join([note, *doubts]).strip() for note in table["note"]]
    for column in _COUNTS:
        table[column] = table[column].astype(float if table[column].isna().any() else "int64")
    return table


def _findings(study: Study, engine: "Engine | None") -> Iterator[Finding]:
    """Each question's fullest, by simulation if there is an engine."""
    for kind, question in questions_of(study):
        *_, finding = kind.finding.stages(study.plan, question, engine is not None)
        if engine and not finding.is_simulated:
            *_, finding = finding, *finding.simulate(engine)
        yield finding


def _needs(count: Count) -> float:
    return count.runs or math.inf


def _counts(study: Study, engine: "Engine | None") -> list[Count]:
    """Of one response: its first question's scenarios, each raised to cover any other's hardest."""
    counts, *others = (
        kind.finding.counts(study.plan, question, engine)
        for kind, question in steps(questions_of(study))
    )
    if not others:
        return counts
    findings, hardest = (
        list(_findings(study, engine)),
        [max(theirs, key=_needs) for theirs in others],
    )

    def covering(own: Count) -> Count:
        # The first finding speaks only for its own scenario.
        speaks = findings[0].count and findings[0].count.scenario == own.scenario
        judges, needs = findings if speaks else findings[1:], [c.runs for c in (own, *hardest)]
        runs = common_size(study.layout, needs, lambda n: all(each.meets(n) for each in judges))
        return replace(reduce(_joined, hardest, own), runs=runs)

    return list(map(covering, counts))


def _assured(study: Study, count: Count, engine: "Engine | None") -> Count:
    """For each of an effect's scenarios, or else for the hardest."""
    plan = study.plan
    if not (plan.uncertainty and count.runs):
        return count
    if plan.effect:
        chosen = plan.effect.model_copy(update={"scenario": count.scenario})
        study = replace(study, plan=plan.model_copy(update={"effect": chosen}))
    findings = [finding.sized(count.runs) for finding in _findings(study, engine)]
    counts = [each.count for each in findings if each.count and each.count.runs]
    if len(counts) < len(findings) or counts[0].scenario != count.scenario:
        return count
    found = Assurance(findings)
    note = count.note if found.runs else f"{count.note} {found.notice(count.runs).detail}".strip()
    return replace(count, assurance=found.at(count.runs), assured_runs=found.runs, note=note)


def _joined(own: Count, other: Count) -> Count:
    def at_least(count: int | None) -> int | None:
        return count and other.runs and max(count, other.runs)

    return replace(
        max(own, other, key=_needs),
        scenario=own.scenario,
        snrx_runs=own.snrx_runs,
        main_effect_runs=at_least(own.main_effect_runs),
        runs_if_others_active=at_least(own.runs_if_others_active),
        note=" ".join(filter(None, (own.note, other.note))),
    )
