"""How often a system that is exactly at its threshold is passed, when the test goes as tests do.

python benchmarks/threshold.py [REPLICATES] [WORD]

Each plan is sized by snrx. Results are drawn here with SciPy, with a large effect of every other
factor, whatever the plan says of them. Most are judged without a file, and a few of each by
`snrx.analyse` too. WORD keeps only the plans whose name has it.
"""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import snrx
from snrx.core.designs.design import Design
from snrx.core.observed.data import Scores
from snrx.core.requirements.demonstration import Demonstration
from snrx.core.requirements.judging import judge
from snrx.core.requirements.question import RequirementQuestion
from snrx.core.study.study import Study

Table = dict[str, Any]
ALPHA, CHECKED = 0.1, 2
SYSTEM = {"name": "System", "levels": ["old", "new"]}
RANGE = {"name": "Range", "levels": ["near", "far"]}
NEW = {"compare": {"System": ["old", "new"]}}
RATIO = {**NEW, "scale": "ratio"}
HITS, TENS = {"family": "binomial"}, {"family": "binomial", "trials": 10}
FAULTS = {"family": "poisson", "exposure": 24}
BURSTS = {"family": "negative_binomial", "dispersion": 0.5, "exposure": 24}
NORMAL, GAMMA = {"family": "normal", "sigma": 1}, {"family": "gamma", "dispersion": 0.3}
LOGS, MISSES = {"family": "lognormal", "sigma": 0.6}, {"family": "weibull", "shape": 2}
DELAYS, LIVES = LOGS | {"censor_at": 30}, {"family": "weibull", "shape": 1.5, "censor_at": 12}


@dataclass(frozen=True)
class Case:
    response: Table
    threshold: Any
    true: float | None
    keys: Table = field(default_factory=dict)
    # Range's effect, on the link's scale. Without one there is no such factor.
    effect: float = 0.0
    # The days' SD, and the runs in each.
    days: tuple[float, int] | None = None
    # What the plan does not know: a multiple of the counts' variance, or the true spread.
    variance: float = 1.0
    spread: float | None = None

    def plan(self) -> snrx.Plan:
        factors = [SYSTEM] if "compare" in self.keys else []
        tables: Table = {"factors": [*factors, RANGE] if self.effect else factors}
        if self.days:
            tables["groups"] = [{"name": "Day", "sd": self.days[0], "size": self.days[1]}]
        elif tables["factors"]:
            tables["design"] = {"kind": "factorial"}
        wanted = {"threshold": self.threshold, **self.keys}
        wanted |= {} if self.true is None else {"true": self.true}
        return snrx.Plan(alpha=ALPHA, response=self.response, requirement=wanted, **tables)

    @property
    def link(self) -> tuple[Callable[..., Any], Callable[..., Any]]:
        links = {"binomial": (special.logit, special.expit), "normal": (np.array, np.array)}
        return links.get(self.response["family"], (np.log, np.exp))

    def law(self, centres: Any, sizes: Any = 1) -> Any:
        """Of runs with these means, or for a time these medians."""
        response, family = self.response, self.response["family"]
        spread = self.spread or response.get(
            "sigma", response.get("dispersion", response.get("shape"))
        )
        if family == "binomial":
            if self.variance == 1:
                return stats.binom(np.rint(sizes).astype(int), centres)
            weight = (response["trials"] - 1) / (self.variance - 1) - 1
            return stats.betabinom(
                np.rint(sizes).astype(int), weight * centres, weight * (1 - centres)
            )
        if family == "poisson":
            if self.variance == 1:
                return stats.poisson(centres * sizes)
            return stats.nbinom(centres * sizes / (self.variance - 1), 1 / self.variance)
        return {
            "negative_binomial": lambda: stats.nbinom(
                1 / spread, 1 / (1 + spread * centres * sizes)
            ),
            "normal": lambda: stats.norm(centres, spread),
            "gamma": lambda: stats.gamma(1 / spread, scale=centres * spread),
            "lognormal": lambda: stats.lognorm(spread, scale=centres),
            "weibull": lambda: stats.weibull_min(
                spread, scale=centres / math.log(2) ** (1 / spread)
            ),
        }[family]()

    def centre(self, level: float, day_sd: float) -> float:
        """The η at which all ranges and days, taken together, have this level."""
        (link, inverse), days = self.link, day_sd * special.ndtri((np.arange(2000) + 0.5) / 2000)
        shifts = np.add.outer([-self.effect / 2, self.effect / 2], days)
        is_time = self.response["family"] in ("lognormal", "weibull")
        share = self.keys.get("percentile", 50 if is_time else 0) / 100

        def excess(eta: float) -> float:
            means = inverse(eta + shifts)
            return float(
                self.law(means).cdf(level).mean() - share if share else means.mean() - level
            )

        return optimize.brentq(excess, link(level) - 12, link(level) + 12)

    def levels(self, value: float) -> list[float]:
        """The old level's, then the new's."""
        if "compare" not in self.keys:
            return [value, value]
        old = self.keys.get("baseline", 10)
        return [old, old * value if "scale" in self.keys else old + value]


