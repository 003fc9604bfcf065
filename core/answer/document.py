"""What a report is, whichever file it becomes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from .charts.spec import AnyChart
from .finding import Notice
from .text_table import TextTable

# In inches: the text's width on a page.
PAGE_WIDTH = 6.5


@dataclass(frozen=True)
class Paragraph:
    """`lead` opens it, in bold."""

    text: str
    lead: str = ""
    tone: Literal["info", "good", "warn", "answer", "signature"] = "info"

    @classmethod
    def of(cls, notice: Notice) -> "Paragraph":
        return cls(notice.detail, notice.lead, "warn" if notice.tone == "bad" else notice.tone)

    @property
    def whole(self) -> str:
        return f"{self.lead} {self.text}".strip()


@dataclass(frozen=True)
class Entry:
    """Paragraphs beside a label in the margin. The label is short, and never the user's text."""

    label: str
    lines: Sequence[Paragraph]

    @classmethod
    def of(cls, label: str, sentences: Iterable[str]) -> "Entry":
        """It has no lines if there is nothing to say."""
        text = " ".join(filter(None, sentences))
        return cls(label, [Paragraph(text)] if text else [])


@dataclass(frozen=True)
class Figure:
    """The chart's title is the caption. `description` stands in for it where it cannot be seen."""

    chart: AnyChart
    description: str
    note: str = ""
    height: float = 2.8


@dataclass(frozen=True)
class Code:
    """Lines to be copied out exactly."""

    caption: str
    text: str


Block = Paragraph | Entry | TextTable | Figure | Code
Sort = TypeVar("Sort", bound=Block)
Writer = Callable[[Any], Iterable[Block]]


@dataclass(frozen=True)
class Decision:
    """What page one says of a question, at the size that will be run. A sentence or two each."""

    # It may quote the finding's headline, which is left out if it heads the page.
    shows: str
    # Questions that have the same risks share the line.
    risks: str
    # Beyond the finding's own notices.
    cautions: Sequence[Notice] = ()


@dataclass(frozen=True)
class Reporter:
    """A kind of question's part in a report. Each call is given the finding."""

    heading: str
    # None if there is no test to run.
    decision: Callable[[Any], Decision | None]
    # For the reviewer, the most important first: a printed report stops when its pages are full.
    review: Writer
    # For the appendix on how to analyse the results.
    recipe: Writer = lambda _: ()
    # A page to take to the test, for the appendix on when to stop.
    stopping_sheet: Writer = lambda _: ()
    # For page one, in place of the chart that the dashboard opens on.
    chart: Callable[[Any], AnyChart] | None = None


@dataclass(frozen=True)
class DocumentSection:
    heading: str
    blocks: Sequence[Block]
    starts_page: bool = False
    # On paper.
    columns: int = 1


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: Sequence[DocumentSection]

    def every(self, kind: type[Sort]) -> list[Sort]:
        return [block for each in self.sections for block in each.blocks if isinstance(block, kind)]
