"""The rules that make an instance valid."""
