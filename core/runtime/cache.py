"""Caches that are bounded by memory and safe to share between threads."""

import sys
import threading
from collections import Counter
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from cachetools import LRUCache

Function = TypeVar("Function", bound=Callable[..., Any])
_ENTRY_BYTES = 1_000  # Python's own overhead


class _Store:
    """Results by their arguments. An argument that many entries keep alive is charged once."""

    def __init__(self, capacity: int) -> None:
        self.capacity, self.held = capacity, 0
        self.lock = threading.Lock()
        self.entries: LRUCache[tuple[Any, ...], tuple[Any, int]] = LRUCache(sys.maxsize)
        self._users: Counter[int] = Counter()
        self._bytes: dict[int, int] = {}

    def keep(self, arguments: tuple[Any, ...], result: Any, weight: int) -> Any:
        """The result to use. Where two threads raced it is the first, since identity is a key."""
        if arguments in self.entries:
            return self.entries[arguments][0]
        sizes = {id(item): self._bytes.get(id(item)) or footprint(item) for item in arguments}
        if weight + sum(sizes.values()) > self.capacity:
            return result
        self.entries[arguments] = result, weight
        self.held += weight + sum(size for key, size in sizes.items() if key not in self._bytes)
        self._bytes |= sizes
        self._users.update(sizes.keys())
        while self.held > self.capacity:
            self._drop_oldest()
        return result

    def _drop_oldest(self) -> None:
        arguments, (_, weight) = self.entries.popitem()
        self.held -= weight
        for key in set(map(id, arguments)):
            self._users[key] -= 1
            if not self._users[key]:
                del self._users[key]
                self.held -= self._bytes.pop(key)


def footprint(value: Any) -> int:
    """Roughly the bytes that a value keeps alive."""
    if hasattr(value, "nbytes"):
        return int(value.nbytes) + 128
    own = sys.getsizeof(value)
    if isinstance(value, tuple | list | frozenset):
        if isinstance(next(iter(value), None), int | float):
            return own + 28 * len(value)
        return own + sum(map(footprint, value))
    if callable(value) or not hasattr(value, "__dict__"):
        return own
    names = getattr(value, "__dataclass_fields__", None) or list(vars(value))
    return own + sum(footprint(getattr(value, name, None)) for name in names)


def bounded(weigh: Callable[[Any], int], megabytes: int = 64) -> Callable[[Function], Function]:
    """Remember results, dropping the least recently used to stay within the bound.

    `weigh` gives a result's bytes. The arguments, which must be positional, count too.
    """

    def decorate(function: Function) -> Function:
        store = _Store(megabytes * 2**20)

        @wraps(function)
        def remembered(*arguments: Any) -> Any:
            with store.lock:
                try:
                    return store.entries[arguments][0]
                except KeyError:
                    pass
            result = function(*arguments)
            weight = weigh(result) + _ENTRY_BYTES
            with store.lock:
                return store.keep(arguments, result, weight)

        return cast(Function, remembered)

    return decorate
