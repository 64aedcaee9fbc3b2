"""A small table to fill in, in the layout that `read` understands best."""

from flowtrim.io.spreadsheets import csv_bytes

TEMPLATE_ROWS: tuple[tuple[str | float, ...], ...] = (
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


def template_text() -> str:
    """The template as CSV."""
    return csv_bytes(TEMPLATE_ROWS).decode()
