"""Recommends a count, simulates finished tests of that size, and analyses each with `analyse`.

    python benchmarks/end_to_end.py [--tests N] [NAME ...]

It exits 1 if the share that detects the limiting effect is not the promised power, or the share of
false alarms is over 1.2 α, by more than three standard errors. A miss is judged again on four times
as many fresh tests, since among so many shares one may be chance. Results are drawn here by NumPy
and typed into the run sheet, so nothing of snrx's simulation makes them.
"""

import argparse
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import snrx
from snrx.core.effects.alternatives import predictor_at
from snrx.core.effects.question import effect_question
from snrx.core.library.analyse import analyse
from snrx.core.plan.coding import encode

EXAMPLES = Path(__file__).parent.parent / "examples"
# Enough for a bootstrap p-value at these alphas. The recommendation uses the plan's own number.
BOOTSTRAP_REPLICATES = 400
Trial = Callable[[np.random.Generator, bool], bool]


def example(name: str, **changes: object) -> snrx.Plan:
    tables = snrx.load_plan(next(EXAMPLES.glob(f"*{name}*.toml"))).to_dict()
    tables["analysis"] = tables.get("analysis", {}) | {"test": "auto"}
    return snrx.Plan(**tables | changes)


def censored_time(**effect: float) -> snrx.Plan:
    response = example("detect-and-hit").to_dict()["responses"][1]
    effect = response.pop("effect") | effect
    return example("detect-and-hit", responses=None, effect=effect, response=response)


def by_operator(high: float) -> snrx.Plan:
    return snrx.Plan(
        alpha=0.2,
        response={"family": "weibull", "shape": 1.5, "censor_at": 40},
        effect={"low": 20, "high": high},
        factors=[{"name": name, "levels": ["old", "new"]} for name in ("Training", "Sight")],
        model={"order": 1},
        groups=[{"name": "Operator", "size": 6, "sd": 0.4, "holds": ["Training"]}],
    )


PLANS: dict[str, Callable[[], snrx.Plan]] = {
    "job-1": lambda: example("targeting"),
    "time": censored_time,
    # So large an effect needs so few runs that only the bootstrap holds its false alarms.
    "few-times": lambda: censored_time(low=22, high=66),
    "requirement": lambda: snrx.Plan(
        alpha=0.2, response={"family": "binomial"}, requirement={"threshold": 0.8, "true": 0.9}
    ),
    "job-3": lambda: example("radio-messages"),
    "operators": lambda: by_operator(high=36),
    "few-operators": lambda: by_operator(high=50),
}


def typed(rng: np.random.Generator, plan: snrx.Plan, means: np.ndarray) -> list[str]:
    response = plan.sole_response
    if limit := response.censor_at:
        if response.family == "lognormal":
            times = rng.lognormal(np.log(means), response.sigma[0])
        else:
            times = means * (rng.exponential(size=len(means)) / np.log(2)) ** (
                1 / response.shape[0]
            )
        return [f">{limit:g}" if each > limit else f"{each:.4g}" for each in times]
    if response.trials:
        return list(map(str, rng.binomial(response.trials, means)))
    return ["Hit" if hit else "Miss" for hit in rng.random(len(means)) < means]


def requirement_trial(plan: snrx.Plan, sheet: pd.DataFrame) -> Trial:
    def trial(rng: np.random.Generator, has_effect: bool) -> bool:
        mean = plan.requirement.true[0] if has_effect else plan.requirement.threshold
        results = sheet.assign(Response=typed(rng, plan, np.full(len(sheet), mean)))
        return bool(analyse(plan, results).passed[0])

    return trial


def effect_trial(plan: snrx.Plan, sheet: pd.DataFrame, count: pd.Series) -> Trial:
    question = effect_question(plan)
    name = next(name for name in question.term_names if name in count.term.split(", "))
    case = question.case(len(sheet), count.scenario - 1, question.term_names.index(name))
    points = np.array([[encode(f, setting) for setting in sheet[f.name]] for f in plan.factors]).T
    with_effect = predictor_at(question, case, points.astype(float))
    link, centre = case.scenario.family.link, case.scenario.on_link_scale()[0]
    groupings = [(group.name, group.sd) for group in plan.groups]

    def filled(rng: np.random.Generator, has_effect: bool) -> pd.DataFrame:
        eta = with_effect if has_effect else np.full(len(sheet), centre)
        for column, sd in groupings:
            labels = pd.factorize(sheet[column])[0]
            eta = eta + rng.normal(0, sd, labels.max() + 1)[labels]
        return sheet.assign(Response=typed(rng, plan, link.inverse(eta)))

    chosen = analyse(plan, filled(np.random.default_rng(0), True)).test[0]
    if chosen != count.test:
        raise SystemExit(f"{count.test} was recommended, and analyse ran {chosen}.")
    quicker = {"analysis": {"test": chosen}, "simulation": {"replicates": BOOTSTRAP_REPLICATES}}
    tables = plan.to_dict() | quicker
    tables["design"]["runs"] = len(sheet)  # or it would be a larger budget's test, half done

    def trial(rng: np.random.Generator, has_effect: bool) -> bool:
        tables["simulation"]["seed"] = int(rng.integers(10**9))
        found = analyse(snrx.Plan(**tables), filled(rng, has_effect), workers=1).set_index("term")
        return bool(found.p_value[name] <= plan.alpha)

    return trial


def judged(name: str, tests: int) -> bool:
    plan = PLANS[name]()
    counts = snrx.recommend(plan)
    count = counts.loc[counts.runs.idxmax()]
    sheet = snrx.design(plan, int(count.runs), randomise=True)
    trial = effect_trial(plan, sheet, count) if plan.effect else requirement_trial(plan, sheet)
    rng = np.random.default_rng(18)
    return any(held(name, plan, count, trial, rng, each) for each in (tests, 4 * tests))


def held(
    name: str, plan: snrx.Plan, count: pd.Series, trial: Trial, rng: np.random.Generator, tests: int
) -> bool:
    began = time.process_time()
    power, alarms = (np.mean([trial(rng, real) for _ in range(tests)]) for real in (True, False))
    limit = 1.2 * plan.alpha
    power_error, alarm_error = (math.sqrt(p * (1 - p) / tests) for p in (count.power, limit))
    print(
        f"{name}: {count.runs} runs, {count.test}. Promised {count.power:.3f}, "
        f"detected {power:.3f} (SE {power_error:.3f}). False alarms {alarms:.3f} "
        f"(SE {alarm_error:.3f}) against {limit:g}. {time.process_time() - began:.0f} CPU s",
        flush=True,
    )
    return abs(power - count.power) <= 3 * power_error and alarms <= limit + 3 * alarm_error


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--tests", type=int, default=500, help="with the effect, and as many without"
    )
    parser.add_argument("names", nargs="*", default=list(PLANS), help=", ".join(PLANS))
    arguments = parser.parse_args()
    verdicts = [judged(name, arguments.tests) for name in arguments.names]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
