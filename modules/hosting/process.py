"""Process-wide settings that keep one event loop quick for many users."""

import gc
import itertools
import sys

from threadpoolctl import threadpool_limits

_TABS_PER_COLLECTION = 10
_closed_tabs = itertools.count(1)


def prepare_process() -> None:
    # The matrices are small, so BLAS threads would only spin on the cores that users need.
    threadpool_limits(1, user_api="blas")
    # A job's Python then holds up the event loop for 1 ms at a time, not 5.
    sys.setswitchinterval(0.001)
    # A full collection scans every tab's objects while all users wait. See `collect_closed_tabs`.
    gc.set_threshold(*gc.get_threshold()[:2], 1000)


def collect_closed_tabs() -> None:
    """Call as each tab closes. Its reactive graph is a cycle, which only a collection frees."""
    if next(_closed_tabs) % _TABS_PER_COLLECTION == 0:
        gc.collect()
