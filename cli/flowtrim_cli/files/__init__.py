"""Answers as files: tables for a spreadsheet, and charts."""
