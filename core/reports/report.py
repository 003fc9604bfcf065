"""A plan's report, as a Word document, a web page or an Excel workbook."""

import datetime
import math
import os
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ..answer.answer import Answer, instant_answer, simulated_answer
from ..answer.comparison import Compared, compare, simulate_options
from ..answer.document import PAGE_WIDTH, Document, DocumentSection
from ..plan.plan import Plan
from ..runtime.errors import SnrxError, listed, quoted, suggestion
from ..runtime.files import write_atomically
from ..runtime.progress import checkpoint, stage
from ..version import VERSION
from .appendices import appendices
from .decision import first_page
from .outcome import results_section
from .paging import PAGE_HEIGHT, TYPES
from .pictures import pictures
from .review import review_sections
from .sheets import result_sheets
from .text import BOLD, clipped

REPORT_FORMATS = ("docx", "html", "xlsx")
_FIRST_HEADING = "Recommendation"


def report(
    plan: Plan, path: str | PathLike[str], *, simulate: bool = True, workers: int | None = None
) -> None:
    """Write the plan's report. The path's extension picks the format: .docx, .html or .xlsx.

    With `simulate`, the run count is checked by simulation first, on `workers` threads.
    """
    format = _checked_format(path)
    with stage(0.1):
        answer = instant_answer(plan, remembered=False)
    with stage(0.05):
        compared = compare(plan, remembered=False) if plan.options else []
    if simulate:
        with stage(0.8 / (1 + len(plan.options))):
            answer = simulated_answer(answer, workers)
        with stage(0.8 if compared else 0):
            *_, compared = compared, *simulate_options(compared, workers)
    write_atomically(path, render(answer, format, compared))


def render(answer: Answer, format: str, compared: Sequence[Compared] | None = None) -> bytes:
    """The report of this answer as it stands. By default, options are as Compare shows them."""
    if format not in REPORT_FORMATS:
        hint = suggestion(str(format), REPORT_FORMATS)
        raise SnrxError(f"There is no report format {quoted(format)}. {hint}", "format")
    with stage(0.4, "Writing the report"):
        document = report_document(answer, compared, is_printed=format != "xlsx")
    with stage(0.2 if format == "xlsx" else 0):
        sheets = result_sheets(answer) if format == "xlsx" else {}
    with stage(0.9):
        drawn = pictures(document)
    checkpoint("Writing the report", None)
    # Each writer's library is loaded only when it is wanted.
    if format == "docx":
        from .word import word_bytes

        return word_bytes(document, drawn)
    if format == "xlsx":
        from .excel import excel_bytes

        return excel_bytes(document, drawn, sheets)
    from .web import html_bytes

    return html_bytes(document, drawn)


def report_document(
    answer: Answer, compared: Sequence[Compared] | None = None, *, is_printed: bool = True
) -> Document:
    if compared is None:
        compared = compare(answer.plan, answer.remembers) if answer.plan.options else []
    title = answer.plan.title or "Test sizing report"
    subtitle = f"Power and sample size · snrx {VERSION} · {datetime.date.today().isoformat()}"
    room = math.inf
    if is_printed:
        title = clipped(title, BOLD * TYPES["Title"].size, PAGE_WIDTH, 2)
        above = {"Title": title, "Subtitle": subtitle, "Heading 1": _FIRST_HEADING}
        room = PAGE_HEIGHT - sum(TYPES[s].height(text, weight=BOLD) for s, text in above.items())
    with stage(0.5):
        results, (page, rest) = list(results_section(answer.plan)), first_page(answer, room)
    first = DocumentSection(_FIRST_HEADING, page, starts_page=bool(results))
    continued = DocumentSection(f"{_FIRST_HEADING}, continued", rest)
    review = review_sections(answer, compared, [first, continued], is_printed)
    sections = [
        DocumentSection("Results", results),
        first,
        *(replace(each, starts_page=each is review[0]) for each in review),
        *appendices(answer, is_printed),
    ]
    return Document(title, subtitle, [each for each in sections if each.blocks])


def _checked_format(path: str | PathLike[str]) -> str:
    """The path's format. A path that cannot be written is refused before minutes of work."""
    if not isinstance(path, str | PathLike):
        raise SnrxError(f'{quoted(path)} is not a file\'s name. Use one such as "report.docx".')
    format = Path(path).suffix.lower().removeprefix(".")
    format = "html" if format == "htm" else format
    if format not in REPORT_FORMATS:
        endings = listed((f".{each}" for each in REPORT_FORMATS), "or")
        raise SnrxError(f'"{path}" does not name a kind of report. End it with {endings}.', "path")
    if "\0" in str(path) or os.path.isdir(path):
        raise SnrxError(f'"{path}" cannot be a file. Choose another name.', "path")
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise SnrxError(f'There is no folder "{folder}". Create it, or choose another.', "path")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise SnrxError(f'The folder "{folder}" cannot be written to. Choose another.', "path")
    return format
