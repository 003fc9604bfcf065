"""A plan's assumptions, in prose."""

import math
from collections.abc import Iterator

from ..charts.effect import distribution_chart
from ..findings import words
from ..findings.assessment import Assessment
from ..findings.tables import TextTable, cell_means_table
from ..plan.design_choice import Rule
from ..plan.plan import Plan
from ..plan.runs import brought_runs
from ..plan.settings import TESTS
from ..runtime.errors import listed
from .basis import Basis
from .document import Block, Figure, Paragraph

_MOST_NAMES = 60
_PATTERNS = {
    "worst": "Each term's power is the worst case: the least over every way in which an effect "
    "of that size could fall among its levels.",
    "pairwise": "Each term's effect falls on its least favourable pair of levels. On an "
    "unbalanced design the worst case can have less power.",
    "alternating": "Each term's coefficients alternate in sign, as is usual in JMP and skpr. "
    "The power then depends on the order of the levels, and the worst case can have less.",
}


def assumptions(basis: Basis) -> Iterator[Block]:
    found = basis.found
    yield Paragraph(_joined(_response(found)), "Response.")
    yield Paragraph(_joined(_effect(found)), "Effect.")
    yield Paragraph(_joined(_model(found)), "Model.")
    yield Paragraph(_joined(_design(found)), "Design.")
    yield Paragraph(_joined(_analysis(found)), "Analysis.")
    yield _factors_table(found.plan)
    term = basis.sizing.limiting_term
    means = cell_means_table(found, found.question.required[0] if term is None else term)
    if means.rows:
        yield means
    chart = distribution_chart(found.plan, found.scenario)
    curves = listed(key.label.replace("Mean", "mean", 1) for key in chart.legend)
    yield Figure(chart, f"The distribution of one run's response at {curves}.", height=2.5)


def _joined(sentences: Iterator[str]) -> str:
    return " ".join(filter(None, sentences))


def _response(found: Assessment) -> Iterator[str]:
    plan, scenario = found.plan, found.scenario
    family, response = scenario.family, plan.response
    if response.name:
        units = f", in {response.units}" if response.units else ""
        yield f"The test measures {response.name}{units}."
    kind = family.label[0].lower() + family.label[1:]
    yield f"The type of response is {kind}, modelled with the {family.link.name} link."
    if family.size_key == "trials":
        yield f"Each run is {'one trial' if family.size == 1 else f'{family.size:,.0f} trials'}."
    elif response.exposure is not None:
        yield f"Each run has an exposure of {family.size:,.10g}, and means are per unit of it."
    if family.spread_key == "sigma":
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


def _effect(found: Assessment) -> Iterator[str]:
    plan, scenario, question = found.plan, found.scenario, found.question

    def sizes(deltas: dict[int, float]) -> str:
        texts = (
            f"{question.term_names[term]} ({words.difference_text(plan, scenario, delta)})"
            for term, delta in deltas.items()
        )
        return listed(texts, most=_MOST_NAMES)

    if scenario.cell_means:
        yield f"The plan gives every cell's mean: {words.effect_text(plan, scenario)}."
        yield "Each term is tested at the size that those means give it, with the others active."
        return
    difference = words.difference_text(plan, scenario, scenario.delta)
    yield f"The aim is to detect {words.effect_text(plan, scenario)}, a difference of {difference}."
    low, high = scenario.ends
    if plan.effect.ratio and low > 0:
        yield f"That is a ratio of {words.figure(high / low)}."
    if plan.effect.odds_ratio:
        yield f"That is an odds ratio of {words.figure(high * (1 - low) / (low * (1 - high)))}."
    yield words.implied_text(plan, scenario)
    if question.term_deltas:
        yield f"Terms with a difference of their own: {sizes(question.term_deltas)}."
    yield _PATTERNS.get(plan.effect.pattern, f"The effect's pattern is {plan.effect.pattern}.")
    if question.background:
        yield f"Effects active while another term is tested: {sizes(dict(question.background))}."
    else:
        yield "While one term is tested, the others have no effect."
    if plan.effect.signal_to_noise:
        yield f"The {plan.effect.signal_to_noise} signal-to-noise ratio stands in for κ."


