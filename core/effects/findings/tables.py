"""The tables of a question about effects, as text."""

import math
from collections.abc import Iterator, Mapping

from ...answer import words
from ...answer.finding import View
from ...answer.text_table import Short, TextTable, power_cell
from ...runtime.progress import steps
from ..methods.exact import EXACT
from ..methods.monte_carlo import sized_power
from ..question import EffectQuestion
from ..sizing.group_mix import varied_grouping
from ..sizing.reading import Reading
from .assessment import Assessment
from .assumed_effects import cell_means_table, coefficients_table
from .comparisons import comparisons
from .evidence import Ask, simulated_outcomes
from .group_mix import mix_table
from .headline import basis_text, limit_text
from .test_names import full_name

_MOST_ROWS = 400


def views(found: Assessment) -> Iterator[View[list[TextTable]]]:
    yield View("terms", "Terms", lambda: [terms_table(found)])
    if len(found.sizings) > 1:
        yield View("scenarios", "Scenarios", lambda: [scenarios_table(found)])
    if found.evidence.confirmed(found.planned_ask):
        yield View("simulation", "Simulation", lambda: list(simulation_tables(found)))
    if varied_grouping(found.question.layout) is not None:
        yield View("groups", "Groups", lambda: [mix_table(found)])
    yield View("what-if", "What if", lambda: [_what_if_table(found)])
    yield View("means", "Means", lambda: [cell_means_table(found)])
    yield View("coefficients", "For JMP", lambda: [coefficients_table(found)])


def terms_table(found: Assessment) -> TextTable:
    question, plan, by_formula = found.question, found.plan, found.by_term()
    count = found.best(found.planned_ask)
    budget = found.best(Ask("size", found.focus, found.budget))
    readings = {each.runs: each for each in (budget, count) if each.runs}
    sizings = {f"{found.method.label}: runs": by_formula}
    if margin := plan.planning.margin:
        sizings[f"Runs for ±{margin:g}"] = found.by_term(margin)
    rows = []
    for term, name in enumerate(question.term_names):
        row = {"Term": name, "df": str(question.layout.term_dfs[term])}
        for runs, reading in readings.items():
            power, is_required = reading.powers.get(term, math.nan), term in question.required
            row[f"Power at {runs:,}"] = power_cell(power, plan.target_power, is_required)
        rows.append(row | {h: words.runs_text(s.runs_by_term[term]) for h, s in sizings.items()})
    gap, reasons = found.main_gap(), {gap.reason for gap in found.gaps if gap}
    notes = [_bases_text(readings), gap.reason if gap else ""]
    for outcomes in (budget.outcomes, count.outcomes, by_formula.outcomes):
        notes += [outcome.note for outcome in outcomes.values() if outcome.note not in reasons]
    if count.runs:
        notes += comparisons(question.layout, question.information(count.runs)).values()
    notes.append(false_alarm_sentence(question))
    return TextTable.of(words.titled(plan, "each term's power"), rows, notes)


def false_alarm_sentence(question: EffectQuestion) -> str:
    """What testing many terms does. The chance is for independent tests."""
    terms, alpha = len(question.terms), question.analysis.alpha
    if terms == 1:
        return ""
    chance = words.power_text(1 - (1 - alpha) ** terms, decimals=0)
    return (
        f"Each of the {terms} terms has {words.a_percent(alpha)} risk of a false alarm. If none "
        f"matters, the chance that at least one seems to is about {chance}."
    )


def _bases_text(readings: Mapping[int, Reading]) -> str:
    """A simulation may leave the terms that cannot limit to the formula."""
    bases = {runs: basis_text(each.basis) for runs, each in readings.items() if each.basis}
    for runs, reading in readings.items():
        by_formula = len(simulated_outcomes(reading)) < len(reading.outcomes)
        if by_formula and reading.replicates and reading.basis != EXACT:
            bases[runs] += " for the weakest terms, and by formula for the rest"
    if len(shared := set(bases.values())) == 1:
        return f"Power is by {shared.pop()}."
    return " ".join(f"At {runs:,} runs, by {basis}." for runs, basis in bases.items())


def _what_if_table(found: Assessment) -> TextTable:
    """The count under an easier assumption and under a harder one."""
    cases = {
        "As planned": Ask("needed", found.focus),
        "Only main effects must reach the target": Ask("main", found.focus),
        "The other main effects are as large as the tested one": Ask("others", found.focus),
    }
    rows = []
    for label, ask in steps(cases.items(), "Working out the counts"):
        basis, runs = basis_text(found.best(ask).basis), other_count(found, ask)
        rows.append({"If": label, "By": basis, "Runs": words.runs_text(runs)})
    return TextTable.of(words.titled(found.plan, "if the plan were different"), rows, (), 2)


def other_count(found: Assessment, ask: Ask) -> int | None:
    """Fewer terms never need more runs, even if one count is simulated and the other is not."""
    runs, count = found.best(ask).runs, found.best(Ask("needed", ask.scenario))
    main = {index for index, term in enumerate(found.question.model.terms) if len(term) == 1}
    if ask.kind == "main" and runs and count.runs and main <= set(count.counted):
        return min(runs, count.runs)
    return runs


