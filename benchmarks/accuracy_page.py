"""The accuracy study's results, as the text of docs/accuracy.md."""

import json
import math
import platform
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import pandas as pd
from accuracy_plans import DESIGNS, MOST_RUNS, PLANS, POWERS, REPLICATES, TUNING_PLANS

from snrx import Plan
from snrx.core.effects.findings.cautions import formula_cautions
from snrx.core.effects.findings.error_predictors import error_predictors
from snrx.core.effects.methods.registry import FORMULAS
from snrx.core.effects.question import effect_question

POOR = 0.05
# A false-alarm rate is far from alpha outside these multiples of it.
HONEST = (0.5, 1.5)
SNRX_AND_BEST = ("snrx", "lr")
TEMPLATE = Path(__file__).with_name("accuracy_template.md")
PAGE = Path(__file__).parent.parent / "docs" / "accuracy.md"
# These close the page, and each has a study of its own.
LATER_SECTIONS = ("## Times", "## Groups")
Groups = Iterable[tuple[str, pd.DataFrame]]


def write_section(text: str) -> None:
    """Replace the page's first part, or the later section whose heading `text` starts with."""
    starts = "|".join(LATER_SECTIONS)
    parts = [*re.split(f"^(?=(?:{starts})$)", PAGE.read_text(encoding="utf-8"), flags=re.M), text]
    by_heading = {part.partition("\n")[0]: part.strip() for part in parts}
    PAGE.write_text("\n\n".join(by_heading.values()) + "\n", encoding="utf-8")


def judged(results: pd.DataFrame) -> pd.DataFrame:
    """One row for each plan, test and formula, with its error and the advice on screen."""
    rows = []
    for result in results.dropna(subset="calibrated").to_dict("records"):
        plan = Plan(**json.loads(result["plan"]))
        question = effect_question(plan)
        scenario, (design, effect) = question.scenarios[0], str(plan.title).split("; ")
        shared = {key: result[key] for key in ("number", "test", "calibrated", "false_alarms")}
        shared |= error_predictors(question, scenario, question.runs)._asdict()
        shared |= {"design": design, "effect": effect, "alpha": plan.alpha}
        shared |= {"family": scenario.family.name, "link": scenario.family.link.name}
        shared |= {"estimated": question.estimates_dispersion}
        gaps = {name: result[name] - result["calibrated"] for name in FORMULAS}
        for method, error in gaps.items():
            row: dict[str, Any] = {**shared, "method": method, "error": error}
            for first in formula_cautions(question, method, scenario, question.runs)[:1]:
                row |= {"rule": first.rule, "quoted": first.error}
            rows.append(row)
    frame = pd.DataFrame(rows).dropna(subset="error")
    return frame.assign(
        gap=frame.error.abs(),
        poor=frame.error.abs() > POOR,
        dishonest=~(frame.false_alarms / frame.alpha).between(*HONEST),
        warned=frame.rule.notna(),
    )


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _share(flags: pd.Series) -> str:
    return f"{flags.mean():.0%}" if len(flags) else ""


def _count(flags: pd.Series) -> str:
    return f"{flags.mean():.0%} of {len(flags):,}" if len(flags) else ""


def each(frame: pd.DataFrame, *keys: str) -> Groups:
    for values, part in frame.groupby(list(keys)):
        yield ", ".join(map(str, values)).replace("_", " "), part


def bands(frame: pd.DataFrame, key: str, *edges: float) -> Groups:
    for low, high in pairwise([-math.inf, *edges, math.inf]):
        label = f"{low:g} to {high:g}" if low > -math.inf else f"below {high:g}"
        inside = frame[key].between(low, high, inclusive="left")
        yield label if high < math.inf else f"{low:g} or more", frame[inside]


def _formulas(frame: pd.DataFrame, names: Iterable[str] = FORMULAS) -> Groups:
    return ((f"`{name}`", frame[frame.method == name]) for name in names)


def _overall(frame: pd.DataFrame) -> str:
    header = ["Formula", "Plans", "Median error", "Too high", "Too low", "90% of errors lie in"]
    rows = [
        [
            name,
            f"{len(part):,}",
            f"{part.gap.median():.3f}",
            _share(part.error > POOR),
            _share(part.error < -POOR),
            f"{part.error.quantile(0.05):+.2f} to {part.error.quantile(0.95):+.2f}",
        ]
        for name, part in _formulas(frame)
    ]
    return _table(header, rows)


def errors(title: str, groups: Groups, names: Sequence[str] = tuple(FORMULAS)) -> str:
    def cell(part: pd.DataFrame) -> str:
        return f"{part.poor.mean():.0%} ({part.gap.quantile(0.9):.2f})" if len(part) >= 10 else ""

    rows = [
        [label, f"{group.number.nunique():,}", *(cell(part) for _, part in _formulas(group, names))]
        for label, group in groups
    ]
    return _table([title, "Plans", *(f"`{name}`" for name in names)], rows)


def false_alarms(title: str, groups: Groups, tests: Sequence[str]) -> str:
    def cells(group: pd.DataFrame) -> Iterator[str]:
        for test in tests:
            part = group[group.test == test]
            low, middle, high = (part.false_alarms / part.alpha).quantile([0.1, 0.5, 0.9])
            yield f"{middle:.1f} ({low:.1f}–{high:.1f}); {part.calibrated.mean():.2f}"

    rows = [[label, group.number.nunique(), *cells(group)] for label, group in groups]
    return _table([title, "Plans", *(f"`{test}`" for test in tests)], rows)