def _model(found: Assessment) -> Iterator[str]:
    question = found.question
    count = f"{len(question.terms):,} terms" if len(question.terms) > 1 else "one term"
    yield (
        f"The model has {count}: {listed(question.term_names, most=_MOST_NAMES)}. "
        f"With the intercept that is {question.model.columns:,} parameters."
    )
    required = "Every term"
    if len(question.required) < len(question.terms):
        names = listed((question.term_names[term] for term in question.required), most=_MOST_NAMES)
        required = f"Only {names}"
    yield f"{required} must reach the target power."


def _design(found: Assessment) -> Iterator[str]:
    plan, choice = found.plan, found.plan.design
    table = brought_runs(plan)
    if choice.kind == "optimal":
        yield "The design is D-optimal for this model, found by a seeded search at each size."
        yield f"It keeps the {table.runs:,} runs already made." if table else ""
    elif choice.kind == "factorial":
        yield "The design is the full factorial, replicated."
    elif table is None:
        chosen = f"of resolution {choice.resolution} or more, replicated"
        chosen = chosen if choice.resolution else "chosen for each size"
        yield f"The design is a regular two-level fraction {chosen}."
    else:
        growth = "by repeating the whole table"
        if choice.grow == "augment":
            growth = "by adding D-optimal runs"
        elif table.is_grouped:
            groups = "blocks" if choice.whole_plot is None else "whole plots"
            growth += f" {'within its own' if choice.grow == 'within' else 'in new'} {groups}"
        yield f"The design is a supplied table of {table.runs:,} runs, which grows {growth}."
    if choice.exclude:
        yield f"Never run: {'; '.join(_disallowed(plan, rule) for rule in choice.exclude)}."
    if choice.block is not None:
        yield f"The column {choice.block} marks blocks, which enter the model as fixed effects."
    if choice.whole_plot is not None:
        ratio = words.figure(found.question.variance_ratio(found.scenario))
        yield f"The column {choice.whole_plot} marks whole plots."
        if choice.whole_plot_sd is not None:
            link = found.scenario.family.link.name
            yield f"Their standard deviation is {choice.whole_plot_sd:g} on the {link} scale."
        yield f"Their variance is {ratio} times the run-to-run variance."
        yield "Each term is tested with the error degrees of freedom of its own stratum."


def _disallowed(plan: Plan, rule: Rule) -> str:
    continuous = {factor.name for factor in plan.factors if factor.levels is None}
    parts = []
    for name, settings in rule:
        texts = [x if isinstance(x, str) else f"{x:.10g}" for x in settings]
        is_range = name in continuous and len(texts) == 2
        parts.append(
            f"{name} from {' to '.join(texts)}" if is_range else f"{name} = {' or '.join(texts)}"
        )
    return " with ".join(parts)


def _analysis(found: Assessment) -> Iterator[str]:
    plan = found.plan
    yield (
        f"Each term is tested on its own at α = {plan.alpha:g}, or {words.percent(1 - plan.alpha)} "
        f"confidence, and the target power is {words.percent(plan.target_power)}."
    )
    test = TESTS[plan.analysis.test]
    test = test if test.startswith(("Wald", "Firth")) else test.lower()
    article = "" if "'s " in test else "the "
    yield f"The analysis will use {article}{test} test."
    if plan.design.whole_plot is not None:
        yield "It must treat whole plots as a random effect, or it will raise false alarms."
    if found.scenario.family.spread_key:
        state = (
            "estimated from the results"
            if found.question.estimates_dispersion
            else "taken as known"
        )
        yield f"In it, {words.spread_symbol(found.scenario)} is {state}."
    summary = found.method.summary
    yield f"The formula for power is {found.method.label}: {summary[0].lower()}{summary[1:]}"


def _factors_table(plan: Plan) -> TextTable:
    rows = tuple(
        (factor.name, f"{len(factor.levels)} levels", _levels(factor.levels))
        if factor.levels
        else (factor.name, "Continuous", f"{factor.low:.10g} to {factor.high:.10g}")
        for factor in plan.factors
    )
    return TextTable("Factors", ("Factor", "Type", "Settings"), rows, label_columns=3)


def _levels(levels: tuple[str, ...]) -> str:
    return ("; " if any("," in level for level in levels) else ", ").join(levels)
