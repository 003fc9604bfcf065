"""The one search for a least size, and the one for a least effect.

A search is a generator. It yields the points that it wants tried, and is sent each one's
*adequacy*: a number that grows about in step with the runs and is 1 at the target. It is 0 where
there is no answer yet, and NaN where there never will be. `search` runs one, and `run_searches`
runs many in lockstep, so that each round is one vectorised call to a method.
"""

import bisect
import math
from collections.abc import Callable, Container, Generator, Hashable, Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

from scipy import special

from ..runtime.progress import stage

Key = TypeVar("Key", bound=Hashable)
Point = TypeVar("Point")
Search = Generator[list[Point], list[float], Point | None]


# Rounds get ever shorter, and how many are left is unknown. Each takes this share of the rest.
_ROUND_SHARE = 0.5
# Noise can explain a disagreement between sizes this near each other, as a log ratio.
_NEIGHBOURHOOD = 0.08


def search(searcher: Search[Point], adequacy: Callable[[Point], float]) -> Point | None:
    return run_searches({0: searcher}, lambda wanted: [adequacy(at) for _, at in wanted])[0]


def run_searches(
    searches: Mapping[Key, Search[Point]],
    measure: Callable[[list[tuple[Key, Point]]], list[float]],
    label: str | None = None,
) -> dict[Key, Point | None]:
    answers: dict[Key, Point | None] = {}
    replies: dict[Key, list[float] | None] = dict.fromkeys(searches)
    while replies:
        wanted: list[tuple[Key, Point]] = []
        for key, reply in replies.items():
            try:
                points = next(searches[key]) if reply is None else searches[key].send(reply)
                wanted += [(key, point) for point in points]
            except StopIteration as stop:
                answers[key] = stop.value
        replies = {}
        if wanted:
            grouped: dict[Key, list[float]] = {}
            with stage(_ROUND_SHARE, label):
                for (key, _), adequacy in zip(wanted, measure(wanted), strict=True):
                    grouped.setdefault(key, []).append(adequacy)
            replies = dict(grouped)
    return answers


def chance_adequacy(chance: float, risk: float, target: float) -> float:
    """The square of the shift that takes a test from its risk to this chance, over the target's."""
    found, wanted = special.ndtri([min(max(chance, 1e-4), 1 - 1e-13), target]) - special.ndtri(risk)
    return float(max(found / wanted, 0.1) ** 2)


def least_size(
    sizes: Sequence[int],
    start: float,
    *,
    floor: float = 0.0,
    dip: int = 0,
    slack: float = 0.0,
    guide: Callable[[int], float] | None = None,
    every_size: Sequence[int] | None = None,
) -> Search[int]:
    """The least of the sizes that reaches the target. None below `floor` can.

    Power is saw-toothed, so it then goes down through `every_size` until `dip` in a row fall short.
    With `slack`, it settles for a size that is about that share above the least. `guide` is a
    cheaper adequacy, which says where to look.
    """
    short = min(bisect.bisect_left(sizes, floor), len(sizes) - 1) - 1
    enough, lowest = len(sizes), short + 1
    guess, seen = start, dict[int, float]()
    while enough - short > 1:
        index = min(max(bisect.bisect_left(sizes, guess), short + 1), enough - 1)
        (adequacy,) = yield [size := sizes[index]]
        if math.isnan(adequacy):
            return None
        seen[size] = adequacy
        short, enough = (short, index) if adequacy >= 1 else (index, enough)
        guess = _predicted(sizes, seen, size, guide, slack) if adequacy else 2 * size
        if slack and enough < len(sizes):
            least = guess if guess < sizes[enough] * (1 + _NEIGHBOURHOOD) and adequacy else 0
            if sizes[enough] <= max(least, sizes[short + 1]) * (1 + slack):
                break
        guess *= 1 + slack / 2
        if len(seen) > 4 and enough < len(sizes) and short >= lowest and len(seen) % 2:
            guess = math.sqrt(sizes[short] * sizes[enough])
        elif len(seen) > 6:
            guess = _stride(sizes, index, guess, len(seen) - 6, is_up=adequacy < 1)
    if enough == len(sizes):
        return None
    return (yield from _walk_down(every_size or sizes, sizes[enough], floor, dip, seen))


