"""Brunner, Hrdličková and Ortiz."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from validation_checks import Check, Topic, by_term, plan_of, printed

import snrx
from snrx.core.calculators.binary import signal_to_noise, snr_by_replicates
from snrx.core.runtime.arrays import Floats

BRUNNER = [(0.6, 0.7, "716", "0.8009609"), (0.5, 0.7, "190", "0.8033634")]
# Runs a group for means of 12 ± 0.25, 12 ± 0.5 and so on.
GAMMA_GROUPS = {
    "lr-quadratic": "3026 756 336 189 121 84 61 47 37 30 24 21",
    "score-quadratic": "3028 758 337 190 122 85 63 48 38 31 25 22",
}
# The response, the first group's means, and the largest step h at each group size.
FOUR_GROUPS: dict[str, tuple[dict[str, Any], tuple[float, ...], dict[int, float]]] = {
    "gamma": ({"dispersion": 1 / 3.5}, (1, 5, 10), {5: 10, 10: 6}),
    "poisson": ({}, (1, 5, 10), {5: 3, 10: 3}),
    "binomial": ({"trials": 10}, (0.1, 0.4, 0.6), {5: 0.1, 10: 0.1}),
    "negative_binomial": ({"dispersion": 1 / 3}, (1, 5, 10), {5: 4, 10: 4}),
}
STEPS, FOUR_GROUP_REPLICATES = 8, 20_000
# Her curves are judged by eye against 1,000 replicates, which are good to about ±0.03.
CLOSE = 0.05
ORTIZ_TABLE_3 = {
    0.9: "0.3444 0.3630 0.3333",
    0.85: "0.2838 0.2896 0.2801",
    0.8: "0.2518 0.2544 0.2500",
    0.75: "0.2320 0.2334 0.2309",
    0.7: "0.2189 0.2198 0.2182",
    0.65: "0.2102 0.2107 0.2097",
    0.6: "0.2045 0.2050 0.2041",
    0.55: "0.2014 0.2017 0.2010",
    0.5: "0.2003 0.2007 0.2000",
}
# Figure 6, then Figures 8 to 10.
ORTIZ_CALCULATOR = {
    "snr_arcsine": ("0.516", "0.344"),
    "snr_logit": ("0.540", "0.363"),
    "snr_normal": ("0.500", "0.333"),
    "reps_for_power": ("2", "10"),
    "reps_for_approximation": ("25", "50"),
    "reps": ("25", "50"),
    "total_runs": ("1600", "800"),
    "stopping_rule": ("2", "3"),
    "expected_reps": ("10", "30"),
    "expected_reps_if_degraded": ("5", "15"),
    "expected_total_runs": ("640", ""),
}
ORTIZ_FIGURE_15 = {
    1: "0.33 0.34 0.36 0.35",
    5: "0.75 0.77 0.81 0.78",
    10: "1.05 1.09 1.15 1.10",
    20: "1.49 1.54 1.62 1.55",
    40: "2.11 2.18 2.30 2.19",
    60: "2.58 2.67 2.81 2.69",
    80: "2.98 3.08 3.25 3.10",
    100: "3.33 3.44 3.63 3.47",
}


def brunner() -> Iterator[Check]:
    def two_groups(low: float, high: float) -> snrx.Plan:
        return plan_of([2], {"family": "binomial"}, effect={"low": low, "high": high})

    for low, high, runs, power in BRUNNER:
        found = snrx.size(two_groups(low, high), "score").iloc[0]
        yield printed(f"{low} against {high}", "runs", runs, found.runs)
        yield printed(f"{low} against {high}", "power", power, found.power)
    found = by_term(two_groups(0.5, 0.51), "score", 100_000).iloc[0]
    yield printed("0.50 against 0.51, 100,000 runs", "power", "0.8854098", found.power)


def gamma_groups() -> Iterator[Check]:
    for method, sizes in GAMMA_GROUPS.items():
        for step, published in enumerate(sizes.split(), 1):
            low, high = 12 - step / 4, 12 + step / 4
            plan = plan_of(
                [2],
                {"family": "gamma", "dispersion": 0.25},
                effect={"low": low, "high": high},
                analysis={"known_dispersion": True},
                target_power=0.9,
            )
            each = snrx.size(plan, method).runs[0] / 2
            yield printed(f"{low:g} against {high:g}", f"`{method}`", published, each, slack=1)


@cache
def _curves(family: str, each: int, test: str, method: str) -> Floats:
    """Power by first mean and step."""
    response, firsts, largest = FOUR_GROUPS[family]

    def power(first: float, step: float) -> float:
        plan = plan_of(
            [4],
            {"family": family, **response},
            effect={"cell_means": [first + group * step for group in range(4)]},
            analysis={"test": test, "known_dispersion": "dispersion" in response},
            simulation={"replicates": FOUR_GROUP_REPLICATES},
        )
        return float(by_term(plan, method, 4 * each).power["A"])

    steps = np.linspace(0, largest[each], STEPS + 1)[1:].tolist()
    return np.array([[power(first, step) for step in steps] for first in firsts])


def _gap(family: str, each: int, test: str) -> float:
    formula = _curves(family, each, test, f"{test}-quadratic")
    return float(np.abs(formula - _curves(family, each, test, "simulation")).max())


def four_groups() -> Iterator[Check]:
    for family, (response, _, largest) in FOUR_GROUPS.items():
        for each in largest:
            row = f"{family.replace('_', ' ')}, {each} a group"
            lr, score = _gap(family, each, "lr"), _gap(family, each, "score")
            yield Check(row, "`lr-quadratic` gap", "close", lr, 0, CLOSE, 3)
            if "dispersion" not in response:
                yield Check(row, "`score-quadratic` gap", "close", score, 0, CLOSE, 3)
                continue
            yield Check(row, "`score-quadratic` gap", "wider", score, lr, 1, 3)
            powers = [_curves(family, each, t, f"{t}-quadratic").mean() for t in ("lr", "score")]
            yield Check(row, "mean lead of `lr`", "above 0", powers[0] - powers[1], 0, 1, 3)


def ortiz_ratios() -> Iterator[Check]:
    for p, values in ORTIZ_TABLE_3.items():
        for mean in dict.fromkeys((p, round(1 - p, 2))):
            for name, published in zip(("arcsine", "logit", "normal"), values.split(), strict=True):
                yield printed(f"p {mean}", name, published, signal_to_noise(mean, 0.1)[name])


def ortiz_calculator() -> Iterator[Check]:
    screens = {
        "Figure 6: p 0.8, Δ 0.2, 2⁷⁻¹": snrx.binary(0.8, 0.2, alpha=0.2, factors=7, fraction=1),
        "Figures 8 to 10: p 0.9, Δ 0.1, 2⁴": snrx.binary(0.9, 0.1, alpha=0.2, factors=4),
    }
    for name, values in ORTIZ_CALCULATOR.items():
        for (screen, found), published in zip(screens.items(), values, strict=True):
            if published:
                yield printed(f"`{name}`", screen, published, found[name][0])


def ortiz_replicates() -> Iterator[Check]:
    found = snr_by_replicates(0.9, 0.1, list(ORTIZ_FIGURE_15)).set_index("replicates")
    for count, values in ORTIZ_FIGURE_15.items():
        for name, published in zip(found.columns, values.split(), strict=True):
            yield printed(f"replicates {count}", name, published, found[name][count])


def ortiz_jmp() -> Iterator[Check]:
    for ratio, runs, alpha, published in (
        (0.333, 16, 0.2, "0.28"),
        (0.33, 160, 0.2, "0.788"),
        (2.19, 16, 0.05, "0.933"),
    ):
        normal = {"family": "normal", "sigma": 1}
        plan = plan_of((2,) * 4, normal, effect={"delta": ratio}, alpha=alpha)
        powers, row = by_term(plan, "snrx", runs).power, f"ratio {ratio}, {runs} runs, α {alpha}"
        yield printed(row, "weakest term", published, powers.min())
        yield printed(row, "strongest term", published, powers.max())


TOPICS = [
    Topic("Brunner", "Two equal groups, pass or fail, by `score`, for a power of 0.8.", brunner),
    Topic(
        "Hrdličková, Table 3",
        "Runs a group for a power of 0.9: two gamma groups with a known φ of 0.25. Ours must be "
        "within 1.",
        gamma_groups,
    ),
    Topic(
        "Hrdličková, section 6",
        "Four groups whose means rise in equal steps, with the dispersion known. She gives curves "
        "and a verdict in words, which the first entry paraphrases. A gap is the largest between "
        "the formula and our plain simulation of the same test, over her three first means and "
        f'{STEPS} steps along her axis. We take "close" as within {CLOSE}, and "wider" as wider '
        "than the likelihood ratio's gap.",
        four_groups,
    ),
    Topic("Ortiz, Table 3", "Signal-to-noise ratios for Δ 0.1.", ortiz_ratios),
    Topic("Ortiz, the calculator", "At α 0.2 and a power of 0.8.", ortiz_calculator),
    Topic("Ortiz, Figure 15", "The ratios for p 0.9 and Δ 0.1, replicated.", ortiz_replicates),
    Topic(
        "Ortiz, the JMP demo and Figure 18",
        "Power in the 2⁴ factorial with interactions. The last row is Figure 18.",
        ortiz_jmp,
    ),
]
