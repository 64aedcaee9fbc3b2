"""Bytes to grids of cells: encodings, separators and workbooks."""
