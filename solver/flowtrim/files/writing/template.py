"""Small tables to fill in, in the layouts that `read` understands best."""

import io
from collections.abc import Sequence

from flowtrim.files.writing.spreadsheets import csv_bytes

Rows = Sequence[Sequence[str | float]]

TEMPLATE_ROWS: Rows = (
    (
        "Job",
        *("Cutting", "Cutting max compression", "Cutting unit cost"),
        *("Sewing", "Sewing max compression", "Sewing unit cost"),
    ),
    ("Jackets", 9, 3, 40, 12, 2, 55),
    ("Shirts", 6, 2, 30, 4.5, 1, 35),
    ("Trousers", 7.5, 2.5, 30, 8, 0, 0),
)
"""The header, then three example jobs."""
_ORDERS: Rows = (
    ("Family", "Release time", "Due time", "Tardiness cost"),
    ("Wool", 0, 24, 50),
    ("Cotton", 0, 16, 20),
    ("Wool", 4, 30, 20),
)
_ORDER_BOOK: Rows = [(*job, *order) for job, order in zip(TEMPLATE_ROWS, _ORDERS, strict=True)]
_CHANGEOVERS: Rows = (
    ("Machine", "From family", "To family", "Duration", "Cost"),
    ("Cutting", "any", "any", 0.5, 0),
    ("Sewing", "Wool", "Cotton", 1, 15),
    ("Sewing", "Cotton", "Wool", 0.5, 10),
)


def template_text(order_book: bool = False) -> str:
    """The jobs, as CSV."""
    return csv_bytes(_ORDER_BOOK if order_book else TEMPLATE_ROWS).decode()


def template_workbook(order_book: bool) -> bytes:
    """The jobs, and a sheet of changeovers: with examples for an order book, and else empty."""
    from xlsxwriter import Workbook

    sheets = {
        "Jobs": _ORDER_BOOK if order_book else TEMPLATE_ROWS,
        "Changeovers": _CHANGEOVERS if order_book else _CHANGEOVERS[:1],
    }
    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        for title, rows in sheets.items():
            sheet = workbook.add_worksheet(title)
            sheet.set_row(0, None, workbook.add_format({"bold": True}))
            sheet.freeze_panes(1, 0)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            sheet.autofit()
    return content.getvalue()
