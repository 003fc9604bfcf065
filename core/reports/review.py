"""The pages for a reviewer: the case for the count, as much of it as fits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

from ..answer.answer import Answer
from ..answer.charts.side_by_side import comparison_chart
from ..answer.comparison import Compared, comparison_table, differences_table
from ..answer.document import Block, DocumentSection, Entry, Figure, Paragraph, Writer
from ..answer.finding import Finding
from ..answer.kinds import kind_of
from ..answer.text_table import TextTable
from ..answer.words import titled
from ..runtime.errors import listed
from ..runtime.progress import checkpoint
from .design import design_section
from .paging import MOST_ROWS, TYPES, abridged, height, page_count
from .text import BOLD

MOST_PAGES = 4
_LEFT_OUT = Paragraph("Some detail is left out to save space. The Excel report has all of it.")


class _Source(NamedTuple):
    blocks: Iterable[Block]
    response: str = ""
    # How many blocks it adds in a turn.
    share: int = 1


def review_sections(
    answer: Answer, compared: Sequence[Compared], said: Sequence[DocumentSection], is_printed: bool
) -> list[DocumentSection]:
    """`said` is the first page, and then whatever it had no room for, which always stays."""
    sources = {
        "What sets the size": _Source([answer.summary_table()] if answer.findings[1:] else []),
        "Options compared": _Source(_options(compared)),
    }
    for finding in leading_first(answer):
        report, name = kind_of(finding).report, finding.question.name
        heading = f"{report.heading}: {name}" if answer.plan.responses else report.heading
        blocks = blocks_of(finding, report.review, MOST_ROWS if is_printed else None)
        sources[heading] = _Source(blocks, name, 5 if finding is answer.leading else 1)
    sources["The design"] = _Source(design_section(answer, is_printed))
    return _filled(sources, said, is_printed)


def leading_first(answer: Answer) -> list[Finding]:
    return sorted(answer.findings, key=lambda each: each is not answer.leading)


def named(finding: Finding, title: str) -> str:
    return title if title.startswith(titled(finding.plan, "")) else titled(finding.plan, title)


def blocks_of(finding: Finding, writer: Writer, most_rows: int | None = None) -> Iterator[Block]:
    """Each table and figure names its response, and on paper says no more than it must."""
    for block in writer(finding):
        if isinstance(block, Figure):
            chart = replace(block.chart, title=named(finding, block.chart.title))
            yield replace(block, chart=chart)
        elif not isinstance(block, TextTable):
            yield block
        elif block.rows:
            table = replace(block, caption=named(finding, block.caption))
            yield abridged(table, most_rows) if most_rows else table


def _options(compared: Sequence[Compared]) -> Iterator[Block]:
    if not compared:
        return
    yield comparison_table(compared)
    if (differences := differences_table(compared)).rows:
        yield differences
    if any(option.answer for option in compared):
        names = listed(option.name for option in compared)
        yield Figure(comparison_chart(compared), f"Power against the number of runs, for {names}.")


def _filled(
    sources: Mapping[str, _Source], said: Sequence[DocumentSection], is_printed: bool
) -> list[DocumentSection]:
    """The sections take turns to add blocks, and each stops at the first that does not fit."""
    earlier = [(block, "") for section in said for block in section.blocks]
    kept: dict[str, list[Block]] = {each.heading: list(each.blocks) for each in said[1:]}
    kept |= {heading: [] for heading in sources}
    heights = {heading: list(map(height, blocks)) for heading, blocks in kept.items()}
    unread = {heading: iter(source.blocks) for heading, source in sources.items()}
    turns = cycle(heading for heading, source in sources.items() for _ in range(source.share))
    is_cut = False
    while unread:
        checkpoint()
        if (block := next(unread.get(heading := next(turns), iter(())), None)) is None:
            unread.pop(heading, None)
        elif (fresh := _unsaid(block, earlier)) is not None:
            trial = heights | {heading: [*heights[heading], height(fresh)]}
            if is_printed and page_count(_flow(trial)) > MOST_PAGES:
                is_cut = True
                del unread[heading]
            else:
                heights = trial
                kept[heading].append(fresh)
                earlier.append((fresh, sources[heading].response))
    sections = [DocumentSection(heading, blocks) for heading, blocks in kept.items() if blocks]
    if is_cut:
        sections[-1] = replace(sections[-1], blocks=[*sections[-1].blocks, _LEFT_OUT])
    return sections


def _flow(heights: Mapping[str, list[float]]) -> Iterator[float]:
    for heading, blocks in heights.items():
        if blocks:
            yield TYPES["Heading 1"].height(heading, weight=BOLD) + blocks[0]
            yield from blocks[1:]
    yield height(_LEFT_OUT)


def _unsaid(block: Block, earlier: Sequence[tuple[Block, str]]) -> Block | None:
    """Each rule is stated once, and each chart is drawn once. Blocks come with their response."""
    if isinstance(block, Figure):
        titles = (each.chart.title for each, _ in earlier if isinstance(each, Figure))
        return None if block.chart.title in titles else block
    if isinstance(block, TextTable):
        said = [line.text for each, _ in earlier if isinstance(each, Entry) for line in each.lines]
        notes = tuple(note for note in block.notes if not any(note in text for text in said))
        return replace(block, notes=notes)
    alike = next((response for each, response in earlier if each == block), "")
    if alike and isinstance(block, Entry):
        return Entry.of(block.label, [f"As for {alike}."])
    return block
