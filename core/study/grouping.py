"""The random effects that a layout's runs share."""

import math

from ..plan.groups import variance_ratio
from ..plan.scenarios import Scenario
from ..statistics.random_effects import RandomEffect
from .layout import Layout


def random_effects(layout: Layout, runs: int, scenario: Scenario) -> tuple[RandomEffect, ...]:
    plots = layout.information(runs).design.whole_plots
    if plots is None:
        return ()
    noise = scenario.family.noise(scenario.mean)
    return (RandomEffect(plots, noise * math.sqrt(variance_ratio(layout.choice, scenario))),)
