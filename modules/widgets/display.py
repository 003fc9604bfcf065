"""Tables, notices and help as HTML."""

from htmltools import HTML, Tag, TagChild, html_escape, tags
from shiny import ui

from snrx.core.answer.text_table import Short, TextTable

_ALERTS = {"good": "success", "warn": "warning", "bad": "danger", "info": "secondary"}
_LONG_WORD, _WIDE_COLUMNS = 16, 7


def helped(label: str, help: str) -> Tag:
    """A label that explains itself under the pointer, or at F1. See www/help.js."""
    return ui.span(label, class_="helped", data_help=help)


def unseen(label: str) -> Tag:
    """A label for a screen reader alone."""
    return ui.span(label, class_="visually-hidden")


def hint(*text: TagChild) -> Tag:
    return tags.p(*text, class_="hint")


def notice(tone: str, *content: TagChild, buttons: TagChild = None) -> Tag:
    """`tone` is good, warn, bad or info."""
    return ui.div(tags.p(*content), buttons, class_=f"notice alert alert-{_ALERTS[tone]}")


def _breakable(text: str) -> str:
    """Long names may wrap anywhere, and first at a colon. Numbers never do."""
    if all(len(word) <= _LONG_WORD for word in text.split()):
        return html_escape(text)
    return f'<span class="long">{html_escape(text).replace(":", ":<wbr>")}</span>'


def _cell(table: TextTable, column: int, text: str) -> str:
    if column == 0:
        return f'<th scope="row">{_breakable(text)}</th>'
    if column < table.label_columns or sum(map(str.isalpha, text)) > 8:
        kind = "words sentence" if len(text) > _LONG_WORD and " " in text else "words"
        return f'<td class="{kind}">{_breakable(text)}</td>'
    value, _, interval = html_escape(text).partition(" ±")
    marked = ' class="short" title="Below the target"' if isinstance(text, Short) else ""
    return f"<td{marked}>{value}{f'<small> ±{interval}</small>' if interval else ''}</td>"


def text_table(table: TextTable, copy: TagChild = None) -> Tag:
    """`copy` replaces the button that copies the rows shown.

    The cells are written as text, since a tag for each would take most of a drag's time.
    """
    head = "".join(
        f'<th scope="col" class="{"words" if place < table.label_columns else ""}">'
        f"{_breakable(text)}</th>"
        for place, text in enumerate(table.headers)
    )
    body = "".join(
        f"<tr>{''.join(_cell(table, *cell) for cell in enumerate(row))}</tr>" for row in table.rows
    )
    button = copy or copy_shown_button(table.caption)
    cells = HTML(f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>")
    return ui.div(
        ui.div(tags.h3(table.caption), button, class_="table-head"),
        ui.div(
            tags.table(
                cells,
                class_=f"table table-sm{' wide' if len(table.headers) >= _WIDE_COLUMNS else ''}",
                aria_label=table.caption,
            ),
            class_="table-responsive",
            tabindex="0",
            role="group",
            aria_label=table.caption,
        ),
        *map(hint, table.notes),
        class_="text-table",
    )


def copy_shown_button(caption: str) -> Tag:
    return tags.button(
        "Copy",
        type="button",
        class_="btn btn-sm btn-link",
        data_copy="shown",
        aria_label=f"Copy: {caption}",
    )
