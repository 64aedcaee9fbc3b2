"""The Python client of a running flowtrim service."""
