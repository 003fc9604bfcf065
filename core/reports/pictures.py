"""A report's figures as pictures."""

from dataclasses import replace

from ..answer.document import PAGE_WIDTH, Document, Figure
from ..runtime.progress import steps
from .figures.drawing import draw


def pictures(document: Document) -> list[bytes]:
    """A PNG for each figure in order, without the title that its caption gives."""
    return [
        draw(replace(figure.chart, title=""), "png", width=PAGE_WIDTH, height=figure.height)
        for figure in steps(document.every(Figure), "Drawing the figures")
    ]
