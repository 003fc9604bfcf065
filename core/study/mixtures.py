"""A requirement's quantity is of a mixture: over conditions, and over groups."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from ..plan.claim import Claim
from ..plan.groups import Group
from ..plan.scenarios import Scenario
from ..runtime.arrays import Floats
from ..runtime.errors import SnrxError
from ..statistics.families import Family
from ..statistics.links import LINKS, Link

_MOST_SD = 20
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(25)


def working_link(family: Family) -> Link:
    """One on which any shift leaves a possible mean."""
    return family.link if family.is_probability or family.shifts else LINKS["log"]


def group_shifts(sd: float) -> tuple[Floats, Floats]:
    """Points and weights with which to average over a normal effect."""
    return (sd * _NODES, _WEIGHTS / _WEIGHTS.sum()) if sd else (np.zeros(1), np.ones(1))


def centre(claim: Claim, level: float, shifts: Floats, shares: Floats) -> float:
    """The η about which a mixture with these shifts has this level of the claim's quantity."""
    family, link = claim.family, working_link(claim.family)
    eta, low, high = float(link.apply(level)), float(shifts.min()), float(shifts.max())
    if claim.quantile is None and not family.is_probability:
        return eta - float(link.apply(link.inverse(shifts) @ shares))
    if family.is_probability:
        if low == high or not math.isfinite(eta):
            return eta - low
        return _root(lambda at: link.inverse(at + shifts) @ shares - level, eta - high, eta - low)
    run = family.run_distribution(float(link.inverse(0.0)))
    alone = float(link.apply(run.ppf(claim.quantile)))
    if low == high:
        return eta - alone - low

    def excess(at: float) -> Any:
        return run.cdf(link.inverse(at - shifts)) @ shares - claim.quantile

    return eta - _root(excess, alone + low, alone + high)


def _root(function: Any, low: float, high: float) -> float:
    margin = 0.01 * (high - low) + 1e-9
    return float(scipy.optimize.brentq(function, low - margin, high + margin, xtol=1e-9))


def working_sds(groups: Sequence[Group], claim: Claim) -> tuple[float, ...]:
    """On the working link's scale, but for any groups that are said not to differ."""
    family, working = claim.family, working_link(claim.family)
    mean = (claim.baseline or claim.threshold) / claim.standard_quantity
    unit = abs(family.link.slope(family.link.apply(mean)) / working.slope(working.apply(mean)))
    scenario = Scenario(family, mean, 0.0)
    sds = tuple(float(group.link_sd(scenario) * unit) for group in groups if group.sd != 0)
    if not family.shifts and max(sds, default=0) > _MOST_SD:
        message = "The groups' SD would make one group's mean billions of times another's."
        raise SnrxError(f"{message} Check that it is on the {family.link.name} scale.", "groups")
    return sds
