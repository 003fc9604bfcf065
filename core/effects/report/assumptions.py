"""A plan's assumptions, in prose."""

import math
from collections.abc import Iterator

from ...answer import words
from ...answer.document import Entry
from ...answer.groups import group_sentences
from ...runtime.errors import listed
from ..findings import test_names
from ..findings.assessment import Assessment
from ..findings.headline import basis_text, formula_difference
from ..methods.exact import EXACT
from ..methods.registry import FORMULAS
from ..sizing.reading import Reading

_MOST_NAMES = 16
_SNRX = "SNRx, the signal-to-noise formula of Johnson, Freeman, Simpson and Anderson (2017),"
_SIMULATION = (
    ": the whole test was drawn at random and analysed many times, with and without the effect. "
    "Power won by false alarms is not counted."
)
_PATTERNS = {
    "worst": "Each term's effect falls among its levels in the way that is hardest to find.",
    "pairwise": "Each term's effect falls on its least favourable pair of levels. On an "
    "unbalanced design the worst case can have less power.",
    "alternating": "Each term's coefficients alternate in sign, as is usual in JMP and skpr. "
    "The power then depends on the order of the levels, and the worst case can have less.",
}


def assumptions(found: Assessment) -> Iterator[Entry]:
    if found.scenario.fault:
        return
    yield Entry.of("Response", _response(found))
    yield Entry.of("Effect", _effect(found))
    if not found.scenario.cell_means:
        yield Entry.of("Pattern", _pattern(found))
    yield Entry.of("Model", _model(found))
    if groups := list(group_sentences(found.question.layout, found.scenario)):
        yield Entry.of("Groups", groups)
    yield Entry.of("Analysis", _analysis(found))
    if found.planned and found.planned.runs:
        yield Entry.of("Method", _method(found, found.planned))


def _response(found: Assessment) -> Iterator[str]:
    plan, scenario = found.plan, found.scenario
    family, response = scenario.family, plan.sole_response
    if response.name:
        units = f", in {response.units}" if response.units else ""
        yield f"The response is {response.name}{units}."
    kind = family.label[0].lower() + family.label[1:]
    yield f"Its type is {kind}, and it is modelled with the {family.link.name} link."
    if family.size_key == "trials":
        yield f"Each run is {'one trial' if family.size == 1 else f'{family.size:,.0f} trials'}."
    elif response.exposure is not None:
        yield f"Each run has an exposure of {family.size:,.10g}, and means are per unit of it."
    if family.can_be_censored:
        yield f"Effects are on the median, with {words.spread_text(scenario)}."
        if response.censor_at is not None:
            shares = listed(f"{family.share_censored(median):.0%}" for median in scenario.ends)
            at = words.level_text(plan, scenario, response.censor_at)
            yield f"A run is stopped at {at}, as {shares} of runs will be at the two medians."
    elif family.spread_key == "sigma":
        sigma = " ".join(filter(None, (words.figure(family.spread, 6), response.units)))
        yield f"The standard deviation σ of one run is {sigma}."
    elif family.spread_key:
        deviation = words.difference_text(plan, scenario, math.sqrt(family.variance(scenario.mean)))
        yield (
            f"The dispersion φ is {words.figure(family.spread, 6)}, so at a mean of "
            f"{words.level_text(plan, scenario, scenario.mean)} one run's "
            f"{family.mean_noun if family.discrete else 'result'} has a standard deviation "
            f"of {deviation}."
        )


def _sizes(found: Assessment, deltas: dict[int, float]) -> str:
    names, plan = found.question.term_names, found.plan
    sizes = {names[t]: words.difference_text(plan, found.scenario, x) for t, x in deltas.items()}
    return listed((f"{name} ({size})" for name, size in sizes.items()), most=_MOST_NAMES)


def _effect(found: Assessment) -> Iterator[str]:
    plan, scenario, question = found.plan, found.scenario, found.question
    effect = words.effect_text(plan, scenario)
    if scenario.cell_means:
        yield f"The plan gives every cell's mean: {effect}."
        yield "Each term is tested at the size that those means give it, with the others active."
        return
    difference = words.difference_text(plan, scenario, scenario.delta)
    yield f"The aim is to detect {effect}, a difference of {difference}."
    low, high = scenario.ends
    if question.effect.ratio and low > 0:
        yield f"That is a ratio of {words.figure(high / low)}."
    if question.effect.odds_ratio:
        yield f"That is an odds ratio of {words.figure(high * (1 - low) / (low * (1 - high)))}."
    if (implied := words.ends_text(plan, scenario, scenario.implied_ends())) != effect:
        yield f"Centred on the {scenario.family.link.name} scale, as simulated: {implied}."
    if question.term_deltas:
        yield f"Terms with a difference of their own: {_sizes(found, question.term_deltas)}."
    if question.effect.signal_to_noise:
        yield f"The {question.effect.signal_to_noise} signal-to-noise ratio stands in for κ."


def _pattern(found: Assessment) -> Iterator[str]:
    pattern, background = found.question.effect.pattern, dict(found.question.background)
    yield _PATTERNS.get(pattern, f"The effect's pattern is {pattern}.")
    if background:
        yield f"Effects active while another term is tested: {_sizes(found, background)}."
    elif len(found.question.terms) > 1:
        yield "While one term is tested, the others have no effect."


def _model(found: Assessment) -> Iterator[str]:
    question, names = found.question, found.question.term_names
    count = f"{len(names):,} terms" if len(names) > 1 else "one term"
    yield f"The model has {count}: {listed(names, most=_MOST_NAMES)}."
    if len(question.required) < len(names):
        required = listed((names[term] for term in question.required), most=_MOST_NAMES)
        yield f"Only {required} must reach the target power."


def _analysis(found: Assessment) -> Iterator[str]:
    question, family, count = found.question, found.scenario.family, found.planned
    level = f"at α = {found.plan.alpha:g}, {test_names.sidedness(question)}"
    if count and count.runs:
        yield f"Each term is judged by {test_names.full_name(question, count.test)} {level}."
        yield test_names.meaning_of_test(question, count.test)
    else:
        yield f"Each term is tested {level}."
    if family.spread_key:
        state = "estimated from the results" if question.estimates_dispersion else "taken as known"
        yield f"In the analysis, {family.spread_symbol} is {state}."


def _method(found: Assessment, count: Reading) -> Iterator[str]:
    basis = f"The power is by {basis_text(count.basis)}"
    if count.basis in FORMULAS:
        summary = FORMULAS[count.basis].summary
        yield f"{basis}: {summary[0].lower()}{summary[1:]}"
    else:
        yield f"{basis}{_SIMULATION}" if count.replicates and count.basis != EXACT else f"{basis}."
    if found.sizing.runs and found.method.name != count.basis:
        source = _SNRX if found.method.uses_kappa else basis_text(found.method.name)
        yield f"For comparison, {source} gives {found.sizing.runs:,} runs."
        yield formula_difference(found)
