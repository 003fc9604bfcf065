"""The random effects that a layout's runs share."""

import math

from ..plan import groups
from ..plan.scenarios import Scenario
from ..statistics.random_effects import RandomEffect
from .layout import Layout

VarianceRatio = float


def variance_ratio(layout: Layout, scenario: Scenario) -> VarianceRatio:
    return groups.variance_ratio(layout.choice, scenario)


def random_effects(layout: Layout, runs: int, scenario: Scenario) -> tuple[RandomEffect, ...]:
    plots = layout.information(runs).design.whole_plots
    if plots is None:
        return ()
    noise = scenario.family.noise(scenario.mean)
    return (RandomEffect(plots, noise * math.sqrt(variance_ratio(layout, scenario))),)
