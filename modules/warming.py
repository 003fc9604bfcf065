"""Getting the slow first steps done before anyone waits for them."""

import gc
import threading
from contextlib import suppress

from snrx.core.designs import optimal
from snrx.core.designs.information import strengths
from snrx.core.plan.plan import Plan
from snrx.core.runtime.errors import SnrxError
from snrx.core.study.study import effect_question

from .answers import Question, work_out

_SIZES_WARMED = 3000
# Set once the opening plan can be answered at once.
opening_is_ready = threading.Event()


def warm_in_background(plan: Plan) -> None:
    threading.Thread(target=_warm, args=(plan,), name="snrx-warming", daemon=True).start()


def _warm(plan: Plan) -> None:
    from snrx.core.reports import figures
    from snrx.core.simulation import run

    is_quick = False
    try:
        optimal.warm()
        with suppress(SnrxError):
            study = effect_question(plan)
            if is_quick := study.source.is_quick:
                list(work_out(Question(plan, None, "runs", None)))
    finally:
        opening_is_ready.set()
    run.warm()
    figures.warm()
    # Dragging a slider asks for designs all along the axis.
    for runs in (
        study.source.sizes[:_SIZES_WARMED] if is_quick and study.source.max_power_dip else ()
    ):
        strengths(study.information(runs), plan.effect.pattern, 0.0)
    # All of this is here to stay, and scanning it would pause every user.
    gc.freeze()
