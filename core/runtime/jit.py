"""The one way that snrx compiles a kernel. Importing this loads Numba."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """`numba.njit` that releases the GIL, divides as NumPy does, and caches where it can.

    Use it bare, or with further `njit` options. Numba's cache notices changes to the function's
    own file only, so keep a kernel and the compiled functions that it calls in one file.
    """
    options = {"nogil": True, "cache": True, "error_model": "numpy", **options}

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return numba.njit(**options)(function)
        except RuntimeError:  # no cache folder is writable, as on a read-only install
            return numba.njit(**{**options, "cache": False})(function)

    return decorate if function is None else decorate(function)
