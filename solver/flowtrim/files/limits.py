"""How much a file may hold. Each limit is checked before the work that it guards."""

from flowtrim.model.errors import Fault, InvalidInput

MAX_BYTES = 64 * 2**20
"""A file is held in memory whole."""
MAX_JSON_BYTES = 512 * 2**20
"""Room for a 500 x 500 matrix of changeovers on each of ten machines, even if it is indented."""
MAX_JSON_VALUES = 12_000_000
"""Those matrices hold ten million, which leaves the jobs as many as a table may hold."""
MAX_UNPACKED_BYTES = 256 * 2**20
"""Of a workbook, since a small archive can unpack to gigabytes."""
MAX_CELLS = 2_000_000
"""Cells of a table, blank ones included; or values of a benchmark file."""
MAX_COLUMNS = 1_000
"""Of a table with a job or an operation in each row."""
MAX_DEPTH = 20
"""Of JSON: more than any instance needs, and far less than the parser's recursion limit."""


def check_bytes(name: str, size: int, *, is_json: bool) -> None:
    if size > (most := MAX_JSON_BYTES if is_json else MAX_BYTES):
        raise InvalidInput(Fault(name, f"must be at most {most // 2**20} MiB"))


def check_json_values(name: str, values: int) -> None:
    if values > MAX_JSON_VALUES:
        raise InvalidInput(Fault(name, f"must hold at most {MAX_JSON_VALUES:,} values"))


def check_cells(name: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InvalidInput(Fault(name, f"must hold at most {MAX_CELLS:,} cells or values"))


def check_words(name: str, text: str) -> None:
    """The same limit, for text whose values are set apart by spaces."""
    check_cells(name, len(text.split(maxsplit=MAX_CELLS)))
