"""A report's parts as HTML. Every text passes through `text`, so no name can become markup."""

from collections.abc import Iterable
from html import escape

from flowtrim.model.text import Cell, more_rows, plain, rounded
from flowtrim.reports.tables import Table


def text(words: str) -> str:
    # A notebook typesets what lies between two dollar signs, unless an element parts them.
    return escape(plain(words)).replace("$", "<span>$</span>")


def paragraph(words: str) -> str:
    return f"<p>{text(words)}</p>"


def facts(pairs: Iterable[tuple[str, str]]) -> str:
    words_style = 'style="text-align: left"'
    label_style = 'style="text-align: left; white-space: pre"'
    rows = (
        f'<tr><th scope="row" {label_style}>{text(label)}</th>'
        f"<td {words_style}>{text(words)}</td></tr>"
        for label, words in pairs
    )
    return f'<table class="facts">{"".join(rows)}</table>'


def table(shown: Table, things: str, pointer: str) -> str:
    """With a line for the `things` left out, and a pointer to where they can be had."""
    sides = [
        "left" if all(isinstance(cell, str) for cell in column) else "right"
        for column in shown.columns.values()
    ]

    def row(tag: str, cells: Iterable[Cell]) -> str:
        inner = (
            f'<{tag} style="text-align: {side}">{_cell(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(inner)}</tr>\n"

    body = "".join(row("td", cells) for cells in shown.rows)
    whole = f"<table><thead>{row('th', shown.columns)}</thead><tbody>{body}</tbody></table>"
    rest = shown.total - len(shown.rows)
    return whole + (paragraph(more_rows(rest, things, pointer)) if rest else "")


def _cell(cell: Cell) -> str:
    return "-" if cell is None else text(cell) if isinstance(cell, str) else rounded(cell)
