"""Getting the slow first steps done before anyone waits for them."""

import gc
import threading
from contextlib import suppress
from importlib import import_module

from snrx.core.answer.answer import instant_answer
from snrx.core.answer.charts.views import chart_views
from snrx.core.designs import optimal
from snrx.core.designs.information import strengths
from snrx.core.designs.source_optimal import Optimal
from snrx.core.editing.drafts import Draft, plan_of, value_at
from snrx.core.runtime.errors import SnrxError
from snrx.core.study.layout import Layout

_SIZES_WARMED = 3000
# Set once the opening plan can be answered at once.
opening_is_ready = threading.Event()


def warm_in_background(draft: Draft) -> None:
    threading.Thread(target=_warm, args=(draft,), name="snrx-warming", daemon=True).start()


def _warm(draft: Draft) -> None:
    from snrx.core.reports.figures import drawing
    from snrx.core.simulation import run

    layout = None
    try:
        with suppress(SnrxError):
            if (quick := Layout.of(plan := plan_of(draft))).source.is_quick:
                chart_views(instant_answer(plan))[0].build()
                layout = quick
    finally:
        opening_is_ready.set()
    # What the opening plan does not need comes after it.
    optimal.warm()
    run.warm()
    drawing.warm()
    for part in ("optimize", "stats"):  # Or the first drag to need one would wait for it.
        import_module(f"scipy.{part}")
    # Dragging a slider asks for designs all along the axis.
    if layout and isinstance(layout.source, Optimal) and layout.source.is_plain:
        for runs in layout.source.sizes[:_SIZES_WARMED]:
            strengths(layout.information(runs), value_at(draft, "effect.pattern", "worst"))
    # All of this is here to stay, and scanning it would pause every user.
    gc.freeze()