CASES = {
    "Pass or fail": Case(HITS, 0.8, 0.9, effect=-2),
    "Ten trials a run": Case(TENS, 0.8, 0.87, effect=-1.5),
    "Rate": Case(FAULTS, 0.1, 0.06, effect=1),
    "Confidence alone": Case(HITS, 0.9, None, {"allowed": 1}, effect=-2),
    "Stopping early": Case(HITS, 0.8, 0.9, {"sequential": True}, effect=-2),
    "Stopping early, a rate": Case(FAULTS, 0.02, 0.01, {"sequential": True}),
    "Probability in two limits": Case(TENS, [0.6, 0.8], 0.7, effect=-1),
    "Probabilities compared": Case(TENS, -0.1, 0, {"baseline": 0.8, **NEW}, effect=-1.5),
    "Ratio of rates": Case(FAULTS, 1.6, 1, {"baseline": 0.1, **RATIO}, effect=1),
    "Negative binomial rate": Case(BURSTS, 0.1, 0.06, effect=0.8),
    "Normal mean": Case(NORMAL, 10, 10.5, effect=-3),
    "Normal means compared": Case(NORMAL, 0, 0.8, NEW, effect=-3),
    "Normal equivalence": Case(NORMAL, [-0.8, 0.8], 0, NEW, effect=-3),
    "Normal percentile": Case(NORMAL, 10, 9.3, {"percentile": 90}),
    "Normal percentile, a factor": Case(NORMAL, 10, 9.3, {"percentile": 90}, effect=2),
    "Ratio of lognormal medians": Case(LOGS, 0.7, 1, RATIO, effect=-1),
    "Gamma mean": Case(GAMMA, 20, 16, effect=0.8),
    "Gamma percentile": Case(GAMMA, 20, 15, {"percentile": 90}),
    "Circular error": Case(MISSES, 10, 8),
    "Circular error, a factor": Case(MISSES, 10, 8, effect=0.9),
    "Life demonstration": Case(LIVES, 8, 16, {"percentile": 10}),
    "Life demonstration, a factor": Case(LIVES, 12, 24, {"percentile": 10}, effect=-0.7),
    "Life, shape estimated": Case(LIVES, 4, 8, {"percentile": 10, "estimate_shape": True}),
    "Censored median": Case(DELAYS, 22, 17, effect=0.6),
    "Censored medians compared": Case(DELAYS, 8, 0, {"baseline": 18, **NEW}, effect=0.6),
    "Days: pass or fail": Case(HITS, 0.85, 0.9, days=(0.7, 100)),
    "Days: pass or fail, a factor": Case(HITS, 0.8, 0.9, effect=-1.5, days=(0.7, 20)),
    "Days: confidence alone": Case(HITS, 0.9, None, {"allowed": 1}, days=(0.7, 10)),
    "Days: rate": Case(FAULTS, 0.1, 0.06, days=(0.5, 4)),
    "Days: probabilities compared": Case(HITS, -0.1, 0, {"baseline": 0.8, **NEW}, days=(0.7, 40)),
    "Days: normal mean": Case(NORMAL, 10, 11, effect=-3, days=(1, 4)),
    "Days: normal percentile": Case(NORMAL, 10, 9, {"percentile": 90}, days=(0.7, 4)),
    "Days: gamma equivalence": Case(GAMMA | {"link": "log"}, [0.7, 1.4], 1, RATIO, days=(0.3, 12)),
    "Days: circular error": Case(MISSES, 10, 7.5, days=(0.3, 5)),
    "Days: life demonstration": Case(LIVES, 12, 30, {"percentile": 10}, days=(0.3, 8)),
    "Days: ratio of censored medians": Case(
        DELAYS, 1.4, 1, {"baseline": 18, **RATIO}, days=(0.3, 8)
    ),
    "Unforeseen: rate, 3 times the variance": Case(FAULTS, 0.5, 0.42, variance=3),
    "Unforeseen: trials, 3 times the variance": Case(TENS, 0.8, 0.86, variance=3),
    "Unforeseen: shape 1, not 2": Case(MISSES, 5, 6, {"percentile": 10}, spread=1),
}


@dataclass(frozen=True)
class Test:
    """The runs as they were made. A limit is a time's, and a size a count's."""

    sheet: pd.DataFrame
    is_made: Any
    sizes: Any
    limits: Any

    def column(self, name: str, level: str) -> Any:
        return (
            (self.sheet[name] == level).to_numpy()
            if name in self.sheet
            else np.zeros(len(self.sheet), bool)
        )

    def hardest(self, share: int) -> Any:
        """One in so many of the runs at far range, of the new system in a comparison."""
        where = ~self.column("Range", "near") & ~self.column("System", "old")
        return where & (np.cumsum(where) % share == 0)