def catches(groups: Groups) -> str:
    header = ["Formula", "Warned", "Errors over 0.05 caught", "Over 0.1 caught"]
    header += ["Far false-alarm rates caught", "Needless warnings", "Poor though unwarned"]
    rows = [
        [
            label,
            _count(part.warned),
            _count(part.warned[part.poor]),
            _count(part.warned[part.gap > 2 * POOR]),
            _count(part.warned[part.dishonest]),
            _count(~(part.poor | part.dishonest)[part.warned]),
            f"{part.poor[~part.warned].mean():.1%}",
        ]
        for label, part in groups
    ]
    return _table(header, rows)


def caught(frame: pd.DataFrame) -> str:
    """What `catches` shows of SNRx and of the best formula, in words."""

    def shares(method: str) -> tuple[str, str]:
        part = frame[frame.method == method]
        return _share(part.warned[part.poor]), _share(~(part.poor | part.dishonest)[part.warned])

    return (
        "They catch {} of the plans on which `snrx` is poor, and {} of its warnings are needless.\n"
        "For `lr` those are {} and {}."
    ).format(*shares("snrx"), *shares("lr"))


def rules(frame: pd.DataFrame) -> str:
    header = ["First warning", "Cases", "Needless", "Error within the quoted figure"]
    rows = [
        [
            label,
            len(part),
            _share(~(part.poor | part.dishonest)),
            _share(part.gap <= part.quoted),
        ]
        for label, part in each(frame, "rule")
    ]
    return _table(header, rows)


def processor() -> str:
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", details.read_text() if details.exists() else "")
    return named[1] if named else platform.processor() or platform.machine()


def page(results: pd.DataFrame) -> str:
    """It also prints the finer tables, from which the warnings' thresholds are chosen."""
    frame = judged(results)
    usual = frame[frame.test == "lr"]
    skewed = usual[usual.family != "normal"]
    ample = skewed[skewed.events >= 4]
    alone = ample[ample.effect == "alone"]
    with_others = ample[(ample.effect == "background") & (ample.kappa_share >= 0.9)]
    omitting = usual[(usual.effect == "omitted terms") & usual.estimated]
    compared = frame[frame.number.isin(frame.number[frame.test == "wald"]) & (frame.method == "lr")]
    binomial = compared[compared.family == "binomial"]
    sparse_tests = [
        (f"α {alpha}, {label}", part)
        for alpha, at_alpha in each(binomial, "alpha")
        for label, part in bands(at_alpha, "events", 2, 4, 10)
    ]
    other_tests = [
        (f"{name}, {title} {label}", part)
        for name, title, key, edges, keep in (
            ("Poisson", "events", "events", (2, 4), compared.family == "poisson"),
            ("gamma", "runs", "runs_per_column", (3, 8), compared.family == "gamma"),
            (
                "negative binomial, φ estimated",
                "runs",
                "runs_per_column",
                (3, 8),
                (compared.family == "negative_binomial") & compared.estimated,
            ),
        )
        for label, part in bands(compared[keep], key, *edges)
    ]
    alphas = [(f"α {alpha}", part) for alpha, part in each(skewed, "alpha")]
    fresh = frame[frame.number >= TUNING_PLANS]
    other_rows = [
        (f"All, with the `{test}` test", part) for test, part in each(fresh, "test") if test != "lr"
    ]
    known = alone[~alone.estimated & (alone.kappa_share >= 0.9)]
    print(
        errors("Not normal, by design and α", [*each(skewed, "design"), *alphas]),
        errors("Variance ratio, on ample data", bands(alone, "variance_ratio", 2, 5, 10)),
        errors("Other effects, on ample data", each(ample, "effect")),
        # Calibration undoes the loss that misfit causes, so its warning often counts as needless.
        errors("Misfit over a run's variance", bands(omitting, "misfit", 0.06, 0.2)),
        catches([*_formulas(fresh[fresh.test == "lr"]), *other_rows]),
        rules(fresh),
        sep="\n\n",
    )
    return TEMPLATE.read_text(encoding="utf-8").format(
        plans=f"{PLANS:,}",
        tuning=f"{TUNING_PLANS:,}",
        fresh=f"{PLANS - TUNING_PLANS:,}",
        replicates=f"{REPLICATES:,}",
        most_runs=f"{MOST_RUNS:,}",
        powers=f"{POWERS[0]} and {POWERS[1]}",
        designs="; ".join(DESIGNS),
        minutes=f"{results.seconds.sum() / 60:.0f}",
        hardware=f"{processor()}, Python {platform.python_version()}",
        uncalibrated=int(results.calibrated.isna().sum()),
        overall=_overall(skewed),
        families=errors("Family and link", each(usual, "family", "link")),
        sparse=errors(
            "Events per column", bands(usual[usual.events < math.inf], "events", 1, 2, 4, 8)
        ),
        kappa=errors(
            "Share of κ²", bands(alone, "kappa_share", 0.7, 0.8, 0.9, 0.95), SNRX_AND_BEST
        ),
        weights=errors(
            "Weight ratio", bands(with_others, "weight_ratio", 1.5, 2, 4), SNRX_AND_BEST
        ),
        error_df=errors("Error df", bands(known, "error_df", 15, 40), SNRX_AND_BEST),
        binomial_tests=false_alarms(
            "Binomial: events per column", sparse_tests, ("lr", "score", "wald", "firth")
        ),
        other_tests=false_alarms("Per column", other_tests, ("lr", "score", "wald")),
        caught=caught(fresh[fresh.test == "lr"]),
    )
