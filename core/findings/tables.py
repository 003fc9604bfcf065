"""The tables that the screen and the reports show, as text."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..designs.diagnostics import Diagnostics
from ..methods.transformation import coefficients, kappa
from ..plan.coding import column_names, decode
from ..runtime.errors import SnrxError
from ..study.alternatives import predictor_at
from ..study.question import EffectQuestion
from . import words
from .assessment import Assessment
from .evidence import Evidence

_MOST_CELLS_SHOWN = 240


@dataclass(frozen=True)
class TextTable:
    """The first `label_columns` columns hold labels, and the rest numbers."""

    caption: str
    headers: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()
    label_columns: int = 1
    # Row and column of each power that misses the target.
    short: frozenset[tuple[int, int]] = frozenset()

    def split(self, at: int, caption: str) -> tuple["TextTable", "TextTable"]:
        """For a narrow screen: the columns before `at`, and the rest under their own caption."""
        left = tuple(row[:at] for row in self.rows)
        right = tuple((row[0], *row[at:]) for row in self.rows)
        return (
            replace(self, headers=self.headers[:at], rows=left),
            TextTable(caption, (self.headers[0], *self.headers[at:]), right),
        )


def terms_table(found: Assessment, evidence: Evidence) -> TextTable:
    question, plan, sizing = found.question, found.plan, found.sizing
    outcomes, target = found.at_budget[found.focus], plan.target_power
    columns = {
        "Term": list(question.term_names),
        "df": [str(question.model.width(term)) for term in question.model.terms],
        f"Power at {found.budget:,}": [words.power_text(o.power, target) for o in outcomes],
        "Runs needed": [words.runs_text(runs) for runs in sizing.runs_by_term.values()],
    }
    if simulated := evidence.sizings.get(found.focus):
        columns["Runs by simulation"] = list(map(words.runs_text, simulated.runs_by_term.values()))
    if found.by_margin:
        by_margin = found.by_margin.runs_by_term.values()
        columns[f"Runs for ±{plan.planning.margin:g}"] = list(map(words.runs_text, by_margin))
    columns[f"Detects at {found.budget:,}"] = [words.figure(delta) for delta in found.detectable]
    reasons = {"", *(gap.reason for gap in found.gaps if gap)}
    notes = [main[1]] if (main := found.main_gap()) else []
    notes += [o.note for o in (*outcomes, *sizing.outcomes.values()) if o.note not in reasons]
    return TextTable(
        f"Power by term, by {found.method.label}",
        tuple(columns),
        tuple(zip(*columns.values(), strict=True)),
        tuple(dict.fromkeys(notes)),
        short=frozenset((t, 2) for t in question.required if outcomes[t].power < target),
    )


def simulation_table(found: Assessment, evidence: Evidence, runs: int) -> TextTable:
    """The formula beside simulation at one size."""
    question, target = found.question, found.plan.target_power
    cases = [question.case(runs, found.focus, term) for term in question.terms]
    rows, notes, short, replicates = [], [], set(), found.plan.simulation.replicates
    for term, formula in enumerate(found.method.outcomes(question, cases)):
        cells = ["…"] * 5
        if outcome := evidence.outcomes.get((runs, found.focus, term)):
            value = {**dict.fromkeys(("separated", "failed"), math.nan), **outcome.details}
            cells = [
                _with_interval(outcome.power, value, "power", target),
                _with_interval(value.get("false_alarm_rate", math.nan), value, "false_alarm"),
                _with_interval(
                    value.get("calibrated_power", math.nan), value, "calibrated", target
                ),
                words.figure(value["separated"]),
                words.figure(value["failed"]),
            ]
            notes += [outcome.note] if outcome.note else []
            if term in question.required and value.get("calibrated_power", 1) < target:
                short.add((term, 4))
        rows.append((question.term_names[term], words.power_text(formula.power, target), *cells))
    notes.append(
        f"± is the 95% interval from {replicates:,} replicates. Calibrated power holds the "
        f"false alarms to {words.percent(found.plan.alpha)}. Separated fits are kept, and failed "
        "ones count as misses."
    )
    headers = ("Simulated", "False alarms", "Calibrated", "Separated", "Failed")
    return TextTable(
        f"{found.method.label} beside simulation, at {runs:,} runs",
        ("Term", found.method.label, *headers),
        tuple(rows),
        tuple(dict.fromkeys(notes)),
        short=frozenset(short),
    )


def _with_interval(
    share: float, details: dict[str, float], prefix: str, target: float | None = None
) -> str:
    if math.isnan(share):
        return words.NO_NUMBER
    half = max(details[f"{prefix}_high"] - share, share - details[f"{prefix}_low"])
    return f"{words.power_text(share, target)} ±{100 * half:.1f}"


def coefficients_table(found: Assessment) -> TextTable:
    """κ and ψ at the budget, for a linear-model power tool."""
    question, rows = found.question, []
    for term in question.terms:
        if found.gaps[term] is None:
            case = question.case(found.budget, found.focus, term)
            size = (
                words.NO_NUMBER
                if case.scenario.cell_means
                else f"{kappa(question, case.scenario):.4f}"
            )
            names = column_names(question.model, found.plan.factors, term)
            values = np.round(coefficients(question, case), 4) + 0.0
            for index, (name, value) in enumerate(zip(names, values, strict=True)):
                rows.append((name, "" if index else size, f"{value:.4f}"))
    notes = (
        "Design-Expert: enter κ as the signal-to-noise ratio. "
        "JMP: enter ψ as the anticipated coefficients, with an anticipated RMSE of 1.",
    )
    caption = f"κ and coefficients at {found.budget:,} runs"
    return TextTable(caption, ("Parameter", "κ", "Coefficient ψ"), tuple(rows), notes)


def cell_means_table(found: Assessment, term: int) -> TextTable:
    """The true means that simulation and the GLM formulas assume while `term` is tested."""
    question, plan, model = found.question, found.plan, found.question.model
    caption = f"Implied means while {question.term_names[term]} is tested"
    case = question.case(found.budget, found.focus, term)
    active = {f for t in (term, *dict(question.background)) for f in model.terms[t]}
    shown = list(range(len(model.levels))) if case.scenario.cell_means else sorted(active)
    noun = words.response_noun(plan, case.scenario)
    headers = (*(plan.factors[f].name for f in shown), words.capitalised(noun))
    settings = [model.settings(factor) for factor in shown]
    count = math.prod(map(len, settings))
    points = np.zeros((min(count, _MOST_CELLS_SHOWN), len(model.levels)))
    remaining = np.arange(len(points))
    for factor, values in reversed(list(zip(shown, settings, strict=True))):
        remaining, index = np.divmod(remaining, len(values))
        points[:, factor] = values[index]
    rules = tuple(rule for rule in model.excluded if all(c.factor in shown for c in rule))
    points = points[replace(model, excluded=rules).allowed(points)]
    try:
        if gap := found.gaps[term]:
            raise SnrxError(gap.reason)
        eta = predictor_at(question, case, points)
    except SnrxError as error:
        return TextTable(caption, headers, (), (str(error),), len(shown))
    family = case.scenario.family
    means = [
        words.level_text(plan, case.scenario, float(family.link.inverse(value)))
        if family.admits(value)
        else words.NO_NUMBER
        for value in eta
    ]
    labels = [
        [x if isinstance(x, str) else f"{x:.10g}" for x in decode(plan.factors[f], points[:, f])]
        for f in shown
    ]
    notes = ["The other factors make no difference."] * (len(shown) < len(model.levels))
    notes += [f"The first {len(points)} of {count:,} cells."] * (count > _MOST_CELLS_SHOWN)
    rows = tuple(zip(*labels, means, strict=True))
    return TextTable(caption, headers, rows, tuple(notes), len(shown))


def scenarios_table(found: Assessment) -> TextTable:
    rows = []
    for scenario, sizing, outcomes in zip(
        found.question.scenarios, found.sizings, found.at_budget, strict=True
    ):
        powers = [outcomes[term].power for term in sizing.counted or found.question.required]
        weakest = min((power for power in powers if not math.isnan(power)), default=math.nan)
        limit = sizing.limiting_term
        rows.append(
            (
                words.scenario_text(found.plan, scenario),
                words.NO_NUMBER if limit is None else found.question.term_names[limit],
                words.runs_text(sizing.runs),
                words.power_text(weakest, found.plan.target_power),
            )
        )
    headers = ("Scenario", "Limit", "Runs needed", f"Least power at {found.budget:,}")
    return TextTable("Every scenario", headers, tuple(rows), label_columns=2)


def design_quality_table(
    question: EffectQuestion, runs: int, diagnostics: Diagnostics
) -> TextTable:
    info = question.information(runs)
    rows = tuple(
        (
            question.term_names[term],
            ", ".join(question.term_names[t] for t in info.aliases[term] or ()) or words.NO_NUMBER,
            str(question.model.width(question.model.terms[term])),
            f"{info.error_df[term]:,}" + " (whole plot)" * info.between_plots[term],
            words.NO_NUMBER if math.isnan(inflation) else f"{inflation:.2f}",
        )
        for term, inflation in zip(question.terms, diagnostics.inflation, strict=True)
    )
    note = (
        "Variance inflation is 1 for a term orthogonal to the others. "
        "For a term with several columns it is the generalised VIF per column."
    )
    headers = ("Term", "Aliased with", "df", "Error df", "Variance inflation")
    return TextTable(f"The design's terms at {runs:,} runs", headers, rows, (note,), 2)
