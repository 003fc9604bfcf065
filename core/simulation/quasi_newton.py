"""Limited-memory BFGS: a fixed inverse Hessian, which each lane corrects by its own last steps."""

from typing import NamedTuple

from ..runtime.arrays import Floats
from .algebra import add, copy, dot, multiply
from .compiling import inner
from .lanes import Rows, every, where


class Memory(NamedTuple):
    """The first inverse Hessian is `inverse` less `dropped`′ `dropped`."""

    inverse: Floats
    dropped: Floats
    depth: int
    # For each step, its move and the fall in the score, each followed by one spare number.
    store: Rows


@inner
def _recall(memory: Memory, step: int) -> tuple[Rows, Rows]:
    length = len(memory.inverse) + 1
    move = memory.store + 2 * length * (step % memory.depth)
    return move, move + length


@inner
def remember(memory: Memory, step: int, move: Rows, fall: Rows) -> None:
    size, (kept_move, kept_fall) = len(memory.inverse), _recall(memory, step)
    copy(move, kept_move, size)
    copy(fall, kept_fall, size)
    bend = dot(move, fall, size)
    kept_move[size] = where(bend > 0, 1 / bend, 0.0)


@inner
def remove(probes: Floats, patterns: Floats, source: Rows, target: Rows) -> None:
    """Take `patterns`′ `probes` `source` from `target`."""
    for row in range(len(probes)):
        total = every(0.0)
        for k in range(probes.shape[1]):
            total += source[k] * probes[row, k]
        for k in range(probes.shape[1]):
            target[k] -= total * patterns[row, k]


@inner
def direction(memory: Memory, steps: int, score: Rows, out: Rows) -> None:
    """Set `out` to the step that `score` calls for, after so many steps. `score` is spoilt."""
    size, oldest = len(memory.inverse), max(steps - memory.depth, 0)
    for past in range(steps - 1, oldest - 1, -1):
        move, fall = _recall(memory, past)
        fall[size] = move[size] * dot(move, score, size)
        add(-fall[size], fall, score, size)
    multiply(memory.inverse, score, out)
    remove(memory.dropped, memory.dropped, score, out)
    for past in range(oldest, steps):
        move, fall = _recall(memory, past)
        add(fall[size] - move[size] * dot(fall, out, size), move, out, size)
