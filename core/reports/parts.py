"""What each kind of finding puts in a report."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..findings.effects import EffectFinding
from ..findings.finding import Finding
from ..findings.requirement.finding import RequirementFinding
from . import effect_terms, requirement, results
from .assumptions import assumptions
from .document import Block

Writer = Callable[[Any], Iterable[Block]]


class Part(NamedTuple):
    """Each writer is given the finding."""

    first_page: Writer
    # By heading. One that yields nothing is left out.
    sections: Mapping[str, Writer]


PARTS: dict[type[Finding], Part] = {
    EffectFinding: Part(
        effect_terms.first_page,
        {
            "Assumptions": assumptions,
            "Power": results.power_results,
            "Simulation": results.simulation_results,
        },
    ),
    RequirementFinding: Part(
        requirement.first_page,
        {"The requirement's risks": requirement.risks, "When to stop": requirement.stopping_sheet},
    ),
}
