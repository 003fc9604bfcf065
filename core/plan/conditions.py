"""The plan's `[conditions]`: how well each will be known, and how bad a one must be caught."""

from .fields import FactorNames, Number, Positive, Section


class Conditions(Section):
    # By default, every factor. The others are averaged over.
    by: FactorNames = ()
    mean: Number | None = None
    margin: Positive | None = None
    # On the scale of the requirement's threshold.
    shortfall: Number | None = None
