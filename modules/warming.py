"""Getting the slow first steps done before anyone waits for them."""

import sys
import threading
from contextlib import suppress

from threadpoolctl import threadpool_limits

from snrx.core.designs import optimal
from snrx.core.designs.information import strengths
from snrx.core.errors import SnrxError
from snrx.core.plan.plan import Plan
from snrx.core.study import Study
from snrx.modules.answers import Question, work_out

_SIZES_WARMED = 1200
# Set once the opening plan can be answered at once.
opening_is_ready = threading.Event()


def warm_in_background(plan: Plan) -> None:
    # The matrices are small, so BLAS threads would only spin on the cores that users need.
    threadpool_limits(1, user_api="blas")
    # A job's Python then holds up the event loop for 1 ms at a time, not 5.
    sys.setswitchinterval(0.001)
    threading.Thread(target=_warm, args=(plan,), name="snrx-warming", daemon=True).start()


def _warm(plan: Plan) -> None:
    from snrx.core.reports import figures
    from snrx.core.simulation import run

    is_quick = False
    try:
        optimal.warm()
        with suppress(SnrxError):
            study = Study.of(plan)
            if is_quick := study.source.is_quick:
                list(work_out(Question(plan, None, "runs", None)))
    finally:
        opening_is_ready.set()
    # Dragging a slider asks for designs all along the axis.
    for runs in study.source.sizes[:_SIZES_WARMED] if is_quick and study.source.tooth else ():
        strengths(study.information(runs), plan.effect.pattern, 0.0)
    run.warm()
    figures.warm()