def lost_and_moved(test: Test) -> Test:
    lost = test.hardest(3)
    sheet, moved = test.sheet.copy(), test.hardest(4) & ~lost
    if "Range" in sheet:
        sheet.loc[moved, "Range"] = "near"
    return replace(test, sheet=sheet, is_made=~lost)


def uneven(test: Test) -> Test | None:
    """Easy runs are longer and hard ones cut short. Times are stopped early, some earlier."""
    odd = np.arange(len(test.sheet)) % 2
    if np.isfinite(test.limits).all():
        return replace(test, limits=test.limits * np.where(test.hardest(2), 0.5, 0.8))
    if test.sizes[0] == 1:
        return None
    return replace(
        test, sizes=np.where(test.column("Range", "near"), 1.5, 0.3 + 0.5 * odd) * test.sizes
    )


def share_passing(case: Case, test: Test, value: float, stretch: float, replicates: int) -> float:
    plan, sheet = case.plan(), test.sheet
    rng = np.random.default_rng([*repr((case, value, stretch)).encode(), int(test.is_made.sum())])
    question = RequirementQuestion.of(plan, Study.of(plan).layout)
    assert question is not None
    tests = Demonstration(question, question.hardest, simulate=False)
    is_new, is_far = test.column("System", "new"), test.column("Range", "far")
    days = pd.factorize(sheet["Day"])[0] if case.days else np.zeros(len(sheet), int)
    day_sd = stretch * case.days[0] if case.days else 0.0
    eta = np.array([case.centre(level, day_sd) for level in case.levels(value)])[is_new * 1]
    eta = (
        eta
        + case.effect * (is_far - 0.5)
        + rng.normal(0, day_sd, (replicates, days.max() + 1))[:, days]
    )
    drawn = case.law(case.link[1](eta), test.sizes).rvs(eta.shape, random_state=rng)
    points = np.column_stack([is_new, is_far])[:, ["System" in sheet, "Range" in sheet]] * 1.0
    design = Design(points, np.ones(len(sheet), int), None, (days,) if case.days else ())
    rows, passes = np.flatnonzero(test.is_made), []
    for results in drawn:
        values = np.minimum(results, test.limits) / test.sizes
        scores = Scores(rows, values[rows], (results > test.limits)[rows], test.sizes[rows])
        judged = judge(tests, design, scores, not test.is_made.all())
        passes.append(bool(judged.passed))
    for results, passed in zip(drawn[:CHECKED], passes, strict=False):
        assert (
            snrx.analyse(plan, filled(case, test, results)).decision.iloc[-1] == "pass"
        ) == passed
    return float(np.mean(passes))


def filled(case: Case, test: Test, results: Any) -> pd.DataFrame:
    cells = [
        f">{limit}" if v > limit else f"{v}" for v, limit in zip(results, test.limits, strict=True)
    ]
    sheet = test.sheet.assign(Response=np.where(test.is_made, cells, ""))
    for key in {"trials", "exposure"} & set(case.response):
        sheet[key.capitalize()] = test.sizes
    return sheet


def row(case: Case, replicates: int) -> tuple[int, list[float], float, float]:
    """The runs, the consumer's risks, and the producer's risk as promised and as found."""
    plan, response = case.plan(), case.response
    least = snrx.requirement(plan).iloc[0]
    sheet, ones = snrx.design(plan, least.runs, randomise=True), np.ones(least.runs)
    size = response.get("trials", response.get("exposure", 1))
    planned = Test(sheet, ones > 0, size * ones, response.get("censor_at", math.inf) * ones)
    threshold = np.ravel(case.threshold)[0]
    tests = [(planned, 1), (lost_and_moved(planned), 1), (uneven(planned), 1)]
    tests.append((planned if case.days else None, 1.5))
    risks = [share_passing(case, t, threshold, s, replicates) if t else math.nan for t, s in tests]
    if case.true is None or case.variance != 1 or case.spread:
        return least.runs, risks, math.nan, math.nan
    # The promise is for the plan's own effects, and it states none.
    found = 1 - share_passing(
        replace(case, effect=1e-9 * case.effect), planned, case.true, 1, replicates
    )
    return least.runs, risks, least.producer_risk, found


def main(replicates: int, word: str) -> None:
    risks = "As planned | Lost and moved | Uneven or stopped early | 1.5 × SD"
    print(f"| Requirement | Runs | {risks} | Producer's, promised | Found |")
    print("|---" * 8 + "|")
    for name, case in CASES.items():
        if word in name:
            runs, shares, *producer = row(case, replicates)
            cells = ("" if math.isnan(risk) else f"{risk:.3f}" for risk in (*shares, *producer))
            print(f"| {name} | {runs:,} | {' | '.join(cells)} |", flush=True)
    error = 2 * math.sqrt(ALPHA * (1 - ALPHA) / replicates)
    print(f"α is {ALPHA} ± {error:.3f}. CPU time {time.process_time():.0f} s.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000, "".join(sys.argv[2:]))
