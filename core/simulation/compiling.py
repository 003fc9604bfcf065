"""Compiles the simulation's kernels so that no cache can go stale.

Numba watches only the file that defines a function, but these kernels call across files. A digest
of all those files therefore goes into each cached function's name.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..runtime.jit import compiled, compiled_callback

_HERE = Path(__file__).resolve().parent
_SHARED = ("lanes", "layout", "../statistics/families", "../statistics/links")
SOURCES = (
    *(_HERE / f"{name}.py" for name in _SHARED),
    *sorted(path for path in _HERE.rglob("*.py") if b".lanes import" in path.read_bytes()),
)
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in SOURCES)).hexdigest()[:12]
# Nothing here allocates, and counting references to arrays would slow the inner loops.
_LEAN = {"_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """A cached function that Python calls."""
    function.__qualname__ += f"_{_DIGEST}"
    return compiled(function, **_LEAN)


def inner(function: Callable[..., Any]) -> Any:
    """A function that only compiled code calls. It is cached as part of its callers."""
    return compiled(function, cache=False, no_cpython_wrapper=True, **_LEAN)


def inlined(function: Callable[..., Any]) -> Any:
    """As `inner`, but sooner compiled if it has few callers: each level of calls recompiles all."""
    return compiled(function, cache=False, inline="always", **_LEAN)


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """A cached function that compiled code calls by its address."""
    function.__qualname__ += f"_{_DIGEST}"
    return compiled_callback(function, signature)