def simulation_tables(found: Assessment) -> Iterator[TextTable]:
    """At the count, at the budget, and then for every scenario."""
    asks = found.planned_ask, Ask("size", found.focus, found.budget)
    by_size = {each.runs: each for each in map(found.evidence.confirmed, asks) if each}
    yield from (_simulation_table(found, reading) for reading in by_size.values())
    if len(found.simulated_at_budget()) > 1:
        yield _agreement_table(found)


def _simulation_table(found: Assessment, reading: Reading) -> TextTable:
    """The formula beside simulation at one size."""
    question, target, runs = found.question, found.plan.target_power, reading.runs or 0
    troubles = {"Separated": "separated", "Failed": "failed"}
    outcomes = simulated_outcomes(reading)
    replicates = max(int(each.details.get("replicates", 0)) for each in reading.outcomes.values())
    key = (
        f"± is the 95% interval, from up to {replicates:,} replicates. Calibrated power holds the "
        f"false alarms to {words.percent(found.plan.alpha)}, and the lesser of the two simulated "
        "powers counts. Separated fits are kept, and failed ones count as misses."
    )
    if question.layout.is_grouped:
        troubles["Zero SD"] = "zero_variance"
        key += " Fits that put a group's SD at zero are kept."
    if len(outcomes) < len(reading.outcomes):
        key += " The terms that are not listed were not simulated."
    rows, formulas = [], found.outcomes(runs, found.focus)
    for term, outcome in outcomes.items():
        values, is_required = {"power": outcome.power, **outcome.details}, term in question.required
        own_target = target if is_required else None
        row = {
            "Term": question.term_names[term],
            found.method.label: power_cell(formulas[term].power, target, is_required),
            "Simulated": _with_interval(values, "power", "power", own_target),
            "Calibrated": _with_interval(values, "calibrated_power", "calibrated", own_target),
            "False alarms": _with_interval(values, "false_alarm_rate", "false_alarm", None),
        }
        rows.append(row | {header: _share(values, key) for header, key in troubles.items()})
    title = f"{found.method.label} beside simulation of {full_name(question, reading.test)}"
    notes = [*(outcome.note for outcome in reading.outcomes.values()), key]
    return TextTable.of(words.titled(found.plan, f"{title}, at {runs:,} runs"), rows, notes)


def _share(values: Mapping[str, float], key: str) -> str:
    """Not a count, since terms differ in their replicates."""
    return f"{words.figure(100 * values[key] / values['replicates'], 2)}%" if key in values else ""


def _with_interval(values: Mapping[str, float], key: str, prefix: str, target: float | None) -> str:
    if math.isnan(share := values.get(key, math.nan)):
        return ""
    half = max(values[f"{prefix}_high"] - share, share - values[f"{prefix}_low"])
    text = f"{words.power_text(share, target)} ±{100 * half:.1f}"
    return Short(text) if target and share < target else text


def _agreement_table(found: Assessment) -> TextTable:
    """The formula against simulation at the budget, for every term and scenario."""
    question, label, rows = found.question, found.method.label, []
    for scenario, reading in found.simulated_at_budget().items():
        formulas = found.outcomes(found.budget, scenario)
        for term, outcome in simulated_outcomes(reading).items():
            formula, simulated = formulas[term], sized_power(outcome)
            gap = round(100 * (formula.power - simulated), 1) or 0  # never −0
            row = {
                "Scenario": words.scenario_text(found.plan, question.scenarios[scenario]),
                "Term": question.term_names[term],
                label: words.power_text(formula.power),
                "Simulated": words.power_text(simulated),
                "Gap in points": "" if math.isnan(gap) else f"{gap:+.1f}".replace("-", "−"),
            }
            rows.append(row)
    notes = [f"The first {_MOST_ROWS} of {len(rows):,} rows."] if len(rows) > _MOST_ROWS else []
    caption = words.titled(found.plan, f"{label} against simulation at {found.budget:,} runs")
    return TextTable.of(caption, rows[:_MOST_ROWS], notes, 2)


def scenarios_table(found: Assessment) -> TextTable:
    rows, notes = [], []
    for index, scenario in steps(enumerate(found.question.scenarios), "Working out every scenario"):
        count = found.best(Ask("needed", index))
        power = found.best(Ask("size", index, found.budget)).power
        row = {
            "Scenario": words.scenario_text(found.plan, scenario),
            "Limit": limit_text(found.question, count, 3),
            "By": basis_text(count.basis),
            "Runs needed": words.runs_text(count.runs),
            found.method.label: words.runs_text(found.sizings[index].runs),
            f"Power at {found.budget:,}": power_cell(power, found.plan.target_power),
        }
        rows.append(row)
        notes.append("" if count.runs else count.note)
    return TextTable.of(words.titled(found.plan, "every scenario"), rows, notes, 3)
