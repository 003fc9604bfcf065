"""Caches that are bounded by memory and safe to share between threads."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from cachetools import LRUCache, cached

Function = TypeVar("Function", bound=Callable[..., Any])
_ENTRY_BYTES = 2_000  # keys and Python's own overhead


def bounded(weigh: Callable[[Any], int], megabytes: int = 64) -> Callable[[Function], Function]:
    """Remember results, dropping the least recently used once `weigh` adds up to the bound."""

    def decorate(function: Function) -> Function:
        store: LRUCache[Any, Any] = LRUCache(
            megabytes * 2**20, getsizeof=lambda value: weigh(value) + _ENTRY_BYTES
        )
        return cast(Function, cached(store, lock=threading.Lock())(function))

    return decorate
