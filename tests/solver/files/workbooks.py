"""Builds spreadsheets in memory."""

import io

import xlsxwriter


def workbook(sheets, edit=lambda book, sheet: None):
    """A cell given as a pair is a value and its number format. `edit` gets the last sheet."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    value, shown_as = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.write(row, column, value, book.add_format({"num_format": shown_as}))
        edit(book, sheet)
    return content.getvalue()
