"""Charts as picture files."""

import io
import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...answer.charts.intervals import Intervals
from ...answer.charts.spec import AnyChart, Chart, Panel, Series
from ...runtime.errors import SnrxError, quoted, suggestion
from ...runtime.progress import checkpoint

FIGURE_FORMATS = ("png", "svg", "pdf")
_LEAST_INCHES, _MOST_INCHES = 1.5, 25

# matplotlib's settings are global, so two renders at once corrupt each other.
_drawing = threading.Lock()
# Without dates, the same chart gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def draw(
    chart: AnyChart, format: str, *, width: float = 10.0, height: float = 5.6, dark: bool = False
) -> bytes:
    """The chart as a file. Sizes are in inches, and the default fills a 16:9 slide."""
    if format not in FIGURE_FORMATS:
        hint = suggestion(str(format), FIGURE_FORMATS)
        raise SnrxError(f"There is no figure format {quoted(format)}. {hint}", "format")
    if not all(_LEAST_INCHES <= side <= _MOST_INCHES for side in (width, height)):
        raise SnrxError(
            f"A figure cannot be {width:g} by {height:g} inches. "
            f"Use {_LEAST_INCHES} to {_MOST_INCHES} inches each way."
        )
    with _turn_to_draw(), _quiet():
        import matplotlib

        from .canvas import Canvas
        from .plot_chart import plot_chart
        from .plot_heatmap import plot_heatmap
        from .plot_intervals import plot_intervals

        canvas, output = Canvas.for_chart(chart, width, height, dark), io.BytesIO()
        with matplotlib.rc_context():
            matplotlib.rcdefaults()
            matplotlib.rcParams.update(canvas.settings())
            if isinstance(chart, Chart):
                figure = plot_chart(chart, canvas)
            elif isinstance(chart, Intervals):
                figure = plot_intervals(chart, canvas)
            else:
                figure = plot_heatmap(chart, canvas)
            figure.savefig(output, format=format, metadata=_METADATA.get(format))
    return output.getvalue()


def warm() -> None:
    """Import matplotlib and load the fonts, so that the first real figure is quick."""
    panel = Panel("", [Series("", 0, "line", (0, 1), (0, 1))])
    draw(Chart("snrx", "x", "y", (0, 1), (0, 1), [panel]), "png", width=3, height=3)


@contextmanager
def _turn_to_draw() -> Iterator[None]:
    while not _drawing.acquire(timeout=0.1):
        checkpoint()
    try:
        checkpoint()
        yield
    finally:
        _drawing.release()


@contextmanager
def _quiet() -> Iterator[None]:
    """matplotlib copes with a read-only home and with a letter that no font has, but says so."""
    # A lasting filter, because `catch_warnings` would swallow other threads' warnings too.
    warnings.filterwarnings(
        "ignore", r"Glyph \d+ .*missing|Matplotlib currently does not", module="snrx"
    )
    logs = [logging.getLogger(name) for name in ("matplotlib", "fontTools")]
    levels = [log.level for log in logs]
    for log in logs:
        log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)
