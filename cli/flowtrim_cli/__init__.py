"""The `flowtrim` command."""
