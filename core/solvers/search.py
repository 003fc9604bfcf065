"""Searches that run in lockstep, so that each round is one vectorised call to a method.

A search is a generator. It yields the points that it wants tried, and is sent each one's *reach*:
a number that grows about in step with the runs and is 1 at the target. Reach is 0 where there is
no answer yet, and NaN where there never will be.
"""

import bisect
import math
from collections.abc import Callable, Generator, Hashable, Mapping, Sequence
from typing import TypeVar

from ..runtime.progress import checkpoint

Key = TypeVar("Key", bound=Hashable)
Point = TypeVar("Point")
Search = Generator[list[Point], list[float], Point | None]


def run_searches(
    searches: Mapping[Key, Search[Point]],
    measure: Callable[[list[tuple[Key, Point]]], list[float]],
    label: str,
) -> dict[Key, Point | None]:
    answers: dict[Key, Point | None] = {}
    replies: dict[Key, list[float] | None] = dict.fromkeys(searches)
    rounds = 0
    while replies:
        wanted: list[tuple[Key, Point]] = []
        for key, reply in replies.items():
            try:
                points = next(searches[key]) if reply is None else searches[key].send(reply)
                wanted += [(key, point) for point in points]
            except StopIteration as stop:
                answers[key] = stop.value
        # The rounds left are unknown, so those under way count for ever more of their share.
        checkpoint(label, 1 - (1 - len(answers) / len(searches)) * 0.85**rounds)
        rounds += 1
        grouped: dict[Key, list[float]] = {}
        for (key, _), reach in zip(wanted, measure(wanted), strict=True):
            grouped.setdefault(key, []).append(reach)
        replies = dict(grouped)
    return answers


def least_size(sizes: Sequence[int], start: float, floor: float, max_power_dip: int) -> Search[int]:
    """The least size that reaches the target.

    Power along optimal designs is saw-toothed, so after finding a crossing the search walks down
    until `max_power_dip` sizes in a row fall short, or to `floor`, below which none can succeed.
    """
    short = min(bisect.bisect_left(sizes, floor), len(sizes) - 1) - 1
    enough, lowest = len(sizes), short + 1
    guess, probes = start, 0
    while enough - short > 1:
        index = min(max(bisect.bisect_left(sizes, guess), short + 1), enough - 1)
        (reach,) = yield [sizes[index]]
        if math.isnan(reach):
            return None
        short, enough = (short, index) if reach >= 1 else (index, enough)
        probes += 1
        guess = sizes[index] / max(reach, 0.05) if reach else 2 * sizes[index]
        if probes > 4 and enough < len(sizes) and short >= lowest and probes % 2:
            guess = math.sqrt(sizes[short] * sizes[enough])
        elif probes > 6:  # Reach is levelling off, so stride out.
            guess = sizes[index] * (guess / sizes[index]) ** min(probes - 5, 8)
            # However flat it is, the least stride doubles, so the search cannot crawl.
            least = 2 ** ((probes - 7) // 2)
            if reach < 1:
                guess = max(guess, sizes[min(index + least, enough - 1)])
            else:
                guess = min(guess, sizes[max(index - least, 0)])
    if enough == len(sizes):
        return None
    while short > max(lowest, enough - max_power_dip):
        batch = range(max(lowest, enough - max_power_dip, short - 16), short)
        reaches = yield [sizes[index] for index in batch]
        enough = next((i for i, reach in zip(batch, reaches, strict=True) if reach >= 1), enough)
        short = batch.start
    return sizes[enough]


def first_size_from(sizes: Sequence[int], start: int) -> Search[int]:
    """The first size at or above `start` that reaches the target."""
    index, tried = bisect.bisect_left(sizes, start), 0
    while index < len(sizes):
        (reach,) = yield [sizes[index]]
        if math.isnan(reach):
            return None
        if reach >= 1:
            return sizes[index]
        tried += 1
        index += 2 ** max(0, tried - 100)  # A saw-tooth is never this long.
    return None


def least_effect(start: float, limit: float, tolerance: float) -> Search[float]:
    """The least effect below `limit` that reaches the target. √reach is nearly linear in it."""
    short, short_gap = 0.0, -1.0
    enough, enough_gap = math.inf, math.inf
    ceiling, guess, last_side = limit, min(start, limit / 2), 0
    for _ in range(120):
        (reach,) = yield [guess]
        gap = math.sqrt(reach) - 1
        if 0 <= gap < tolerance:
            return guess
        if math.isnan(reach):  # The link cannot carry an effect this large.
            ceiling = guess
        elif reach >= 1:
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
            stride = min(max(1.05 / max(gap + 1, 1e-3), 1.05), 3.0) if reach == reach else math.inf
            guess = min(guess * stride, short + (ceiling - short) / 2)
    return enough if enough < math.inf else None
