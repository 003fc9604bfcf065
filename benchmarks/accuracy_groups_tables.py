"""The grouped accuracy study's section of docs/accuracy.md."""

import json
import math
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd
from accuracy_groups_plans import REPLICATES
from accuracy_page import HONEST, POOR, _table, catches, caught, processor, rules

from snrx import Plan
from snrx.core.effects.findings.cautions import formula_cautions
from snrx.core.effects.methods.registry import FORMULAS
from snrx.core.effects.question import effect_question
from snrx.core.effects.sizing.readings import at_size

METHODS = {"snrx": "`snrx`", "lr": "`lr`", "wald": "`wald`", "instant": "Instant answer"}
TEMPLATE = Path(__file__).with_name("accuracy_groups_template.md")
LINEAR = ("normal", "lognormal")


def judged(results: pd.DataFrame) -> pd.DataFrame:
    """One row for each plan and formula, with its error and the first warning on screen."""
    rows = []
    for result in results.dropna(subset="calibrated_power").to_dict("records"):
        plan = Plan(**json.loads(result["plan"]))
        question = effect_question(plan)
        case = question.case(question.runs, 0, question.required[0])
        info, instant = question.information(case.runs), at_size(question, 0, case.runs)
        shared: dict[str, Any] = {
            **result,
            "design": plan.title,
            "family": case.scenario.family.name.replace("_", " "),
            "between": info.between_plots[case.term],
            "df": info.error_df[case.term],
            "inflation": result["false_alarm_rate"] / plan.alpha,
            "alpha": plan.alpha,
        }
        for method in METHODS:
            is_instant = method == "instant"
            outcome = instant if is_instant else FORMULAS[method].outcomes(question, [case])[0]
            error = outcome.power - min(result["plain"], result["calibrated_power"])
            told = formula_cautions(
                question, instant.basis if is_instant else method, case.scenario, case.runs
            )
            rule, quoted = told[0][:2] if told else (None, math.nan)
            rows.append(shared | {"method": method, "error": error, "rule": rule, "quoted": quoted})
    frame = pd.DataFrame(rows).dropna(subset="error")
    return frame.assign(
        gap=frame.error.abs(),
        poor=frame.error.abs() > POOR,
        dishonest=~frame.inflation.between(*HONEST),
        warned=frame.rule.notna(),
    )


def _errors(title: str, groups: Iterable[tuple[Any, pd.DataFrame]]) -> str:
    def cell(errors: pd.Series) -> str:
        return f"{errors.quantile(0.05):+.2f} to {errors.quantile(0.95):+.2f}"

    rows = [
        [label, part.number.nunique(), *(cell(part.error[part.method == m]) for m in METHODS)]
        for label, part in groups
    ]
    return _table([title, "Plans", *METHODS.values()], rows)


def _false_alarms(plans: pd.DataFrame) -> str:
    def cells(part: pd.DataFrame) -> list[Any]:
        spreads = (part.inflation[part.alpha == a].quantile([0.5, 0.9]) for a in (0.05, 0.2))
        return [len(part), *("{:.1f} ({:.1f})".format(*spread) for spread in spreads)]

    linear = plans.family.isin(LINEAR)
    between, rows = plans[~linear & plans.between], [["REML, any term", *cells(plans[linear])]]
    for low, high in pairwise([0, 6, 12, 20, math.inf]):
        span = f"{low + 1} to {high}" if high < math.inf else f"over {low}"
        part = between[between.df.between(low + 1, high)]
        rows.append([f"Laplace, between groups, {span} error df", *cells(part)])
    rows.append(["Laplace, within groups", *cells(plans[~linear & ~plans.between])])
    return _table(["Fit and term", "Plans", "α 0.05", "α 0.2"], rows)


def section(results: pd.DataFrame) -> str:
    """It also prints the finer tables."""
    frame = judged(results)
    plans, others = frame[frame.method == "lr"], frame[~frame.family.isin(LINEAR)]
    strata = others.between.map({True: "term between groups", False: "term within groups"})
    by_design = [*others.groupby(strata), *others.groupby("design")]
    print(
        _errors("Neither normal nor lognormal", by_design),
        catches((label, frame[frame.method == method]) for method, label in METHODS.items()),
        rules(frame),
        sep="\n\n",
    )
    return TEMPLATE.read_text(encoding="utf-8").format(
        plans=len(plans),
        replicates=REPLICATES,
        minutes=results.seconds.sum() / 60,
        processor=processor(),
        failed=plans.failed.sum(),
        fits=len(plans) * REPLICATES,
        by_family=_errors("Response", frame.groupby("family")),
        false_alarms=_false_alarms(plans),
        caught=caught(frame),
    )
