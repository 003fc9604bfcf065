"""The plan's `[requirement]`: a threshold that the system must be shown to meet."""

from typing import TYPE_CHECKING

from .fields import Fault, Flag, Number, Numbers, Section

if TYPE_CHECKING:
    from .plan import Plan


class Requirement(Section):
    threshold: Number
    true: Numbers
    percentile: Number | None = None
    sequential: Flag | None = None


def check_requirement(plan: "Plan", requirement: Requirement) -> None:
    """For a plan of one response. A fault's key is from the requirement's own table."""
    if requirement.threshold in requirement.true:
        raise Fault("The true value equals the threshold. Move one of them.", "true")
