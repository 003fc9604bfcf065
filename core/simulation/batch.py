"""A batch of replicates as every kernel takes it, and the likelihood of one group of them.

The kernels reach a family's likelihood by its address, so they are compiled once for all families.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ..runtime.arrays import Floats, Ints
from .algebra import copy
from .compiling import inner
from .lanes import Lanes, Mask, Rows, every, rows, slots

# How much to work out: the score and curvature; the loss too; or the information and tilt as well.
SLOPES, LOSS, EVERYTHING = range(3)


class Likelihood(NamedTuple):
    """What the kernels need to know of a family and link."""

    points: int
    # Where each point's runs start, and where the last one's end.
    starts: Ints
    # Responses at or beyond these lie on the edge of the possible means.
    lowest: float
    highest: float
    # η must stay above zero.
    walled: bool
    # The edges lie at infinite η, which then has no units.
    open_ended: bool
    discrete: bool
    # The deviance that rounding η to a double can cause.
    rounding: float = 0.0
    # For times: the log time at which runs are usually stopped, and whether θ is fitted.
    limit: float = 0.0
    fits_scale: bool = False
    # Whether the score and curvature include Firth's penalty, with `leverage` held still.
    penalised: bool = False
    address: int = 0


class Batch(NamedTuple):
    """The data are groups × rows × lanes, as in a `Sample`."""

    likelihood: Likelihood
    scratch: Floats
    observed: Floats
    values: Floats
    tallies: Floats


class Work(NamedTuple):
    """One group's data and scratch space, mostly with a row for each point."""

    likelihood: Likelihood
    # After the last point's η comes the family's own parameter: an excess, or a time's θ.
    eta: Rows
    values: Rows
    tallies: Rows
    prior: Rows
    observed: Rows
    # Half the deviance, its negative first and its second derivative in η, and that one's mean.
    loss: Rows
    score: Rows
    curvature: Rows
    information: Rows
    tilt: Rows  # d log(information)/dη
    centre: Rows  # the log times' average, weighted by their curvature
    leverage: Rows
    trial: Rows
    step: Rows
    drift: Rows  # how the best η moves with θ
    weights: Rows
    earlier: Rows  # each point's loss a step ago, or by a wall its η a stage ago
    spare: Rows
    factors: Rows  # last, since it runs on to the end of the scratch space


SLOTS = len(Work._fields) - Work._fields.index("prior")


@inner
def load(batch: Batch, group: int, eta: Rows) -> Work:
    values, tallies = rows(batch.values, group), rows(batch.tallies, group)
    work = Work(batch.likelihood, eta, values, tallies, *slots(batch.scratch, SLOTS))
    copy(rows(batch.observed, group), work.observed, batch.likelihood.points)
    return work


@intrinsic
def _call(context: Any, address: Any, work: Any, eta: Any, detail: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, *given = values
        kind = ir.FunctionType(context.get_value_type(types.void), [each.type for each in given])
        return builder.call(builder.inttoptr(address, kind.as_pointer()), given)

    return types.void(types.intp, work, eta, types.intp), lower


@inner
def evaluate(work: Work, eta: Rows, detail: int) -> Lanes:
    """Work out the likelihood at `eta`. Returns half the deviance."""
    _call(work.likelihood.address, work, eta, detail)
    loss = every(0.0)
    for i in range(0 if detail == SLOPES else work.likelihood.points):
        loss += work.loss[i]
    return loss


@inner
def on_edge(work: Work, point: int) -> Mask:
    observed = work.observed[point]
    return (observed <= work.likelihood.lowest) | (observed >= work.likelihood.highest)
