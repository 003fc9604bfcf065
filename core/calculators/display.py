"""The two calculators' answers, as a sentence, tables and a chart."""

import math
from typing import Any, NamedTuple

from ..answer import words
from ..answer.axis import nice_ceiling, spaced
from ..answer.charts.spec import Chart, Panel, ReferenceLine, Series, target_rule
from ..answer.text_table import TextTable
from ..runtime.limits import MAX_RUNS
from .binary import binary, snr_by_replicates
from .contingency import contingency

_REPLICATES_TABLED = (1, 2, 3, 4, 5, 10, 20, 40, 60, 80, 100)
_STATISTICS = {"X2": "Pearson X²", "G2": "Likelihood ratio G²"}
_RULE_OF_FIVE = (
    "The rule of five asks for enough runs to expect five of the rarer outcome at every design "
    "point, so that a normal approximation can be trusted.{} The Plan page sizes for a logistic "
    "regression whose test it checks by simulation, so it has no such rule, and may need far "
    "fewer runs."
)


class Worked(NamedTuple):
    lead: str
    rest: str
    tables: tuple[TextTable, ...]
    chart: Chart
    # How to choose among its numbers.
    context: str = ""


def binary_findings(p: float, delta: float, **settings: Any) -> Worked:
    row = binary(p, delta, **settings).iloc[0]
    replicates = (
        ("Replicates for power", f"{row.reps_for_power:,}"),
        ("Replicates for the rule of five", f"{row.reps_for_approximation:,}"),
        ("Recommended replicates", f"{row.reps:,}"),
        ("Total runs", f"{row.total_runs:,}"),
    )
    stopping = (
        ("Stop each point at this many failures", words.figure(row.stopping_rule)),
        ("Expected replicates, if no change", words.figure(row.expected_reps)),
        ("Expected replicates, if degraded", words.figure(row.expected_reps_if_degraded)),
        ("Expected total runs", words.figure(row.expected_total_runs)),
        ("Simulated power", words.power_text(row.stopping_rule_power)),
        ("Simulated false-alarm rate", words.power_text(row.stopping_rule_false_alarm_rate)),
    )
    ratios = snr_by_replicates(p, delta, range(1, 101)).set_index("replicates")
    ratios = ratios.rename(columns=str.capitalize)
    tabled = tuple((str(n), *(f"{x:.3f}" for x in ratios.loc[n])) for n in _REPLICATES_TABLED)
    headers, points = ("Quantity", "Value"), row.total_runs // row.reps
    alone = f" It sets this count: power alone needs {row.reps_for_power * points:,} runs."
    return Worked(
        f"{row.total_runs:,} runs",
        f"{row.reps:,} at each of {points:,} design points. Use this count, the arcsine "
        "method's. Table 2 gives a ratio to type into JMP or Design-Expert, and Table 3 is for "
        "a test that can stop each point early.",
        (
            TextTable("1. Arcsine method (Bisgaard and Fuller)", headers, replicates),
            TextTable("2. Signal-to-noise ratio", ("Replicates", *ratios), tabled),
            TextTable("3. Inverse binomial sampling", headers, stopping, (row.note,)),
        ),
        _line_chart(
            ratios,
            ReferenceLine("y", 2, "Ortiz's aim of 2"),
            title="Signal-to-noise ratio against replicates",
            x_label="Replicates at each design point",
            y_label="Signal-to-noise ratio",
            x_range=(0, 100),
            y_range=(0, nice_ceiling(max(2.1, *ratios.iloc[-1]))),
        ),
        _RULE_OF_FIVE.format(alone if row.reps > row.reps_for_power else ""),
    )


def contingency_findings(table: Any, null: str | None, alpha: Any, power: Any, step: Any) -> Worked:
    sizes = contingency(table, null, alpha=alpha, power=power, step=step)
    end = math.ceil(nice_ceiling(1.4 * sizes.runs.max()))
    curves = contingency(table, null, alpha=alpha, runs=spaced(range(1, MAX_RUNS + 1), end, 60))
    curves = curves.pivot(index="runs", columns="statistic", values="power")
    rows = tuple(
        (
            _STATISTICS[row.statistic],
            words.figure(row.effect_size, 5),
            str(row.df),
            words.runs_text(row.runs),
            words.power_text(row.power, decimals=2),
        )
        for row in sizes.itertuples()
    )
    notes = tuple(filter(None, sizes.note.unique()))
    headers = ("Statistic", "Effect size", "df", "Sample size", "Power")
    return Worked(
        f"{sizes.runs[0]:,} observations",
        f"give Pearson's X² {words.percent(power)} power at {words.percent(1 - alpha)} confidence. "
        f"G² needs {sizes.runs[1]:,}.",
        (TextTable("Effect size and sample size", headers, rows, notes),),
        _line_chart(
            curves[list(_STATISTICS)].rename(columns=_STATISTICS),
            target_rule(power),
            title="Power against sample size",
            x_label="Total sample size",
            y_label="Power",
            x_range=(0, end),
            y_range=(0, 1),
            y_is_share=True,
        ),
    )


def _line_chart(curves: Any, rule: ReferenceLine, **axes: Any) -> Chart:
    """A line for each column of a DataFrame."""
    x = curves.index.tolist()
    lines = [Series(name, at, "line", x, curves[name].tolist()) for at, name in enumerate(curves)]
    legend = [line.key for line in lines]
    return Chart(panels=[Panel("", lines, [rule])], legend=legend, x_is_whole=True, **axes)
