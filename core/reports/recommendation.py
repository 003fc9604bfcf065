"""A report's first section: how many runs, what the budget gives, and how far to trust it."""

import math
from collections.abc import Iterable, Iterator

from ..findings import words
from ..findings.assessment import assess
from ..findings.cautions import cautions
from ..findings.headline import headline
from ..findings.tables import TextTable
from ..findings.verdict import verdict
from ..plan.runs import made_runs, scheduled
from ..runtime.errors import listed
from .basis import Basis
from .document import Block, Paragraph

_MOST_REASONS = 3


def recommendation(basis: Basis) -> Iterator[Block]:
    answer = headline(basis.found, basis.evidence)
    yield Paragraph(answer.rest, answer.lead, "answer")
    yield Paragraph(answer.context)
    yield from _trust(basis)
    yield from _left_out(basis)
    yield from _worst_case(basis)
    yield from _scenario(basis)
    yield from _budget(basis)
    yield from _margin(basis)
    if basis.designs:
        yield _sizes_table(basis)


def _trust(basis: Basis) -> Iterator[Paragraph]:
    found = basis.found
    alone = f"Every number here is by {found.method.label} alone."
    judged = verdict(found, basis.evidence)
    if judged:
        is_sound = judged.kind in ("confirmed", "cautious")
        yield Paragraph(judged.detail, judged.lead, "good" if is_sound else "warning")
    if found.question.layout.is_grouped:
        reason = "Simulation cannot honour whole plots, and ignoring them would overstate power."
        yield Paragraph(f"{reason} {alone}", "Not checked by simulation.", "warning")
    elif basis.obstacle:
        yield Paragraph(basis.obstacle, "Simulation could not finish.", "warning")
    elif not judged:
        state = "was not finished." if basis.evidence.outcomes else f"was not run. {alone}"
        advice = "Make the report again with simulation before committing to a size."
        yield Paragraph(f"Simulation {state} {advice}", "Not checked by simulation.", "warning")
    sizes = dict.fromkeys((found.sizing.runs or found.budget, found.budget))
    warned = {
        runs: [c.text for c in cautions(found.question, found.method.name, found.scenario, runs)]
        for runs in sizes
    }
    texts = []
    for text in dict.fromkeys(text for each in warned.values() for text in each):
        where = [runs for runs, each in warned.items() if text in each]
        texts.append(text if len(where) == len(sizes) else f"At {where[0]:,} runs: {text}")
    if texts:
        is_settled = judged and judged.kind != "unknown"
        lead = f"Cautions on {found.method.label}."
        yield Paragraph(" ".join(texts), lead, "plain" if is_settled else "warning")


def _left_out(basis: Basis) -> Iterator[Paragraph]:
    """The required terms that no size can test, which the run count does not cover."""
    question, sizing = basis.found.question, basis.sizing
    terms = [term for term in question.required if term not in sizing.counted]
    if terms and sizing.runs:
        reasons = list(dict.fromkeys(sizing.outcomes[term].note for term in terms))
        names = listed(question.term_names[term] for term in terms)
        lead = f"The run count does not cover {names}."
        yield Paragraph(" ".join(reasons[:_MOST_REASONS]), lead, "warning")


def _worst_case(basis: Basis) -> Iterator[Paragraph]:
    """What a kinder pattern hides."""
    found, effect = basis.found, basis.plan.effect
    if effect.pattern == "worst" or effect.cell_means:
        return
    harder = effect.model_copy(update={"pattern": "worst"})
    worst = assess(found.plan.model_copy(update={"effect": harder}), found.focus)
    term, needed = worst.weakest_at_budget(), worst.sizing.runs
    sentences = [f"The numbers in this report assume the {effect.pattern} pattern of effects."]
    if term is not None:
        power = words.power_text(worst.at_budget[worst.focus][term].power, found.plan.target_power)
        sentences.append(
            f"For the worst effect of the same size, {found.method.label} gives "
            f"{found.question.term_names[term]} {power} power at {found.budget:,} runs."
        )
    sentences += [f"The worst case needs {needed:,} runs."] if needed else []
    is_hidden = (needed or math.inf) > (basis.sizing.runs or math.inf)
    yield Paragraph(" ".join(sentences), "Worst case.", "warning" if is_hidden else "plain")


