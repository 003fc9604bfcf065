"""The accuracy study's results for lognormal and Weibull times, as their section of the page."""

import json
from pathlib import Path

import pandas as pd
from accuracy_page import (
    bands,
    catches,
    caught,
    each,
    errors,
    false_alarms,
    judged,
    processor,
    rules,
)
from accuracy_plans import PLANS

from snrx import Plan
from snrx.core.effects.findings.error_predictors import shares_stopped
from snrx.core.effects.question import effect_question

TIME_PLANS = range(PLANS, PLANS + 900)
# The warnings' thresholds were chosen on so many of them. The rest judge the warnings.
TUNING_PLANS = 600
FORMULAS = ("snrx", "lr", "score", "wald")
TEMPLATE = Path(__file__).with_suffix(".md")


def _share_stopped(plan: str) -> float:
    return float(shares_stopped(effect_question(Plan(**json.loads(plan))).scenarios[0]).mean())


def times_section(results: pd.DataFrame) -> str:
    """It also prints the finer tables."""
    frame, plans = judged(results), results.drop_duplicates("number").set_index("number").plan
    frame["stopped"] = frame.number.map(plans.map(_share_stopped))
    frame["ended"] = frame.runs_per_column * (1 - frame.stopped)
    usual, fresh = frame[frame.test == "lr"], frame[frame.number >= PLANS + TUNING_PLANS]
    ample = usual[usual.ended >= 4]
    compared = frame[frame.number.isin(frame.number[frame.test == "wald"]) & (frame.method == "lr")]
    by_spread = [
        (f"{name}, {label}", part)
        for name, estimated in (("Estimated", True), ("Known", False))
        for label, part in bands(compared[compared.estimated == estimated], "ended", 2, 6)
    ]
    by_share = [
        (f"{family}, {label}", part)
        for family, own in each(ample, "family")
        for label, part in bands(own, "stopped", 0.2, 0.6)
    ]
    by_formula = [
        (f"`{name}`", fresh[(fresh.test == "lr") & (fresh.method == name)]) for name in FORMULAS
    ]
    print(
        errors("With 4 or more times per column, by share stopped", by_share, FORMULAS),
        catches([*by_formula, ("All, with the `wald` test", fresh[fresh.test == "wald"])]),
        rules(fresh),
        sep="\n\n",
    )
    return TEMPLATE.read_text(encoding="utf-8").format(
        plans=len(TIME_PLANS),
        tuning=TUNING_PLANS,
        fresh=len(TIME_PLANS) - TUNING_PLANS,
        minutes=f"{results.seconds.sum() / 60:.1f}",
        hardware=processor(),
        uncalibrated=int(results.calibrated.isna().sum()),
        ended=errors("Times per column", bands(usual, "ended", 1, 2, 4, 8), FORMULAS),
        alarms=false_alarms("Spread, and times per column", by_spread, ("lr", "wald")),
        caught=caught(fresh[fresh.test == "lr"]),
    )
