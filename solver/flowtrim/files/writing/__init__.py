"""Tables to save, as CSV, XLSX or a DataFrame."""
