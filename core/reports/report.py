"""A plan's report, as a Word document, a web page or an Excel workbook."""

import datetime
import os
from os import PathLike
from pathlib import Path

from ..findings.evidence import Evidence
from ..plan.plan import Plan
from ..runtime.errors import SnrxError, listed, quoted, suggestion
from ..runtime.files import write_atomically
from ..runtime.progress import checkpoint
from ..version import VERSION
from . import appendices, results
from .assumptions import assumptions
from .basis import Basis, gather
from .document import Document, Section
from .pictures import pictures
from .recommendation import recommendation
from .sheets import result_sheets

REPORT_FORMATS = ("docx", "html", "xlsx")
# So that the run sheet can be taken out and used alone.
_ON_NEW_PAGES = ("Run sheet", "How to repeat this")


def report(
    plan: Plan, path: str | PathLike[str], *, simulate: bool = True, workers: int | None = None
) -> None:
    """Write the plan's report. The path's extension picks the format: .docx, .html or .xlsx.

    With `simulate`, the run count is checked by simulation first, on `workers` threads.
    """
    format = _checked_format(path)
    write_atomically(path, report_bytes(plan, format, simulate=simulate, workers=workers))


def report_bytes(
    plan: Plan,
    format: str,
    *,
    evidence: Evidence | None = None,
    focus: int | None = None,
    simulate: bool = True,
    workers: int | None = None,
) -> bytes:
    """The report on the scenario `focus`, by default the hardest.

    `evidence` is what has been simulated for this plan already. `simulate` completes it.
    """
    if format not in REPORT_FORMATS:
        hint = suggestion(str(format), REPORT_FORMATS)
        raise SnrxError(f"There is no report format {quoted(format)}. {hint}", "format")
    if not isinstance(plan, Plan):
        raise SnrxError(f"{quoted(plan)} is not a plan. Use snrx.load_plan or snrx.Plan.")
    basis = gather(plan, evidence or Evidence(), focus, simulate, workers)
    document = _document(basis, is_printed=format != "xlsx")
    sheets = result_sheets(basis) if format == "xlsx" else {}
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


def _document(basis: Basis, *, is_printed: bool) -> Document:
    contents = {
        "Recommendation": recommendation(basis),
        "Assumptions": assumptions(basis),
        "Power": results.power_results(basis),
        "Simulation": results.simulation_results(basis),
        "Options compared": results.option_results(basis),
        "Design quality": results.design_results(basis),
        "Run sheet": appendices.runs_to_make(basis, is_printed=is_printed),
        "How to repeat this": appendices.repetition(basis),
    }
    sections = []
    for index, (heading, content) in enumerate(contents.items()):
        checkpoint("Writing the report", index / len(contents))
        if blocks := list(content):
            sections.append(Section(heading, blocks, is_printed and heading in _ON_NEW_PAGES))
    subtitle = f"Power and sample size · snrx {VERSION} · {datetime.date.today().isoformat()}"
    return Document(basis.plan.title or "Test sizing report", subtitle, sections)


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
