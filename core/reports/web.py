"""A report as one HTML file that loads nothing and runs nothing."""

import base64
import html
import itertools
from collections.abc import Iterator, Sequence

from ..answer.document import PAGE_WIDTH, Code, Document, Entry, Figure, Paragraph
from ..answer.text_table import Short, TextTable
from .paging import MOST_ROWS, cell_texts, table_notes
from .text import printable

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { margin: 0; color: #1c232b; background: #fff; font: 16px/1.5 Arial, system-ui, sans-serif; }
main { max-width: 52rem; margin: 0 auto; padding: 2.5rem 1.25rem; overflow-wrap: break-word; }
h1 { margin: 0; font-size: 2em; line-height: 1.2; color: #14405e; }
h2 { margin: 1.8em 0 .6em; font-size: 1.35em; color: #14405e; border-bottom: 1px solid #c9d0d8; }
h3, caption, figcaption { margin: 0; padding: 0 0 .4em; font-size: 1em; font-weight: bold;
  text-align: left; color: #14405e; }
nav a { margin-right: 1em; color: #005a8f; font-size: .9em; white-space: nowrap; }
.subtitle, .note { color: #505a66; }
.subtitle { margin-top: .3em; }
.note { margin: .35em 0 0; font-size: .85em; }
.answer, .good, .warn { padding: .6em .9em; border-left: 4px solid; break-inside: avoid; }
.answer { font-size: 1.25em; border-color: #0072b2; background: #eaf3f9; }
.good { border-color: #00805e; background: #ebf6f1; }
.warn { border-color: #c25400; background: #fdf2e7; }
dl { display: grid; grid-template-columns: 20% 80%; margin: .55em 0 0; }
dt { font-weight: bold; color: #14405e; }
dd { grid-column: 2; margin: 0 0 .15em; }
.is-warn strong { color: #a63d00; }
.signature { margin: 2em 0 0; white-space: pre-wrap; }
figure, .table { margin: 1.5em 0; }
.table { overflow-x: auto; }
figure, tr, .brief { break-inside: avoid; }
img { display: block; width: 100%; height: auto; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25em .6em; font-size: .9em; text-align: left; border-bottom: 1px solid #dde2e8; }
th { background: #eef1f5; border-bottom-color: #505a66; vertical-align: bottom; }
.number { text-align: right; }
td.number { white-space: nowrap; }
.short { color: #a63d00; font-weight: bold; }
pre { margin: 0 0 1.2em; padding: .7em .9em; background: #f5f6f8; font-size: .82em;
  line-height: 1.3; white-space: pre-wrap; overflow-wrap: anywhere; }
h2, h3, caption { break-after: avoid; }
@page { margin: .8in .88in; @bottom-right { content: counter(page); font: 9pt Arial, sans-serif; } }
@media print {
  body { font-size: 9.5pt; line-height: 1.22; print-color-adjust: exact; }
  main { max-width: 6.5in; padding: 0; }
  h2, figure, .table { margin: .8em 0 .4em; }
  .subtitle, .answer { margin: .3em 0; }
  .columns-2 { columns: 2; }
  nav { display: none; }
  th, td { padding: .15em .5em; overflow-wrap: anywhere; }
  .table { overflow: visible; }
  .new-page { break-before: page; }
}
"""


def html_bytes(document: Document, pictures: Sequence[bytes]) -> bytes:
    title = _escaped(document.title)
    links = (
        f'<a href="#section-{number}">{_escaped(section.heading)}</a>'
        for number, section in enumerate(document.sections, 1)
    )
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<main>",
        f'<h1>{title}</h1>\n<p class="subtitle">{_escaped(document.subtitle)}</p>',
        f'<nav aria-label="Sections">{" ".join(links)}</nav>',
        *_sections(document, pictures),
        "</main>\n</body>\n</html>\n",
    ]
    return "\n".join(lines).encode()


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _sections(document: Document, pictures: Sequence[bytes]) -> Iterator[str]:
    table_numbers, numbered_pictures = itertools.count(1), enumerate(pictures, 1)
    for number, section in enumerate(document.sections, 1):
        page = "new-page" if section.starts_page else ""
        yield f'<section id="section-{number}" class="{page} columns-{section.columns}">'
        yield f"<h2>{_escaped(section.heading)}</h2>"
        for block in section.blocks:
            match block:
                case Paragraph():
                    yield f'<p class="{block.tone}">{_words(block)}</p>'
                case Entry(label, lines):
                    items = (f'<dd class="is-{x.tone}">{_words(x)}</dd>\n' for x in lines)
                    yield f"<dl><dt>{label}</dt>\n{''.join(items)}</dl>"
                case Code(caption, text):
                    yield f"<h3>{_escaped(caption)}</h3>\n<pre>{_escaped(text)}</pre>"
                case Figure():
                    yield _figure(block, *next(numbered_pictures))
                case TextTable():
                    yield from _table(block, next(table_numbers))
        yield "</section>"


def _words(paragraph: Paragraph) -> str:
    opening = f"<strong>{_escaped(paragraph.lead)}</strong> " if paragraph.lead else ""
    return opening + _escaped(paragraph.text)


def _figure(figure: Figure, number: int, picture: bytes) -> str:
    size = f'width="{PAGE_WIDTH * 100:.0f}" height="{figure.height * 100:.0f}"'
    source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
    note = f'<p class="note">{_escaped(figure.note)}</p>' if figure.note else ""
    return (
        f"<figure><figcaption>Figure {number}. {_escaped(figure.chart.title)}</figcaption>"
        f'<img alt="{_escaped(figure.description)}" {size} src="{source}">{note}</figure>'
    )


def _table(table: TextTable, number: int) -> Iterator[str]:
    def row(texts: list[str], tag: str, scope: str = "") -> str:
        cells = []
        for column, text in enumerate(texts):
            short = " short" if isinstance(text, Short) else ""
            look = f' class="number{short}"' if column >= table.label_columns else ""
            cells.append(f"<{tag}{scope}{look}>{_escaped(text)}</{tag}>")
        return f"<tr>{''.join(cells)}</tr>"

    headers, *rows = cell_texts(table)
    yield f'<div class="table{" brief" if len(rows) <= MOST_ROWS else ""}"><table>'
    yield f"<caption>Table {number}. {_escaped(table.caption)}</caption>"
    yield "<thead>" + row(headers, "th", ' scope="col"') + "</thead>\n<tbody>"
    yield from (row(texts, "td") for texts in rows)
    yield "</tbody></table>"
    yield from (f'<p class="note">{_escaped(note)}</p>' for note in table_notes(table))
    yield "</div>"