def _scenario(basis: Basis) -> Iterator[Paragraph]:
    found = basis.found
    if len(found.sizings) == 1:
        return
    needed = [sizing.runs or math.inf for sizing in found.sizings]
    text = (
        f"The plan has {len(needed)} scenarios. This recommendation is for "
        f"{words.scenario_text(found.plan, found.scenario)}"
    )
    if needed[found.focus] == max(needed):
        yield Paragraph(f"{text}, which is the hardest.", "Scenario.")
    else:
        hardest = found.question.scenarios[needed.index(max(needed))]
        text += f". It is not enough for the hardest, {words.scenario_text(found.plan, hardest)}."
        yield Paragraph(text, "Scenario.", "warning")


def _budget(basis: Basis) -> Iterator[Paragraph]:
    found, plan = basis.found, basis.plan
    lead = f"The budget of {found.budget:,} runs."
    sentences = []
    if plan.design.runs is None:
        origin = "its table's size" if plan.design.kind == "table" else "a default size"
        sentences.append(f"The plan sets no budget, so this is {origin}.")
    power = headline(found, basis.evidence, "power")
    if found.weakest_at_budget() is None:
        yield Paragraph(" ".join([*sentences, f"It gives no power. {power.rest}"]), lead)
        return
    terms = _formula_powers(basis, found.budget)
    is_simulated = not math.isnan(_calibrated_power(basis, found.budget, terms))
    source = "calibrated simulation" if is_simulated else found.method.label
    sentences.append(f"By {source}, the test has {power.text}")
    difference = headline(found, basis.evidence, "difference")
    lowered = difference.text[0].lower() + difference.text[1:]
    sentences.append(f"By {found.method.label}, {lowered}")
    gaps = [gap.reason for t in basis.sizing.counted if (gap := found.gaps[t])]
    yield Paragraph(" ".join([*sentences, *list(dict.fromkeys(gaps))[:_MOST_REASONS]]), lead)


def _margin(basis: Basis) -> Iterator[Paragraph]:
    if sizing := basis.found.by_margin:
        goal = f"a margin of error of ±{basis.plan.planning.margin:g}"
        text = f"{sizing.runs:,} runs give {goal}." if sizing.runs else f"No size gives {goal}."
        yield Paragraph(text, "Precision.")


def _sizes_table(basis: Basis) -> TextTable:
    found, planning = basis.found, basis.plan.planning
    roles = dict(basis.designs)
    if found.sizing.runs:
        roles.setdefault(found.sizing.runs, f"By {found.method.label} alone")
    columns = {"Size": list(roles.values()), "Runs": [words.runs_text(runs) for runs in roles]}
    notes = ["Each power is that of the weakest required term that can be tested."]
    if planning.lost_runs:
        columns["To schedule"] = [words.runs_text(scheduled(basis.plan, runs)) for runs in roles]
        notes.append(f"Scheduling allows for {words.percent(planning.lost_runs)} of runs lost.")
    if planning.cost_per_run is not None:
        columns["Cost"] = [words.money(basis.plan, runs) for runs in roles]
        made = made_runs(basis.plan)
        notes += [f"Costs include the {made.runs:,} runs already made."] if made else []
    by_formula = {runs: _formula_powers(basis, runs) for runs in roles}
    weakest = [min(by_term.values(), default=math.nan) for by_term in by_formula.values()]
    powers = {f"Power by {found.method.label}": weakest}
    calibrated = [_calibrated_power(basis, runs, terms) for runs, terms in by_formula.items()]
    if not all(map(math.isnan, calibrated)):
        powers["Calibrated power"] = calibrated
    short, target = set(), basis.plan.target_power
    for header, values in powers.items():
        short |= {(row, len(columns)) for row, power in enumerate(values) if power < target}
        columns[header] = [words.power_text(power, target) for power in values]
    rows = tuple(zip(*columns.values(), strict=True))
    return TextTable(
        "The sizes side by side", tuple(columns), rows, (" ".join(notes),), 1, frozenset(short)
    )


def _formula_powers(basis: Basis, runs: int) -> dict[int, float]:
    """By term, for those that the formula can judge."""
    question, found = basis.found.question, basis.found
    cases = [question.case(runs, found.focus, term) for term in found.judged_terms]
    outcomes = zip(found.judged_terms, found.method.outcomes(question, cases), strict=True)
    return {term: outcome.power for term, outcome in outcomes if not math.isnan(outcome.power)}


def _calibrated_power(basis: Basis, runs: int, terms: Iterable[int]) -> float:
    """The least among these terms. NaN unless every one was calibrated."""
    powers = [basis.evidence.calibrated_power((runs, basis.found.focus, term)) for term in terms]
    return math.nan if any(map(math.isnan, powers)) else min(powers, default=math.nan)
