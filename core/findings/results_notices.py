"""What a planner must know about a test's results before reading its tables."""

import math
from collections.abc import Iterator

import numpy as np

from ..fitting.results_means import Means
from ..runtime.errors import listed
from . import words
from .finding import Notice
from .results import Outcome, Results
from .results_checks import misfits, spread_seen
from .results_runs import settings_notices, unmade_text


def conclusions(outcome: Outcome) -> Iterator[Notice]:
    if outcome.observed is None:
        yield Notice("info", "No results yet.")
    if outcome.effects:
        question, _, _, terms = outcome.effects
        alpha, names = question.analysis.alpha, question.term_names
        found = [names[each.term] for each in terms if each.p_value <= alpha]
        others = [names[each.term] for each in terms if each.p_value > alpha]
        untested = [names[each.term] for each in terms if math.isnan(each.p_value)]
        detail = f"By {outcome.effects.test_name}, at {words.percent(1 - alpha)} confidence."
        if found and others:
            detail += f" Not detected: {listed(others, most=8)}."
        if others:
            detail += (
                " An effect that is not detected may still be as large as its interval allows."
            )
        if found or others:
            lead = f"Detected: {listed(found, most=8)}." if found else "No effect was detected."
            yield Notice("good" if found else "info", lead, detail)
        if untested:
            why = next(each.note for each in terms if math.isnan(each.p_value))
            yield Notice("warn", f"No test of {listed(untested, 'or', most=8)}.", why)
    if verdict := outcome.verdict:
        lead, _, detail = verdict.sentence.partition(": ")
        tone = "info" if verdict.passed is None else "good" if verdict.passed else "bad"
        yield Notice(tone, f"{lead}:", detail)  # type: ignore[arg-type]


def cautions(results: Results, outcome: Outcome) -> Iterator[Notice]:
    """Whatever makes the tests differ from those that were planned. Takes time."""
    if outcome.observed is None:
        return
    yield from _progress(results, outcome)
    yield from misfits(outcome.observed)
    family = outcome.observed.family
    seen = spread_seen(outcome.observed) if outcome.plan.analysis.known_dispersion else None
    if seen and (family.spread < seen.low or family.spread > seen.high):
        yield Notice(
            "warn",
            f"The tests take {family.spread_symbol} to be {words.figure(family.spread)}, "
            f"but the results show {words.figure(seen.estimate)}.",
            "The p-values rest on the planned value. Turn off the known dispersion to check.",
        )


def run_notices(results: Results) -> Iterator[Notice]:
    yield from settings_notices(results.sheet, results.departures)
    if results.sheet.notes:
        yield Notice("info", "How the sheet was read:", " ".join(results.sheet.notes))


def fit_notices(means: Means) -> Iterator[Notice]:
    fit, family = means.estimates, means.observed.family
    if fit.separated:
        lead, detail = "Some condition gave the same result every time.", ""
        if family.can_be_censored:
            lead = "In some condition, every run reached the limit."
            detail = "Its median has a lower limit but no estimate."
        elif fit.method == "penalised":
            detail = "The estimates and intervals use Firth's penalty, which keeps them finite."
        elif not fit.is_walled:
            detail = "With groups, the means that rest on it have no estimate."
        yield Notice("info", lead, detail)
    for note in fit.mixed.notes if fit.mixed else ():
        yield Notice("info", note)


def _progress(results: Results, outcome: Outcome) -> Iterator[Notice]:
    has_result = np.zeros(len(results.sheet.lines), dtype=bool)
    has_result[outcome.scores.rows] = True
    is_sequential = outcome.requirement and outcome.requirement.requirement.sequential
    unmade = unmade_text(results.sheet, results.departures, has_result)
    if not unmade or (is_sequential and not outcome.effects):
        return
    seen = "p-values are" if outcome.effects else "verdict is"
    details = [
        f"If they are still to be made, the {seen} an early look and not the planned test: "
        "stopping because of it makes a false alarm more likely."
    ]
    so_far, in_all = results.powers(outcome)
    if not math.isnan(in_all):
        target = outcome.plan.target_power
        now = "and those made cannot test every required term"
        if not math.isnan(so_far):
            now = f"against {words.power_text(so_far, target, 0)} from those made"
        whole = words.power_text(in_all, target, 0)
        details.insert(0, f"With them, power for the planned effect will be {whole}, {now}.")
    yield Notice("warn", unmade, " ".join(details))
