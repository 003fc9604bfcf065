"""Sizing a two-level design with a pass/fail response, by the three methods of Ortiz (2018)."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from pandas import DataFrame
from scipy import special

from ..runtime.limits import MAX_FACTORS
from ..statistics.binary_ratios import binary_ratios
from .arguments import as_float, probability, refused, run_counts, target_power, whole_number
from .stopping_rule import failures_to_stop, rejection_rate

# Past this a float no longer counts single runs.
_MOST_RUNS = 1e15
# Three standard errors of the simulated power.
_SIMULATION_NOISE = 0.0075
_STOPPING_COLUMNS = (
    "stopping_rule",
    "expected_reps",
    "expected_reps_if_degraded",
    "expected_total_runs",
    "stopping_rule_power",
    "stopping_rule_false_alarm_rate",
)


def binary(
    p: float,
    delta: float,
    *,
    alpha: float = 0.05,
    power: float = 0.8,
    factors: int = 4,
    fraction: int = 0,
) -> DataFrame:
    """One row that sizes a 2^(factors − fraction) design to detect a change of `delta` in `p`.

    The stopping rule is a reconstruction. Where it does not apply its columns are NaN, and `note`
    says why.
    """
    p, delta = _checked_effect(p, delta)
    alpha = probability("alpha", alpha)
    power = target_power(power, alpha)
    points = _design_points(factors, fraction)
    ratios = binary_ratios(p, delta)
    z_sum = float(special.ndtri(power) - special.ndtri_exp(math.log(alpha) - math.log(2)))
    for_approximation = _rule_of_five(p, points)
    for_power = _reps_for_power(delta, ratios["arcsine"], points, z_sum)
    reps = max(for_power, for_approximation)
    row = {
        **{f"snr_{name}": ratio for name, ratio in ratios.items()},
        "reps_for_power": for_power,
        "reps_for_approximation": for_approximation,
        "reps": reps,
        "total_runs": reps * points,
        **_inverse_sampling(p, delta, points, z_sum, alpha, power),
    }
    return DataFrame([row])


def signal_to_noise(p: float, delta: float) -> dict[str, float]:
    """One run's normal, arcsine and logit ratios, for `p − delta/2` against `p + delta/2`."""
    return binary_ratios(*_checked_effect(p, delta))


def snr_by_replicates(p: float, delta: float, replicates: Sequence[int]) -> DataFrame:
    """The three ratios and their average for the mean of each number of replicates."""
    ratios = signal_to_noise(p, delta)
    ratios["average"] = sum(ratios.values()) / len(ratios)
    counts = run_counts("replicates", replicates)
    grown = {name: ratio * np.sqrt(counts) for name, ratio in ratios.items()}
    return DataFrame({"replicates": counts, **grown})


def _checked_effect(p: object, delta: object) -> tuple[float, float]:
    mean, difference = probability("p", p), as_float(delta)
    # The allowance catches sums that are 1 on paper but round to just under it.
    if not (difference >= 0 and mean - difference / 2 > 0 and mean + difference / 2 < 1 - 2e-16):
        most = 2 * min(mean, 1 - mean)
        advice = f"Around {mean:.15g}, give a number above 0 and below {most:.6g}"
        raise refused("delta", delta, f"{advice}, so that both chances stay between 0 and 1.")
    return mean, difference


def _design_points(factors: object, fraction: object) -> int:
    count = whole_number("factors", factors, 1, MAX_FACTORS)
    halvings = whole_number("fraction", fraction, 0, MAX_FACTORS)
    if halvings > (most := count - count.bit_length()):
        why = "leaves too few design points to tell the factors apart"
        advice = f"With {count} factors, give at most {most}; 0 is the full factorial."
        raise refused("fraction", halvings, advice, why)
    return 2 ** (count - halvings)


def _as_typed(number: float) -> Fraction:
    """The decimal that was typed, so that 1 − 0.9 is exactly 0.1."""
    return Fraction(repr(number))


def _rule_of_five(p: float, points: int) -> int:
    reps = 5 / min(_as_typed(p), 1 - _as_typed(p))
    if reps * points > _MOST_RUNS:
        why = f"needs more than {_MOST_RUNS:.0e} runs by the rule of five"
        raise refused("p", p, "Give a chance further from 0 and 1, or a smaller design.", why)
    # The allowance is for a computed p, such as 1/3.
    return math.ceil(reps - Fraction(1, 10**9))


def _reps_for_power(delta: float, arcsine_ratio: float, points: int, z_sum: float) -> int:
    """Bisgaard and Fuller's replicates: Ortiz's equation 8."""
    signal = arcsine_ratio / 2
    if signal * math.sqrt(_MOST_RUNS) <= z_sum:
        reason = "no number of runs can" if delta == 0 else f"not even {_MOST_RUNS:.0e} runs can"
        raise refused("delta", delta, "Give the smallest change that matters.", f"{reason} detect")
    return math.ceil((z_sum / signal) ** 2 / points)


def _inverse_sampling(
    p: float, delta: float, points: int, z_sum: float, alpha: float, power: float
) -> dict[str, float | str]:
    if delta > p:
        note = (
            f"The stopping rule does not apply: it looks for a fall of the whole delta ({delta:g})"
            f" from p ({p:g}), which would be below 0. The other methods are unaffected."
        )
        return {**dict.fromkeys(_STOPPING_COLUMNS, math.nan), "note": note}
    failures = failures_to_stop(p, delta, points, z_sum)
    failure_rate = 1 - _as_typed(p)
    reached = rejection_rate(p, delta, points, failures, alpha)
    values = (
        failures,
        float(failures / failure_rate),
        float(failures / (failure_rate + _as_typed(delta))),
        float(points * failures / failure_rate),
        reached,
        rejection_rate(p, 0.0, points, failures, alpha),
    )
    note = "The stopping rule is a reconstruction from Ortiz's two worked examples."
    if reached < power - _SIMULATION_NOISE:
        note += f" Its simulated power, {reached:.3f}, falls short of {power:g}."
    return {**dict(zip(_STOPPING_COLUMNS, values, strict=True)), "note": note}
