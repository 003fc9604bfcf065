"""Whether simulation bears the formula out, in plain words."""

import math
from dataclasses import dataclass
from typing import Literal

from ..methods.base import Outcome
from .assessment import Assessment
from .evidence import Evidence
from .words import capitalised, percent, power_text

# A gap in power smaller than this would not change a decision.
_MATERIAL = 0.02


@dataclass(frozen=True)
class Verdict:
    kind: Literal["confirmed", "miscalibrated", "hopeful", "cautious", "unknown"]
    lead: str
    detail: str

    @property
    def text(self) -> str:
        return f"{self.lead} {self.detail}".strip()


@dataclass(frozen=True)
class _Check:
    """The weakest required term at one size."""

    runs: int
    term: int
    formula: float
    outcome: Outcome

    def __getitem__(self, column: str) -> float:
        return self.outcome.details[column]


def _check(found: Assessment, evidence: Evidence, runs: int) -> _Check | None:
    keys = [(runs, found.focus, term) for term in found.judged_terms]
    if not all(key in evidence.outcomes for key in keys):
        return None
    known = {key[2]: evidence.outcomes[key] for key in keys}
    known = {t: outcome for t, outcome in known.items() if "calibrated_power" in outcome.details}
    if not known:
        return None
    term = min(known, key=lambda t: known[t].details["calibrated_power"])
    formulas = (
        found.at_budget[found.focus] if runs == found.budget else found.sizing.outcomes_at_runs
    )
    try:
        return _Check(runs, term, formulas[term].power, known[term])
    except KeyError:
        return None


def verdict(found: Assessment, evidence: Evidence) -> Verdict | None:
    """None until the formula's answer, or failing that the budget, has been simulated."""
    claimed, sizing = found.sizing.runs, evidence.sizings.get(found.focus)
    check = _check(found, evidence, claimed or found.budget)
    if check is None:
        return _no_verdict(found, evidence, claimed or found.budget)
    label = found.method.label if found.method.name == "snrx" else "the formula"
    subject, target = capitalised(label), found.plan.target_power
    honest = check["calibrated_power"]
    measured = (
        f"At {check.runs:,} runs {found.question.term_names[check.term]} has a calibrated power of "
        f"{power_text(honest, target)}"
    )
    against = f"{measured}, against {power_text(check.formula, target)} by formula."
    enough = ""
    if sizing is not None:
        enough = (
            f" {sizing.runs:,} runs suffice." if sizing.runs else " No size was found to suffice."
        )
    extra = _budget_remark(found, evidence, check.runs)
    falls_short = claimed and check["calibrated_high"] < target
    if falls_short or check["calibrated_high"] < check.formula - _MATERIAL:
        degree = "a little" if check.formula - honest < _MATERIAL else "too"
        detail = f"{against} {_why_hopeful(found, check)}{extra}"
        return Verdict("hopeful", f"{subject} is {degree} hopeful.{enough}", detail)
    but = _reservation(found, check)
    if check["calibrated_low"] > check.formula + _MATERIAL:
        detail = f"{against}{_size_remark(found, check)}{extra}"
        lead = f"{subject} is on the safe side{but}.{enough}"
        return Verdict("miscalibrated" if but else "cautious", lead, detail)
    interval = f"{power_text(check['calibrated_low'])} to {power_text(check['calibrated_high'])}"
    detail = f"{measured} ({interval}).{_size_remark(found, check)}{extra}"
    lead = f"Simulation confirms {label}{but}."
    if sizing is not None and claimed and (sizing.runs or math.inf) > claimed:
        lead = f"Simulation confirms {label} within Monte Carlo error{but}.{enough}"
    return Verdict("miscalibrated" if but else "confirmed", lead, detail)


def _reservation(found: Assessment, check: _Check) -> str:
    """Planners run the test as it stands, so one that is far off alpha never gets a clean pass."""
    if check["false_alarm_low"] > 1.25 * found.plan.alpha:
        return ", but the test raises too many false alarms"
    if check["power_high"] < min(check["calibrated_power"], found.plan.target_power) - _MATERIAL:
        return ", but only if the test is calibrated"
    return ""


def _no_verdict(found: Assessment, evidence: Evidence, runs: int) -> Verdict | None:
    outcomes = [evidence.outcomes.get((runs, found.focus, t)) for t in found.judged_terms]
    if not all(outcomes):
        return None
    reason = next((outcome.note for outcome in outcomes if outcome and outcome.note), "")
    return Verdict("unknown", "Simulation gives no verdict.", reason)


def _false_alarms(found: Assessment, check: _Check) -> str:
    rate = power_text(check["false_alarm_rate"])
    return f"fires {rate} of the time with no effect, not {percent(found.plan.alpha)}"


def _is_liberal(found: Assessment, check: _Check) -> bool:
    return check["false_alarm_low"] > 1.1 * found.plan.alpha


def _why_hopeful(found: Assessment, check: _Check) -> str:
    """False alarms explain the gap below plain power. The formula's own error explains the rest."""
    reasons = []
    if _is_liberal(found, check):
        cause = "The data are sparse" if found.scenario.family.discrete else "The sample is small"
        reasons.append(f"{cause}, so the test {_false_alarms(found, check)}.")
    if not reasons or check["power_high"] < check.formula:
        reasons.append(_formula_fault(found, check))
    return " ".join(reasons)


def _formula_fault(found: Assessment, check: _Check) -> str:
    separated = check["separated"] / check["replicates"]
    if separated > 0.1:
        return f"{separated:.0%} of the simulated tests were separated."
    if found.method.name != "snrx":
        return "The formula assumes a large sample and a small effect."
    if found.scenario.cell_means and found.scenario.family.link.name == "identity":
        return "The cell means hold effects that SNRx does not count as noise."
    cause = "other effects" if found.question.background or found.scenario.cell_means else "effect"
    return f"SNRx ignores how the {cause} would change the variance."


def _size_remark(found: Assessment, check: _Check) -> str:
    """The analysis will use the test as it stands, so say when that is off its nominal rate."""
    if _is_liberal(found, check):
        return f" Uncalibrated, the test {_false_alarms(found, check)}."
    if check["false_alarm_high"] < 0.9 * found.plan.alpha:
        power = power_text(check.outcome.power)
        return f" Uncalibrated, the test {_false_alarms(found, check)}, and its power is {power}."
    return ""


def _budget_remark(found: Assessment, evidence: Evidence, judged_at: int) -> str:
    check = _check(found, evidence, found.budget)
    if check is None or found.budget == judged_at:
        return ""
    honest = power_text(check["calibrated_power"], found.plan.target_power)
    remark = f" At the budget of {found.budget:,}, the weakest term has {honest}"
    if _is_liberal(found, check):
        remark += f" ({power_text(check['false_alarm_rate'])} false alarms uncalibrated)"
    return f"{remark}."
