"""A report as a Word document. Its text is written as XML, since cell by cell is slow."""

import datetime
import io
import itertools
from collections.abc import Iterator, Sequence
from html import escape

from docx.document import Document as WordFile
from docx.shared import Inches

from ..answer.document import PAGE_WIDTH, Code, Document, Entry, Figure, Paragraph
from ..answer.text_table import Short, TextTable
from ..runtime.progress import checkpoint
from . import paging
from .text import clipped, printable
from .word_styles import HEADING, element, styled_file

MOST_CODE_LINES = 3000
_TWIPS = 1440
_ALERT = "A63D00"
_KEEP = "<w:keepNext/>"


def word_bytes(document: Document, pictures: Sequence[bytes]) -> bytes:
    file, columns = styled_file(), 1
    _front_matter(file, document)
    table_numbers, numbered_pictures = itertools.count(1), enumerate(pictures, 1)
    for section in document.sections:
        page = "<w:pageBreakBefore/>" if section.starts_page else ""
        if section.columns != columns:
            page, columns = "", section.columns
            _start_columns(file, columns)
        _add(file, _paragraph("Heading 1", _run(section.heading), page))
        for block in section.blocks:
            checkpoint()
            match block:
                case Paragraph():
                    _add(file, _paragraph(paging.STYLE_OF_TONE[block.tone], _words(block)))
                case Entry():
                    _add(file, *_entry(block))
                case Code():
                    _add(file, *_code(block))
                case Figure():
                    _figure(file, block, *next(numbered_pictures))
                case TextTable():
                    _add(file, *_table(block, next(table_numbers), paging.text_width(columns)))
    output = io.BytesIO()
    file.save(output)
    return output.getvalue()


def _front_matter(file: WordFile, document: Document) -> None:
    about = file.core_properties
    about.title, about.author, about.comments = printable(document.title), "snrx", ""
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    _add(file, _paragraph("Title", _run(document.title)))
    _add(file, _paragraph("Subtitle", _run(document.subtitle)))
    title = clipped(printable(document.title), paging.TYPES["Footer"].size, PAGE_WIDTH - 1, 1)
    run = file.sections[0].footer.paragraphs[0].add_run(f"{title} · Page ")
    run.element.addnext(element("fldSimple", _run("1"), instr=" PAGE "))


def _start_columns(file: WordFile, count: int) -> None:
    """On a new page."""
    file.add_section()
    (old,) = file.element.xpath("w:body/w:sectPr/w:cols")
    gap = f"{paging.COLUMN_GAP * _TWIPS:.0f}"
    old.getparent().replace(old, element("cols", num=str(count), space=gap))


def _add(file: WordFile, *pieces: str) -> None:
    (end,) = file.element.xpath("w:body/w:sectPr")
    for piece in list(element("body", "".join(pieces))):
        end.addprevious(piece)


def _run(text: str, is_bold: bool = False, colour: str = "") -> str:
    look = ("<w:b/>" if is_bold else "") + (f'<w:color w:val="{colour}"/>' if colour else "")
    return (
        f'<w:r><w:rPr>{look}</w:rPr><w:t xml:space="preserve">{escape(printable(text))}</w:t></w:r>'
    )


def _paragraph(style: str, runs: str, settings: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style.replace(" ", "")}"/>{settings}</w:pPr>{runs}</w:p>'


def _words(block: Paragraph, colour: str = "") -> str:
    return (_run(f"{block.lead} ", True, colour) if block.lead else "") + _run(block.text)


def _entry(entry: Entry) -> Iterator[str]:
    label = f"{_run(entry.label, True, HEADING)}<w:r><w:tab/></w:r>"
    for index, line in enumerate(entry.lines):
        words = _words(line, _ALERT if line.tone == "warn" else "")
        yield _paragraph("Entry Line", words) if index else _paragraph("Entry", label + words)


def _caption(kind: str, number: int, text: str) -> str:
    """Word keeps the number up to date."""
    field = f'<w:fldSimple w:instr=" SEQ {kind} \\* ARABIC ">{_run(str(number))}</w:fldSimple>'
    return _paragraph("Caption", _run(f"{kind} ") + field + _run(f". {text}"))


def _code(code: Code) -> Iterator[str]:
    yield _paragraph("Heading 2", _run(code.caption))
    if len(lines := code.text.split("\n")) > MOST_CODE_LINES:
        text = f"At {len(lines):,} lines this is too long to print. The HTML report has it all."
        yield _paragraph("Normal", _run(text))
    else:
        yield from (_paragraph("Code", _run(line)) for line in lines)


def _figure(file: WordFile, figure: Figure, number: int, picture: bytes) -> None:
    _add(file, _caption("Figure", number, figure.chart.title))
    paragraph = file.add_paragraph(style="Picture")
    run = paragraph.add_run()
    run.add_picture(io.BytesIO(picture), Inches(PAGE_WIDTH), Inches(figure.height))
    placing, about = run.element.xpath(".//wp:inline | .//wp:docPr")
    placing.attrib.update({f"dist{side}": "0" for side in "TBLR"})
    about.set("descr", printable(figure.description))
    if figure.note:
        paragraph.paragraph_format.keep_with_next = True
        _add(file, _paragraph("Note", _run(figure.note)))


def _table(table: TextTable, number: int, room: float) -> Iterator[str]:
    notes, count = paging.table_notes(table), len(table.rows)
    widths = [round(width * _TWIPS) for width in paging.column_widths(table, room)]
    yield _caption("Table", number, table.caption)
    yield (
        '<w:tbl><w:tblPr><w:tblStyle w:val="ReportTable"/><w:tblW w:w="0" w:type="auto"/>'
        '<w:tblLayout w:type="fixed"/><w:tblLook w:val="0020" w:firstRow="1"/></w:tblPr><w:tblGrid>'
    )
    yield from (f'<w:gridCol w:w="{width}"/>' for width in widths)
    yield "</w:tblGrid>"
    for row, texts in enumerate(paging.cell_texts(table), -1):
        yield f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' if row < 0 else ''}</w:trPr>"
        is_tied = count <= paging.MOST_ROWS or not 2 <= row < count - 3
        keep = _KEEP if (notes if row == count - 1 else is_tied) else ""
        for column, (text, width) in enumerate(zip(texts, widths, strict=True)):
            style = "Table Text" if column < table.label_columns else "Table Number"
            run = _run(text, True, _ALERT) if isinstance(text, Short) else _run(text)
            size = f'<w:tcPr><w:tcW w:w="{width}" w:type="dxa"/></w:tcPr>'
            yield f"<w:tc>{size}{_paragraph(style, run, keep)}</w:tc>"
        yield "</w:tr>"
    yield "</w:tbl>"
    yield from (_paragraph("Note", _run(note)) for note in notes)
