"""Warnings, before any simulation, that a plan lies where its formula or test is poor."""

from dataclasses import dataclass

from snrx.core.plan.scenarios import Scenario
from snrx.core.study import Study


@dataclass(frozen=True)
class Caution:
    text: str
    better_method: str | None = None


def cautions(study: Study, method: str, scenario: Scenario, runs: int) -> list[Caution]:
    """At most two, the gravest first. Nothing is fitted and no design is built."""
    family = scenario.family
    if family.name == "normal":
        return []
    if study.plan.design.whole_plot is not None:
        text = "With whole plots and this response, SNRx is a rough guide that cannot be simulated."
        return [Caution(text)]
    found = []
    rarer = min(scenario.mean - family.bounds[0], family.bounds[1] - scenario.mean)
    if family.discrete and rarer * family.size * runs < 5 * study.model.columns:
        found.append(Caution("The data will be sparse, so the true power may be 0.1 lower."))
    if method == "snrx" and study.background:
        found.append(Caution("SNRx ignores the other active effects.", "lr"))
    return found
