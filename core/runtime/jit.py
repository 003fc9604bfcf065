"""The one way that snrx compiles a kernel. Importing this loads Numba.

Compiled code is cached, but a cache that is damaged or cannot be written only costs time.
"""

import contextlib
import glob
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.errors import NumbaError

from .progress import began_compiling, ended_compiling

Function = Callable[..., Any]


class _Announcer(event.Listener):
    """Numba does not call this for what it finds in its cache."""

    def on_start(self, event: Any) -> None:
        began_compiling()

    def on_end(self, event: Any) -> None:
        ended_compiling()


event.register("numba:compile", _Announcer())


def compiled(function: Function | None = None, /, **options: Any) -> Any:
    """`numba.njit` that releases the GIL, divides as NumPy does, and caches where it can.

    Use it bare, or with further `njit` options. Numba's cache notices changes to the function's
    own file only, so keep a kernel and the compiled functions that it calls in one file.
    """
    options = {"nogil": True, "cache": True, "error_model": "numpy", **options}

    def decorate(function: Function) -> Any:
        is_cached = options["cache"] and _cache_folder(function) is not None
        dispatcher = numba.njit(**{**options, "cache": is_cached})(function)
        if is_cached:
            # A dispatcher keeps what it compiled even if saving fails, so the last try is free.
            dispatcher.compile = partial(_first_to_work, function, [dispatcher.compile] * 3)
        return dispatcher

    return decorate if function is None else decorate(function)


def compiled_callback(function: Function, signature: Any) -> Any:
    """`numba.cfunc`, for a function that compiled code calls by its address."""
    tries = [numba.cfunc(signature, cache=c, error_model="numpy") for c in (True, True, False)]
    return _first_to_work(function, tries, function)


def _first_to_work(function: Function, compilers: list[Function], argument: Any) -> Any:
    """Reading the cache may fail, and then writing it."""
    for compiler in compilers[:-1]:
        try:
            return compiler(argument)
        except NumbaError:
            raise
        except Exception:  # unpickling a damaged file can raise anything
            _forget(function)
    return compilers[-1](argument)


def _cache_folder(function: Function) -> Path | None:
    try:
        return Path(numba.njit(cache=True)(function).stats.cache_path)
    except RuntimeError:  # no folder is writable, as on a read-only install
        return None


def _forget(function: Function) -> None:
    folder, name = _cache_folder(function), re.sub("[<>]", "", function.__qualname__)
    for index in folder.glob(f"*.{glob.escape(name)}-*.nbi") if folder else ():
        with contextlib.suppress(OSError):
            index.unlink()