def _predicted(
    sizes: Sequence[int],
    seen: Mapping[int, float],
    last: int,
    guide: Callable[[int], float] | None,
    slack: float,
) -> float:
    """Where adequacy would be 1, if it stays the same multiple of the guide's, or of the size."""
    plain = last / max(seen[last], 0.05)
    if guide is None or not guide(last) > 0:
        return plain
    near = [
        size for size in seen if abs(math.log(size / last)) <= _NEIGHBOURHOOD and guide(size) > 0
    ]
    logs = [math.log(max(seen[size], 0.25 * min(guide(size), 1.0)) / guide(size)) for size in near]
    efficiency = math.exp(sum(logs) / len(logs))

    def corrected(size: int) -> float:
        """Past the link's range there is nothing to find, so the search turns back."""
        return 2.0 if math.isnan(guide(size)) else efficiency * guide(size)

    with stage(0.0):
        start = last / min(max(corrected(last), 0.2), 5.0)
        return search(least_size(sizes, start, slack=slack / 2), corrected) or sizes[-1]


def _stride(sizes: Sequence[int], index: int, guess: float, late: int, is_up: bool) -> float:
    """Adequacy is levelling off. However flat it is, the least stride doubles."""
    guess = sizes[index] * (guess / sizes[index]) ** min(late + 1, 8)
    least = 2 ** ((late - 1) // 2)
    if is_up:
        return max(guess, sizes[min(index + least, len(sizes) - 1)])
    return min(guess, sizes[max(index - least, 0)])


def _walk_down(
    sizes: Sequence[int], start: int, floor: float, dip: int, seen: Container[int]
) -> Search[int]:
    lowest = bisect.bisect_left(sizes, floor)
    short = enough = bisect.bisect_left(sizes, start)
    while short > max(lowest, enough - dip):
        batch = range(max(lowest, enough - dip, short - 16), short)
        if fresh := [index for index in batch if sizes[index] not in seen]:
            adequacies = yield [sizes[index] for index in fresh]
            enough = next((i for i, a in zip(fresh, adequacies, strict=True) if a >= 1), enough)
        short = batch.start
    return sizes[enough]


def first_size_from(sizes: Sequence[int], start: int, longest_tooth: int = 100) -> Search[int]:
    """The first size at or above `start` that reaches the target."""
    index, tried = bisect.bisect_left(sizes, start), 0
    while index < len(sizes):
        (adequacy,) = yield [sizes[index]]
        if math.isnan(adequacy):
            return None
        if adequacy >= 1:
            return sizes[index]
        tried += 1
        index += 2 ** max(0, tried - longest_tooth)
    return None


def thinned(sizes: Sequence[int], spacing: float) -> Sequence[int]:
    """Sizes up to this share apart. Searches that keep to them share their designs."""
    return _thinned(sizes, spacing) if isinstance(sizes, range) else sizes


@lru_cache(maxsize=32)
def _thinned(sizes: range, spacing: float) -> Sequence[int]:
    kept, index = [], 0
    while index < len(sizes) - 1:
        kept.append(sizes[index])
        index = max(bisect.bisect_right(sizes, sizes[index] * (1 + spacing)) - 1, index + 1)
    return [*kept, sizes[-1]]


def least_effect(start: float, limit: float, tolerance: float) -> Search[float]:
    """The least effect below `limit` that reaches the target. √adequacy is near linear in it."""
    short, short_gap = 0.0, -1.0
    enough, enough_gap = math.inf, math.inf
    ceiling, guess, last_side = limit, min(start, limit / 2), 0
    for _ in range(120):
        (adequacy,) = yield [guess]
        gap = math.sqrt(adequacy) - 1
        if 0 <= gap < tolerance:
            return guess
        if math.isnan(adequacy):  # The link cannot carry an effect this large.
            ceiling = guess
        elif adequacy >= 1:
            # The Illinois rule: halve the end that is not moving.
            enough, enough_gap, short_gap = guess, gap, short_gap / (2 if last_side > 0 else 1)
            last_side = 1
        else:
            short, short_gap, enough_gap = guess, gap, enough_gap / (2 if last_side < 0 else 1)
            last_side = -1
        if enough < math.inf:
            if enough - short <= tolerance * enough:
                break
            guess = short + (enough - short) * short_gap / (short_gap - enough_gap)
        elif short >= ceiling * (1 - max(tolerance, 1e-9)) or ceiling < 1e-9 * start:
            break
        else:
            # Short strides, since the Wald test's power rises and then falls again.
            stride = math.inf if math.isnan(gap) else min(max(1.05 / max(gap + 1, 1e-3), 1.05), 3.0)
            guess = min(guess * stride, short + (ceiling - short) / 2)
    return enough if enough < math.inf else None
