"""A small table to fill in, in the layout that `read` understands best."""

import csv
import io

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
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(TEMPLATE_ROWS)
    return text.getvalue()
